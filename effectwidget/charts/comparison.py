"""Two cases side by side, as a table above their panels. js/what_if/files.ts fills it too."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from effectwidget.arrays import Json
from effectwidget.charts import style

LEAST_WIDTH = 640  # px, unless the user sets one
_COLUMNS, _CHARACTER, _LINE = 4, 5.7, 16  # the last two in px


def table_plot(width: float, zoom: float) -> Json:
    """Describe the table, whose rows have a ``line``, a ``column``, ``text`` and ``strong``."""
    across = {"field": "column", "type": "quantitative", "scale": {"domain": [0, _COLUMNS]}}
    mark = {"type": "text", "align": "left", "fontSize": style.TEXT_SIZE, "color": style.INK}
    encoding = {
        "x": across | {"axis": None},
        "y": {"field": "line", "type": "ordinal", "axis": None},
        "text": {"field": "text", "type": "nominal"},
    }
    words = {
        "mark": mark | {"fontWeight": {"expr": "datum.strong ? 700 : 400"}},
        "encoding": encoding,
    }
    return {"layer": [words], "width": round(width), "height": {"step": _LINE * zoom}}


def _lines(text: str, most: int) -> list[str]:
    """Wrap a cell, parting an estimate from its interval before anything else."""
    parts = [text] if len(text) <= most else text.replace(" (", "\n(", 1).split("\n")
    return [line for part in parts for line in textwrap.wrap(part, most)]


def above(plot: Json, cells: Sequence[Sequence[str]], width: float, zoom: float) -> Json:
    """Set a table above a plot. Its first row and its first column are headings."""
    most, rows = max(6, int(width / _COLUMNS / _CHARACTER / zoom) - 1), list[Json]()
    for i, texts in enumerate(cells):
        for line in zip_longest(*(_lines(style.label(t), most) for t in texts), fillvalue=""):
            place = {"line": len(rows) // _COLUMNS}
            rows += [
                place | {"column": j, "text": style.label(text), "strong": not (i and j)}
                for j, text in enumerate(line)
            ]
    whole = {key: plot[key] for key in ("data", "description")}
    panels = {key: value for key, value in plot.items() if key not in whole}
    table = table_plot(width, zoom) | {"data": {"values": rows}}
    return whole | stacking() | {"concat": [table, panels]}


def stacking() -> Json:
    """Describe how the table stands above the panels, whose legend stays with them."""
    apart = dict.fromkeys(("color", "strokeDash", "shape"), "independent")
    return {"columns": 1, "spacing": 14, "resolve": {"scale": apart}}
