"""Which colour, or other look, each series gets."""

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.figure import Dimension, Figure, Layout


def channel_for(dimension: Dimension, values: list[object], legend: Json | None) -> Json:
    cycled = [values[dimension.labels.index(text) % len(values)] for text in dimension.shown]
    scale = {"domain": list(dimension.shown), "range": cycled}
    return {"field": dimension.field, "type": "nominal", "scale": scale, "legend": legend}


def colour_channel(
    figure: Figure,
    layout: Layout,
    monochrome: bool,
    legend: Json | None = None,
    filled: bool = False,
) -> Json:
    by = layout.colour
    if by is None:
        return {"value": style.INK if monochrome else style.QUALITATIVE[0]}
    count = len(by.labels)
    if figure.moving_thresholds and by == figure.outcome and not monochrome:
        return channel_for(by, [style.INK, *style.colours(count - 1, True)], legend)
    if not monochrome:
        whole = by.among or by.labels
        palette = dict(zip(whole, style.colours(len(whole), by.ordered), strict=True))
        return channel_for(by, [palette[label] for label in by.labels], legend)
    # Where the models have taken the dashes, the greys alone must tell the series apart.
    lightest = "#ababab" if layout.dash else "#6b6b6b"
    greys = ("#e2e2e2", "#3a3a3a") if filled else ("#111111", lightest)
    return channel_for(by, [*style.ramp(greys, count)], legend)
