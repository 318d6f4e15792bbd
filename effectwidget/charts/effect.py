"""The chart of an effect: lines, panels or stacked probabilities."""

import itertools
import json
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from effectwidget.arrays import Json
from effectwidget.charts import axes, latent, style
from effectwidget.charts.figure import Dimension, Figure, Layout, arrange, crossed_labels
from effectwidget.charts.marks import Marks
from effectwidget.charts.turning import turned
from effectwidget.text import listing, spoken_list

_SPACING = 16
_MOST_COLUMNS = 5
_LEVEL_HEIGHT, _DODGE_HEIGHT = 7, 8  # px for each level down the page, and for each point at it
_TALL = 500  # px
# On a log axis, a limit at or below 0 runs off the foot of the chart.
_ABOVE_ZERO = [
    {"calculate": f"isValid(datum.{name}) ? max(datum.{name}, 1e-300) : null", "as": name}
    for name in ("estimate", "low", "high")
]
_AXIS_ROOM = 70  # px that the y axis adds to the plot's width


@dataclass(frozen=True)
class Drawing:
    """The choices that shape a chart, once they have been checked."""

    style: str = "lines"
    colour: bool | None = None
    monochrome: bool = False
    width: float | None = None
    height: float | None = None
    zoom: float = 1  # of the text
    kinds: Collection[str] = ()  # the kinds of row to draw, besides the curves
    cursors: Sequence[int] = ()  # the rows at which the error distribution is drawn
    intervals: bool = True
    live: bool = False  # for the explorer, which moves the range and the cursors by signals

    def frame(self, figure: Figure, width: int, faceted: bool) -> axes.Frame:
        if self.live:
            size = "child_width" if faceted else "width"
            return axes.Frame(True, "y_range[0]", "y_range[1]", size, width, "cursors", self.zoom)
        low, high = (f"({end!r})" for end in figure.y_range)
        cursors = str(list(self.cursors)) if self.cursors else None
        return axes.Frame(False, low, high, str(width), width, cursors, self.zoom)


def signals(figure: Figure, legend_width: float) -> list[Json]:
    """Declare what the explorer changes without a new chart."""
    values = {"y_range": list(figure.y_range), "cursors": [], "legend_width": legend_width}
    return [{"name": name, "value": value} for name, value in values.items()]


def effect_spec(figure: Figure, drawing: Drawing) -> Json:
    """Describe the plot, without its rows, caption and configuration."""
    layout = arrange(figure, drawing.style, drawing.colour, drawing.monochrome)
    if drawing.cursors:  # the error distribution stands only beside an upright axis
        figure = replace(figure, x=replace(figure.x, turned=False))
    rows, columns = layout.shape
    panels = columns
    if not layout.rows:
        rows, columns = wrapped(panels)
    spacing = _SPACING + (latent.GUTTER if figure.latent else 0)
    whole_width = drawing.width or (460 if columns == 1 else min(260 * columns, 700))
    width = max(
        round((whole_width - spacing * (columns - 1)) / columns), 40 if drawing.width else 100
    )
    height = round(drawing.height / rows if drawing.height else max(300 / rows**0.62, 90))
    frame = drawing.frame(figure, width, bool(layout.columns))
    marks = Marks(figure, layout, frame, drawing.monochrome, whole_width, drawing.kinds)
    if figure.x.turned and not drawing.height:
        abreast = 1 if drawing.style == "stacked" else math.prod(len(d.labels) for d in marks.dodge)
        needed = len(figure.x.values) * (_LEVEL_HEIGHT + _DODGE_HEIGHT * abreast)
        needed = round(needed * drawing.zoom)
        height = max(needed, min(height, 2 * needed))
    ragged = not layout.rows and panels % columns > 0 and not drawing.live
    if ragged and not figure.x.turned:
        marks.position["x"]["title"] = None
    layers = _layers(marks, drawing, width if figure.x.turned else height)
    if figure.x.turned and height > _TALL and not figure.latent and not figure.probability_axis:
        layers = _with_second_axis(layers)
    plot: Json = {
        "layer": list(map(turned, layers)) if figure.x.turned else layers,
        "resolve": {"axis": {"x" if figure.x.turned else "y": "independent"}},
        "width": width,
        "height": height,
    }
    transform = marks.slot() if drawing.style != "stacked" else []
    if layout.columns:
        plot = faceted(plot, layout, frame, columns)
        plot = style.merged(plot, _for_a_short_row(figure, layout, frame)) if ragged else plot
        sides = {"column": layout.columns, "row": layout.rows}
        transform += [
            panel_name(side, dimensions) for side, dimensions in sides.items() if dimensions
        ]
    transform += _ABOVE_ZERO if figure.y_log else []
    if transform:
        plot["transform"] = transform
    if drawing.live:
        plot["params"] = signals(figure, whole_width)
        short_row = _for_a_short_row(figure, layout, frame) if "columns" in plot else None
        plot["usermeta"] = {
            "turned": figure.x.turned,
            "ragged": short_row,
            "outcomes": outcomes_of_panels(layout),
            "aboveZero": _ABOVE_ZERO,
        }
    return plot | {"description": _description(figure, layout, drawing.style)}


