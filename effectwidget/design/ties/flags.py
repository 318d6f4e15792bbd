"""Columns of two values: how they overlap, and which are products of others."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from effectwidget.arrays import Bools, Floats
from effectwidget.design.ties.candidates import Candidate
from effectwidget.design.ties.matching import Trial
from effectwidget.design.ties.screening import in_order

# The log of the chance that a pattern arose by accident, below which it counts as evidence.
# It is strict, because a false tie changes curves, and a missed one usually has a notice.
NO_ACCIDENT = float(np.log(1e-4))


def log_choose(count: "float | Floats", chosen: "float | Floats") -> Floats:
    return np.asarray(-np.log1p(count) - special.betaln(count - chosen + 1, chosen + 1))


def log_chance_apart(rows: float, first: "float | Floats", second: "float | Floats") -> Floats:
    """Give the log of the chance that unrelated flags, on so many rows each, never coincide."""
    return log_choose(rows - first, second) - log_choose(rows, second)


def dummy_mark(column: Candidate) -> Bools | None:
    """Mark the rows where a flag is on, or where a column coded −1, 0 and 1 is 1."""
    if column.flag is not None or column.seen.tolist() != [-1, 0, 1]:
        return column.flag
    values = column.at(slice(None))
    return values == 1 if ((values == 0) | (np.abs(values) == 1)).all() else None


class Flags:
    """Counts, over all the rows, how often some flags are on together."""

    def __init__(self, columns: Sequence[Candidate]) -> None:
        marked = {column: mark for column in columns if (mark := dummy_mark(column)) is not None}
        self.columns, self.marks = list(marked), list(marked.values())
        self.rows = len(columns[0].stored)

    def names(self, which: Sequence[int]) -> list[str]:
        return [self.columns[i].name for i in which]

    @cached_property
    def together(self) -> Floats:
        bits = [int.from_bytes(np.packbits(mark).tobytes()) for mark in self.marks]
        counts = np.zeros((len(bits),) * 2)
        for i, packed in enumerate(bits):
            counts[i, i:] = counts[i:, i] = [(packed & other).bit_count() for other in bits[i:]]
        return counts

    @property
    def counts(self) -> Floats:
        return np.diag(self.together)

    def likely_products(self) -> Iterator[Trial]:
        """Find flags that two others determine: as "and", "or" or "differ" would."""
        size, counts, both = len(self.marks), self.counts, self.together
        only = counts[:, None] - both
        # Each flag and then each opposite, against the same.
        cells = np.block([[both, only], [only.T, self.rows - counts[:, None] - only.T]])
        crossed = cells.reshape(2, size, 2, size).min(axis=(0, 2)) > 0
        if not crossed.any():
            return
        differ = np.where(crossed, only + only.T, -1)
        for i, target in enumerate(self.columns):
            pairs, aliases = [], []
            for side in (i, size + i) if target.level is None else ():
                count = cells[side, side]
                within = np.flatnonzero((cells[side] == count) & (np.diag(cells) > count))
                flags = within % size
                exact = (cells[np.ix_(within, within)] == count) & crossed[np.ix_(flags, flags)]
                pairs += flags[np.argwhere(np.triu(exact))].tolist()
                unlike = (differ == count) & (only == cells[side, :size, None])
                aliases += np.argwhere(np.triu(unlike & unlike.T)).tolist()
            # The bar is doubled for "and" and "or", which related flags match more often than by
            # chance. No mere relation makes a flag mark where two others differ.
            evident = [pair for pair in pairs if self._is_evident(i, pair, 2 * NO_ACCIDENT)]
            evident += [pair for pair in aliases if self._is_evident(i, pair, NO_ACCIDENT)]
            yield from in_order(target, [(self.columns[a], self.columns[b]) for a, b in evident])

    def _is_evident(self, target: int, sources: Sequence[int], bar: float) -> bool:
        if all(name in self.columns[target].name for name in self.names(sources)):
            return True
        # Of all the ways to place its rows, one or two match a given pair of flags.
        tries = 2 * len(self.marks) ** 3
        return bool(np.log(tries) - log_choose(self.rows, self.counts[target]) < bar)

    def equal_pairs(self) -> Iterator[tuple[Candidate, Candidate]]:
        """Pair flags with others, or with levels of a factor, that mark the same rows."""
        same = (self.together == self.counts) & (self.together == self.counts[:, None])
        for i, j in zip(*np.nonzero(same), strict=True):
            if i != j and self.columns[i].level is None and self.columns[j].flag is not None:
                yield self.columns[i], self.columns[j]
