"""The columns among which ties are sought, and how exactly each was stored."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Bools, Floats, Ints
from effectwidget.design.columns import Piece, evaluate_piece, lookup_piece, plain_piece
from effectwidget.design.formulas import as_code
from effectwidget.design.frames import plain_value
from effectwidget.design.ties.tie import TiedDesign, formula_code, holds_numbers
from effectwidget.text import word

_GLANCE = 500  # rows that show a column's precision and its commonest value
_MOST_LEVELS = 60  # of a factor whose levels are tried as dummies, since pairs cost their square
_SPARSE = 0.6  # a commonest value with more than this share leaves few telling rows in a sample
_MOST_DECIMALS = 9  # past this, a float's own rounding cannot be told from a file's


@lru_cache(maxsize=16)
def spread_rows(count: int, most: int) -> Ints:
    """Choose rows from all over the data, out of step with any cycle in it."""
    # Multiples of the golden ratio fill an interval more evenly than those of any other number.
    rows = np.arange(min(count, most))
    if count > most:
        rows = np.unique((rows * 0.6180339887498949 % 1 * count).astype(np.intp))
    rows.flags.writeable = False
    return rows


@dataclass(frozen=True, eq=False)
class Candidate:
    """A numeric column, a True/False column, or one level of a factor as 0 and 1."""

    name: str
    stored: Array  # numbers, or a factor's positions
    piece: Piece  # gives it from the rows of a frame
    place: int  # made columns usually come after their sources
    by_level: Floats | None = None  # a factor's value at each level
    level: str | None = None  # set for one level of a factor, which follows nothing
    through: Callable[[Array], Floats] | None = None  # set for a function of the column

    @property
    def label(self) -> str:
        if self.through:
            return self.piece.code.replace("np.", "")
        return self.name if self.level is None else f"({self.name} = {self.level})"

    @property
    def code(self) -> str:
        """How a rule in `derived=` would write it."""
        if self.through and self.piece.categories is None:
            return self.piece.code
        if self.level is None or self.through:
            return as_code(self.name)
        level = (self.piece.categories or ())[int(np.argmax(np.asarray(self.by_level)))]
        return f"({as_code(self.name)} == {plain_value(level)!r})"

    def at(self, rows: "slice | Array") -> Floats:
        stored = self.stored[rows]
        if self.through:
            return self.through(stored)
        return stored if self.by_level is None else self.by_level[stored]

    @cached_property
    def glance(self) -> Floats:
        return self.at(spread_rows(len(self.stored), _GLANCE))

    @cached_property
    def _commonest(self) -> tuple[float, float]:
        found, counts = np.unique(self.glance, return_counts=True)
        return float(found[counts.argmax()]), float(counts.max() / len(self.glance))

    @property
    def mode(self) -> float:
        return self._commonest[0]

    @property
    def is_sparse(self) -> bool:
        return self._commonest[1] > _SPARSE

    @cached_property
    def unusual(self) -> Ints:
        """Some rows in which a sparse column leaves its commonest value."""
        # Skim long data, and read all of it only if that finds too few.
        step = len(self.stored) // (20 * _GLANCE) + 1
        rows = step * np.flatnonzero(self.at(slice(0, None, step)) != self.mode)
        if step > 1 and len(rows) < _GLANCE / 5:
            rows = np.flatnonzero(self.at(slice(None)) != self.mode)
        return rows[:: len(rows) // _GLANCE + 1]

    @cached_property
    def seen(self) -> Floats:
        """The distinct values in a sample of rows, which has a sparse column's rare ones too."""
        if self.by_level is not None:
            return np.unique(self.by_level)
        return np.unique(np.append(self.glance, self.at(self.unusual) if self.is_sparse else []))

    @cached_property
    def flag(self) -> Bools | None:
        """Mark the rows at the higher value of a *flag*, a two-valued column; else None."""
        if len(self.seen) != 2:
            return None
        if self.by_level is not None:
            return np.asarray(self.stored == int(self.by_level.argmax()))
        values = np.ascontiguousarray(self.at(slice(None)))
        high = values == self.seen[1]
        return high if (high | (values == self.seen[0])).all() else None

    @cached_property
    def sd(self) -> float:
        return float(np.std(self.seen if self.is_sparse else self.glance))

    @cached_property
    def unit(self) -> float:
        """The last decimal place that the column uses; 0 if it was not rounded."""
        for decimals in range(_MOST_DECIMALS + 1):
            if _is_whole(self.seen * 10.0**decimals):
                return 10.0**-decimals
        return 0.0

    @cached_property
    def digits(self) -> int:
        """The significant digits that it keeps: 7 for float32, and 15 if it was not rounded."""
        values = self.seen[self.seen != 0]
        mantissas = values / _magnitude(values)
        for digits in range(1, _MOST_DECIMALS + 1):
            if _is_whole(mantissas * 10.0 ** (digits - 1)):
                return digits
        # A file may hold float32 numbers, written out to fewer digits than they need.
        return 7 if np.allclose(values, values.astype(np.float32), 1e-9, 0) else 15

    @cached_property
    def grain(self) -> float:
        """Like `unit`, but seeing through float32, in which 10.9 is 10.8999996."""
        for decimals in range(_MOST_DECIMALS + 1):
            scaled = self.seen * 10.0**decimals
            if np.abs(scaled).max() > 1e6:  # float32 has no more digits to tell by
                break
            if np.allclose(scaled, np.rint(scaled), 1.2e-7, 0):
                return 10.0**-decimals
        return self.unit

    @cached_property
    def usual_digits(self) -> int:
        """The significant digits that most of its values need, up to the 7 of float32."""
        mantissas = (self.seen / _magnitude(self.seen))[:, None] * 10.0 ** np.arange(6)
        short = np.isclose(mantissas, np.rint(mantissas), 1.2e-7, 0).mean(axis=0) > 0.5
        return 7 - int(short.sum())

    @property
    def steps(self) -> float:
        """How many values its precision allows in its range. A source usually has fewer."""
        return round(np.ptp(self.seen) / self.grain) if self.grain else np.inf

    def is_stored_like(self, other: "Candidate") -> bool:
        """Tell whether both keep the same decimals, or the same digits and too many for chance."""
        same_digits = 4 <= self.digits == other.digits and self.unit < 1
        return same_digits or 0 < self.unit == other.unit < 1

    def rounding(self, values: Floats) -> Floats:
        """Bound how far these values of the column may have moved when they were stored."""
        if self.flag is not None:
            return self.noise(values)
        by_digits = _magnitude(values) * 10.0 ** (1 - self.digits) if self.digits < 15 else 0.0
        return np.asarray(np.maximum(self.unit, by_digits) / 2 + self.noise(values))

    def noise(self, values: Floats) -> Floats:
        """Bound the errors of arithmetic, which may have been in float32."""
        single = 6 <= self.digits < 15 or (self.digits == 15 and self.unit > 0)
        # Four roundings in float32, or a long computation in float64.
        return (np.abs(values) + self.sd) * (5e-7 if single else 1e-11)


