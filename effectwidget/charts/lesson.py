"""The three steps of a lesson: the sum, the link, and what is added to the chart of the result."""

from collections.abc import Sequence
from dataclasses import dataclass

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.axes import title_lines

_LINE = 20  # px down, for a line of the sum
_TEXT = {"type": "text", "color": style.INK, "fontSize": style.TEXT_SIZE}
_NUMBER = {"type": "quantitative", "axis": None}


def _of_kind(*kinds: str) -> list[Json]:
    return [{"filter": " || ".join(f"datum.kind === '{kind}'" for kind in kinds)}]


def _layer(kind: str, mark: Json, **encoding: Json) -> Json:
    return {"transform": _of_kind(kind), "mark": mark, "encoding": encoding}


def sum_spec(width: float, zoom: float, ends: tuple[float, float]) -> Json:
    """Describe the sum as a table whose amounts stack up as bars.

    Rows have a ``line``, a ``label``, ``arithmetic``, an ``amount`` in text, ``from`` and ``to``.
    Their kinds are "term", "focal", "total" and "heading".
    """
    y = {"field": "line", "type": "ordinal", "axis": None}
    weight = {"expr": "datum.kind === 'term' ? 400 : 700"}

    def words(text: str, share: float, align: str, colour: str = style.INK) -> Json:
        mark = _TEXT | {"text": {"expr": text}, "align": align, "color": colour}
        mark |= {"fontWeight": weight} if colour == style.INK else {}
        return {"mark": mark, "encoding": {"x": {"value": round(share * width)}, "y": y}}

    scale = {"domain": list(ends), "range": [round(0.76 * width), width], "nice": False}
    axis = {"title": None, "tickCount": 3, "grid": False, "labelFlush": False}
    x = {"field": "to", "type": "quantitative", "scale": scale, "axis": axis}
    # A label may run on into the room of arithmetic that is short, or missing.
    room = f"{0.62 * width / zoom:.0f} - 6.4 * length(datum.arithmetic)"
    bars = (
        _layer(kind, {"type": "rule", "color": colour, "strokeWidth": 9 * zoom}, x=x, y=y)
        for kind, colour in (("term", style.GUIDE), ("focal", style.INK))
    )
    onward = {"type": "tick", "color": style.MUTED, "size": 29 * zoom, "yOffset": 10 * zoom}
    return {
        "layer": [
            words(style.shortened("datum.label", room), 0, "left"),
            words("datum.arithmetic", 0.62, "right", style.MUTED),
            words("datum.amount", 0.73, "right"),
            {"transform": _of_kind("term", "focal"), "mark": onward, "encoding": {"x": x, "y": y}},
            *(style.merged(bar, {"encoding": {"x2": {"field": "from"}}}) for bar in bars),
            _layer(
                "total", {"type": "circle", "color": style.INK, "size": 80, "opacity": 1}, x=x, y=y
            ),
        ],
        "width": round(width),
        "height": {"step": _LINE * zoom},
    }


