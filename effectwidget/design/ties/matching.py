"""Judge a rule against a stored column, allowing for the rounding of both it and its sources."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.design.columns import Piece
from effectwidget.design.ties.candidates import Candidate, telling_rows
from effectwidget.errors import EffectError

Rule: TypeAlias = Callable[..., Floats]  # takes the sources' values, in their order

_SLACK = 1.5  # a rule's own constants are estimated, so its errors add to those of rounding
COARSEST = 0.1  # of a column's SD: past this much rounding, too many rules would match
_FINE = 2.5e-4  # of its SD: a mean miss below this needs more digits than a coincidence supplies
CENTRED = 0.01  # of its SD: a mean or a constant below this is 0, but for rounding
# Rounding misses by over half its limit in every other value. With this many distinct values, the
# chance that it never does is under 1%.
_FEWEST_TO_SHOW_ROUNDING = 7


class Match(IntEnum):
    """How a rule agrees with a column, from best to worst."""

    IDENTICAL = 0  # bit for bit, which tells a square from a root
    EXACT = 1
    ROUNDED = 2  # the column was rounded when it was stored
    SOURCES_ROUNDED = 3  # and so were its sources, afterwards
    NONE = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """A column and its supposed sources, in a few hundred rows."""

    target: Candidate
    sources: tuple[Candidate, ...]

    @cached_property
    def rows(self) -> Array:
        # Enough to fix a rule's few constants, and to show how the columns were rounded.
        return telling_rows([self.target, *self.sources], 300, 60)

    @cached_property
    def z(self) -> Floats:
        return self.target.at(self.rows)

    @cached_property
    def x(self) -> list[Floats]:
        return [source.at(self.rows) for source in self.sources]

    @cached_property
    def distinct(self) -> int:
        """How many values the first source takes."""
        return len(np.unique(self.x[0]))

    @cached_property
    def _weights(self) -> Floats:
        return 1 / self.target.rounding(self.z)

    @cached_property
    def _may_be_rounded(self) -> list[bool]:
        """Whole numbers were not rounded, unless equal ones go with different results."""
        repeats = pd.DataFrame(np.column_stack([*self.x, self.z])).drop_duplicates()
        varies = bool(repeats.duplicated(list(range(len(self.x)))).any())
        return [source.flag is None and (source.unit < 1 or varies) for source in self.sources]

    def solve(self, *columns: Floats) -> Floats | None:
        """Regress the column on others; None if they are not finite, or not independent."""
        matrix = np.column_stack(columns) * self._weights[:, None]
        size = np.abs(matrix).max(axis=0)
        if not (np.isfinite(size).all() and size.all()):
            return None
        found, _, rank, _ = np.linalg.lstsq(matrix / size, self.z * self._weights, 1e-11)
        return np.asarray(found / size) if rank == len(columns) else None

    def misfit(self, rule: Rule) -> float:
        return float(np.abs(rule(*self.x) - self.z).mean())

    def worst_miss(self, rule: Rule) -> float:
        """Give a rule's largest miss, as a share of what rounding the column would explain."""
        return float((np.abs(rule(*self.x) - self.z) * self._weights).max())

    def is_coincidence(self, rule: Rule) -> bool:
        """Tell whether finer sources land on the column's round values without being rounded.

        That cannot be chance, so it is a source that was made from the column.
        """
        target = self.target
        if not target.grain or all(source.steps <= target.steps for source in self.sources):
            return False
        if any(source.seen.size <= 3 for source in self.sources):  # a sign keeps values round
            return False
        lands = np.abs(rule(*self.x) - self.z).max() < target.grain / 4
        return bool(lands) and len(np.unique(self.z)) >= _FEWEST_TO_SHOW_ROUNDING

    def is_fine(self, match: Match, rule: Rule) -> bool:
        """Tell whether a match is so close that even a rule of many constants is no accident."""
        return match <= Match.EXACT or self.misfit(rule) < _FINE * self.target.sd

    def match(self, rule: Rule) -> Match:
        return self._match(rule, self.x, self.z)

    def holds_everywhere(self, rule: Rule) -> bool:
        if len(self.rows) == len(self.target.stored):
            return True
        return all(
            self._match(rule, [source.at(rows) for source in self.sources], self.target.at(rows))
            < Match.NONE
            for rows in chunks(len(self.target.stored), 8)
        )

    def _match(self, rule: Rule, x: Sequence[Floats], z: Floats) -> Match:
        made, target = rule(*x), self.target
        if np.array_equal(made, z):
            return Match.IDENTICAL
        gap = np.abs(made - z)
        if (gap <= target.noise(z)).all():
            return Match.EXACT
        if not gap.mean() < COARSEST * target.sd:
            return Match.NONE
        match, allowed = Match.ROUNDED, _SLACK * target.rounding(z)
        if not (gap <= allowed).all():
            match, allowed = Match.SOURCES_ROUNDED, self.allowance(rule, x, z)
        close = (gap <= allowed).all() and np.median(allowed) < COARSEST * target.sd
        return match if close else Match.NONE

    def allowance(self, rule: Rule, x: Sequence[Floats], z: Floats) -> Floats:
        """Bound a rule's miss in each row, if both the column and its sources were rounded."""
        made, allowed = rule(*x), self.target.rounding(z)
        for i in np.flatnonzero(self._may_be_rounded).tolist():
            step, moved = self.sources[i].rounding(x[i]), np.zeros(len(z))
            for shifted in (x[i] + step, x[i] - step):
                with suppress(EffectError):  # a user's rule may have no value beyond the data
                    moved = np.fmax(moved, np.abs(rule(*x[:i], shifted, *x[i + 1 :]) - made))
            allowed = allowed + np.nan_to_num(moved)
        return _SLACK * allowed

    def tidied(self, make: Callable[..., Rule], constants: Sequence[float]) -> list[float]:
        """Round a rule's constants to what its author wrote, wherever it then fits as well."""
        kept = [float(constant) for constant in constants]
        # The fitted constants also fit the rounding errors, so the true ones miss a little more.
        best, most = self.match(make(*kept)), 1.2 * self.misfit(make(*kept))
        for i, constant in enumerate(kept):
            for rounder in _rounder(constant):
                rule = make(*kept[:i], rounder, *kept[i + 1 :])
                match = self.match(rule)
                if match <= Match.EXACT or (match <= best and self.misfit(rule) <= most):
                    kept[i] = rounder
                    break
        return kept


