"""Dots with intervals, for tables of effects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from effectwidget.arrays import Json
from effectwidget.charts import style

_WIDTH = 380


@dataclass(frozen=True)
class Dot:
    """One estimate with its interval."""

    label: str
    estimate: float
    low: float
    high: float
    series: str = ""  # told apart by colour
    panel: str = ""


def dots_spec(
    dots: Sequence[Dot],
    axis_title: str,
    caption: str,
    *,
    series_title: str | None = None,
    ordered_series: bool = False,
    reference: float | None = 0.0,
) -> Json:
    """Draw one line for each label, in the order given, with a rule at `reference`."""
    labels, series, panels = (
        list(dict.fromkeys(getattr(dot, field) for dot in dots))
        for field in ("label", "series", "panel")
    )
    x = {"type": "quantitative", "title": axis_title, "axis": {"tickCount": 5}}
    x["scale"] = {"zero": False, "padding": 8}
    axis: Json = {"title": None, "ticks": False, "domain": False, "labelLimit": 340, "grid": True}
    axis["labelExpr"] = style.shortened("datum.label", 320)
    shared: Json = {
        "y": {"field": "label", "type": "nominal", "scale": {"domain": labels}, "axis": axis},
        "color": style.series_colour(series, series_title, ordered_series),
    }
    tips = [style.tooltip("label", "Term")]
    if len(series) > 1:
        offsets = {"domain": series, "padding": 0.9}
        shared["yOffset"] = {"field": "series", "type": "nominal", "scale": offsets}
        # Rules between the labels, not through them, keep each label's dots together.
        axis["tickBand"] = "extent"
        shared["y"]["scale"] |= {"paddingInner": 0, "paddingOuter": 0}
        tips.append(style.tooltip("series", series_title or "Series"))
    tips += style.interval_tooltips()
    layers: list[Json] = [
        {
            "mark": {"type": "rule", "strokeWidth": 1.6},
            "encoding": shared | {"x": x | {"field": "start"}, "x2": {"field": "end"}},
        },
        {
            "mark": {"type": "point", "filled": True, "size": 45, "opacity": 1},
            "encoding": shared | {"x": x | {"field": "estimate"}, "tooltip": tips},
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
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    width = max(_WIDTH // columns, 190)
    plot = {"layer": layers, "width": width, "height": len(labels) * (14 + 9 * len(series))}
    if len(panels) > 1:
        facet = {"field": "panel", "type": "nominal", "sort": panels, "title": None}
        plot = {"facet": facet, "columns": columns, "spec": plot}
    return plot | {
        "data": {"values": _rows(dots, reference)},
        "description": axis_title,
        "title": style.titled(None, caption, width * columns + 100),
        "config": style.config(),
    }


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
        rows.append({"label": dot.label, "series": dot.series, "panel": dot.panel, **values})
    return rows