@dataclass(frozen=True)
class LinkPanel:
    """The second step's panel. A range is its two ends, or the name of a signal."""

    outcomes: Sequence[str]
    colour: Json  # the channel of the result's curves
    title: str  # of the y axis
    x_range: tuple[float, float] | str
    y_range: tuple[float, float] | str
    width: float
    height: float
    zoom: float

    def spec(self, kind: str) -> Json:
        layers = {"slices": self._slices, "bars": self._bars, "curve": self._curve}[kind]()
        return {"layer": layers, "width": round(self.width), "height": round(self.height)}

    @property
    def _room(self) -> str:
        """The panel's width, in px of text at the usual size."""
        is_live = isinstance(self.y_range, str)
        return f"{'width' if is_live else round(self.width)} / {self.zoom:.3f}"

    def _along(self, field: str, ends: tuple[float, float] | str, title: str) -> Json:
        domain = {"expr": ends} if isinstance(ends, str) else list(ends)
        length = (self.width if field == "x" else self.height) / self.zoom
        axis = {"title": title_lines(title, length), "grid": False, "tickCount": 5}
        scale = {"domain": domain, "nice": False, "zero": False}
        return {"field": field, "type": "quantitative", "scale": scale, "axis": axis}

    def _slices(self) -> list[Json]:
        y, right = self._along("y", self.y_range, self.title), {"value": "width"}
        # The curve takes the left part, and the slices' names the rest.
        x = _NUMBER | {"field": "x", "scale": {"domain": [0, 2.4]}}
        area = {"type": "area", "orient": "horizontal", "clip": True, "opacity": 0.75}
        slices = [_layer("slice", area, x=x | {"stack": None}, y=y, color=self.colour)]
        if "value" in self.colour:  # only the event has a curve, and so a colour
            slices = [
                style.merged(slices[0], {"encoding": {"color": colour}})
                | {
                    "transform": [
                        *_of_kind("slice"),
                        {"filter": {"field": "outcome", "equal": name}},
                    ]
                }
                for name, colour in zip(
                    self.outcomes, ({"value": style.FRAME}, self.colour), strict=True
                )
            ]
        name = style.shortened("datum.outcome", f"{self._room} - 6.4 * length(datum.text) - 40")
        words = _TEXT | {
            "align": "right",
            "dx": -9 * self.zoom,
            "text": {"expr": f"'P(' + {name} + ') = ' + datum.text"},
        }
        halo = {"color": style.PAPER, "stroke": style.PAPER, "strokeWidth": 3, "opacity": 0.8}
        key = {"type": "square", "size": 70, "opacity": 1}
        dashes = {"type": "rule", "color": style.MUTED, "strokeDash": [5, 4], "clip": True}
        centre = {"type": "rule", "color": style.INK, "strokeWidth": 1.5}
        eta = _TEXT | {"text": "η", "align": "left", "dx": 7, "dy": -8, "fontWeight": 700}
        return [
            *slices,
            _layer("cut", dashes, y=y),
            _layer("centre", centre, x=x, x2={"value": 0}, y=y),
            _layer(
                "centre",
                {"type": "circle", "color": style.INK, "size": 80, "opacity": 1},
                x={"value": 0},
                y=y,
            ),
            _layer("centre", eta, x={"value": 0}, y=y),
            _layer("share", words | halo, x=right, y=y),
            _layer("share", words, x=right, y=y),
            *(
                []
                if "value" in self.colour
                else [_layer("share", key, x=right, y=y, color=self.colour)]
            ),
        ]

    def _bars(self) -> list[Json]:
        order = self.colour["scale"]["domain"]
        y = {"field": "outcome", "type": "nominal", "scale": {"domain": order}, "axis": None}
        x, left = self._along("x", (0, 1), "Probability"), {"value": 0}
        thick = min(14 * self.zoom, 0.3 * self.height / len(order))
        name = style.shortened("datum.outcome", f"{self._room} - 6 * length(datum.note)")
        above = _TEXT | {"dy": -thick / 2 - 2, "baseline": "bottom"}
        beside = {"align": {"expr": "datum.x > 0.75 ? 'right' : 'left'"}, "fontWeight": 700}
        beside |= {"dx": {"expr": "datum.x > 0.75 ? -4 : 4"}, "text": {"expr": "datum.text"}}
        inside = {"color": {"expr": f"datum.x > 0.75 ? '{style.PAPER}' : '{style.INK}'"}}
        note = above | {"align": "right", "color": style.MUTED, "text": {"expr": "datum.note"}}
        bar = {"type": "rule", "strokeWidth": thick}
        return [
            _layer("bar", bar, x=x, x2=left, y=y, color=self.colour),
            _layer("bar", above | {"align": "left", "text": {"expr": name}}, x=left, y=y),
            _layer("bar", note, x={"value": "width"}, y=y),
            _layer("bar", _TEXT | beside | inside, x=x, y=y),
        ]

    def _curve(self) -> list[Json]:
        x, y = self._along("x", self.x_range, "η"), self._along("y", self.y_range, self.title)
        guide = {"type": "rule", "color": style.MUTED, "strokeDash": [3, 3]}
        dot = {"type": "circle", "size": 90, "opacity": 1}
        above = _TEXT | {"baseline": "bottom", "align": "left", "dx": 4, "dy": -3}
        return [
            _layer("link", {"type": "line", "color": style.GUIDE, "clip": True}, x=x, y=y),
            _layer("point", guide, x=x, y=y, y2={"value": "height"}),
            _layer("point", guide, x=x, y=y, x2={"value": 0}),
            _layer("point", dot, x=x, y=y, color=self.colour),
            _layer(
                "point",
                above | {"text": {"expr": "datum.text"}, "fontWeight": 700},
                x={"value": 0},
                y=y,
            ),
            _layer("point", above | {"text": {"expr": "datum.note"}}, x=x, y={"value": "height"}),
        ]


