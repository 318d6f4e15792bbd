"""Notices for fitted means that the family cannot have, or can only just have."""

from collections.abc import Callable

import numpy as np

from effectwidget.arrays import Bools, Floats, chunks
from effectwidget.families.single import Single
from effectwidget.models.model import Model
from effectwidget.text import number

_AT_EDGE = 1e-5  # of the range of the linear predictor


def outside_domain(model: Model, matrix: Callable[[slice], Floats]) -> str | None:
    """Write the notice; None if the link keeps every fitted mean well within its bounds."""
    family, link = model.family, model.family.link if isinstance(model.family, Single) else None
    law = link.law if link else family.latent_law
    with np.errstate(divide="ignore"):
        ends = law.quantile(np.array([0.0, 1.0])) if law else np.array([-np.inf, np.inf])
    is_custom = link is not None and law is None and link.recipe is None
    positive = isinstance(family, Single) and family.noise.positive
    has_bounds = np.isfinite(ends).any() or is_custom or (positive and link and link.breaks)
    if not has_bounds or model.design.has_role("random").any():
        return None
    blocks = chunks(model.sample.size, model.design.width)
    inputs = np.hstack([model.parameters.inputs(matrix(rows)) for rows in blocks])
    usual = "the logit" if model.outcomes else "the log link"
    remedy = f"Refit with {usual}, which keeps every mean possible."
    eta = inputs[0]
    with np.errstate(all="ignore"):
        if link and is_custom:
            flat = link.apply(eta + _AT_EDGE * (np.ptp(eta) or 1)) == link.apply(eta)
        else:
            flat = _beyond(ends, inputs[1:] - eta if family.thresholds else inputs)
        if flat.any():
            return (
                f"The fit is on the boundary of its link in {flat.sum():,} of {len(eta):,} rows, "
                f"where the curve is clipped, so its intervals cannot be trusted. {remedy}"
            )
        return _impossible(family, eta, remedy) if isinstance(family, Single) and positive else None


def _beyond(ends: Floats, points: Floats) -> Bools:
    """Mark the rows with any point at or past the ends of a distribution's support."""
    near = _AT_EDGE * np.ptp(points)
    return np.asarray(((points < ends[0] + near) | (points > ends[1] - near)).any(axis=0))


def _impossible(family: Single, eta: Floats, remedy: str) -> str | None:
    means, edges = family.link.apply(eta), np.array(family.link.breaks)
    gaps = np.abs(eta[:, None] - edges[np.isfinite(family.link.apply(edges))])
    at_edge = gaps.min(axis=1, initial=np.inf) < _AT_EDGE * np.ptp(eta)
    if (impossible := ~family.is_possible(means) & ~at_edge).any():
        worst = means[impossible][np.abs(np.nan_to_num(means[impossible])).argmax()]
        value = "no mean" if np.isnan(worst) else f"a mean of {number(worst)}"
        return (
            f"The fit is outside its family's domain in {impossible.sum():,} of {len(eta):,} rows "
            f"(one has {value}), so its estimates and intervals cannot be trusted. {remedy}"
        )
    if at_edge.any():
        return (
            "The fit is on the boundary of its family's domain, with a fitted mean of "
            f"{abs(means[at_edge][0]):.0f}, so its intervals are too narrow there. {remedy}"
        )
    return None
