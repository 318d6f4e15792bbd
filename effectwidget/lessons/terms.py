"""The lines of the sum: one for each term, however many columns it has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.design import Design, Term
from effectwidget.models.model import Model
from effectwidget.summaries.inference.column_labels import column_label, term_label

_MOST_WORDED, _MOST_LISTED = 60, 24  # of a term's columns


@dataclass(frozen=True)
class Line:
    """One term's columns of the model matrix."""

    label: str
    predictors: tuple[str, ...]  # none for the intercept
    equation: int | None  # None if it enters them all
    columns: Sequence[int]
    parts: Sequence[str]  # a label for each column
    spread: float  # of its contribution over the data, which says how much it matters
    is_sparse: bool  # it has many columns, or groups' effects, so those at 0 are not listed


def lines_of(model: Model, some_rows: Floats) -> list[Line]:
    """List the terms, in the model matrix's order. `some_rows` are rows of that matrix."""
    design, slopes = model.design, model.parameters.slopes()
    grouped: dict[tuple[str, int | None], list[int]] = {}
    for position, column in enumerate(design.columns):
        if column.role not in ("anchor", "unknown"):
            grouped.setdefault((column.term, column.equation), []).append(position)
    lines = []
    for (name, equation), columns in grouped.items():
        reads = tuple(dict.fromkeys(n for i in columns for n in design.columns[i].reads))
        parts = [_part_label(design, i, len(columns) <= _MOST_WORDED) for i in columns]
        label = parts[0]
        if len(columns) > 1:
            label = term_label(design, Term(name, reads, frozenset(), np.array(columns)))
        if is_random := design.columns[columns[0]].role == "random":
            label += " (group effect)"
        spread = float((some_rows[:, columns] @ slopes[:, columns].T).std(axis=0).max())
        lines.append(
            Line(
                label,
                reads,
                equation,
                columns,
                parts,
                spread,
                is_random or len(columns) > _MOST_LISTED,
            )
        )
    return lines


def _part_label(design: Design, position: int, in_words: bool) -> str:
    column = design.columns[position]
    if not column.parts:
        return "Intercept" if column.role == "estimated" else column.name
    if not in_words or column.role in ("random", "absorbed"):
        return column.name
    if column.role == "offset":
        code = column.parts[0][0].code
        return code if "offset" in code else f"{code}, an offset"
    return str(column_label(design, column, with_reference=False))