def plain_candidate(name: str, values: Array, place: int = 0) -> Candidate:
    return Candidate(name, values, plain_piece(name), place)


def _magnitude(values: Floats) -> Floats:
    return np.asarray(10.0 ** np.floor(np.log10(np.maximum(np.abs(values), 1e-300))))


def _is_whole(values: Floats) -> bool:
    size = np.abs(values)  # past 1e12, this much rounding error would pass any fraction
    return bool((np.abs(values - np.rint(values)) <= 1e-14 * size).all() and size.max() < 1e12)


def candidates(start: TiedDesign, frame_order: Sequence[object]) -> list[Candidate]:
    """List the predictors that vary, apart from offsets and a mixed model's groups."""
    design = start.design
    absorbed = {c.reads for c in design.columns if c.role == "absorbed"}
    dropped = (c for c in design.columns if c.role == "unknown" and c.reads not in absorbed)
    estimated = (c for c in design.columns if c.role == "estimated")
    fixed = {name for c in (*estimated, *dropped) for name in c.reads}
    read = {name for column in design.columns for name in column.reads}
    names = [n for n in start.values if (n in fixed or n not in read) and n not in design.dates]
    places = {name: i for i, name in enumerate(frame_order)}
    if not all(name in places for name in names):
        places = {name: len(frame_order) + i for i, name in enumerate(names)}
    names.sort(key=places.__getitem__)
    found = [column for name in names for column in _of(start, name, places[name])]
    return [column for column in found if len(column.seen) > 1]


def _of(start: TiedDesign, name: str, place: int) -> Iterator[Candidate]:
    values, levels = start.values[name], start.design.levels.get(name)
    code = formula_code(start.design, name)
    if levels is None:
        yield Candidate(name, values, plain_piece(name, code), place)
    elif len(levels) == 2 and holds_numbers(levels) and set(levels) == {0, 1}:
        numbers = levels.to_numpy(float)
        piece = lookup_piece(code, name, levels, numbers[:, None])
        yield Candidate(name, values, piece, place, numbers)
    elif len(levels) <= _MOST_LEVELS:
        for level, indicator in zip(levels, np.eye(len(levels)), strict=True):
            piece = lookup_piece(code, name, levels, indicator[:, None])
            yield Candidate(name, values, piece, place, indicator, word(level))


def written_forms(start: TiedDesign, columns: Sequence[Candidate]) -> list[Candidate]:
    """List what else a product may be made of: a formula's ``np.log(x)``, or the k of ``C(k)``."""
    design, found = start.design, []
    firsts = {candidate.name: candidate for candidate in reversed(columns)}
    parts = dict.fromkeys(part for column in design.columns for part in column.parts)
    for piece, _ in parts:
        candidate = firsts.get(piece.reads[0])
        one_number = len(piece.reads) == 1 and candidate and candidate.by_level is None
        if candidate and one_number and not piece.plain and (piece, 1) not in parts:
            found.append(function_of(candidate, piece.column(0)))
    for name, first in firsts.items():
        if first.level is not None and holds_numbers(design.levels[name]):
            numbers = design.levels[name].to_numpy(float)
            piece = lookup_piece(first.piece.code, name, design.levels[name], numbers[:, None])
            found.append(Candidate(name, first.stored, piece, first.place, through=numbers.take))
    return found


def function_of(column: Candidate, piece: Piece) -> Candidate:
    def through(values: Array) -> Floats:
        return evaluate_piece(piece, pd.DataFrame({column.name: values}))[:, 0]

    return replace(column, piece=piece, through=through)


def telling_rows(columns: Sequence[Candidate], usual: int, each: int) -> Ints:
    """Choose `usual` rows, plus `each` rows of rare values for any mostly constant column."""
    rows = spread_rows(len(columns[0].stored), usual)
    more = [
        column.unusual[spread_rows(len(column.unusual), each)]
        for column in columns
        if column.is_sparse and (column.at(rows) != column.mode).sum() < each
    ]
    return np.unique(np.concatenate([rows, *more]))
