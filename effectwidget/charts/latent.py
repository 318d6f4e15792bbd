"""What the latent view adds to a chart: thresholds, named regions and the error distribution."""

import json
import math

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.axes import Frame, y_channel
from effectwidget.charts.figure import Figure, Latent

GUTTER = 26  # px to the right of a panel, for the error's bar
_REACH = 64  # px from the foot of the error distribution to its peak
_SLICE_POINTS = 40


def _regions(latent: Latent, frame: Frame) -> list[tuple[str, str]]:
    """Give each region's visible ends. With several models, it is the part that they agree on."""
    by_threshold = list(zip(*latent.cuts, strict=True))
    lower = [frame.low, *(f"max({max(cuts)!r}, {frame.low})" for cuts in by_threshold)]
    upper = [*(f"min({min(cuts)!r}, {frame.high})" for cuts in by_threshold), frame.high]
    return list(zip(lower, upper, strict=True))


def region_axis(latent: Latent, frame: Frame, faceted: bool) -> Json:
    """Name each region at its middle, on the right."""
    middles = ", ".join(
        f"{lower} < {upper} ? ({lower} + {upper}) / 2 : {frame.high} + 1"
        for lower, upper in _regions(latent, frame)
    )
    region = " + ".join(f"(datum.value > {cut!r} ? 1 : 0)" for cut in latent.cuts[0])
    return {
        "orient": "right",
        "title": None,
        "grid": False,
        "domain": False,
        "ticks": False,
        "labelPadding": 6 if faceted else GUTTER + 6,
        "labelFontStyle": "italic",
        "labelFontSize": 12,
        "labelOverlap": "greedy",
        "values": {"expr": f"[{middles}]"},
        "labelExpr": style.shortened(f"{json.dumps(latent.regions)}[{region}]", 150),
    }


def _threshold_names(figure: Figure, latent: Latent, frame: Frame) -> list[Json]:
    """Label each threshold with its model, when the models do not share them."""
    if figure.model is None or len(set(latent.cuts)) == 1:
        return []
    count = len(latent.cuts)
    rows = [
        {"from": cut, "name": name, "across": (i + 0.1) / count}
        for i, (name, cuts) in enumerate(zip(figure.model.labels, latent.cuts, strict=True))
        for cut in cuts
    ]
    mark = {"type": "text", "align": "left", "baseline": "bottom", "fontSize": 10, "dy": -1}
    across = {"expr": f"datum.across * {frame.width}"}
    mark |= {"color": style.MUTED, "clip": True, "xOffset": across}
    text = {"field": "name", "type": "nominal"}
    encoding = {"x": {"value": 0}, "y": y_channel(figure, frame, "from"), "text": text}
    return [{"data": {"values": rows}, "mark": mark, "encoding": encoding}]


def regions(figure: Figure, latent: Latent, frame: Frame) -> list[Json]:
    """Shade every other region, and rule the thresholds."""
    y = y_channel(figure, frame, "from")
    lower, upper = (f"[{', '.join(ends)}]" for ends in zip(*_regions(latent, frame), strict=True))
    return [
        {
            "data": {"values": [{"region": i} for i in range(1, len(latent.regions), 2)]},
            "transform": [
                {"calculate": f"{lower}[datum.region]", "as": "from"},
                {"calculate": f"{upper}[datum.region]", "as": "to"},
                {"filter": "datum.from < datum.to"},
            ],
            "mark": {"type": "rect", "color": style.GUIDE, "opacity": 0.1},
            "encoding": {"y": y, "y2": {"field": "to"}},
        },
        {
            "data": {"values": [{"from": cut} for cuts in latent.cuts for cut in cuts]},
            "mark": {"type": "rule", "color": style.MUTED, "strokeDash": [5, 4], "clip": True},
            "encoding": {"y": y},
        },
    ]


def backdrop(figure: Figure, latent: Latent, frame: Frame) -> list[Json]:
    """Draw the regions, name the models' thresholds, and set the error's bar beside the panel."""
    y = y_channel(figure, frame, "from")
    middle, half = f"({frame.low} + {frame.high}) / 2", latent.quartile_span / 2
    beside: Json = {
        "data": {"values": [{"bar": 1}]},
        "transform": [
            {"calculate": f"{middle} - {half!r}", "as": "from"},
            {"calculate": f"{middle} + {half!r}", "as": "to"},
            {"calculate": middle, "as": "middle"},
        ],
    }
    label = {"type": "text", "angle": 90, "baseline": "bottom", "fontSize": 10, "xOffset": 14}
    label |= {"color": style.MUTED, "text": "error IQR"}
    bar = {"type": "rule", "color": style.GUIDE, "strokeWidth": 6, "xOffset": 8}
    x = {"value": "width"}
    return [
        *regions(figure, latent, frame),
        *_threshold_names(figure, latent, frame),
        beside | {"mark": bar, "encoding": {"x": x, "y": y, "y2": {"field": "to"}}},
        beside | {"mark": label, "encoding": {"x": x, "y": y | {"field": "middle"}}},
    ]


