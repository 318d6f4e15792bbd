"""Derivatives of bases, which are users' own expressions and can only be evaluated.

No one step suits log(x) near 0, a cubic in calendar years and a spline at its last knot. So each
row shrinks its own step until two fourth-order differences agree, and never leaves the data.
"""

from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from effectwidget.arrays import Floats, Ints
from effectwidget.design.basis import Basis, Held, Values, multiply
from effectwidget.design.predictors import Numeric

# Evaluates some of the rows, with the predictor at other values.
_Curve = Callable[[Ints, Floats], Floats]

# Steps from x, and the weights of the changes there: a central rule, and a one-sided one.
_OFFSETS = np.array([[-2.0, -1, 1, 2], [1, 2, 3, 4]])
_WEIGHTS = np.array([[1.0, -8, 8, -1], [48, -36, 16, -3]])
_SHRINK = 16
_MOST_ROUNDS = 40
_SETTLED, _USABLE = 1e-9, 1e-4  # relative gaps between one round and the next
_ROUNDING = 32 * np.finfo(float).eps

_jumps: WeakKeyDictionary[Basis, dict[str, bool]] = WeakKeyDictionary()


def rates_of(
    bases: Sequence[Basis],
    evaluated: Sequence[Floats],
    predictor: Numeric,
    held: Held,
    varying: Values,
    rows: int,
    width: int,
) -> Floats:
    """Differentiate ``multiply(bases, evaluated, rows, width)`` in one predictor."""
    # No column has two bases that read one predictor, so the product rule has one term.
    moved, changed = np.zeros(width, dtype=bool), list(evaluated)
    for i, basis in enumerate(bases):
        if predictor.name in basis.predictors:
            moved[basis.columns], changed[i] = True, derivative(basis, predictor, held, varying)
    rates = multiply(bases, changed, rows, width)
    rates[:, ~moved] = 0
    return rates


def derivative(basis: Basis, predictor: Numeric, held: Held, varying: Values) -> Floats:
    """Differentiate ``basis.average(held, varying)`` in one predictor; NaN where it is infinite."""
    if basis.plain:
        return np.ones((1, 1))
    name = predictor.name
    others = {n: varying[n] for n in basis.predictors if n in varying and n != name}
    count = len(next(iter(others.values()))) if others else 1
    x = varying[name] if name in varying else np.full(count, held[name])
    x, repeats = (x, slice(None)) if others else np.unique(x, return_inverse=True)
    fixed = {n: held[n] for n in basis.predictors if n not in others and n != name}

    def curve(rows: Ints, at: Floats) -> Floats:
        values = {n: column[rows] for n, column in others.items()} | {name: at}
        if any(isinstance(value, np.ndarray) for value in fixed.values()):
            return basis.average(held, values)
        # Unlike `average`, this lets a step that leaves the term's domain fail and shrink.
        return basis.evaluate(values | {n: np.full(len(at), v) for n, v in fixed.items()})

    low, high = min(predictor.low, x.min()), max(predictor.high, x.max())
    bounds = (low, high) if high > low else (low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2)
    with np.errstate(all="ignore"):
        slopes = _settle(curve, np.arange(len(x)), x, bounds, side=0)
        # A row that sits on a jump has a slope on the side that it belongs to.
        for side in (1, -1):
            rows = np.flatnonzero(np.isnan(slopes).any(axis=1))
            if len(rows):
                found = _settle(curve, rows, x[rows], bounds, side)
                slopes[rows] = np.where(np.isnan(slopes[rows]), found, slopes[rows])
    return slopes[repeats]