def _description(figure: Figure, layout: Layout, chart_style: str) -> str:
    """Say in a sentence what the chart shows, for those who cannot see it."""
    kind = "Dot chart" if figure.x.discrete else "Line chart"
    ways = [("colour", layout.colour), ("dash pattern", layout.dash)]
    ways += [("panel", dimension) for dimension in (*layout.columns, *layout.rows)]
    keys = {dimension: way for way, dimension in reversed(ways) if dimension is not None}
    parts = [
        f"a {way} for each {dimension.title} ({listing(dimension.shown, 6)})"
        for dimension, way in reversed(keys.items())
    ]
    start = "Stacked chart" if chart_style == "stacked" else kind
    ending = f", with {spoken_list(parts)}" if parts else ""
    return f"{start}: {figure.y_title} by {figure.x.title}{ending}."


def wrapped(panels: int) -> tuple[int, int]:
    """Choose rows and columns for some panels, with the last row as full as can be."""
    rows = math.ceil(panels / _MOST_COLUMNS)
    return rows, math.ceil(panels / rows)


def _for_a_short_row(figure: Figure, layout: Layout, frame: axes.Frame) -> Json:
    """Give each panel its own x axis: a shared one would stand under the gaps in the last row."""
    patch: Json = {"resolve": {"axis": {"x": "independent"}}}
    if figure.x.turned:
        return patch
    # The facet's title moves down to name the axis. A panel's bare number must then say what it is.
    named = " · ".join(d.title for d in layout.columns)
    title, text = f"{figure.x.title} (a panel for each {named})", "datum.value"
    if all(re.fullmatch(r"[-\d.,]+", text) for text in crossed_labels(layout.columns)):
        title, text = figure.x.title, f"({json.dumps(style.label(named) + ' ')} + datum.value)"
    header = {"titleOrient": "bottom", "labelExpr": style.on_two_lines(text, f"{frame.room} + 8")}
    return patch | {"facet": {"title": style.label(title), "header": header}}


def _with_second_axis(layers: list[Json]) -> list[Json]:
    """Repeat the axis of the estimates at the far end of a tall chart."""
    *others, tips = layers
    axis = next(found for layer in others if (found := layer["encoding"]["y"].get("axis")))
    y = tips["encoding"]["y"] | {"axis": axis | {"orient": "right", "title": None, "grid": False}}
    return [*others, axes.axis_layer(y), tips]


