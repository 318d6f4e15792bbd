"""A tie, and the design that results when tied columns give way to their sources."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import cast

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.design.columns import (
    Column,
    Parts,
    Piece,
    evaluate_piece,
    lookup_piece,
    pieces_of,
)
from effectwidget.design.design import Design


@dataclass(frozen=True, eq=False)
class Tie:
    """Says that a column is the product of `factors`, each a piece of one column.

    They may read columns that are tied in turn. For a column of text, the product is the position
    of its level.
    """

    name: str
    factors: tuple[Piece, ...]
    words: str  # for a caption; the dummies of one factor share theirs

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for piece in self.factors for name in piece.reads))


@dataclass(frozen=True, eq=False)
class TiedDesign:
    """A design in terms of its sources, with their values in the estimation rows."""

    design: Design  # its predictors are not yet summarised
    values: Mapping[str, Array]
    follows: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # column: its predictors
    words: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    references: Mapping[str, int] = field(default_factory=dict)  # levels that dummies leave out

    def with_source(
        self, name: str, values: Array, levels: pd.Series | None = None
    ) -> "TiedDesign":
        """Add a column that ties may read, and that the model did not."""
        known = {**self.design.levels, **({} if levels is None else {name: levels})}
        design = replace(self.design, levels=known)
        return replace(self, design=design, values={**self.values, name: values})

    def following(self, ties: Sequence[Tie]) -> "TiedDesign":
        """Put each tie's sources in the place of its column."""
        if not ties:
            return self
        substitution = _Substitution(self.design, {tie.name: tie for tie in ties})
        columns = substitution.columns()
        names = dict.fromkeys(name for column in columns for name in column.reads)
        follows = {**self.follows, **{tie.name: (tie.name,) for tie in ties}}
        levels = {name: found for name, found in self.design.levels.items() if name in names}
        return replace(
            self,
            design=replace(self.design, columns=columns, levels=levels),
            values={name: self.values[name] for name in names},
            follows={name: substitution.roots(sources) for name, sources in follows.items()},
            words=tuple(dict.fromkeys([*self.words, *(tie.words for tie in ties)])),
        )


def formula_code(design: Design, name: str) -> str:
    """Return how the formula writes a column that it takes as it is, such as ``C(g)``."""
    for piece in pieces_of(design.columns):
        coded = piece.categories is not None and name in design.levels
        if piece.reads == (name,) and (piece.plain or coded):
            return piece.code
    return name


class _Substitution:
    """Rewrites a design's columns so that none reads a tied column."""

    def __init__(self, design: Design, ties: Mapping[str, Tie]) -> None:
        self.design, self.ties = design, ties
        self.written = set(pieces_of(design.columns))
        self.composed = cache(self._composed)
        self.expanded = cache(self._expanded)

    def roots(self, names: Iterable[str]) -> tuple[str, ...]:
        """List the untied columns that some columns come down to."""
        found = (self.roots(self.ties[n].sources) if n in self.ties else (n,) for n in names)
        return tuple(dict.fromkeys(root for sources in found for root in sources))

    def columns(self) -> tuple[Column, ...]:
        columns = [
            replace(c, parts=tuple(new for part in c.parts for new in self._resolved(*part)))
            for c in self.design.columns
        ]
        terms: dict[tuple[frozenset[str], int | None], list[int]] = {}
        for position, column in enumerate(columns):
            if column.role == "estimated" and any(self._is_dummy(p) for p, _ in column.parts):
                terms.setdefault((column.codes, column.equation), []).append(position)
        for positions in terms.values():
            merged = self._as_one_term([columns[i] for i in positions])
            for position, column in zip(positions, merged, strict=True):
                columns[position] = column
        return tuple(columns)

    def _expanded(self, name: str) -> Parts:
        return tuple(part for piece in self.ties[name].factors for part in self._resolved(piece, 0))

    def _resolved(self, piece: Piece, position: int) -> Parts:
        if self.ties.keys().isdisjoint(piece.reads):
            return ((piece, position),)
        if self._is_its_column(piece, position):
            return self.expanded(piece.reads[0])
        return ((self.composed(piece), position),)

    def _is_its_column(self, piece: Piece, position: int) -> bool:
        """Tell whether a piece passes its column on unchanged, as ``flag[T.True]`` does."""
        levels = self.design.levels.get(piece.reads[0])
        if piece.plain or len(piece.reads) > 1 or levels is None or not holds_numbers(levels):
            return piece.plain
        coded = evaluate_piece(piece, pd.DataFrame({piece.reads[0]: levels}))[:, position]
        return bool((coded == levels.to_numpy(float)).all())

    def _composed(self, piece: Piece) -> Piece:
        """Make a piece that first works out the tied columns that `piece` reads."""
        inner = {name: self.expanded(name) for name in piece.reads if name in self.ties}
        levels = self.design.levels

        def evaluate(rows: pd.DataFrame) -> Floats:
            made = {}
            for name, parts in inner.items():
                value = np.prod([part.evaluate(rows)[:, i] for part, i in parts], axis=0)
                made[name] = _as_levels(value, levels[name]) if name in levels else value
            return piece.evaluate(rows.assign(**made))

        by_code = {formula_code(self.design, name): parts for name, parts in inner.items()}
        codes = {code: [c for p, _ in parts for c in p.codes] for code, parts in by_code.items()}
        stands_for = tuple(root for code in piece.stands_for for root in codes.get(code, [code]))
        reads = self.roots(piece.reads)
        return replace(piece, reads=reads, evaluate=evaluate, stands_for=stands_for, table=None)

    def _is_dummy(self, piece: Piece) -> bool:
        """Tell whether a tie brought this piece in, as a coding of one factor."""
        one_factor = len(piece.reads) == 1 and piece.reads[0] in self.design.levels
        return one_factor and piece not in self.written

    def _as_one_term(self, columns: Sequence[Column]) -> list[Column]:
        """Merge separate dummies into one term, as if the formula had ``C(g)``."""
        tables: dict[str, list[tuple[float, ...]]] = {}
        places: dict[tuple[Piece, int], int] = {}
        for piece, position in dict.fromkeys(part for c in columns for part in c.parts):
            if self._is_dummy(piece):
                (name,) = piece.reads
                table = piece.table
                if table is None:
                    table = evaluate_piece(piece, self.design.levels[name].to_frame(name))
                coding = tuple(table[:, position].tolist())
                codings = tables.setdefault(name, [])
                codings += [] if coding in codings else [coding]
                places[piece, position] = codings.index(coding)
        shared = {
            name: lookup_piece(
                formula_code(self.design, name), name, self.design.levels[name], np.array(codings).T
            )
            for name, codings in tables.items()
        }
        moved = {part: (shared[part[0].reads[0]], place) for part, place in places.items()}
        merged = [replace(c, parts=tuple(moved.get(p, p) for p in c.parts)) for c in columns]
        if len(merged) == 1:
            return merged
        term = ":".join(dict.fromkeys(piece.code for piece, _ in merged[0].parts))
        return [replace(column, term=term) for column in merged]


def holds_numbers(levels: pd.Series) -> bool:
    """Tell whether a factor's levels are numbers or booleans, which a tie gives as they are."""
    return bool(pd.Series(list(levels)).dtype.kind in "biuf")


def _as_levels(value: Floats, levels: pd.Series) -> Array:
    if holds_numbers(levels):
        positions = np.abs(value[:, None] - levels.to_numpy(float)).argmin(axis=1)
    else:
        positions = value.astype(np.intp)
    return cast(Array, levels.array.take(positions))
