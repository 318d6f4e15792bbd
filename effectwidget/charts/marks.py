"""The layers that draw an effect's rows."""

import json
import math
from collections.abc import Collection

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.axes import Frame, date_text, x_channel, y_channel
from effectwidget.charts.colouring import channel_for, colour_channel
from effectwidget.charts.figure import ABOVE, BELOW, INSIDE, Dimension, Figure, Layout

# None is dotted, which marks a pinned curve.
_DASHES = ([1, 0], [8, 3], [9, 3, 2, 3], [4, 3], [16, 4], [7, 2, 2, 2, 2, 2], [5, 8], [14, 3, 5, 3])
_FLAT_BAR, _UPRIGHT_BAR = "M-1.9,-.3H1.9V.3H-1.9Z", "M-.3,-1.7H.3V1.7H-.3Z"
_LEGEND_CHARACTER = 6.6  # px
_FAINT = 0.25


class Marks:
    """Builds layers that share one layout."""

    def __init__(
        self,
        figure: Figure,
        layout: Layout,
        frame: Frame,
        monochrome: bool,
        width: float,
        kinds: Collection[str] = (),
    ) -> None:
        self.figure, self.layout, self.frame = figure, layout, frame
        self.monochrome, self.width, self.kinds = monochrome, width, kinds
        self.has_neighbours = not {"adjusted", "group"}.isdisjoint(kinds)  # beside its points
        self.position: Json = {"x": x_channel(figure.x, frame)}
        in_one_panel = {layout.colour, layout.dash} - {*layout.columns, *layout.rows}
        if figure.moving_thresholds:  # they lie above and below their level's point
            in_one_panel -= {figure.outcome}
        self.dodge = [d for d in figure.dimensions if d in in_one_panel and figure.x.discrete]
        if self.dodge and figure.x.turned:
            # Rules between the levels, not through them, keep each level's points together.
            self.position["x"]["axis"]["tickBand"] = "extent"
            self.position["x"]["scale"] |= {"paddingInner": 0, "paddingOuter": 0}

    def _legend(self, dimension: Dimension, **more: object) -> Json:
        entry = min(max(map(len, dimension.labels)) * _LEGEND_CHARACTER, 250) + 46
        row = sum(min(len(text) * _LEGEND_CHARACTER, 250) + 42 for text in dimension.labels)
        beside, count = len(dimension.title) * _LEGEND_CHARACTER + row, len(dimension.labels)
        hidden = self.figure.hidden if dimension.field == "outcome" else ()
        shown = [text for text in dimension.shown if text not in hidden]
        room = "legend_width" if self.frame.live else f"{self.width:.0f}"
        room = room if self.frame.zoom == 1 else f"({room} / {self.frame.zoom:.3f})"
        return {
            "title": style.label(dimension.title),
            "symbolOpacity": 1,
            "titleOrient": {"expr": f"{beside:.0f} < {room} ? 'left' : 'top'"},
            "columns": {
                "expr": f"{row:.0f} < {room} ? {count} : max(1, floor({room} / {entry:.0f}))"
            },
            "symbolLimit": 100,
            "labelExpr": style.shortened("datum.label", 250),
            "labelLimit": 300,
            **({"values": shown} if len(shown) < count else {}),
            **more,
        }

    def _series(self, channel: str | None = None) -> Json:
        """Encode position and colour, and on `channel` the dash or shape that marks each series."""
        by, dash = self.layout.colour, self.layout.dash
        symbol: Json = {"symbolType": "stroke", "symbolStrokeWidth": 2.5}
        symbol |= {"symbolSize": 520, "clipHeight": 14}
        if self.figure.x.discrete:
            symbol = {"symbolStrokeWidth": 0, "symbolSize": 80}
        named_by_panels = by in (*self.layout.columns, *self.layout.rows)
        legend = self._legend(by, **symbol) if by and not named_by_panels else None
        encoding = self.position | {
            "color": colour_channel(self.figure, self.layout, self.monochrome, legend)
        }
        patterned = dash or (by if self.monochrome else None)
        if channel and patterned:
            grey = {"symbolStrokeColor": style.MUTED, "symbolFillColor": style.MUTED}
            patterns: list[object] = [*(_DASHES if channel == "strokeDash" else style.SHAPES)]
            pattern_legend = self._legend(dash, **symbol, **grey) if dash else legend
            encoding[channel] = channel_for(patterned, patterns, pattern_legend)
        elif channel and by and self.figure.moving_thresholds and by == self.figure.outcome:
            bar = _UPRIGHT_BAR if self.figure.x.turned else _FLAT_BAR
            first, others = (_DASHES[0], [5, 4]) if channel == "strokeDash" else ("circle", bar)
            encoding[channel] = channel_for(by, [first, *[others] * len(by.labels)], legend)
        elif dash:
            encoding["detail"] = {"field": dash.field, "type": "nominal"}
        if self.dodge:
            count = math.prod(len(d.labels) for d in self.dodge)
            slots: Json = {"domain": [*range(3 * count - 1 if self.has_neighbours else count)]}
            slots |= {"padding": 0.9} if self.figure.x.turned else {}
            encoding["xOffset"] = {"field": "slot", "type": "nominal", "scale": slots}
        return encoding

    def slot(self) -> list[Json]:
        """Give each series a number, so that their points stand side by side."""
        expression = "0"
        for by in self.dodge:
            labels = json.dumps(by.shown)
            expression = f"({expression}) * {len(by.labels)} + indexof({labels}, datum.{by.field})"
        if self.has_neighbours:  # a series has its estimate, its neighbours and a gap
            expression = f"({expression}) * 3 + test(/adjusted|group/, datum.kind)"
        return [{"calculate": expression, "as": "slot"}] if self.dodge else []

    def _layer(
        self, kind: str, mark: Json, encoding: Json, y: str = "estimate", zones: int = 0
    ) -> Json:
        """Draw the rows of a kind: all of them, or those in some `zones`."""
        wanted = f"datum.kind === '{kind}'" + (f" && (datum.zone & {zones})" if zones else "")
        transform: list[Json] = [{"filter": wanted}]
        if zones > INSIDE and not self.figure.x.discrete:
            # The stretches below and above a group's data are separate lines.
            transform.append({"calculate": f"datum.zone & {ABOVE}", "as": "side"})
            side = {"field": "side", "type": "nominal"}
            encoding = encoding | {"detail": [side, *filter(None, [encoding.get("detail")])]}
        if mark.get("clip") is False:  # a point on the frame is drawn whole, and one past it not
            ends = f"[{self.frame.low}, {self.frame.high}]"
            transform.append({"filter": f"inrange(datum.{y}, {ends})"})
        return {
            "transform": transform,
            "mark": {"clip": True} | mark,
            "encoding": encoding | {"y": y_channel(self.figure, self.frame, y)},
        }

    def _named(self, name: str, layer: Json) -> Json:
        """Name a layer that the explorer may leave out."""
        return layer | {"name": name} if self.frame.live else layer

    def intervals(self, zones: int = INSIDE) -> Json:
        strength = 1 if zones == INSIDE else _FAINT
        count = len(self.layout.colour.labels) if self.layout.colour else 1
        band = {"type": "area", "opacity": strength * max(0.2 - 0.02 * count, 0.09)}
        bar = {"type": "rule", "strokeWidth": 1.6, "opacity": strength}
        encoding = self._series() | {"y2": {"field": "high"}}
        mark = bar if self.figure.x.discrete else band
        layer = self._layer("curve", mark, encoding, "low", zones)
        return self._named("bands" if zones == INSIDE else "beyond_bands", layer)

    def estimates(self, zones: int = INSIDE) -> list[Json]:
        """Draw the curves; or faintly, those beyond their group's data."""
        main, tested = zones == INSIDE, self.figure.marks_evidence
        line = {"type": "line", "strokeWidth": 1.3 if tested else 2.2, "opacity": 1}
        line |= {} if main else {"strokeWidth": 1.2, "opacity": 0.35}
        if not self.figure.x.discrete:
            return [self._layer("curve", line, self._series("strokeDash"), zones=zones)]
        size = 40 if self.figure.x.turned else 55
        point = {"type": "point", "filled": not tested, "size": size, "opacity": line["opacity"]}
        layers = [
            self._layer("curve", point | {"clip": not main}, self._series("shape"), zones=zones)
        ]
        if main and self.figure.x.joined:
            joins = line | {"strokeWidth": 1, "opacity": 0.5}
            series = self._series()
            if "xOffset" in series:  # or Vega-Lite 6.4.3 would break the line at each level
                series["xOffset"]["aggregate"] = "min"
            layers.insert(0, self._layer("curve", joins, series))
        return layers

    def pinned(self, kind: str, as_points: bool) -> list[Json]:
        """Draw a reference with dots and rings, since faint and thin have other meanings."""
        if as_points:
            ring = {"type": "point", "filled": False, "size": 110, "strokeWidth": 1.1, "opacity": 1}
            mark, encoding = ring | {"clip": False, "strokeDash": [1.6, 1.6]}, self._series("shape")
        else:
            mark = {
                "type": "line",
                "strokeWidth": 2.2,
                "strokeCap": "round",
                "strokeDash": [0.1, 5],
            }
            encoding = self._series()
        return [
            self._named(kind.replace(" ", "_"), self._layer(kind, mark, encoding, zones=INSIDE))
        ]

    def evidence(self) -> Json:
        """Thicken the curves, or fill their points, where the interval excludes the null value."""
        null, encoding = self.figure.null_value, self._series()
        clear = f"isValid(datum.low) ? max(datum.low - {null}, {null} - datum.high) : null"
        steps: list[Json] = [{"calculate": clear, "as": "clear"}]
        if self.figure.x.discrete:
            mark = {"type": "point", "filled": True, "size": 55, "opacity": 1}
            layer = self._layer("curve", mark, self._series("shape"), zones=INSIDE)
            steps.append({"filter": "datum.clear > 0"})
        else:
            # Each stretch between two points is cut where its limit crosses.
            ahead = [
                {"op": "lead", "field": f, "as": f"next_{f}"} for f in ("x", "estimate", "clear")
            ]
            by = [dimension.field for dimension in self.figure.dimensions]
            cut = "datum.clear / (datum.clear - datum.next_clear)"
            steps += [
                {"window": ahead, "groupby": by, "sort": [{"field": "x"}]},
                {"filter": "isValid(datum.clear) && isValid(datum.next_clear)"},
                {"filter": "datum.clear > 0 || datum.next_clear > 0"},
                {"calculate": f"datum.clear > 0 ? 0 : {cut}", "as": "start"},
                {"calculate": f"datum.next_clear > 0 ? 1 : {cut}", "as": "end"},
            ]
            steps += [
                {"calculate": f"lerp([datum.{f}, datum.next_{f}], datum.{end})", "as": f"{f}_{end}"}
                for f in ("x", "estimate")
                for end in ("start", "end")
            ]
            encoding |= {
                "x": {"field": "x_start", "type": "quantitative"},
                "x2": {"field": "x_end"},
                "y2": {"field": "estimate_end"},
            }
            mark = {"type": "rule", "strokeWidth": 3.6, "strokeCap": "round"}
            if self.layout.dash or (self.monochrome and self.layout.colour):
                # A solid stroke would cover the dashes that tell the curves apart.
                mark |= {"strokeCap": "butt", "opacity": 0.4}
            layer = self._layer("curve", mark, encoding, "estimate_start", INSIDE)
        layer["transform"] += steps
        return self._named("evidence_of_bands", layer)

    def beyond(self, intervals: bool) -> list[Json]:
        """Draw faintly what lies beyond a group's own data."""
        (curves,) = self.estimates(zones=BELOW | ABOVE)
        bands = [self.intervals(BELOW | ABOVE)] if intervals else []
        return [*bands, self._named("beyond_curves", curves)]

    def stack(self) -> Json:
        figure, by = self.figure, self.layout.colour
        assert by is not None
        transform: list[Json] = [{"filter": "datum.kind === 'curve'"}]
        if figure.binary:
            labels = json.dumps(by.labels)
            transform += [
                {"fold": ["id", "point"]},
                {"calculate": "datum.key === 'id' ? 0 : 1", "as": "part"},
                {"calculate": f"{labels}[datum.part]", "as": "outcome"},
            ]
            # The other outcome's limits are 1 minus these, in the opposite order.
            flips = ("estimate",) * 3, ("lower", "low", "high"), ("upper", "high", "low")
            for to, field, other in flips:
                value = f"datum.part ? 1 - datum.{other} : datum.{field}"
                transform += [{"calculate": f"!isValid(datum.{field}) ? null : {value}", "as": to}]
            transform += [{"calculate": f"datum.{to}", "as": field} for to, field, _ in flips[1:]]
        transform += [
            {"calculate": f"indexof({json.dumps(by.shown)}, datum.outcome)", "as": "tier"}
        ]
        order = [{"field": "tier"}]
        groups = ["point", "model"] if figure.model else ["point"]
        transform += [
            {"stack": "estimate", "groupby": groups, "sort": order, "as": ["from", "to"]},
            {"calculate": "isValid(datum.estimate) ? datum.to : null", "as": "to"},
        ]
        edge = {"stroke": style.PAPER, "strokeWidth": 0.7, "opacity": 0.92, "clip": True}
        legend = self._legend(by, symbolType="square", symbolSize=150, symbolStrokeWidth=0)
        return {
            "transform": transform,
            "mark": {"type": "bar" if figure.x.discrete else "area"} | edge,
            "encoding": self.position
            | {
                "y": y_channel(figure, self.frame, "to"),
                "y2": {"field": "from"},
                "color": colour_channel(
                    self.figure, self.layout, self.monochrome, legend, filled=True
                ),
            },
        }

    def overlays(self) -> list[Json]:
        """Draw the data, and the pinned curves, for the kinds of row that there are."""
        circle = {"type": "point", "filled": False, "clip": False}
        circle |= {"strokeWidth": 1.3, "opacity": 0.8}
        size = {"field": "size", "type": "quantitative", "scale": None, "legend": None}
        dot = {"type": "circle", "size": 14, "opacity": 0.35}
        smooth = {"type": "line", "strokeWidth": 1.5, "strokeDash": [5, 3]}
        # The observed data is the same for every model.
        is_neutral = self.figure.model and self.layout.colour == self.figure.model
        data = self._series() | ({"color": {"value": style.MUTED}} if is_neutral else {})
        # Along levels, the model's own points have the middle.
        aside = {"xOffset": 9} if self.figure.x.discrete and not self.dodge else {}
        ends = f"{self.frame.low}, {self.frame.high}"
        bar = {"type": "rule", "strokeWidth": 1, "opacity": 0.55} | aside
        bars = self._layer("adjusted", bar, data | {"y2": {"field": "to"}}, "from")
        bars["transform"] += [
            {"filter": "isValid(datum.from) && isValid(datum.to) && !datum.hasNoBar"},
            *({"calculate": f"clamp(datum.{end}, {ends})", "as": end} for end in ("from", "to")),
        ]
        ring = circle | aside | {"fill": style.PAPER, "opacity": 1}
        if self.monochrome and not is_neutral and (by := self.layout.colour):
            # A channel for the shape would take over the lines' legend.
            shapes, place = (
                json.dumps(style.SHAPES),
                f"indexof({json.dumps(by.labels)}, datum.{by.field})",
            )
            ring["shape"] = {"expr": f"{shapes}[{place} % {len(style.SHAPES)}]"}
        residuals = self._layer("residual", dot | {"clip": False}, dict(data))
        at_the_edge = f"datum.faded ? clamp(datum.estimate, {ends}) : datum.estimate"
        residuals["transform"].insert(1, {"calculate": at_the_edge, "as": "estimate"})
        layers = {
            "adjusted": [bars, self._layer("adjusted", ring, data | {"size": size})],
            "observed": [self._layer("observed", circle, data | {"size": size})],
            "residual": [residuals],
            "smooth": [self._layer("smooth", smooth, dict(data))],
            "pinned": self.pinned("pinned", self.figure.x.discrete),
        }
        return [layer for kind in layers if kind in self.kinds for layer in layers[kind]]

    def groups(self) -> Json:
        """Draw each group's own curve thinly, or along levels its own points."""
        mark: Json = {"type": "line", "strokeWidth": 0.7, "opacity": 0.28}
        if self.figure.x.discrete:
            mark = {"type": "circle", "size": 14, "opacity": 0.3, "xOffset": 9 * (not self.dodge)}
        series, member = self._series(), {"field": "member", "type": "nominal"}
        detail = [member, *filter(None, [series.get("detail")])]
        return self._layer("group", mark, series | {"detail": detail}, zones=INSIDE)

    def rug(self, height: float) -> Json:
        """Draw a histogram of the panel's own cases, as ticks along its foot."""
        ticks = [{"op": "max", "field": "cases", "as": "most"}, {"op": "count", "as": "ticks"}]
        thickness = {"expr": f"clamp({self.frame.width} / 2.5 / max(datum.ticks, 40), 0.8, 3)"}
        mark = {"type": "rule", "color": style.INK, "strokeOpacity": 0.33, "strokeWidth": thickness}
        length = f"-1.5 - {min(9, height / 18):.1f} * datum.cases / datum.most"
        return {
            "transform": [
                {"filter": "datum.kind === 'rug'"},
                {"aggregate": [{"op": "sum", "field": "weight", "as": "cases"}], "groupby": ["x"]},
                {"joinaggregate": ticks, "groupby": []},
            ],
            "mark": mark | {"y2Offset": {"expr": length}},
            "encoding": self.position | {"y": {"value": "height"}, "y2": {"value": "height"}},
        }

    def tooltips(self, stack: Json | None) -> Json:
        """Lay invisible points over the curves, to carry their tooltips."""
        figure, x = self.figure, self.figure.x
        lines = [style.tooltip("x", x.title, None if x.discrete else ".6~g")]
        lines = [style.tooltip("date", x.title)] if x.dates else lines
        dimensions = figure.dimensions + ([figure.binary] if stack and figure.binary else [])
        lines += [style.tooltip(d.field, d.title) for d in dimensions]
        lines += style.interval_tooltips()
        mark = {"type": "circle", "size": 160, "opacity": 0}
        encoding = {k: v for k, v in self._series().items() if k in ("x", "xOffset")}
        layer = self._layer("curve", mark, encoding | {"tooltip": lines})
        if stack:
            layer["transform"] = stack["transform"]
            layer["mark"] = {"type": "rule", "strokeWidth": 30 if x.discrete else 10, "opacity": 0}
            layer["encoding"] |= {"y": y_channel(figure, self.frame, "to"), "y2": {"field": "from"}}
        if x.dates:
            date = date_text("datum.x", "%Y-%m-%d" if x.whole else "%Y-%m-%d %H:%M")
            layer["transform"] = [*layer["transform"], {"calculate": date, "as": "date"}]
        return layer
