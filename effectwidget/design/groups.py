"""Describe a mixed model's group effects as design columns, and prove the description right.

statsmodels keeps only the names and values of these columns. Other libraries keep their terms.
"""

import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.columns import Column, Parts, Piece, evaluate_piece
from effectwidget.design.engines.patsy import expression_columns
from effectwidget.design.formulas import column_of, split_outside_brackets
from effectwidget.design.frames import free_name, plain_value, sorted_codes
from effectwidget.errors import EffectError


class GroupTerm(NamedTuple):
    """A term such as ``(x | school:class)``, whose effects run group by group."""

    factors: tuple[str, ...]
    slopes: Sequence[Column]  # a constant among them, for a varying intercept
    groups: int


@dataclass(frozen=True, eq=False)
class GroupDesign:
    """What multiplies each group effect in each row."""

    matrix: Any  # sparse by column, rows × effects
    names: tuple[str, ...]  # as the formula engine named the columns
    # MixedLM's names leave the group out, so it gives each row's group, and each effect's.
    groups: Array | None = None
    owners: tuple[Hashable, ...] = ()
    group_name: str | None = None  # of the column that held the groups, which the frame may lack
    terms: Sequence[GroupTerm] = ()  # which take the place of all the above but `matrix`


def described_groups(matrix: Any, terms: Sequence[GroupTerm]) -> GroupDesign:
    from scipy import sparse

    return GroupDesign(sparse.csc_array(matrix), (), terms=terms)


def group_columns(
    design: GroupDesign,
    fixed: Sequence[Column],
    fitted: Floats,
    frame: pd.DataFrame,
    numbers: Collection[str],
) -> tuple[list[Column | None], pd.DataFrame]:
    """Give each effect its column, or None if no row has it, and a frame that holds the groups.

    `numbers` are the fixed part's numeric predictors, which must stay numbers.
    """
    group = None
    if design.groups is not None:
        group = _column_equal_to(design.groups, frame, design.group_name)
        if group is None:
            group = free_name(design.group_name or "group", frame.columns)
            frame = frame.assign(**{group: design.groups})
    reader = _Reader(design, fixed, fitted, frame, numbers)
    columns = [*reader.described(), *(reader.column(i, group) for i in range(len(design.names)))]
    return columns, reader.frame


def _column_equal_to(values: Array, frame: pd.DataFrame, likely: str | None) -> str | None:
    names = [name for name in frame.columns.drop_duplicates(keep=False) if type(name) is str]
    for name in sorted(names, key=lambda name: name != likely):
        column = frame[name]
        if not column.hasnans and all(
            list(column.iloc[rows]) == list(pd.Series(values[rows]))
            for rows in (slice(50), slice(None))
        ):
            return name
    return None