def _repeated(times: int, counter: str, within: str) -> list[Json]:
    """Repeat each row, counting from 0. `flatten` would do, but in a facet it hangs Vega-Lite."""
    return [
        {"fold": ["id"] * times},
        {"window": [{"op": "row_number", "as": "copy"}], "groupby": [within]},
        {"calculate": "datum.copy - 1", "as": counter},
    ]


def _in_left_half(figure: Figure) -> str:
    x = figure.x
    if x.domain is None:
        return f"indexof({json.dumps(x.order or x.values)}, datum.x) < {len(x.values) / 2}"
    return f"datum.x < {math.sqrt(math.prod(x.domain)) if x.log else sum(x.domain) / 2!r}"


def error_distribution(figure: Figure, latent: Latent, frame: Frame, shared: Json) -> list[Json]:
    """Draw the error's density sideways at the cursors' rows, cut by the thresholds."""
    if figure.x.turned or frame.cursors is None or latent.cdf is None or latent.density is None:
        return []
    count = len(latent.regions)
    per_model = len(figure.x.values) * math.prod(len(group.labels) for group in figure.groups)
    cuts = f"{[list(cuts) for cuts in latent.cuts]}[floor(datum.id / {per_model})]"
    below, above = (latent.cdf.format(f"(datum.{e} - datum.estimate)") for e in ("lower", "upper"))
    slices: list[Json] = [
        {"filter": f"indexof({frame.cursors}, datum.id) >= 0 && datum.kind === 'curve'"},
        {"filter": "isValid(datum.estimate)"},
        *_repeated(count, "region", "id"),
        {"calculate": f"datum.id * {count} + datum.region", "as": "slice"},
        {"calculate": f"datum.region > 0 ? {cuts}[datum.region - 1] : -1e9", "as": "lower"},
        {"calculate": f"datum.region < {count - 1} ? {cuts}[datum.region] : 1e9", "as": "upper"},
        {"calculate": f"clamp(datum.lower, {frame.low}, {frame.high})", "as": "from"},
        {"calculate": f"clamp(datum.upper, {frame.low}, {frame.high})", "as": "to"},
        # It opens towards the middle of the panel.
        {"calculate": f"{_in_left_half(figure)} ? 1 : -1", "as": "side"},
    ]

    def reach(y: str) -> Json:
        height = (latent.density or "").format(f"(datum.{y} - datum.estimate)")
        return {"calculate": f"datum.side * {_REACH} * {height}", "as": "reach"}

    position = {name: shared[name] for name in ("x",) if name in shared}
    shade = "datum.region % 2 ? 0.38 : 0.2"
    label = {
        "type": "text",
        "fontSize": 12,
        "fontWeight": 600,
        "clip": True,
        "align": {"expr": "datum.side > 0 ? 'left' : 'right'"},
        "dx": {"expr": "datum.reach + datum.side * 7"},
    }
    labels = [
        *slices,
        {"filter": "datum.to > datum.from"},
        {"calculate": f"{above} - {below}", "as": "share"},
        {"calculate": "(datum.from + datum.to) / 2", "as": "middle"},
        reach("middle"),
    ]
    label_encoding = position | {
        "y": y_channel(figure, frame, "middle"),
        "text": {"field": "share", "type": "quantitative", "format": ".2f"},
    }
    halo = {"color": style.PAPER, "stroke": style.PAPER, "strokeWidth": 3, "opacity": 0.85}
    along = {"calculate": f"lerp([datum.from, datum.to], datum.step / {_SLICE_POINTS})", "as": "y"}
    outline = [*slices, *_repeated(_SLICE_POINTS + 1, "step", "slice"), along, reach("y")]
    return [
        {
            "transform": outline,
            "mark": {
                "type": "area",
                "orient": "horizontal",
                "xOffset": {"expr": "datum.reach"},
                "color": style.MUTED,
                "fillOpacity": {"expr": shade},
                "opacity": 1,
                "stroke": style.MUTED,
                "strokeWidth": 0.7,
            },
            "encoding": position
            | {
                "x2": {"field": "x"},
                "y": y_channel(figure, frame, "y"),
                "detail": {"field": "slice", "type": "nominal"},
            },
        },
        {"transform": labels, "mark": label | halo, "encoding": label_encoding},
        {"transform": labels, "mark": label | {"color": style.INK}, "encoding": label_encoding}
        | ({"name": "slices"} if frame.live else {}),
    ]
