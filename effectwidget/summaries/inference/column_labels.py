"""Say in words what a column of the model matrix is."""

from collections.abc import Iterator

import numpy as np

from effectwidget.charts.summary import RowName
from effectwidget.design.columns import Column, Piece, evaluate_piece
from effectwidget.design.design import Design, Term
from effectwidget.design.predictors import named
from effectwidget.summaries.contrasts import rank
from effectwidget.summaries.printing import piece_label
from effectwidget.text import word


def column_label(design: Design, column: Column, with_reference: bool = True) -> RowName:
    """Write ``C(arm, Treatment("control"))[T.high]:x`` as ``arm: high vs control × x``."""
    names, levels = [], []
    for (piece, position), suffix in zip(column.parts, _suffixes(column), strict=True):
        sides = _level(design, piece, position) or _named_level(design, piece, suffix)
        level = " vs ".join(sides if with_reference else sides[:1])
        if suffix is None and not level:
            return RowName(column.name)
        ending = "" if level or suffix == "[T.True]" else suffix or ""
        names.append(piece_label(design, piece) + ending)
        levels.append(level)
    parts = (
        f"{name}: {level}" if level else name for name, level in zip(names, levels, strict=True)
    )
    group = " × ".join(names) or column.name
    return RowName(group, " × ".join(filter(None, levels)), " × ".join(parts))


def term_label(design: Design, term: Term) -> str:
    pieces = dict.fromkeys(piece for i in term.columns for piece, _ in design.columns[i].parts)
    return " × ".join(dict.fromkeys(piece_label(design, piece) for piece in pieces))


def _suffixes(column: Column) -> Iterator[str | None]:
    """Give what follows each piece's code in the column's name; None if it is not named so."""
    rest = column.name
    for i, (piece, _) in enumerate(column.parts):
        if not rest.startswith(piece.code):
            yield None
            continue
        rest = rest.removeprefix(piece.code)
        last = i + 1 == len(column.parts)
        suffix = rest if last else rest.partition(f":{column.parts[i + 1][0].code}")[0]
        rest = rest[len(suffix) + 1 :]
        yield suffix


def column_ranks(design: Design, column: Column) -> list[int]:
    """Give the places of a column's levels, in the order that a chart shows them."""
    marked = ((piece, _sides(design, piece, position)[:1]) for piece, position in column.parts)
    return [
        rank(design.predictors[piece.reads[0]], level) for piece, one in marked for level in one
    ]


def _level(design: Design, piece: Piece, position: int) -> list[str]:
    return [named(design.predictors[piece.reads[0]], s) for s in _sides(design, piece, position)]


def _sides(design: Design, piece: Piece, position: int) -> list[str]:
    """Tell from a factor's coding which level a column marks, and against which."""
    name, levels = piece.reads[0], design.levels.get(piece.reads[0])
    if levels is None or len(piece.reads) > 1 or len(piece.categories or ()) != len(levels):
        return []
    table = evaluate_piece(piece, levels.to_frame(name))
    if not np.isin(table, (0, 1)).all() or table[:, position].sum() != 1 or table.sum(1).max() > 1:
        return []
    marked, omitted = word(levels.iloc[table[:, position].argmax()]), levels[~table.any(axis=1)]
    return [marked, word(omitted.iloc[0])] if len(omitted) == 1 else [marked]


def _named_level(design: Design, piece: Piece, suffix: str | None) -> list[str]:
    """Do the same by name, for the categories of an expression such as ``pd.cut(x, edges)``."""
    if not suffix or not suffix.startswith("[T.") or suffix == "[T.True]":
        return []
    columns = (c for c in design.columns if any(part is piece for part, _ in c.parts))
    texts = {text for column in columns for text in _suffixes(column)}
    # patsy names a category by its repr, unless it is text.
    names = {
        category: {f"[T.{category}]", f"[T.{category!r}]"} for category in piece.categories or ()
    }
    marked = next((word(level) for level, both in names.items() if suffix in both), suffix[3:-1])
    omitted = [category for category, both in names.items() if both.isdisjoint(texts)]
    return [marked, word(omitted[0])] if len(omitted) == 1 else [marked]