@dataclass
class _Reader:
    """Writes each group effect as a column of the design."""

    design: GroupDesign
    fixed: Sequence[Column]
    fitted: Floats  # the values of the `fixed` columns
    frame: pd.DataFrame
    numbers: Collection[str]

    def __post_init__(self) -> None:
        self.in_fixed_part = {name for column in self.fixed for name in column.reads}
        self.known = {column.name: column.parts for column in self.fixed}
        self.indicators: dict[str, tuple[Piece, dict[str, int]]] = {}
        self.codes: dict[Piece, Ints] = {}  # each indicator's level in each row
        self.values: dict[Piece, Floats] = {}  # any other piece's columns
        self.slopes: dict[str, Parts] = {}
        self.crossed: dict[tuple[str, ...], str] = {}

    def described(self) -> Iterator[Column | None]:
        """Write the effects of the design's `terms`. The rows that have one tell whose it is."""
        start = 0
        for term in self.design.terms:
            piece, _ = self._indicator(self._crossed(term.factors))
            for _ in range(term.groups):
                block = self.design.matrix[:, start : start + len(term.slopes)].toarray()
                start, rows = start + len(term.slopes), np.flatnonzero(block.any(axis=1))
                if not len(rows):
                    yield from [None] * len(term.slopes)
                    continue
                level = int(self.codes[piece][rows[0]])
                for slope, expected in zip(term.slopes, block.T, strict=True):
                    name = f"{piece.code}[{(piece.categories or ())[level]}]"
                    name += f":{slope.name}" * bool(slope.parts)
                    yield self._proved(name, ((piece, level), *slope.parts), expected)

    def _crossed(self, factors: tuple[str, ...]) -> str:
        """Name the column of groups, and make it if they are combinations of several."""
        if len(factors) > 1 and factors not in self.crossed:
            self.crossed[factors] = name = free_name("_".join(factors), self.frame.columns)
            first, *others = (self.frame[factor].astype(str) for factor in factors)
            self.frame = self.frame.assign(**{name: first.str.cat(others, sep="/")})
        return self.crossed.get(factors, factors[0])

    def column(self, effect: int, group: str | None) -> Column | None:
        name, matrix = self.design.names[effect], self.design.matrix
        expected = matrix[:, [effect]].toarray()[:, 0]
        if group is None:
            if not expected.any() and self._names_unused_level(name):
                return None
            parts = self._grouping_first(self._parse(name))
        else:
            parts, name = self._within_group(name, group, self.design.owners[effect], expected)
        return self._proved(name, parts, expected)

    def _proved(self, name: str, parts: Parts, expected: Floats) -> Column:
        if not parts or parts[0][0] not in self.codes or not self._gives(parts, expected):
            raise EffectError(f"The group effect {name!r} matches no column of the data")
        return Column(name, ":".join(piece.code for piece, _ in parts), parts, "random")

    def _within_group(
        self, name: str, group: str, owner: Hashable, expected: Floats
    ) -> tuple[Parts, str]:
        piece, by_text = self._indicator(group)
        levels, level = piece.categories or (), plain_value(owner)
        member = ((piece, levels.index(level) if level in levels else by_text[str(level)]),)
        if name not in self.slopes:
            self.slopes[name] = self._slope(name)
        slope = self.slopes[name]
        label = f"{group}[{level}]" + (f":{name}" if slope else "")
        # A level that occurs in one group only, such as a class in a school, is a group itself.
        nested = self._grouping_first(slope)
        if nested and nested[0][0] in self.codes:
            has_coefficients = nested[0][0].reads[0] in self.in_fixed_part
            if not has_coefficients and self._gives(nested, expected):
                return nested, label
        return member + slope, label

    def _slope(self, name: str) -> Parts:
        """Find what a MixedLM column is in every group: by its values, or else by its name."""
        same = [i for i, other in enumerate(self.design.names) if other == name]
        values = np.asarray(self.design.matrix[:, same].sum(axis=1)).ravel()
        if (values == 1).all():
            return ()
        equal = np.flatnonzero((self.fitted == values[:, None]).all(axis=0))
        if len(equal) and name not in self.known:
            return self.fixed[int(equal[0])].parts
        return self._parse(name)

    def _parse(self, name: str) -> Parts:
        return tuple(
            part for text in split_outside_brackets(name, ":") for part in self._part(text)
        )

    def _part(self, text: str) -> Parts:
        for column, level in self._levels_named(text):
            piece, positions = self._indicator(column)
            if level in positions and text not in self.known:
                return ((piece, positions[level]),)
        if text not in self.known:
            code = re.sub(r"\[[^\[]*\]$", "", text)
            found = expression_columns(code, self.frame)
            self.known |= {column.name: column.parts for column in found}
        return self.known.get(text, ())

    def _levels_named(self, text: str) -> list[tuple[str, str]]:
        """List the ways to read ``C(g)[a]`` or ``g[T.a]`` as a column and one of its levels."""
        cuts = [i for i, char in enumerate(text) if char == "[" and text.endswith("]")]
        pairs = [(column_of(text[:i], self.frame), text[i + 1 : -1]) for i in cuts]
        return [(c, v) for c, level in pairs if c for v in (level, level.removeprefix("T."))]

    def _names_unused_level(self, name: str) -> bool:
        return any(
            found and not any(level in self._indicator(column)[1] for column, level in found)
            for found in map(self._levels_named, split_outside_brackets(name, ":"))
        )

    def _indicator(self, name: str) -> tuple[Piece, dict[str, int]]:
        if name not in self.indicators:
            read = name
            if name in self.numbers:
                # As in y ~ year + (1 | year): the trend and the groups are moved separately.
                read = free_name(f"{name}_group", self.frame.columns)
                self.frame = self.frame.assign(**{read: self.frame[name]})
            codes, found = sorted_codes(self.frame[name])
            levels = tuple(plain_value(level) for level in pd.Series(found).array)
            # Rows are matched on stored values: a float32 that is shown as 0.1 is not 0.1.
            stored = list(pd.Series(found).astype(object))
            index = pd.Index(stored, dtype=object, tupleize_cols=False)

            def evaluate(rows: pd.DataFrame) -> Floats:
                positions = index.get_indexer(rows[read].astype(object))
                return np.asarray(positions[:, None] == np.arange(len(levels)), dtype=float)

            piece = Piece(read, (read,), evaluate, levels)
            self.codes[piece] = codes
            by_text = {str(level): i for each in (stored, levels) for i, level in enumerate(each)}
            self.indicators[name] = piece, by_text
        return self.indicators[name]

    def _grouping_first(self, parts: Parts) -> Parts:
        """Put the grouping first: the factor with no fixed effects, or else with most levels."""

        def rank(part: tuple[Piece, int]) -> tuple[bool, bool, int]:
            piece = part[0]
            fixed = piece.reads[0] in self.in_fixed_part
            return piece not in self.codes, fixed, -len(piece.categories or ())

        return tuple(sorted(parts, key=rank))

    def _gives(self, parts: Parts, expected: Floats) -> bool:
        product = np.ones(len(expected))
        for piece, position in parts:
            if piece in self.codes:
                product *= self.codes[piece] == position
                continue
            if piece not in self.values:
                self.values[piece] = evaluate_piece(piece, self.frame)
            product *= self.values[piece][:, position]
        return bool(np.abs(product - expected).max() <= 1e-6 * np.abs(expected).max())
