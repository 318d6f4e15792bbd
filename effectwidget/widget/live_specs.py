"""Specifications for the browser: with the user's look, and with what recurs marked as shared."""

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.colours import UnsuitablePalette
from effectwidget.models.renaming import shown_as
from effectwidget.options.chart_settings import ChartSettings
from effectwidget.options.declaring import Refusals
from effectwidget.widget.session import Session
from effectwidget.widget.wire import SharedPart


def live_spec(plot: Json, chosen: ChartSettings, session: Session) -> tuple[Json, Refusals]:
    """Finish a plot. A palette that does not suit it is left out, with the reason."""
    names = shown_as(session.model_set) if chosen.palette else {}
    try:
        return _sharing_layers(chosen.finish.plot(plot, names)), {}
    except UnsuitablePalette as error:
        plain = chosen.without(["palette"]).finish.plot(plot, names)
        return _sharing_layers(plain), {"palette": error.reason}


def surround(chosen: ChartSettings) -> SharedPart[Json]:
    """Give what the browser puts round a plot in a file. It fills in the caption's lines."""
    return SharedPart({"config": style.config(), "title": chosen.finish.heading("caption", 640)})


def _sharing_layers(spec: Json) -> Json:
    plot = spec.get("spec", spec)
    for layer in plot["layer"]:
        layer["encoding"] = {
            name: SharedPart(channel) for name, channel in layer["encoding"].items()
        }
    plot["layer"] = [SharedPart(layer) for layer in plot["layer"]]
    plot["layer"] = SharedPart(plot["layer"])
    for name in ("usermeta", "facet") if "facet" in spec else ("usermeta",):
        spec[name] = SharedPart(spec[name])
    return spec
