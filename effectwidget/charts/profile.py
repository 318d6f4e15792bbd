"""A small panel for each predictor, on one y axis, through one case.

Every panel's x runs from 0 to 1, so that numbers, dates and levels share one scale. Rows have a
``panel`` and a ``place`` on it. Ticks and titles are rows too.
"""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from effectwidget.arrays import Json
from effectwidget.charts import axes, latent, style
from effectwidget.charts.effect import Drawing, signals
from effectwidget.charts.figure import Figure, Layout, XAxis, arrange
from effectwidget.charts.marks import Marks

# js/what_if/panels.ts lays its controls out by these.
PADDING = 0.05  # of a panel's x axis, at each end
HEADER = 42  # px above a panel
_GAP, _FOOT, _ASLANT = 14, 26, 3  # px; the last for each character of a turned label
_LONGEST_TICK = 22
_MOST_COLUMNS, _NARROWEST = 5, 96
_CHARACTERS_ACROSS, _MOST_LEVELS_NAMED = 24, 12


@dataclass(frozen=True)
class Tick:
    """A label along a panel's foot."""

    place: float
    text: str
    turned: bool = False


def level_ticks(labels: Sequence[str]) -> list[Tick]:
    """Name levels across the foot if they fit, aslant if they are few, or else only some."""
    # Labels are centred, so a long one may borrow the room of a short neighbour.
    needed = max((len(a) + len(b)) / 2 for a, b in pairwise([*labels, ""]))
    turned = needed > 2 and len(labels) * (needed + 1) > _CHARACTERS_ACROSS
    every = math.ceil(len(labels) / _MOST_LEVELS_NAMED)
    return [Tick((i + 0.5) / len(labels), text, turned) for i, text in enumerate(labels)][::every]


def profile_layout(figure: Figure, monochrome: bool) -> Layout:
    """Give the outcomes the colours, and the models the dashes unless the colours are free."""
    return arrange(replace(figure, groups=()), "lines", None, monochrome and not figure.model)


