"""`explore`: check the arguments, and open an `Explorer`."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from inspect import signature
from typing import Any, Unpack

from effectwidget.arrays import Json
from effectwidget.design.grid import check_at
from effectwidget.design.held import HeldValues
from effectwidget.displays.calculation import calculate
from effectwidget.displays.presentation.chart_settings import (
    ChartOptions,
    ChartSettings,
    listed,
    read_chart_settings,
)
from effectwidget.displays.presentation.drawing import check_drawable
from effectwidget.errors import warn
from effectwidget.models.model_set import as_model_set
from effectwidget.progress import watched
from effectwidget.widget.code import source_expression
from effectwidget.widget.explorer import Explorer
from effectwidget.widget.outline import read_controls
from effectwidget.widget.session import Session
from effectwidget.widget.state import Options


@watched("Opening the explorer")
def explore(
    model: Any,
    focal: str | Sequence[str] | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    held: Mapping[str, Any] | None = None,
    scale: str | None = None,
    style: str | None = None,
    level: float = 0.95,
    typical: str = "mean",
    factors: str = "proportional",
    over: str = "typical",
    bands: str = "pointwise",
    baseline: Hashable | None = None,
    controls: Iterable[str] | None = None,
    view: str = "chart",
    **options: Unpack[ChartOptions],
) -> Explorer:
    """Open a model in a widget, with sliders for the predictors held constant.

    Parameters
    ----------
    model : statsmodels result, Model, or dict of them by name
        What to explore.
    focal : str or list of str, optional
        The predictors to open on. By default, the most telling high-order term.
    at, held, level, typical, factors, over, bands, baseline
        As for `effect`. `at` applies whenever its predictors are focal.
    scale, style, **options
        As for `Effect.chart`.
    controls : list of str, optional
        The controls to show; the others stay as they are set here. Choose from "term", "scale",
        "held" (every slider), "style", "layout", "level", "options", "tabs", "export", and the
        names of single predictors.
    view : {"chart", "what-if", "effects", "fit"}
        The tab to open on. In the What if tab, `held` is the case and `pinned` its reference.

    Returns
    -------
    Explorer

    Raises
    ------
    EffectError
        If an argument does not suit the model.
    """
    given = as_model_set(model)
    chart_settings = read_chart_settings(options, list(signature(explore).parameters)[2:-1])
    controls = list(controls) if isinstance(controls, Iterator) else controls
    model_set = given.for_call(
        focal, at, held, controls, chart_settings.pinned, *listed(chart_settings.error_at)
    )
    held_values = HeldValues(model_set.predictors, typical, factors)
    shown = read_controls(controls, model_set)
    at = check_at(at, model_set.predictors)
    session = Session(model_set, held_values, at, chart_settings, model_set.scale_name(scale))
    avoided = () if view == "what-if" else held_values.check(held)
    state: Json = {
        "focal": session.opening_focal(avoided) if focal is None else focal,
        "held": held,
        "scale": scale,
        "style": style,
        "level": level,
        "view": view,
        "_options": _opening_options(chart_settings, held_values, over, bands, baseline),
    }
    settings = session.read(state)
    if view == "what-if":  # where the case has a value for every predictor, focal or not
        held = settings.off_chart(settings.held)
    opening = calculate(session.prepared(settings), held, level, bands)
    state["style"] = check_drawable(opening.prepared, settings.scale, style, chart_settings)[1]
    # The options are dormant where a view has no use for them, but must suit the first one.
    if (
        chart_settings.overlay
        or chart_settings.hide
        or chart_settings.error_at
        or "log" in (chart_settings.x_scale, chart_settings.y_scale)
    ):
        opening.plot(settings.scale, style, chart_settings)
    opening.announce(overlaps=False)
    for message in held_values.extrapolations(
        {n: v for n, v in settings.held.items() if n in settings.focal}
    ):
        warn(message)
    return Explorer(given, session, state, shown, source_expression(model))


def _opening_options(
    chosen: ChartSettings, held_values: HeldValues, over: str, bands: str, baseline: object
) -> Options:
    def as_json(values: object) -> Any:
        if isinstance(values, list | tuple):
            return list(map(as_json, values))
        return None if values is None else held_values.as_json(held_values.check(values))

    return {
        "quantity": "predictions",
        "over": over,
        "bands": bands,
        "baseline": None if baseline is None else str(baseline),
        "colour": chosen.colour,
        "monochrome": chosen.monochrome,
        "overlay": chosen.overlay,
        "percentiles": list(chosen.percentiles) if chosen.percentiles else None,
        "hide": list(chosen.hide),
        "pinned": as_json(chosen.pinned),
        "error_at": as_json(chosen.error_at),
        "x_scale": chosen.x_scale,
        "y_scale": chosen.y_scale,
        "intervals": chosen.intervals,
        "parked": {},
    }
