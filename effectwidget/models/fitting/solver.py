"""Newton's method over a family's own derivatives, for fits, refits and profiles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Array, Bools, Floats
from effectwidget.families.family import Family
from effectwidget.models.fitting.information import row_blocks, weighted_gram
from effectwidget.models.fitting.jeffreys import penalty
from effectwidget.models.parameters import Parameters

_MOST_STEPS, _MOST_PENALISED_STEPS = 100, 500
_SECANTS = 12
_AT_REST = 1e-13  # the square of a step, in standard errors
_MOST_HALVINGS = 40
_LONGEST_STRIDE = 5  # of a linear predictor, in one step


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
    free: Array | None = None,
    penalised: Bools | None = None,
) -> Solution:
    """Maximise the likelihood, with Jeffreys' penalty on any parameters that are `penalised`.

    `free` marks the parameters that may leave `start`, or lists in columns the ways to move.
    """
    moves = as_moves(free, len(start))
    weights = np.ones(len(y)) if weights is None else weights

    def evaluate(values: Floats) -> tuple[float, Floats, Floats]:
        with np.errstate(all="ignore"):
            found = derivatives(family, matrix.__getitem__, y, weights, values, penalised)
            return found[0], found[1] @ moves, moves.T @ found[2] @ moves

    values, converged = start.astype(float), False
    total, score, information = evaluate(values)
    secants: list[tuple[Floats, Floats]] = []
    for _ in range(_MOST_STEPS if penalised is None else _MOST_PENALISED_STEPS):
        if not (np.isfinite(total) and np.isfinite(information).all()):
            break
        step = _corrected_step(invert(information), score, secants[-_SECANTS:])
        rounding = 1e-13 * (abs(total) + 1)
        # Newton's method doubles its digits, so one more step from here reaches rounding error.
        last = score @ step < (100 * rounding if penalised is None else _AT_REST)
        if (excess := _overreach(family, matrix, values, moves @ step)) > 1:
            step, secants = step / excess, []  # earlier curvature no longer applies
        for _ in range(_MOST_HALVINGS):
            found = evaluate(values + moves @ step)
            if found[0] >= total - rounding:
                if penalised is not None and step @ (fall := score - found[1]) > 0:
                    secants.append((step, fall))
                values, (total, score, information) = values + moves @ step, found
                break
            step = step / 2
        else:
            converged = bool(last or score @ invert(information) @ score < 100 * rounding)
            break
        if last:
            converged = True
            break
    usable = np.isfinite(information).all()
    cov = moves @ invert(information) @ moves.T if usable else np.full((len(values),) * 2, np.nan)
    return Solution(Parameters(values, cov, family.equations, family.thresholds), total, converged)


def _overreach(family: Family, matrix: Floats, values: Floats, step: Floats) -> float:
    """Say how many times too long a step is, or 1.

    Gains in large cells can hide that a small one has been thrown far onto a flat tail, from which
    Newton's method does not return. Rows that are far out already may move in proportion.
    """
    if family.kind == "linear" or not family.is_unbounded:
        return 1
    layout = Parameters(values, np.zeros(0), family.equations, family.thresholds)
    allowed = np.maximum(np.abs(layout.inputs(matrix)), _LONGEST_STRIDE)
    return float((np.abs(layout.inputs(matrix, step)) / allowed).max(initial=1))


def _corrected_step(
    inverse: Floats, score: Floats, secants: Sequence[tuple[Floats, Floats]]
) -> Floats:
    """Take Newton's step, corrected by what earlier steps showed of the curvature (L-BFGS).

    A penalty's curvature is known only roughly. A plain likelihood's is exact, and has no secants.
    """
    shares = []
    for step, fall in reversed(secants):
        shares.append(step @ score / (step @ fall))
        score = score - shares[-1] * fall
    found: Floats = inverse @ score
    for (step, fall), share in zip(secants, reversed(shares), strict=True):
        found += (share - fall @ found / (step @ fall)) * step
    return found


def derivatives(
    family: Family,
    matrix: Callable[[slice], Floats],
    y: Array,
    weights: Floats,
    values: Floats,
    penalised: Bools | None = None,
) -> tuple[float, Floats, Floats]:
    """Return the log-likelihood, its gradient and the observed information."""
    layout, size = Parameters(values, np.zeros(0), family.equations, family.thresholds), len(values)
    total, score, information = 0.0, np.zeros(size), np.zeros((size, size))
    if penalised is not None:
        total, score, information = penalty(family, matrix, y, weights, values, penalised)
    for rows in row_blocks(layout, len(y)):
        block, weight = matrix(rows), weights[rows]
        found = family.likelihood(layout.inputs(block, values), y[rows])
        total += float(found.value @ weight)
        score += layout.summed_gradient(block, (found.score * weight)[None])[0]
        information -= weighted_gram(layout, block, found.hessian * weight)
    return total, score, information


def as_moves(free: Array | None, size: int) -> Floats:
    """Give a basis, in columns, for the changes in the parameters that `free` allows."""
    if free is None or free.ndim == 1:
        return np.eye(size) if free is None else np.eye(size)[:, free]
    return free


def restricted_inverse(information: Floats, free: Array | None) -> Floats:
    """Invert for the moves that `free` allows, as in `maximise`."""
    if not np.isfinite(information).all():
        return np.full_like(information, np.nan)
    moves = as_moves(free, len(information))
    return np.asarray(moves @ invert(moves.T @ information @ moves) @ moves.T)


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