def is_named_after(name: str, source: str) -> bool:
    """Recognise ``agesq`` as named after ``age``, but not ``x10`` after ``x1``."""
    if name == source or not (name.startswith(source) or name.endswith(source)):
        return f"_{source}_" in name
    return not (source[-1:].isdigit() and name.removeprefix(source).isdigit())


def _rounder(value: float) -> list[float]:
    if value == 0 or not np.isfinite(value):
        return []
    short = [float(f"{value:.{digits}g}") for digits in (1, 2, 3, 4)]
    return list(dict.fromkeys([0.0, *short, 1 / float(f"{1 / value:.3g}")]))


def rule_piece(
    code: str, sources: Sequence[Candidate], rule: Rule, stands_for: Sequence[str]
) -> Piece:
    """Make the piece that applies a rule to its sources."""
    pieces = [source.piece for source in sources]

    def evaluate(rows: pd.DataFrame) -> Floats:
        return rule(*(piece.evaluate(rows)[:, 0] for piece in pieces))[:, None]

    reads = tuple(dict.fromkeys(source.name for source in sources))
    return Piece(code, reads, evaluate, stands_for=tuple(stands_for))


def rescaled(source: Candidate, times: float = 1, centre: float = 0) -> Piece:
    """Centre and scale a source. The result still counts as that source in a term."""
    if (times, centre) == (1, 0):
        return source.piece
    code = source.piece.code
    piece = rule_piece(code, [source], lambda x: times * (x - centre), [code])
    return replace(piece, categories=source.piece.categories)
