"""Merge pairs of rows that need the same predictions.

The input u moves from its value in a pair's *start* row to that in its *end* row, and the other
predictors v stay as in the start.

A prediction depends only on the start's v and on a value of u. So starts with the same v make one
*pattern*, those that share u as well make one *cell*, and ends with the same u add their weights.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.predictors import Factor
from effectwidget.summaries.comparisons.inputs import Input
from effectwidget.summaries.comparisons.pairs import Pairs
from effectwidget.summaries.comparisons.swaps import Swaps

_WEIGHTS_AT_ONCE = 2**20
_MOST_PATTERNS = 512


class Block(NamedTuple):
    """Some patterns and their cells, which are sorted by pattern."""

    swaps: Swaps
    grid: Floats  # the values of u, ascending; for a factor, its levels' ranks
    nearness: Floats  # patterns × values: Σ w_ij over the ends j that have the value
    pattern: Ints
    origin: Ints  # the position in `grid` of each cell's starting value of u
    mass: Floats  # each cell's weight
    left_out: Floats  # the weight of each cell's pairs of a row with itself, if they are dropped
    share: float  # of all the patterns

    def reach(self, cells: slice) -> Floats:
        """Return the weight of the pairs from each cell to each value of u."""
        return self.mass[cells, None] * self.nearness[self.pattern[cells]]


def blocks(u: Input, pairs: Pairs, normalize: bool) -> Iterator[Block]:
    """Collapse the pairs, and weigh them a block of patterns at a time."""
    starts, ends = pairs
    grid, moved = _values_of_u(u, np.append(starts.rows, ends.rows))
    start_values, end_values = (np.searchsorted(grid, u.positions(side.rows)) for side in pairs)

    first, merged = _distinct(end_values, *_other_values(u, ends.rows))
    end_places, end_mass = u.coordinates(ends.rows[first]), np.bincount(merged, ends.weights)
    reached, from_here = np.unique(end_values[first], return_index=True)

    itself = _self_pair_weight(u, pairs) if normalize else np.zeros(len(starts.rows))
    examples, patterns = _distinct(np.zeros(len(starts.rows)), *_other_values(u, starts.rows))
    first, merged = _distinct(patterns, start_values, itself)
    pattern, origin, itself = patterns[first], start_values[first], itself[first]
    masses = np.bincount(merged, starts.weights).astype(float)

    step = max(1, min(_WEIGHTS_AT_ONCE // max(len(end_mass), len(grid)), _MOST_PATTERNS))
    for start in range(0, len(examples), step):
        rows = starts.rows[examples[start : start + step]]
        weights = end_mass / (1 + _squared_distances(u.coordinates(rows), end_places))
        nearness = np.zeros((len(rows), len(grid)))
        nearness[:, reached] = np.add.reduceat(weights, from_here, axis=1)
        cells = slice(*np.searchsorted(pattern, [start, start + step]))
        local, mass = pattern[cells] - start, masses[cells]
        if normalize:
            mass = mass / (nearness.sum(axis=1)[local] - itself[cells])
        kept = dict(zip(u.others, _other_values(u, rows), strict=True))
        yield Block(
            Swaps(u.model, moved, kept, len(rows)), grid, nearness, local, origin[cells], mass,
            mass * itself[cells], len(rows) / len(examples),
        )  # fmt: skip


def _values_of_u(u: Input, rows: Ints) -> tuple[Floats, dict[str, Array]]:
    """List u's distinct values as numbers, and as design inputs with those that change with u."""
    if not isinstance(u.shown, Factor):
        grid = np.unique(u.values[rows])
        return grid, {u.name: grid}
    levels = np.argsort(u.ranks)[u.present]
    moved = {u.name: levels}
    for name in u.carried:
        by_level = np.zeros(len(u.ranks), dtype=u.rows.values[name].dtype)
        by_level[u.values] = u.rows.values[name]
        moved[name] = by_level[levels]
    return u.present.astype(float), moved


def _other_values(u: Input, rows: Ints) -> list[Array]:
    return [u.rows.values[name][rows] for name in u.others]


def _distinct(*columns: Array) -> tuple[Ints, Ints]:
    """Sort the distinct rows. Give an example of each, and each row's place among them."""
    rows = np.column_stack(columns)
    _, first, places = np.unique(rows, return_index=True, return_inverse=True, axis=0)
    return first, places.ravel()


def _self_pair_weight(u: Input, pairs: Pairs) -> Floats:
    """Give the weight of each start's pair with itself; one case's, if weights are counts."""
    starts, ends = pairs
    rows, places = np.unique(np.append(starts.rows, ends.rows), return_inverse=True)
    as_end = np.bincount(places[len(starts.rows) :], ends.weights, len(rows))
    weight = as_end[places[: len(starts.rows)]].astype(float)
    return weight / u.rows.weights[starts.rows] if u.rows.counted else weight


def _squared_distances(these: Floats, those: Floats) -> Floats:
    distances: Floats = -2 * these @ those.T
    distances += (these**2).sum(axis=1)[:, None]
    distances += (those**2).sum(axis=1)
    return distances
