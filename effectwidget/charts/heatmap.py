"""A surface over two numbers: coloured cells and labelled contours, a panel for each outcome.

Beside an effect's fields, a cell's row has its edges: ``x1``, ``x2``, ``y1`` and ``y2``.
"""

from effectwidget.arrays import Json
from effectwidget.charts import axes, style
from effectwidget.charts.effect import (
    Drawing,
    faceted,
    outcomes_of_panels,
    panel_name,
    signals,
    wrapped,
)
from effectwidget.charts.figure import INSIDE, Figure, Layout, XAxis

# Light enough throughout for dark contours, in a dark theme too.
_COLOURS = ("#fbfbdc", "#d3edb4", "#8dd2bb", "#4db4c6", "#4a8fcb", "#6a6fc4")
_GREYS = ("#fafafa", "#808080")
_CONTOUR = "#22272e"
# Cells that end inside a pixel would show seams.
_ON_PIXELS = {
    f"{end}Offset": {"expr": f"round({at}) - {at}"}
    for end, at in (
        ("x", "scale('x', datum.x1)"),
        ("x2", "scale('x', datum.x2)"),
        ("y", "scale('y', datum.y1)"),
        ("y2", "scale('y', datum.y2)"),
    )
}


def heatmap_layout(figure: Figure) -> Layout:
    return Layout(None, None, tuple(d for d in (figure.outcome, figure.model) if d), ())


def heatmap_spec(figure: Figure, y: XAxis, drawing: Drawing) -> Json:
    """Describe the plot, without its rows, caption and configuration."""
    layout = heatmap_layout(figure)
    rows, columns = wrapped(layout.shape[1])
    whole = drawing.width or (400 if columns == 1 else min(240 * columns, 700))
    width = max(round((whole - 16 * (columns - 1)) / columns), 40)
    height = round(drawing.height / rows if drawing.height else min(max(0.85 * width, 150), 330))
    size = ("child_width" if layout.columns else "width") if drawing.live else str(width)
    frame = axes.Frame(False, "", "", size, width, None, drawing.zoom)
    position = {
        "x": _channel(figure.x, frame, "x1"),
        "y": _channel(
            y, axes.Frame(False, "", "", str(round(1.3 * height)), height, None, drawing.zoom), "y1"
        ),
    }
    box = position | {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
    title = figure.short_title if figure.outcome else figure.y_title
    colour = {
        "field": "estimate",
        "type": "quantitative",
        "scale": {
            "domain": {"expr": "y_range"} if drawing.live else list(figure.y_range),
            "range": list(_GREYS if drawing.monochrome else _COLOURS),
            "interpolate": "rgb",
            "clamp": True,
        },
        "legend": {
            "title": style.label(title),
            "titleOrient": "top",
            "titleLimit": 400,
            "direction": "horizontal",
            "gradientLength": 220,
            "gradientThickness": 10,
            "labelFontSize": 11,
        },
    }
    tips = [style.tooltip("x", figure.x.title, ".4~g"), style.tooltip("group1", y.title)]
    text = position | {"text": {"field": "text", "type": "nominal"}}
    label = {"type": "text", "fontSize": 11, "fontWeight": 600, "color": _CONTOUR}
    halo = {"stroke": "#fdfdfd", "strokeWidth": 3, "strokeJoin": "round", "opacity": 0.8}

    def layer(kind: str, mark: Json, encoding: Json, also: str = "") -> Json:
        wanted = f"datum.kind === '{kind}'{also}"
        return {"transform": [{"filter": wanted}], "mark": mark, "encoding": encoding}

    cells = layer(
        "curve",
        {"type": "rect", **_ON_PIXELS},
        box | {"color": colour},
        " && isValid(datum.estimate)",
    )
    veil = {"type": "rect", "color": style.PAPER, "opacity": 0.68, **_ON_PIXELS}
    layers = [
        cells,
        layer("contour", {"type": "rule", "color": _CONTOUR, "strokeWidth": 0.8}, box),
        layer("curve", veil, box, f" && datum.zone !== {INSIDE}"),
        layer("height", label | halo, text),
        layer("height", label, text),
    ]
    plot: Json = {"layer": layers, "width": width, "height": height}
    if layout.columns:
        plot = faceted(plot, layout, frame, columns) | {
            "transform": [panel_name("column", layout.columns)]
        }
    if drawing.live:
        cells["name"] = "curves"
        plot["params"] = signals(figure, whole)
        plot["usermeta"] = {"outcomes": outcomes_of_panels(layout), "ragged": {}}
    else:
        cells["encoding"] = cells["encoding"] | {"tooltip": tips + style.interval_tooltips()}
    return plot | {"description": f"Heatmap: {figure.y_title} by {figure.x.title} and {y.title}."}


def _channel(axis: XAxis, frame: axes.Frame, field: str) -> Json:
    return axes.x_channel(axis, frame) | {"field": field}
