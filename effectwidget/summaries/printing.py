"""Cells and notes of the tables that people read."""

import math
from collections.abc import Iterable, Mapping, Sequence

from effectwidget.design.columns import Piece
from effectwidget.design.design import Design
from effectwidget.design.formulas import column_of
from effectwidget.errors import warn
from effectwidget.tables import Printed
from effectwidget.text import MISSING, decimals_for, fixed

MOST_OUTCOMES_ABREAST = 4


class Notes(list[str]):
    """What is said under a table."""

    def doubt(self, message: str) -> None:
        """Note a reason to doubt the result, and warn of it, once."""
        if message not in self:
            self.append(message)
            warn(message)


def limits(estimate: float, low: float, high: float, decimals: int | None = None) -> str:
    if math.isnan(low) and math.isnan(high):
        return MISSING
    decimals = decimals_for(estimate, low, high) if decimals is None else decimals
    return f"[{fixed(low, decimals)}, {fixed(high, decimals)}]"


def with_interval(estimate: float, low: float, high: float, decimals: int | None = None) -> str:
    """Write ``0.20 [−0.01, 0.40]``."""
    decimals = decimals_for(estimate, low, high) if decimals is None else decimals
    point, bracket = fixed(estimate, decimals), limits(estimate, low, high, decimals)
    return point if math.isnan(low) and math.isnan(high) else f"{point} {bracket}"


def abreast(intervals: Sequence[tuple[float, float, float]]) -> list[str]:
    """Write estimates that share their units with the same decimals, as far as that is sensible."""
    needed = [decimals_for(*interval) for interval in intervals]
    shared = min(max(needed), min(needed) + 1)
    return [with_interval(*interval, shared) for interval in intervals]


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else fixed(value, 3)


def piece_label(design: Design, piece: Piece) -> str:
    """Show a bare predictor by its display name, and anything else as it was written."""
    name = piece.reads[0]
    bare = piece.plain or (len(piece.reads) == 1 and column_of(piece.code, [name]) == name)
    return design.predictors[name].label if bare else piece.code


def printed(
    labels: Mapping[str, Iterable[str]],
    figures: Iterable[tuple[str, Iterable[str]]],
    readings: Sequence[str] | None = None,
) -> Printed:
    """Lay out columns of labels, then of figures, then of readings in plain words."""
    columns = [(name, list(cells), False) for name, cells in labels.items()]
    columns += [(name, list(cells), True) for name, cells in figures]
    if readings is not None:
        columns.append(("Reading", list(readings), False))
    header, cells, numeric = zip(*columns, strict=True)
    return Printed(header, list(zip(*cells, strict=True)), numeric)


def without_repeats(cells: Iterable[str]) -> list[str]:
    """Blank each cell that repeats the one above."""
    cells = list(cells)
    return [cell if i == 0 or cell != cells[i - 1] else "" for i, cell in enumerate(cells)]
