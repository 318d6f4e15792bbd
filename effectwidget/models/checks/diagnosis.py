"""Reasons to doubt a fit: where its search ended, and whether it has a covariance."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from effectwidget.arrays import Bools, Floats, chunks
from effectwidget.families.single import Single
from effectwidget.models.checks.lone_clusters import with_lone_clusters
from effectwidget.models.checks.separation import separation
from effectwidget.models.fitting.objective import objective_of
from effectwidget.models.fitting.solver import distance_to_maximum, invert
from effectwidget.models.model import Model
from effectwidget.models.notices import NO_COVARIANCE
from effectwidget.models.reading.contract import Convergence, Estimates
from effectwidget.models.reading.uncertainty import free_parameters, is_covariance
from effectwidget.text import number

# Distances from the maximum, in standard errors: one that matters, and one that rounding gives.
_FAR = 0.1
_NEGLIGIBLE = 0.002
# Under separation, a Newton step moves some linear predictor further than this however long
# the search has run.
_DRIFT = 0.005
_ROUNDING = (
    "Some predictors are so large, so small or so nearly collinear that the estimates or intervals "
    "are lost to rounding. Centre and rescale them, or use poly(x, 3) for powers, and refit."
)
_AT_EDGE = 1e-5  # of the range of the linear predictor


@dataclass(frozen=True, eq=False)
class _Step:
    """What one more step of Newton's method shows."""

    distance: float
    at_rest: bool  # a finite maximum is surely near
    rank: int  # how many directions the information determines, short of rounding
    cov: Floats  # of the free parameters, at unit dispersion


def diagnose(model: Model, estimates: Estimates, matrix: Callable[[slice], Floats]) -> Model:
    """Add notices to a model. `matrix` gives rows of its design, without group effects."""
    model = with_lone_clusters(model, matrix)
    search, parameters = estimates.search, model.parameters
    notices: list[str] = []
    separated = stopped = None
    step = _newton_step(model, matrix) if search and search.maximum else None
    if search:
        if not estimates.groups and not (step and step.at_rest):
            separated = _separation(model, search, matrix)
        stopped = _stopped_short(search, step)
        notices += filter(None, [separated or _outside_domain(model, matrix) or stopped])
    cov, rank = parameters.cov, step.rank if step else estimates.rank or model.rank
    if estimates.needs_full_rank and parameters.null_space is not None:
        # The fit inverted a singular matrix. Our generalised inverse suits what is estimable.
        free, cov = free_parameters(model.design, model.family), np.zeros_like(cov)
        cov[np.ix_(free, free)] = step.cov if step and not model.inference.no_likelihood else np.nan
    coefficients = parameters.per_parameter(model.design.has_role("estimated"), thresholds=True)
    if not is_covariance(cov[np.ix_(coefficients, coefficients)]):
        cov = np.full_like(cov, np.nan)
        notices.append(NO_COVARIANCE)
    elif not notices or (notices == [stopped] and step and step.distance < _FAR):
        # Rounding can also keep a search from settling, and more iterations would not help.
        cancels = parameters.floor is None and _cancels(model, cov)  # with a floor, 0 is no error
        notices = [_ROUNDING] if rank < model.rank or cancels else notices
    parameters = replace(parameters, cov=cov)
    notices += model.notices
    return replace(model, parameters=parameters, notices=tuple(notices), separated=bool(separated))


def _separation(model: Model, search: Convergence, matrix: Callable[[slice], Floats]) -> str | None:
    """Look for separation, in the directions that any penalty leaves alone."""
    if not search.penalised:
        return separation(model, matrix)
    if search.reach is None:
        return None
    free = free_parameters(model.design, model.family)
    penalised = np.zeros((len(search.reach), len(free)))
    penalised[:, free] = search.reach
    return separation(model, matrix, penalised)


def _cancels(model: Model, cov: Floats) -> bool:
    """Tell whether a typical row's variance is lost to cancellation between far larger numbers."""
    rows = model.matrix(slice(0, None, model.sample.size // 20 + 1))
    first = cov[: model.design.width, : model.design.width]
    variances = ((rows @ first) * rows).sum(axis=1)
    sizes = ((np.abs(rows) @ np.abs(first)) * np.abs(rows)).sum(axis=1)
    return bool(np.median(variances - 1e-14 * sizes) < 0)


def _newton_step(model: Model, matrix: Callable[[slice], Floats]) -> _Step | None:
    sample, parameters, y = model.sample, model.parameters, np.asarray(model.sample.y)
    free = free_parameters(model.design, model.family)
    _, score, information = objective_of(model, matrix).derivatives(parameters.values)
    if not (np.isfinite(information).all() and np.isfinite(score).all()):
        return None
    moves = np.eye(len(free))[:, free]
    if parameters.constraints is not None:
        among_free = replace(parameters, constraints=parameters.constraints[:, free])
        moves = moves @ among_free.allowed_moves()
    score, information = score @ moves, moves.T @ information @ moves
    cov = invert(information)
    step = moves @ cov @ score
    dispersion = model.inference.dispersion
    if model.inference.dispersion_estimated and dispersion < 1e-18 * np.abs(y).max() ** 2:
        dispersion = np.inf  # a perfect fit, whose standard errors are only rounding
    distance = distance_to_maximum(score, cov) / np.sqrt(dispersion)
    drift = max(
        np.abs(parameters.inputs(matrix(rows), step)).max(initial=0)
        for rows in chunks(sample.size, model.design.width)
    )
    # Far enough along a separation, the information there is lost in rounding, and so is the step.
    inflation = np.diag(cov) * np.diag(information)
    rank = round((cov * information).sum())
    at_rest = drift < _DRIFT and rank == model.rank and inflation.max(initial=0) < 1e9
    return _Step(float(distance), bool(at_rest), rank, cov)


def _stopped_short(search: Convergence, step: _Step | None) -> str | None:
    """Judge convergence by the distance to the maximum if it is known, or else as the fit did."""
    distance = step.distance if step else search.distance
    is_far = distance is not None and distance > (_FAR if search.converged else _NEGLIGIBLE)
    if distance is not None and is_far and np.isfinite(distance):
        return (
            f"The fit did not converge: it stopped about {number(distance, 2)} standard "
            f"errors short of the best estimates. {search.remedy}"
        )
    if not is_far and (search.converged or (distance is not None and search.complete)):
        return None
    return f"The fit did not converge, so its estimates may be wrong. {search.remedy}"


def _outside_domain(model: Model, matrix: Callable[[slice], Floats]) -> str | None:
    """Notice fitted means that the family cannot have, or can only just have."""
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
