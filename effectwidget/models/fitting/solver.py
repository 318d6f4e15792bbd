"""Newton's method over a family's own derivatives, for fits, refits and profiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.spans import inverse_root
from effectwidget.models.fitting.objective import Objective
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


def maximise(objective: Objective, start: Floats, moves: Floats) -> Solution:
    """Maximise a likelihood. `moves` lists in columns the ways to leave `start`."""
    penalised = objective.penalised

    def evaluate(values: Floats) -> tuple[float, Floats, Floats]:
        total, score, information = objective.derivatives(values)
        with np.errstate(all="ignore"):
            return total, score @ moves, moves.T @ information @ moves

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
        if (excess := _overreach(objective, values, moves @ step)) > 1:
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
    cov = moves @ invert(information) @ moves.T
    return Solution(replace(objective.layout(values), cov=cov), total, converged)


def _overreach(objective: Objective, values: Floats, step: Floats) -> float:
    """Say how many times too long a step is, or 1.

    Gains in large cells can hide that a small one has been thrown far onto a flat tail, from which
    Newton's method does not return. Rows that are far out already may move in proportion.
    """
    if objective.family.kind == "linear" or not objective.family.is_unbounded:
        return 1
    layout, matrix = objective.layout(values), objective.matrix(slice(None))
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


def restricted_inverse(information: Floats, moves: Floats) -> Floats:
    """Invert for some `moves`, as in `maximise`."""
    with np.errstate(invalid="ignore"):
        return np.asarray(moves @ invert(moves.T @ information @ moves) @ moves.T)


def invert(information: Floats) -> Floats:
    """Invert whatever the units, skipping directions that the data does not determine.

    Negative curvature is turned over, so that a step always climbs.
    """
    if not np.isfinite(information).all():
        return np.full_like(information, np.nan)
    root = inverse_root(information, 1e-14)
    return root @ root.T


def distance_to_maximum(score: Floats, cov: Floats) -> float:
    """Give the length of Newton's next step, in standard errors. It judges every fit's search."""
    return float(np.sqrt(abs(score @ cov @ score)))
