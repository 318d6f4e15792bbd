"""`explore`: check the arguments, and open an `Explorer`."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Unpack

from effectwidget.arrays import Json
from effectwidget.design.held import HeldValues
from effectwidget.displays.effect import announce, make_effect
from effectwidget.displays.presentation.chart_settings import ChartOptions, read_chart_settings
from effectwidget.displays.presentation.drawing import check_drawable
from effectwidget.models.model_set import as_model_set
from effectwidget.widget.code import source_expression
from effectwidget.widget.explorer import Explorer
from effectwidget.widget.outline import outline, read_controls
from effectwidget.widget.session import Session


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

    Returns
    -------
    Explorer

    Raises
    ------
    EffectError
        If an argument does not suit the model.
    """
    model_set, chart_settings = (
        as_model_set(model),
        read_chart_settings(options, explore.__kwdefaults__ or ()),
    )
    controls = list(controls) if isinstance(controls, Iterator) else controls
    model_set = model_set.knowing(
        focal, at, held, controls, chart_settings.pinned, chart_settings.error_at
    )
    held_values, shown = (
        HeldValues(model_set.predictors, typical, factors),
        read_controls(controls, model_set),
    )
    session = Session(model_set, held_values, at, chart_settings, model_set.scale_name(scale))
    state: Json = {
        "focal": session.opening_focal(held_values.check(held)) if focal is None else focal,
        "held": held,
        "scale": scale,
        "style": style,
        "level": level,
        "_options": {
            "over": over,
            "bands": bands,
            "baseline": None if baseline is None else str(baseline),
            "colour": chart_settings.colour,
            "monochrome": chart_settings.monochrome,
            "overlay": chart_settings.overlay,
            "percentiles": chart_settings.percentiles and list(chart_settings.percentiles),
            "hide": list(chart_settings.hide),
            "pinned": None
            if chart_settings.pinned is None
            else held_values.as_json(held_values.check(chart_settings.pinned)),
            "error_at": chart_settings.error_at
            and held_values.as_json(held_values.check(chart_settings.error_at)),
            "x_scale": chart_settings.x_scale,
            "y_scale": chart_settings.y_scale,
            "intervals": chart_settings.intervals,
            "parked": {},
        },
    }
    settings = session.read(state)
    opening = make_effect(session.prepared(settings), held, level, bands)
    state["style"] = check_drawable(opening._prepared, settings.scale, style, chart_settings)[1]
    # The options are dormant where a view has no use for them, but must suit the first one.
    if (
        chart_settings.overlay
        or chart_settings.hide
        or chart_settings.error_at
        or "log" in (chart_settings.x_scale, chart_settings.y_scale)
    ):
        opening._plot(settings.scale, style, chart_settings)
    announce(opening, overlaps=False)
    size = {
        "title": chart_settings.title,
        "width": chart_settings.width,
        "height": chart_settings.height,
    }
    described = outline(model_set, held_values, session.terms) | shown | size
    return Explorer(session, state, described, source_expression(model))