def _settle(curve: _Curve, rows: Ints, x: Floats, bounds: tuple[float, float], side: int) -> Floats:
    """Shrink the step until each slope settles. `side` 0 looks both ways where there is room."""
    low, high = bounds
    here = curve(rows, x)
    best, best_gap = np.full(here.shape, np.nan), np.full(here.shape, np.inf)
    previous, floor = best.copy(), np.zeros(here.shape)
    settled = np.zeros(here.shape, dtype=bool)
    step = 2.0 ** np.floor(np.log2((high - low) / 128))
    live = np.arange(len(x))
    for turn in range(_MOST_ROUNDS):
        at = x[live]
        lean = np.where(at - 4 * step < low, 1, np.where(at + 4 * step > high, -1, side))
        rule = np.abs(lean)
        nodes = at + (_OFFSETS[rule] * np.where(lean < 0, -step, step)[:, None]).T
        there = curve(np.tile(rows[live], 4), nodes.ravel()).reshape(4, len(live), -1)
        changes, weights = there - here[live], _WEIGHTS[rule].T
        # Dividing by the steps as they were rounded keeps a large x from costing digits.
        run = (weights * (nodes - at)).sum(axis=0)[:, None]
        slope = np.einsum("kn,knc->nc", weights, changes) / run
        if turn == 0:
            floor = np.nan_to_num(np.abs(changes).min(axis=0) / step)
        noise = _ROUNDING * np.abs(here[live]) / step
        gap = np.maximum(np.abs(slope - previous[live]) - noise, 0)
        gap = np.where(gap == 0, 0, gap / (np.abs(slope) + floor[live]))
        better = (gap < best_gap[live]) & ~settled[live]
        best[live] = np.where(better, previous[live], best[live])
        best_gap[live] = np.where(better, gap, best_gap[live])
        # Once a small gap grows again, rounding has taken over.
        settled[live] |= best_gap[live] <= np.where(better, _SETTLED, _USABLE)
        previous[live], step = slope, step / _SHRINK
        room = (step >= np.spacing(np.abs(at))) | (turn == 0)
        live = live[~settled[live].all(axis=1) & room]
        if not len(live):
            break
    return np.where(best_gap <= _USABLE, best, np.nan)


def jumping_terms(bases: Sequence[Basis], predictor: Numeric, typical: Held) -> list[str]:
    """List the terms that step in a predictor, as ``I(x > 5)`` does, which no slope can show."""
    name = predictor.name
    curved = [b for b in bases if name in b.predictors and not b.plain]
    for basis in curved:
        if name not in _jumps.setdefault(basis, {}):
            _jumps[basis][name] = _find_jump(basis, predictor, typical)
    return [basis.code for basis in curved if _jumps[basis][name]]


def _find_jump(basis: Basis, predictor: Numeric, typical: Held) -> bool:
    """Zoom in on the steepest part of each stretch. Only a jump keeps its height."""
    # The other predictors stand at one value each, so that a point outside the domain is just NaN.
    others = {n: typical[n] for n in basis.predictors if n != predictor.name}
    fixed = {n: v.argmax() if isinstance(v, np.ndarray) else v for n, v in others.items()}
    edges = np.linspace(predictor.low, predictor.high, 33)
    left, right, heights = edges[:-1], edges[1:], None
    for _ in range(_MOST_ROUNDS):
        x = np.linspace(left, right, _SHRINK + 1)
        values = {n: np.full(x.size, v) for n, v in fixed.items()} | {predictor.name: x.ravel()}
        curves = basis.evaluate(values).reshape(*x.shape, -1)
        curves = np.where(np.isfinite(curves), curves, np.nan)
        if heights is None:
            heights = np.fmax.reduce(curves, axis=(0, 1)) - np.fmin.reduce(curves, axis=(0, 1))
            heights = np.where(heights > 0, heights, np.inf)
        rises = np.nan_to_num(np.abs(np.diff(curves, axis=0)) / heights).max(axis=2)
        steep = np.flatnonzero(rises.max(axis=0) > 1e-3)
        if not len(steep):
            return False
        steepest = rises.argmax(axis=0)[steep]
        left, right = x[steepest, steep], x[steepest + 1, steep]
    return True
