"""Mean predictions of a model that can only predict, in as few calls as memory allows."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Array, Floats
from effectwidget.design.basis import Held, Values
from effectwidget.design.predictors import Numeric
from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.models.remarks import MOST_COMBINATIONS

_MOST_CELLS = 20_000_000  # in the table for one call


def predict(model: Model, values: Values) -> Floats:
    """Call the estimator once, with each tied column made from its sources."""
    assert model.estimator is not None
    matrix = model.design.matrix(values)
    if not (finite := np.isfinite(matrix).all(axis=0)).all():
        column = model.design.columns[int(finite.argmin())]
        raise EffectError(
            f"{column.name!r} has no finite value at these values of {', '.join(column.reads)}. "
            "Choose values within the range of the data."
        )
    return model.estimator(matrix)


def mean_predictions(model: Model, points: Values, held: Held, rows: Array | None = None) -> Floats:
    """Average the predictions at each of some `points`, and return outcomes × points.

    The other predictors are `held`, with a factor's levels in their shares. Those that are not
    held take their own values in each of the sample's `rows`.
    """
    mixed = {name: value for name, value in held.items() if name not in points}
    for name in mixed.keys() & model.design.levels.keys() - model.design.read.keys():
        mixed[name] = np.ones(1)  # any one level will do
    others, weights = _combinations(mixed)
    if rows is not None:
        sample = model.sample
        observed = {name: np.tile(v[rows], len(weights)) for name, v in sample.values.items()}
        others = observed | {name: np.repeat(v, len(rows)) for name, v in others.items()}
        weights = np.outer(weights, sample.shares(rows)).ravel()
    count, size = len(next(iter(points.values()), [0])), len(weights)
    step, means = max(_MOST_CELLS // (size * len(model.predictors)), 1), []
    for start in range(0, count, step):
        some = min(step, count - start)
        values = {name: np.tile(v, some) for name, v in others.items()}
        values |= {name: np.repeat(v[start : start + step], size) for name, v in points.items()}
        means.append(predict(model, values).reshape(-1, some, size) @ weights)
    return np.hstack(means)


def mean_slope(model: Model, predictor: Numeric, held: Held, rows: Array | None) -> Floats:
    """Average the slope in one predictor as `mean_predictions` does, and return outcomes × 1."""
    name, sample, step = predictor.name, model.sample, _slope_step(model, predictor)
    x = np.asarray(held[name] if name in held else sample.values[name])

    def at(moved: Floats) -> Floats:
        if name in held:
            return mean_predictions(model, {}, {**held, name: float(moved)}, rows)
        shifted = replace(sample, values={**sample.values, name: moved})
        return mean_predictions(replace(model, sample=shifted), {}, held, rows)

    with suppress(EffectError):
        slope = (at(x + step / 2) - at(x - step / 2)) / step
        if np.isfinite(slope).all():
            return slope
    # Beyond the data a log or a root may have no value, so take the step from inside it.
    step = min(step, predictor.high - predictor.low)
    start = (x - step / 2).clip(predictor.low, predictor.high - step)
    return (at(start + step) - at(start)) / step


def _slope_step(model: Model, predictor: Numeric) -> float:
    """Choose the distance over which to take a slope. A tree's is 0 or endless over a short one."""
    rows, sd = model.sample.rows(slice(0, None, model.sample.size // 200 + 1)), predictor.sd or 1
    x = rows[predictor.name]
    # The second is the least that a float32 column can feel.
    nudge = np.maximum(1e-5 * sd, 2.5e-7 * np.abs(x)) * np.where(x < predictor.high, 1, -1)
    if (predict(model, rows | {predictor.name: x + nudge}) == predict(model, rows)).mean() < 0.5:
        return 0.01 * sd
    return max(sd, 1) if predictor.whole else sd


def _combinations(held: Held) -> tuple[dict[str, Array], Floats]:
    """List the combinations of held factors' levels with their shares, or a fixed sample."""
    factors = {name: value for name, value in held.items() if isinstance(value, np.ndarray)}
    used = [np.flatnonzero(shares) for shares in factors.values()]
    values: dict[str, Array] = {}
    if (count := math.prod(map(len, used))) <= MOST_COMBINATIONS:
        weights = np.ones(count)
        for name, levels in zip(factors, np.meshgrid(*used), strict=True):
            values[name] = levels.ravel()
            weights *= factors[name][levels.ravel()]
    else:
        # A Latin hypercube keeps each factor's own shares.
        count, rng = MOST_COMBINATIONS, np.random.default_rng(0)
        weights, evenly = np.full(count, 1 / count), (np.arange(count) + 0.5) / count
        for name, shares in factors.items():
            values[name] = rng.permutation(np.cumsum(shares).searchsorted(evenly))
    numbers = {name: np.full(count, value) for name, value in held.items() if name not in factors}
    return values | numbers, weights
