"""The pairs of rows to sum over: every start with every end, all of them or a sample."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Floats, Ints, chunks
from effectwidget.design.predictors import Factor
from effectwidget.summaries.comparisons.inputs import Input

REPLICATES = 20


class WeightedRows(NamedTuple):
    """Rows, which may repeat, and the weight that each stands for."""

    rows: Ints
    weights: Floats


class Pairs(NamedTuple):
    """Each start i, with u moved to its value in each end j."""

    starts: WeightedRows
    ends: WeightedRows


def sample_pairs(u: Input, size: int, rng: np.random.Generator) -> list[Pairs]:
    """Take independent samples, which together have about `size` starts and as many ends.

    Each is a systematic sample along the rows sorted by u and then by the linear predictor, which
    is what a comparison mostly depends on. Weights undo the rows' unequal chances.
    """
    bands, influence = _influence(u)
    design, inputs = u.model.design, u.model.parameters.inputs
    fitted = [inputs(design.matrix(u.rows.take(p)))[0] for p in chunks(u.rows.size, design.width)]
    order = np.argsort(np.concatenate(fitted))
    order = order[np.argsort(bands[order], kind="stable")]
    reached = np.cumsum((u.rows.weights * influence)[order])
    each = -(-size // REPLICATES)
    step = reached[-1] / each

    def side() -> WeightedRows:
        found = np.searchsorted(reached, (np.arange(each) + rng.random()) * step)
        rows = order[np.minimum(found, len(order) - 1)]
        return WeightedRows(rows, step / influence[rows])

    return [Pairs(side(), side()) for _ in range(REPLICATES)]


def pooled(samples: Sequence[Pairs]) -> Pairs:
    """Pair the starts of all the samples with the ends of all of them."""

    def joined(sides: Sequence[WeightedRows]) -> WeightedRows:
        weights = np.concatenate([side.weights for side in sides])
        return WeightedRows(np.concatenate([side.rows for side in sides]), weights / len(sides))

    return Pairs(joined([s.starts for s in samples]), joined([s.ends for s in samples]))


def _influence(u: Input) -> tuple[Ints, Floats]:
    """Cut u into a few bands, and favour the rare levels and far values that weigh the most."""
    values, weights = u.values, u.rows.weights
    if isinstance(u.shown, Factor):
        shares = np.bincount(values, weights) / weights.sum()
        return values, 1 + 1 / (np.count_nonzero(shares) * shares[values])
    centred = values - np.average(values, weights=weights)
    distance = np.abs(centred) / (np.average(np.abs(centred), weights=weights) or 1)
    return (np.sign(centred) * (1 + (distance > 1.5))).astype(np.int8), 1 + distance
