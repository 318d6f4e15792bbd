"""Newton's method over a family's own derivatives, for fits, refits and profiles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, chunks
from effectwidget.families.family import Family
from effectwidget.models.parameters import Parameters

_MOST_STEPS = 100
_MOST_HALVINGS = 40


@dataclass(frozen=True, eq=False)
class Solution:
    """Where Newton's method stopped."""

    parameters: Parameters  # with the inverse of the observed information, at unit dispersion
    log_likelihood: float
    converged: bool


def maximise(
    family: Family,
    matrix: Floats,
    y: Array,
    weights: Floats | None,
    start: Floats,
    free: Bools | None = None,
) -> Solution:
    """Maximise the likelihood over the `free` parameters; the others stay at `start`."""
    free = np.ones(len(start), dtype=bool) if free is None else free
    weights = np.ones(len(y)) if weights is None else weights

    def evaluate(values: Floats) -> tuple[float, Floats, Floats]:
        with np.errstate(all="ignore"):
            total, score, information = derivatives(family, matrix.__getitem__, y, weights, values)
        return total, score[free], information[np.ix_(free, free)]

    values, converged = start.astype(float), False
    total, score, information = evaluate(values)
    for _ in range(_MOST_STEPS):
        if not (np.isfinite(total) and np.isfinite(information).all()):
            break
        step = invert(information) @ score
        rounding = 1e-13 * (abs(total) + 1)
        # Newton's method doubles its digits, so one more step from here reaches rounding error.
        last = score @ step < 100 * rounding
        for _ in range(_MOST_HALVINGS):
            trial = values.copy()
            trial[free] += step
            found = evaluate(trial)
            if found[0] >= total - rounding:
                values, (total, score, information) = trial, found
                break
            step = step / 2
        else:
            converged = bool(last)
            break
        if last:
            converged = True
            break
    cov = np.zeros((len(values), len(values)))
    cov[np.ix_(free, free)] = invert(information) if np.isfinite(information).all() else np.nan
    return Solution(Parameters(values, cov, family.equations, family.thresholds), total, converged)


def derivatives(
    family: Family, matrix: Callable[[slice], Floats], y: Array, weights: Floats, values: Floats
) -> tuple[float, Floats, Floats]:
    """Return the log-likelihood, its gradient and the observed information."""
    layout = Parameters(values, np.zeros(0), family.equations, family.thresholds)
    size, width, equations = len(values), layout.width, layout.equations
    count = equations + layout.thresholds
    total, score, information = 0.0, np.zeros(size), np.zeros((size, size))
    for rows in chunks(len(y), width + count**2):
        block, weight = matrix(rows), weights[rows]
        found = family.likelihood(layout.inputs(block, values), y[rows])
        total += float(found.value @ weight)
        score += layout.summed_gradient(block, (found.score * weight)[None])[0]
        hessian = found.hessian * weight
        for k in range(equations):
            own = slice(k * width, (k + 1) * width)
            for other in range(k, equations):
                cross = block.T @ (block * hessian[k, other][:, None])
                information[own, other * width : (other + 1) * width] -= cross
        information[equations * width :] -= layout.summed_gradient(block, hessian[equations:])
    slopes = slice(equations * width)
    upper = np.triu(information[slopes, slopes])
    information[slopes, slopes] = upper + np.triu(upper, 1).T
    information[slopes, slopes.stop :] = information[slopes.stop :, slopes].T
    return total, score, information


def invert(information: Floats) -> Floats:
    """Invert whatever the units, skipping directions that the data does not determine.

    Negative curvature is turned over, so that a step always climbs.
    """
    size = np.sqrt(np.abs(np.diag(information)))
    size[size == 0] = 1
    curvatures, directions = np.linalg.eigh(information / np.outer(size, size))
    curvatures = np.abs(curvatures)
    kept = curvatures > 1e-14 * curvatures.max(initial=0)
    directions = directions[:, kept] / size[:, None]
    return np.asarray((directions / curvatures[kept]) @ directions.T)