_DOT = {"type": "point", "filled": True, "opacity": 1}
_SERIES = ["x", "estimate", "outcome", "slot"]
_GUIDE = {"type": "rule", "strokeWidth": 1, "clip": True}


def result_marks(discrete: bool) -> list[Json]:
    """Describe the layers that the result gains. Each keeps some `fields` of the curves' own."""
    sampled = {"type": "line", "strokeWidth": 0.7, "opacity": 0.3, "clip": True}
    tried = {"type": "line", "strokeWidth": 2.6, "strokeDash": [7, 4], "clip": True}
    ring = _DOT | {"filled": False, "size": 150, "strokeWidth": 1.3}
    if discrete:
        sampled = _DOT | {"size": 14, "opacity": 0.3, "clip": True, "xOffset": 7, "yOffset": 0}
        tried = ring | {"shape": "diamond", "size": 260, "strokeDash": [3, 2], "clip": True}
    marks = {
        "sampled": (sampled, _SERIES),
        "tried": (tried, _SERIES),
        "cut": (
            _GUIDE | {"color": style.INK, "strokeDash": [7, 4], "strokeWidth": 1.6},
            ["estimate"],
        ),
        "level": (_GUIDE | {"strokeDash": [2, 2]}, ["estimate", "outcome"]),
        "cursor": (_GUIDE | {"color": style.MUTED}, ["x"]),
        "reference": (ring | {"strokeDash": [1.6, 1.6]}, _SERIES),
        "case": (_DOT | {"size": 120, "stroke": style.PAPER, "strokeWidth": 1.4}, _SERIES),
    }
    return [
        {"transform": _of_kind(kind), "mark": mark, "fields": fields}
        for kind, (mark, fields) in marks.items()
    ]


def with_result_marks(plot: Json, discrete: bool) -> Json:
    """Add the layers to an effect's chart. js/explain/plots.ts does the same."""
    curves = next(
        layer["encoding"]
        for layer in reversed(plot["layer"])
        if "color" in layer["encoding"]
        and "datum.kind === 'curve'" in layer["transform"][0]["filter"]
        and {"estimate", "x"} <= {c.get("field") for c in layer["encoding"].values()}
    )
    layers = []
    for each in result_marks(discrete):
        fields = each.pop("fields")
        encoding = {
            name: channel | ({"axis": None} if channel.get("field") == "estimate" else {})
            for name, channel in curves.items()
            if name not in ("strokeDash", "shape") and channel.get("field", "outcome") in fields
        }
        layers.append(
            each | {"encoding": encoding | {"detail": {"field": "draw", "type": "nominal"}}}
        )
    return plot | {"layer": [*plot["layer"], *layers]}


def side_by_side(steps: Sequence[Json], headings: Sequence[str], zoom: float) -> Json:
    """Set the steps in a row, each under its heading."""
    title = {"fontSize": 13 * zoom, "offset": 10, "anchor": "start", "frame": "bounds"}
    apart = dict.fromkeys(("color", "strokeDash", "shape"), "independent")
    return {
        "concat": [
            step | {"title": title | {"text": text}}
            for step, text in zip(steps, headings, strict=True)
        ],
        "columns": len(steps),
        "align": "none",
        "spacing": 26,
        "resolve": {"scale": apart},
    }
