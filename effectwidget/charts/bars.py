"""Bars, for measures of fit and test statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.effect import Drawing
from effectwidget.charts.summary import RowName, SummaryChart, rows_axis, series_channels

_WIDTH = 340


@dataclass(frozen=True)
class Bar:
    """One bar. `mark` puts a reference tick across it."""

    label: str
    value: float
    series: str = ""  # told apart by colour
    mark: float = math.nan  # a value to judge it against, drawn as a tick


def bars_chart(
    bars: Sequence[Bar],
    axis_title: str,
    caption: str,
    *,
    series: Sequence[str] = ("",),
    series_title: str | None = None,
    reach: float = 0,
    decimals: int = 3,
) -> SummaryChart:
    """Draw the bars in the order given, on an axis that runs at least to `reach`."""
    plot = partial(_plot, bars, axis_title, series, series_title, reach, decimals)
    return SummaryChart(plot, caption)


def _plot(
    bars: Sequence[Bar],
    axis_title: str,
    series: Sequence[str],
    series_title: str | None,
    reach: float,
    decimals: int,
    drawing: Drawing,
) -> Json:
    names = list(dict.fromkeys(RowName(bar.label) for bar in bars))
    rows: list[Json] = []
    for bar in bars:
        value, mark = style.finite((bar.value, bar.mark))
        text = "not available" if value is None else f"{value:z.{decimals}f}".replace("-", "−")
        row = {"label": str(RowName(bar.label)), "series": bar.series, "value": value, "mark": mark}
        rows.append(row | {"text": text, "end": max(value or 0, mark or 0, 0)})
    domain = [min(0, *(row["value"] or 0 for row in rows)), max(reach, *(r["end"] for r in rows))]
    x = {"type": "quantitative", "title": axis_title, "axis": {"tickCount": 5}}
    x["scale"] = {"domain": [domain[0], domain[1] or 1], "nice": True}
    y, height = rows_axis(names, 10 + 16 * len(series), drawing.zoom)
    y["scale"] |= {"paddingInner": 0.3, "paddingOuter": 0.2}
    place: Json = {"y": y}
    colour = series_channels(series, series_title, drawing)[0]["color"]
    tips = [style.tooltip("label", "Row"), style.tooltip("value", axis_title, ".4~r")]
    if len(series) > 1:
        place["yOffset"] = {"field": "series", "type": "nominal", "scale": {"domain": [*series]}}
        tips.insert(1, style.tooltip("series", series_title or "Series"))
    layers: list[Json] = [
        {
            "mark": {"type": "bar"},
            "encoding": place | {"x": x | {"field": "value"}, "color": colour, "tooltip": tips},
        },
        {
            "mark": {"type": "text", "align": "left", "dx": 5, "fontSize": 11, "color": style.INK},
            "encoding": place
            | {"x": x | {"field": "end"}, "text": {"field": "text", "type": "nominal"}},
        },
    ]
    if any(row["mark"] is not None for row in rows):
        tick = {"type": "tick", "thickness": 2, "size": 22, "opacity": 1}
        tick["color"] = style.GUIDE if drawing.monochrome else style.QUALITATIVE[4]
        layers.append({"mark": tick, "encoding": place | {"x": x | {"field": "mark"}}})
    return {
        "layer": layers,
        "width": drawing.width or _WIDTH,
        "height": round(drawing.height or height),
        "data": {"values": rows},
        "description": axis_title,
    }
