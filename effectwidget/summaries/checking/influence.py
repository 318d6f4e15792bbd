"""Do a few rows decide a curve? Each row's pull is one Newton step without it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from effectwidget.arrays import Floats, Ints
from effectwidget.design.predictors import Numeric
from effectwidget.design.spans import inverse_root
from effectwidget.models.fitting.objective import row_leverage, weighted_gram
from effectwidget.summaries.checking.finding import Finding
from effectwidget.summaries.checking.refit import refitted
from effectwidget.summaries.checking.scores import Scores, is_visible
from effectwidget.summaries.checking.spread import trials_of
from effectwidget.text import number, spoken_list

_MOST_ROWS, _ROWS_FOR_EACH = 3, 20  # so a few means one in a small sample
# The curve must move further than all the data's noise would move it, this share of the time: for
# one coefficient, 3 standard errors. At 2, one true model in ten with 80 rows would be flagged.
_RARELY = 0.0027
_CANDIDATES = 50
_SLIGHT = 0.3  # standard errors
_ALONE = 0.99  # the leverage of a row that has a coefficient to itself


def are_rows_cases(scores: Scores) -> bool:
    """Tell whether a row is one observation, and not a count of many that are alike."""
    model = scores.model
    return bool(model.sample.counts is None or model.origin.survey or trials_of(scores) is not None)


def influence(scores: Scores, dispersion: float) -> Iterator[Finding]:
    """Check each number's curve. `dispersion` is any that the fit did not allow for."""
    model, layout, space = scores.model, scores.layout, scores.space
    leverage = scores.weights.copy()
    for part, block in scores.blocks():
        variances = row_leverage(layout, block, scores.inverse)
        leverage[part] *= np.einsum("den,den->n", variances, scores.curvature[..., part])
    lever = np.where(leverage < _ALONE, scores.weights / (1 - np.minimum(leverage, _ALONE)), 0)
    each = np.eye(layout.equations)
    to_model = np.pad(np.kron(each, space.from_axes), [(0, layout.thresholds)] * 2)
    has_rows_to_spare = not model.inference.dispersion_estimated or len(lever) - model.rank > 5
    is_spread_estimated = model.inference.dispersion_estimated or model.origin.clusters
    for name, predictor in model.design.predictors.items():
        reads = np.array([name in c.reads and c.role == "estimated" for c in model.design.columns])
        if not isinstance(predictor, Numeric) or predictor.two_valued or not reads.any():
            continue
        wanted = model.parameters.per_parameter(reads)
        cov = model.parameters.cov[np.ix_(wanted, wanted)] * dispersion
        # This takes a change in the basis's coefficients to one in the curve, in standard errors.
        in_errors = inverse_root(cov, 1e-10).T @ to_model[wanted]
        steps, pulls = in_errors @ scores.inverse, np.empty((len(in_errors), len(lever)))
        for part, block in scores.blocks():
            moves = layout.inputs(block, steps)
            pulls[:, part] = np.einsum("dkn,dn->kn", moves, scores.score[:, part]) * lever[part]
        if not len(pulls):
            continue
        decisive = float(np.sqrt(special.chdtri(len(pulls), _RARELY)))
        # Robust errors allow for some wild rows, and are rough without them.
        decisive *= 2 if model.origin.clusters else 1
        for rows, change in _few_rows(scores, pulls):
            moved = in_errors @ change
            # Wild rows inflate the very errors that they would be measured in.
            if is_spread_estimated and np.linalg.norm(moved) > _SLIGHT:
                moved = moved @ inverse_root(_cov_without(scores, rows, change, steps), 1e-10)
            if (shift := float(np.linalg.norm(moved))) > decisive:
                break
        is_large = (
            shift > decisive
            and has_rows_to_spare
            and is_visible(scores, layout.inputs(scores.basis(scores.some), change))
        )
        yield _finding(scores, name, rows, shift, is_large)


def _few_rows(scores: Scores, pulls: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Give the strongest row, then that with its allies, each time with the step without them."""
    most = int(np.clip(len(scores.y) // _ROWS_FOR_EACH, 1, _MOST_ROWS))
    strongest = np.argsort(-np.square(pulls).sum(axis=0))[:_CANDIDATES]
    allies = strongest[np.argsort(-pulls[:, strongest[0]] @ pulls[:, strongest])]
    for count in range(1, most + 1):
        rows, layout = allies[:count], scores.layout
        block, weights = scores.basis(rows), scores.weights[rows]
        lost = weighted_gram(layout, block, scores.curvature[..., rows] * weights)
        score = layout.summed_gradient(block, (scores.score[:, rows] * weights)[None])[0]
        rest = np.eye(len(score)) - scores.inverse @ lost
        yield np.sort(rows), -np.linalg.lstsq(rest, scores.inverse @ score, rcond=1e-6)[0]


def _cov_without(scores: Scores, rows: Ints, change: Floats, steps: Floats) -> Floats:
    """Estimate a curve's covariance from the other rows, as a multiple of the one that it has."""
    layout, after, origin = scores.layout, scores.score.copy(), scores.model.origin
    for part, block in scores.blocks():
        moves = layout.inputs(block, change)
        after[:, part] -= np.einsum("den,en->dn", scores.curvature[..., part], moves)
    after[:, rows] = 0
    if clusters := origin.survey or origin.clusters:
        weighted = after * scores.weights
        parts = (
            (part, np.einsum("dkn,dn->nk", layout.inputs(block, steps), weighted[:, part]))
            for part, block in scores.blocks()
        )
        totals = clusters.deviations(parts)
        return np.asarray(totals.T @ totals + 1e-12 * np.eye(len(steps)))
    precisions = scores.weights / np.maximum(scores.curvature[0, 0], 1e-300)
    left, whole = (precisions @ each[0] ** 2 for each in (after, scores.score))
    df = len(scores.y) - scores.model.rank
    return np.eye(len(steps)) * max(left / whole * df / max(df - len(rows), 1), 1e-12)


def _finding(scores: Scores, name: str, rows: Ints, shift: float, is_large: bool) -> Finding:
    model = scores.model
    origin, label = model.origin, model.design.predictors[name].label
    labels = origin.labels[rows]
    are, them = ("decides", "it") if len(rows) == 1 else ("decide", "them")
    ending = (
        f"{are} the curve along {label}: without {them}, it moves by {number(shift, 2)} standard "
        "errors. Look for a mistake before you drop anything."
    )
    listed = [x.item() if isinstance(x, np.generic) else x for x in labels]
    listed = [x if isinstance(x, str | int | float | tuple) else str(x) for x in listed]
    code = f"data.drop(index={listed!r})" if origin.frame.index.is_unique else ""
    named = f"Row{'s' * (len(rows) > 1)} {spoken_list(map(repr, listed))} {ending}"
    return Finding(
        "influence",
        name,
        shift,
        np.nan,
        np.nan,
        is_large,
        f"{('One row', 'Two rows', 'Three rows')[len(rows) - 1]} {ending}",
        refit=partial(refitted, model, without=rows),
        about=(name,),
        private_words=(named, code),
    )