def _layers(marks: Marks, drawing: Drawing, height: float) -> list[Json]:
    figure, frame = marks.figure, marks.frame
    length = height / frame.zoom  # as the axes' text finds it
    stack = marks.stack() if drawing.style == "stacked" else None
    main = [stack] if stack else marks.estimates()
    tips = marks.tooltips(stack)
    layers = []
    if not stack:
        layers += marks.beyond(drawing.intervals) if "beyond" in drawing.kinds else []
        layers += [marks.intervals()] if drawing.intervals else []
        layers += marks.overlays()
        layers[:0] = [marks.groups()] * ("group" in drawing.kinds)
    layers += main
    if "rug" in drawing.kinds and not stack:
        layers.append(marks.rug(height))
    if figure.marks_evidence and drawing.intervals:
        layers.append(marks.evidence())
    if figure.null_value is not None:
        rule = {"type": "rule", "color": style.MUTED, "strokeDash": [3, 3]}
        zero = {"y": axes.y_channel(figure, frame, "zero")}
        layers.insert(
            0, {"data": {"values": [{"zero": figure.null_value}]}, "mark": rule, "encoding": zero}
        )
    second = None
    if figure.probability_axis:
        second = axes.probability_axis(figure.y_range, length / (2.2 if figure.x.turned else 1))
    if figure.latent:
        layers = latent.backdrop(figure, figure.latent, frame) + layers
        layers += latent.error_distribution(figure, figure.latent, frame, marks.position)
        second = latent.region_axis(figure.latent, frame, bool(marks.layout.columns))
    names_outcomes = stack or figure.outcome in (*marks.layout.columns, *marks.layout.rows)
    title = figure.short_title if names_outcomes else figure.y_title
    left = axes.left_axis(figure, title, length, grid=not (stack or figure.latent))
    main[-1]["encoding"]["y"]["axis"] = left
    if second:
        y = axes.y_channel(figure, frame, "estimate") | {"axis": second}
        layers.insert(0, axes.axis_layer(y))
    if drawing.live:
        main[-1]["name"], tips["name"] = "curves", "tips"
    return [*layers, tips]


def outcomes_of_panels(layout: Layout) -> dict[str, list[str]]:
    """Name the outcome in each row or column of panels, if the outcomes have their own."""
    return {
        side: [labels[i] for labels in itertools.product(*(d.shown for d in dimensions))]
        for side, dimensions in (("column", layout.columns), ("row", layout.rows))
        for i, dimension in enumerate(dimensions)
        if dimension.field == "outcome"
    }


def panel_name(side: str, dimensions: Sequence[Dimension]) -> Json:
    return {"calculate": " + ' · ' + ".join(f"datum.{d.field}" for d in dimensions), "as": side}


def faceted(plot: Json, layout: Layout, frame: axes.Frame, columns: int) -> Json:
    def side(field: str, dimensions: Sequence[Dimension], header: Json) -> Json:
        title = style.label(" · ".join(d.title for d in dimensions))
        order = crossed_labels(dimensions)
        return {"field": field, "type": "nominal", "title": title, "sort": order, "header": header}

    plot = plot | {"view": {"stroke": style.FRAME}}
    across = style.on_two_lines("datum.value", f"{frame.room} + 8")
    top = side("column", layout.columns, {"labelExpr": across, "titlePadding": 2})
    if not layout.rows:
        return {"facet": top, "columns": columns, "spec": plot}
    down = style.on_two_lines("datum.value", round(plot["height"] / frame.zoom) - 6)
    header = {"orient": "right", "labelExpr": down, "titlePadding": 4}
    facet = {"column": top, "row": side("row", layout.rows, header)}
    return {"facet": facet, "spec": plot}


def plot_width(plot: Json) -> float:
    """Estimate how wide a plot is drawn, to wrap its caption."""
    if "facet" not in plot:
        return float(plot["width"] + _AXIS_ROOM)
    columns = plot.get("columns") or len(plot["facet"]["column"]["sort"])
    return float(columns * (plot["spec"]["width"] + _SPACING) + _AXIS_ROOM)


def gallery(small: list[Json], large: list[Json], one_legend: bool) -> Json:
    """Set small plots three to a row, above the large ones."""
    for plot in (*small, *large) if one_legend else ():
        for layer in plot.get("spec", plot)["layer"]:
            for channel in layer["encoding"].values():
                if isinstance(channel, dict) and channel.get("legend"):
                    channel["legend"] = {"title": channel["legend"]["title"], "symbolOpacity": 1}
    each = "shared" if one_legend else "independent"
    resolve = {"scale": dict.fromkeys(("color", "strokeDash", "shape"), each)}
    block = [{"concat": small, "columns": 3, "resolve": resolve, "spacing": 24}] if small else []
    return {"concat": block + large, "columns": 1, "resolve": resolve, "spacing": 28}
