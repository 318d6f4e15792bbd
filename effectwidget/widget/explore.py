"""`explore`: check the arguments, and open an `Explorer`."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Unpack

from effectwidget.arrays import Json
from effectwidget.design.held import Holder
from effectwidget.displays.drawing import check_drawable
from effectwidget.displays.effect import announce, make_effect
from effectwidget.displays.look import ChartOptions, read_look
from effectwidget.models.lineup import as_lineup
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
    lineup, look = as_lineup(model), read_look(options, explore.__kwdefaults__ or ())
    controls = list(controls) if isinstance(controls, Iterator) else controls
    lineup = lineup.knowing(focal, at, held, controls, look.pinned, look.error_at)
    holder, shown = Holder(lineup.predictors, typical, factors), read_controls(controls, lineup)
    session = Session(lineup, holder, at, look, lineup.scale_name(scale))
    state: Json = {
        "focal": session.opening_focal(holder.check(held)) if focal is None else focal,
        "held": held,
        "scale": scale,
        "style": style,
        "level": level,
        "_options": {
            "over": over,
            "bands": bands,
            "baseline": None if baseline is None else str(baseline),
            "colour": look.colour,
            "monochrome": look.monochrome,
            "overlay": look.overlay,
            "percentiles": look.percentiles and list(look.percentiles),
            "hide": list(look.hide),
            "pinned": None if look.pinned is None else holder.as_json(holder.check(look.pinned)),
            "error_at": look.error_at and holder.as_json(holder.check(look.error_at)),
            "x_scale": look.x_scale,
            "y_scale": look.y_scale,
            "intervals": look.intervals,
            "parked": {},
        },
    }
    settings = session.read(state)
    opening = make_effect(session.study(settings), held, level, bands)
    state["style"] = check_drawable(opening._study, settings.scale, style, look)[1]
    # The options are dormant where a view has no use for them, but must suit the first one.
    if look.overlay or look.hide or look.error_at or "log" in (look.x_scale, look.y_scale):
        opening._plot(settings.scale, style, look)
    announce(opening, overlaps=False)
    size = {"title": look.title, "width": look.width, "height": look.height}
    described = outline(lineup, holder, session.terms) | shown | size
    return Explorer(session, state, described, source_expression(model))
