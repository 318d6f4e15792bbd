"""Mean predictions of a model that can only predict, in as few calls as memory allows."""

import math

import numpy as np

from effectwidget.arrays import Array, Floats
from effectwidget.design.basis import Held, Values
from effectwidget.models.model import MOST_COMBINATIONS, Model

_MOST_CELLS = 20_000_000  # in the table for one call


def mean_predictions(model: Model, points: Values, held: Held, rows: Array | None = None) -> Floats:
    """Average the predictions at each of some `points`, and return outcomes × points.

    The other predictors are `held`, with a factor's levels in their shares. Those that are not
    held take their own values in each of the sample's `rows`.
    """
    assert model.estimator is not None
    mixed = {name: value for name, value in held.items() if name not in points}
    others, weights = _combinations(mixed)
    if rows is not None:
        sample = model.sample
        own = np.ones(len(rows)) if sample.weights is None else sample.weights[rows]
        observed = {name: np.tile(v[rows], len(weights)) for name, v in sample.values.items()}
        others = observed | {name: np.repeat(v, len(rows)) for name, v in others.items()}
        weights = np.outer(weights, own / own.sum()).ravel()
    count, size = len(next(iter(points.values()), [0])), len(weights)
    step, means = max(_MOST_CELLS // (size * len(model.predictors)), 1), []
    for start in range(0, count, step):
        some = min(step, count - start)
        values = {name: np.tile(v, some) for name, v in others.items()}
        values |= {name: np.repeat(v[start : start + step], size) for name, v in points.items()}
        means.append(model.estimator(values).reshape(-1, some, size) @ weights)
    return np.hstack(means)


def _combinations(held: Held) -> tuple[dict[str, Array], Floats]:
    """List the combinations of held factors' levels with their shares, or a fixed sample."""
    factors = {name: own for name, own in held.items() if isinstance(own, np.ndarray)}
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
    numbers = {name: np.full(count, own) for name, own in held.items() if name not in factors}
    return values | numbers, weights
