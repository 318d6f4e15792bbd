"""Dots with intervals, for tables of effects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.axes import title_lines
from effectwidget.charts.effect import Drawing
from effectwidget.charts.summary import RowName, SummaryChart, rows_axis, series_channels
from effectwidget.text import in_order

_WIDTH = 380


@dataclass(frozen=True)
class Dot:
    """One estimate with its interval."""

    name: RowName
    estimate: float
    low: float
    high: float
    series: str = ""  # told apart by colour
    panel: str = ""


def dots_chart(
    dots: Sequence[Dot],
    axis_title: str,
    caption: str,
    *,
    series_title: str | None = None,
    ordered_series: bool = False,
    reference: float | None = 0.0,
    listed: Sequence[str] = (),
) -> SummaryChart:
    """Draw a line for each name, with a rule at `reference`. `listed` orders series and panels."""
    series = list(dict.fromkeys(dot.series for dot in dots))

    def plot(drawing: Drawing) -> Json:
        channels = series_channels(series, series_title, drawing, ordered_series, listed)
        panels = in_order(list(dict.fromkeys(dot.panel for dot in dots)), listed)
        return _plot(dots, axis_title, reference, *channels, panels, drawing)

    return SummaryChart(plot, caption)


def _plot(
    dots: Sequence[Dot],
    axis_title: str,
    reference: float | None,
    colour: Json,
    shape: Json,
    panels: Sequence[str],
    drawing: Drawing,
) -> Json:
    series = colour["color"].get("scale", {}).get("domain", [""])
    names, zoom = list(dict.fromkeys(dot.name for dot in dots)), drawing.zoom
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    width = round(drawing.width / columns) if drawing.width else max(_WIDTH // columns, 190)
    y, height = rows_axis(names, 14 + 9 * len(series), zoom)
    axis = y["axis"]
    axis |= {"domain": False, "grid": True}
    x: Json = {"type": "quantitative", "title": title_lines(axis_title, width / zoom + 40)}
    x |= {
        "axis": {"tickCount": min(5, max(3, width // 60))},
        "scale": {"zero": False, "padding": 8},
    }
    shared = colour | {"y": y}
    tips = [style.tooltip("label", "Term")]
    if len(series) > 1:
        offsets = {"domain": series, "padding": 0.9}
        shared["yOffset"] = {"field": "series", "type": "nominal", "scale": offsets}
        # Rules between the labels, not through them, keep each label's dots together.
        axis["tickBand"] = "extent"
        shared["y"]["scale"] |= {"paddingInner": 0, "paddingOuter": 0}
        tips.append(style.tooltip("series", colour["color"]["legend"]["title"] or "Series"))
    tips += style.interval_tooltips()
    layers: list[Json] = [
        {
            "mark": {"type": "rule", "strokeWidth": 1.6},
            "encoding": shared | {"x": x | {"field": "start"}, "x2": {"field": "end"}},
        },
        {
            "mark": {"type": "point", "filled": True, "size": 45, "opacity": 1},
            "encoding": shared | shape | {"x": x | {"field": "estimate"}, "tooltip": tips},
        },
    ]
    for limit, end, side in (("low", "start", "left"), ("high", "end", "right")):
        if any(math.isinf(getattr(dot, limit)) for dot in dots):
            # An arrowhead, or an endless interval would seem to end.
            layers.append({
                "transform": [{"filter": f"!isValid(datum.{limit}) && isValid(datum.{end})"}],
                "mark": {"type": "point", "shape": f"triangle-{side}", "filled": True, "size": 70},
                "encoding": shared | {"x": x | {"field": end}},
            })  # fmt: skip
    if reference is not None:
        rule = {"type": "rule", "color": style.GUIDE, "strokeDash": [3, 3]}
        layers.insert(0, {
            "transform": [{"aggregate": [{"op": "count", "as": "rows"}]}],
            "mark": rule,
            "encoding": {"x": {"datum": reference, "type": "quantitative"}},
        })  # fmt: skip
    height = drawing.height / math.ceil(len(panels) / columns) if drawing.height else height
    plot = {"layer": layers, "width": width, "height": round(height)}
    if len(panels) > 1:
        header = {"labelExpr": style.on_two_lines("datum.value", round(width / zoom))}
        facet = {"field": "panel", "type": "nominal", "sort": list(panels), "title": None}
        plot = {"facet": facet | {"header": header}, "columns": columns, "spec": plot}
    return plot | {"data": {"values": _rows(dots, reference)}, "description": axis_title}


def _rows(dots: Sequence[Dot], reference: float | None) -> list[Json]:
    """List the dots for JSON. An endless interval is drawn past everything else."""
    drawn = [v for dot in dots for v in (dot.estimate, dot.low, dot.high) if math.isfinite(v)]
    drawn = drawn + ([] if reference is None else [reference]) or [0]
    beyond = 0.15 * (max(drawn) - min(drawn))
    edges = {-math.inf: min(drawn) - beyond, math.inf: max(drawn) + beyond}
    rows = []
    for dot in dots:
        ends = [edges.get(end, end) for end in (dot.low, dot.high)]
        numbers = style.finite((dot.estimate, dot.low, dot.high, *ends))
        values = dict(zip(("estimate", "low", "high", "start", "end"), numbers, strict=True))
        rows.append({"label": str(dot.name), "series": dot.series, "panel": dot.panel, **values})
    return rows
