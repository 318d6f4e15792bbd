"""Judge a rule against a stored column, allowing for the rounding of both it and its sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.design.columns import Piece
from effectwidget.design.ties.candidates import Candidate, telling_rows

Rule: TypeAlias = Callable[..., Floats]  # takes the sources' values, in their order

_SLACK = 1.5  # a rule's own constants are estimated, so its errors add to those of rounding
_COARSEST = 0.1  # of a column's SD: past this much rounding, too many rules would match
_FINE = 1e-3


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
        return [own.flag is None and (own.unit < 1 or varies) for own in self.sources]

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

    def doubt(self, match: Match, by_digits: float) -> tuple[float, ...]:
        """Weigh the signs that it is really a source that was made from the column."""
        target, sources = self.target, self.sources
        # Columns that were all rounded alike, as on saving a file, keep no trace of their order.
        told = [own for own in sources if not own.is_stored_like(target)]
        rounded_ratio = len(sources) > 1 and 0 < target.unit < 1 and target.digits < 6
        return (
            any(_is_named_after(own.name, target.name) for own in sources),
            not any(_is_named_after(target.name, own.name) for own in sources),
            match is Match.SOURCES_ROUNDED and bool(told) and not rounded_ratio,
            sum(own.steps > target.steps for own in told),
            by_digits,
            any(own.place > target.place for own in sources),
            sources[0].place,
        )

    def is_fine(self, match: Match, rule: Rule) -> bool:
        """Tell whether a match is so close that even a rule of many constants is no accident."""
        return match <= Match.EXACT or self.misfit(rule) < _FINE * self.target.sd / 4

    def match(self, rule: Rule) -> Match:
        return self._match(rule, self.x, self.z)

    def holds_everywhere(self, rule: Rule) -> bool:
        if len(self.rows) == len(self.target.stored):
            return True
        return all(
            self._match(rule, [own.at(rows) for own in self.sources], self.target.at(rows))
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
        if not gap.mean() < _COARSEST * target.sd:
            return Match.NONE
        allowed = _SLACK * target.rounding(z)
        if (gap <= allowed).all():
            return Match.ROUNDED if np.median(allowed) < _COARSEST * target.sd else Match.NONE
        for i in np.flatnonzero(self._may_be_rounded).tolist():
            step = self.sources[i].rounding(x[i])
            moved = [np.abs(rule(*x[:i], x[i] + s, *x[i + 1 :]) - made) for s in (step, -step)]
            allowed = allowed + _SLACK * np.nan_to_num(np.fmax(*moved))
        close = (gap <= allowed).all() and np.median(allowed) < _COARSEST * target.sd
        return Match.SOURCES_ROUNDED if close else Match.NONE

    def tidied(self, make: Callable[..., Rule], constants: Sequence[float]) -> list[float]:
        """Round a rule's constants to what its author wrote, wherever it then fits as well."""
        kept = [float(constant) for constant in constants]
        best, most = self.match(make(*kept)), 1.2 * self.misfit(make(*kept))
        for i, constant in enumerate(kept):
            for rounder in _rounder(constant):
                rule = make(*kept[:i], rounder, *kept[i + 1 :])
                match = self.match(rule)
                if match <= Match.EXACT or (match <= best and self.misfit(rule) <= most):
                    kept[i] = rounder
                    break
        return kept


def _is_named_after(name: str, source: str) -> bool:
    """Tell ``agesq`` and ``ln_age``, but not ``x10`` of ``x1``, nor ``made`` of ``a``."""
    if name == source or not (name.startswith(source) or name.endswith(source)):
        return f"_{source}_" in name
    return not (source[-1:].isdigit() and name.removeprefix(source).isdigit())


def _rounder(value: float) -> list[float]:
    if value == 0 or not np.isfinite(value):
        return []
    short = [float(f"{value:.{digits}g}") for digits in (1, 2, 3, 4)]
    return list(dict.fromkeys([0.0, *short, 1 / float(f"{1 / value:.3g}")]))


def rule_piece(
    code: str, sources: Sequence[Candidate], rule: Rule, stands_for: Sequence[str] = ()
) -> Piece:
    """Make the piece that applies a rule to its sources."""
    pieces = [source.piece for source in sources]

    def evaluate(rows: pd.DataFrame) -> Floats:
        return rule(*(piece.evaluate(rows)[:, 0] for piece in pieces))[:, None]

    reads = tuple(dict.fromkeys(source.name for source in sources))
    return Piece(code, reads, evaluate, stands_for=tuple(stands_for))


def rescaled(source: Candidate, times: float = 1, centre: float = 0) -> Piece:
    """Make a source's piece, centred and scaled, which still stands for it in a term."""
    if (times, centre) == (1, 0):
        return source.piece
    code = source.piece.code
    piece = rule_piece(code, [source], lambda x: times * (x - centre), [code])
    return replace(piece, categories=source.piece.categories)
