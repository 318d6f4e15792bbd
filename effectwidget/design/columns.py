"""Model-matrix columns, each described as a product of *pieces*.

A piece is one expression of a formula with its coding: ``bs(x, 3):g`` has two, the spline basis
and the contrasts of ``g``. R calls these a term's factors, but here a factor is categorical.
"""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.errors import EffectError, TermError

# estimated: an ordinary coefficient.   random: a group's effect.
# offset: its coefficient is 1.         anchor: an intercept that is implied, fixed at 0.
# unread: a column of an estimator's frame that its predictions ignore.
# absorbed, unknown: fixed effects, and what marks them as having no variance (reading/absorbed.py).
Role: TypeAlias = Literal[
    "estimated", "random", "offset", "anchor", "unread", "absorbed", "unknown"
]


@dataclass(frozen=True, eq=False)
class Piece:
    """A function from rows of data to a few columns, such as a spline basis or a set of dummies."""

    code: str
    reads: tuple[str, ...]
    evaluate: Callable[[pd.DataFrame], Floats]  # rows × the piece's own columns
    categories: tuple[Hashable, ...] | None = None
    plain: bool = False  # it is the column that it reads, unchanged
    # If it was found in the data, the expressions whose product it is: ("x", "x") for x².
    stands_for: tuple[str, ...] = ()
    only_observed: tuple[str, ...] = ()  # predictors for which only observed values are safe
    table: Floats | None = None  # its row for each of `categories`, if it is only a lookup
    written: str | None = None  # its code in the fit, if that names the frame: ``df['x']`` for x

    @property
    def codes(self) -> tuple[str, ...]:
        return self.stands_for or (self.code,)

    def column(self, position: int) -> "Piece":
        """Make a piece that gives only the column at `position`."""
        table = None if self.table is None else self.table[:, [position]]
        return replace(self, evaluate=lambda rows: self.evaluate(rows)[:, [position]], table=table)


Parts: TypeAlias = tuple[tuple[Piece, int], ...]  # pieces, each with one of its own columns


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the model matrix: the product of one column from each of some pieces."""

    name: str
    term: str
    parts: Parts = ()
    role: Role = "estimated"
    equation: int | None = None  # the one linear predictor that it enters; None for all of them

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for piece, _ in self.parts for name in piece.reads))

    @property
    def is_plain(self) -> bool:
        """Whether it is one of the data's columns, unchanged."""
        return len(self.parts) == 1 and self.parts[0][0].plain

    @property
    def codes(self) -> frozenset[str]:
        """Its pieces' expressions. A term contains another if it has all of that one's."""
        powers = Counter(code for piece, _ in self.parts for code in piece.codes)
        return frozenset(code if k == 1 else f"{code} ** {k}" for code, k in powers.items())


def plain_piece(name: str, code: str | None = None) -> Piece:
    """Make the piece that is a numeric column itself."""
    return Piece(
        code or name, (name,), lambda frame: np.asarray(frame[name], float)[:, None], plain=True
    )


def numeric_column(name: str) -> Column:
    """Make the model-matrix column that is one of the data's, unchanged."""
    return Column(name, name, ((plain_piece(name), 0),))


def pieces_of(columns: Iterable[Column]) -> list[Piece]:
    """List the distinct pieces that some columns multiply, in order."""
    return list(dict.fromkeys(piece for column in columns for piece, _ in column.parts))


def lookup_piece(code: str, name: str, levels: pd.Series, table: Floats) -> Piece:
    """Make the piece that codes a factor by a table, with a row for each of its levels."""
    index = pd.Index(list(levels), dtype=object, tupleize_cols=False)
    return Piece(
        code,
        (name,),
        lambda rows: table[index.get_indexer(rows[name].astype(object))],
        tuple(levels),
        table=table,
    )


def crossed_parts(pieces: Sequence[Piece], widths: Sequence[int]) -> Iterator[Parts]:
    """List an interaction's columns as both engines do, the first piece varying fastest."""
    for positions in product(*(range(width) for width in reversed(widths))):
        yield tuple(zip(pieces, reversed(positions), strict=True))


def evaluate_piece(piece: Piece, rows: pd.DataFrame) -> Floats:
    """Evaluate a piece, turning whatever the user's expression raises into an error naming it."""
    try:
        with np.errstate(all="ignore"):
            values = piece.evaluate(rows)
        if len(values) != len(rows):
            raise ValueError(f"it gives {len(values)} values for {len(rows)} rows")
        return values
    except Exception as error:
        raise cannot_evaluate(piece.code, piece.reads, error) from error


def cannot_evaluate(code: str, reads: Collection[str], error: Exception) -> EffectError:
    cause = str(error.__cause__ or error).splitlines() or [type(error).__name__]
    return TermError(
        f"The term {code!r} cannot be evaluated at these values of {', '.join(reads)} ({cause[0]})",
        "Stay within the values that were fitted. If the term depends on other rows or on "
        "variables outside the frame, compute it as a column and refit.",
        about=code,
    )
