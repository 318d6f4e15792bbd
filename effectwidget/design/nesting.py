"""Factors that lie within one another, such as drugs within routes, and how they are mixed.

Mixed independently, they would call for combinations that cannot occur. As in R's emmeans, only
those that exist are averaged.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.columns import Column


@dataclass(frozen=True, eq=False)
class Nest:
    """Some factors, the innermost first, and the combinations of their levels that occur."""

    names: tuple[str, ...]
    cells: Ints  # combinations × factors
    shares: Floats  # of the sample, in each combination

    def mix(self, wanted: Mapping[str, Floats]) -> tuple[Ints, Floats]:
        """Weigh the combinations, given weights for some factors' levels. The rest follow.

        If no combination suits, the one that is returned does not occur, and so is not estimable.
        """
        members = [(self.cells[:, i], wanted[n]) for i, n in enumerate(self.names) if n in wanted]
        # A factor that is held at the sample's shares needs no reweighting.
        asked = [m for m in members if not np.allclose(m[1], np.bincount(m[0], self.shares), 1e-12)]
        chosen = [m for m in asked if np.ptp(m[1])]
        equal = [m for m in members if not np.ptp(m[1])] if len(chosen) < len(asked) else []
        weights = self.shares
        # Each step sets one factor's margin, so outer factors and chosen shares come last and win.
        for levels, margin_wanted in (*equal, *chosen):
            margin = np.bincount(levels, weights)
            weights = weights * (margin_wanted / np.where(margin > 0, margin, np.inf))[levels]
        if not weights.any():
            usual = dict(zip(self.names, self.cells[0], strict=True))
            cell = [wanted[n].argmax() if n in wanted else usual[n] for n in self.names]
            return np.array([cell]), np.ones(1)
        return self.cells[weights > 0], weights[weights > 0] / weights.sum()

    def spread(
        self, held: Mapping[str, "float | Floats"], varying: Mapping[str, Array], rows: int
    ) -> tuple[Ints, dict[str, Array], Floats]:
        """Repeat each row for each combination of levels. Return the rows, levels and weights."""
        moving = [name for name in self.names if name in varying]
        fixed = {n: np.asarray(held[n]) for n in self.names if n in held and n not in varying}
        sizes = dict(zip(self.names, self.cells.max(axis=0) + 1, strict=True))
        keys = np.column_stack([np.zeros(rows, np.intp), *(varying[name] for name in moving)])
        distinct, which = np.unique(keys, axis=0, return_inverse=True)
        found = []
        for i, key in enumerate(distinct[:, 1:]):
            at = {n: (np.arange(sizes[n]) == v) * 1.0 for n, v in zip(moving, key, strict=True)}
            cells, weights = self.mix(fixed | at)
            members = np.flatnonzero(which.ravel() == i)
            tiled = np.tile(cells, (len(members), 1)), np.tile(weights, len(members))
            found.append((members.repeat(len(cells)), *tiled))
        members, cells, weights = map(np.concatenate, zip(*found, strict=True))
        return members, dict(zip(self.names, cells.T, strict=True)), weights


def _cells(first: Array, second: Array) -> int:
    return len(np.unique(first.astype(np.int64) * (int(second.max()) + 1) + second))


def lies_within(inner: Array, outer: Array) -> bool:
    """Tell whether each level of one factor occurs with just one of another's fewer levels."""
    return bool(inner.max() > outer.max() and _cells(inner, outer) == int(inner.max()) + 1)


def nested_factors(
    columns: Iterable[Column], factors: Mapping[str, Array]
) -> list[tuple[str, ...]]:
    """Gather the factors that the data or the formula nests, the one with most levels first."""
    reads = {frozenset(column.reads) for column in columns if column.role == "estimated"}
    sizes = {n: int(v.max()) + 1 for n, v in factors.items() if any(n in read for read in reads)}
    groups = {name: {name} for name in sizes}
    for inner, outer in permutations([name for name in sizes if sizes[name] > 1], 2):
        only_within = all(outer in read for read in reads if inner in read)
        only_within &= any(outer in read and inner not in read for read in reads)
        gaps = only_within and _cells(factors[inner], factors[outer]) < sizes[inner] * sizes[outer]
        if gaps or lies_within(factors[inner], factors[outer]):
            joined = groups[inner] | groups[outer]
            groups |= dict.fromkeys(joined, joined)

    def depth(name: str) -> tuple[int, int, str]:
        return -min(len(read) for read in reads if name in read), -sizes[name], name

    return sorted({tuple(sorted(group, key=depth)) for group in groups.values() if len(group) > 1})


def make_nest(names: tuple[str, ...], values: Mapping[str, Array], weights: Floats | None) -> Nest:
    rows = np.column_stack([values[name] for name in names]).astype(np.intp)
    cells, which = np.unique(rows, axis=0, return_inverse=True)
    totals = np.bincount(which.ravel(), weights) + 1e-100  # a cell of weight 0 still exists
    return Nest(names, cells, totals / totals.sum())