def profile_spec(
    figure: Figure, drawing: Drawing, titles: Sequence[str], ticks: Iterable[Tick]
) -> Json:
    """Describe the plot, with a panel for each title, but no rows, caption or configuration."""
    zoom, panels = drawing.zoom, len(titles)
    fitting = int((drawing.width or math.inf) // (_NARROWEST * zoom)) if drawing.width else panels
    rows = math.ceil(panels / min(max(fitting, 1), _MOST_COLUMNS))
    columns = math.ceil(panels / rows)
    width = round((drawing.width or min(220 * columns, 720)) / columns - _GAP)
    aslant = max((len(tick.text) for tick in ticks if tick.turned), default=0)
    foot = round(zoom * (_FOOT + _ASLANT * min(aslant, _LONGEST_TICK)))
    wraps = max(map(len, titles)) * 6.4 * zoom > width + 12
    header = HEADER if drawing.live else zoom * (HEADER + 12 * wraps)
    height = round(drawing.height / rows if drawing.height else 190 if rows == 1 else 130)
    frame = drawing.frame(figure, width, faceted=True)
    figure = replace(figure, x=XAxis("", (0.0, 1.0), False, domain=(0, 1)), groups=())
    layout = profile_layout(figure, drawing.monochrome)
    marks = _ProfileMarks(figure, layout, frame, drawing.monochrome, columns * width)
    plot = {
        "layer": marks.layers(drawing, height),
        "resolve": {"axis": {"y": "independent"}},
        "width": width,
        "height": height,
        "view": {"stroke": style.FRAME},
    }
    # A wrapped facet ignores `labels: false`, and would print each panel's number.
    blank = {"labelExpr": "''", "labelFontSize": 0, "labelPadding": 0, "title": None}
    spec: Json = {
        "facet": {"field": "panel", "type": "ordinal", "header": blank},
        "columns": columns,
        "spec": plot,
        "bounds": "flush",
        "spacing": {"row": header + foot, "column": _GAP},
        "description": f"{figure.y_title} along each predictor, through one case.",
    }
    if drawing.live:
        spec["params"] = signals(figure, columns * width)
        spec["usermeta"] = {"header": HEADER, "foot": foot, "padding": PADDING}
    return spec


class _ProfileMarks(Marks):
    """The layers of one panel."""

    def layers(self, drawing: Drawing, height: float) -> list[Json]:
        figure, frame = self.figure, self.frame
        scale = {"domain": [-PADDING, 1 + PADDING], "nice": False, "zero": False}
        self.position = {
            "x": {"field": "place", "type": "quantitative", "scale": scale, "axis": None}
        }
        (lines,), dot = self.estimates(), {"type": "point", "filled": True, "opacity": 1}
        lines["mark"]["strokeWidth"] = 1.8
        left = axes.left_axis(
            figure, figure.y_title, (height + 30) / frame.zoom, grid=not figure.latent
        )
        lines["encoding"]["y"]["axis"] = left
        bars = self._series() | {"y2": {"field": "high"}}
        bands = [
            self.intervals(),
            self._named(
                "level_bands",
                self._layer("level", {"type": "rule", "strokeWidth": 1.4}, bars, "low"),
            ),
        ]
        reference = [*self.pinned("pinned", False), *self.pinned("pinned point", True)]
        marker = dot | {"size": 70, "stroke": style.PAPER, "strokeWidth": 1.2, "clip": False}
        veil = {"type": "rect", "color": style.PAPER, "opacity": 0.66}
        layers = [
            *(bands if drawing.intervals else []),
            *(reference if "pinned" in drawing.kinds else []),
            self._named("curves", lines),
            self._named("levels", self._shaped("level", dot | {"size": 26, "clip": False})),
            self._upright("veil", veil, {"x2": {"field": "end"}}),
            self._upright("cursor", {"type": "rule", "color": style.MUTED, "strokeWidth": 1}, {}),
            self._named("case", self._shaped("case", marker)),
            self._words("tick", "height", _TICK),
            self._named("titles", self._words("title", 0, self._heading())),
        ]
        second = (
            axes.probability_axis(figure.y_range, height / frame.zoom)
            if figure.probability_axis
            else None
        )
        if figure.latent:
            layers = latent.regions(figure, figure.latent, frame) + layers
            second = latent.region_axis(figure.latent, frame, faceted=True)
        if second:
            layers.insert(
                0, axes.axis_layer(axes.y_channel(figure, frame, "estimate") | {"axis": second})
            )
        return layers

    def _shaped(self, kind: str, mark: Json) -> Json:
        """Draw points in their series' shapes, which the markers tie to the curves.

        The shapes have no scale: Vega-Lite would merge one into the curves' legend, even with
        ``legend: null``, and draw blobs there.
        """
        layer = self._layer(kind, mark, self._series("shape"))
        if shape := layer["encoding"].get("shape"):
            labels, shapes = (json.dumps(shape["scale"][key]) for key in ("domain", "range"))
            chosen = f"{shapes}[indexof({labels}, datum.{shape['field']})]"
            layer["transform"].append({"calculate": chosen, "as": "shape"})
            layer["encoding"]["shape"] = {"field": "shape", "type": "nominal", "scale": None}
        return layer

    def _upright(self, kind: str, mark: Json, more: Json) -> Json:
        """Draw the rows of a kind from the foot of the panel to its top."""
        wanted = {"filter": f"datum.kind === '{kind}' && isValid(datum.place)"}
        ends = {"y": {"value": 0.5}, "y2": {"value": "height"}}
        return {"transform": [wanted], "mark": mark, "encoding": self.position | ends | more}

    def _words(self, kind: str, y: object, mark: Json) -> Json:
        encoding = self.position | {"y": {"value": y}}
        return {
            "transform": [{"filter": f"datum.kind === '{kind}'"}],
            "mark": mark,
            "encoding": encoding,
        }

    def _heading(self) -> Json:
        room = f"{self.frame.room} + 12"
        value, name = style.shortened("datum.text", room), style.on_two_lines("datum.text", room)
        rise = f"datum.line ? -10 : isArray({name}) ? -38 : -25"
        return {
            "type": "text",
            "text": {"expr": f"datum.line ? {value} : {name}"},
            "color": {"expr": f"datum.line ? '{style.MUTED}' : '{style.INK}'"},
            "fontWeight": {"expr": "datum.line ? 400 : 600"},
            "fontSize": 11,
            "dy": {"expr": f"({rise}) * {self.frame.zoom:.3f}"},
        }


# Long labels at a panel's ends would meet their neighbours'.
_FIRST, _LAST = (f"datum.place {end} && length(datum.text) > 3" for end in ("< 0.04", "> 0.96"))
_TICK = {
    "type": "text",
    "text": {"expr": style.shortened("datum.text", 6.4 * _LONGEST_TICK + 1)},
    "color": style.MUTED,
    "fontSize": 10,
    "baseline": "top",
    "dy": {"expr": "datum.turned ? 2 : 5"},
    "angle": {"expr": "datum.turned ? 322 : 0"},
    "align": {"expr": f"datum.turned || {_LAST} ? 'right' : {_FIRST} ? 'left' : 'center'"},
    "dx": {"expr": f"datum.turned ? -2 : {_LAST} ? 4 : {_FIRST} ? -4 : 0"},
}
