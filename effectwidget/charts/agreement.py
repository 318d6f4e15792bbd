"""Observed values against fitted ones, beside the line where they agree."""

from collections.abc import Sequence
from dataclasses import dataclass

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.effect import Drawing
from effectwidget.charts.summary import series_channels

_SIDE = 300


@dataclass(frozen=True)
class Point:
    """One group of cases, at its fitted and observed values."""

    label: str
    fitted: float
    observed: float
    cases: float
    series: str = ""  # told apart by colour


def agreement_spec(
    points: Sequence[Point],
    x_title: str,
    y_title: str,
    drawing: Drawing,
    *,
    description: str,
    label_title: str,
    series_title: str,
    ordered_series: bool,
    listed: Sequence[str],
) -> Json:
    """Draw the points on equal axes, with areas that follow their cases."""
    rows: list[Json] = []
    for point in points:
        fitted, observed = style.finite((point.fitted, point.observed))
        names = {"label": point.label, "series": point.series}
        rows.append(names | {"fitted": fitted, "observed": observed, "cases": float(point.cases)})
    drawn = [row[key] for row in rows for key in ("fitted", "observed") if row[key] is not None]
    margin = 0.08 * (max(drawn) - min(drawn)) or 1
    low, high = min(drawn) - margin, max(drawn) + margin
    shared = {"type": "quantitative", "axis": {"tickCount": 5}}
    shared["scale"] = {"domain": [low, high], "nice": False, "zero": False}
    series = list(dict.fromkeys(point.series for point in points))
    tips = [style.tooltip("label", label_title), style.tooltip("series", series_title)]
    named = (("cases", "Cases"), ("observed", y_title), ("fitted", x_title))
    tips += [style.tooltip(field, title, ".4~r") for field, title in named]
    start = {"datum": low, "type": "quantitative"}
    line = {
        "transform": [{"aggregate": [{"op": "count", "as": "rows"}]}],
        "mark": {"type": "rule", "color": style.GUIDE, "strokeDash": [3, 3]},
        "encoding": {"x": start, "y": start, "x2": {"datum": high}, "y2": {"datum": high}},
    }
    size = {"field": "cases", "type": "quantitative", "legend": None, "scale": {"range": [10, 180]}}
    colour, shape = series_channels(series, series_title, drawing, ordered_series, listed)
    dots = {
        "mark": {"type": "point", "filled": True, "opacity": 0.75},
        "encoding": {
            "x": shared | {"field": "fitted", "title": x_title},
            "y": shared | {"field": "observed", "title": y_title},
            "size": size,
            **colour,
            **shape,
            "tooltip": tips,
        },
    }
    return {
        "layer": [line, dots],
        "width": drawing.width or _SIDE,
        "height": drawing.height or _SIDE,
        "data": {"values": rows},
        "description": description,
    }
