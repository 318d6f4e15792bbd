"""Views: all that the browser needs to draw one set of focal predictors, on every scale."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np

from effectwidget.arrays import Json
from effectwidget.charts import style as chart_style
from effectwidget.charts.axes import log_ticks, x_span
from effectwidget.charts.effect import Drawing, effect_spec
from effectwidget.charts.figure import INSIDE, Figure, Layout, arrange, colour_is_free
from effectwidget.charts.heatmap import heatmap_spec
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.curves.intervals import Curves
from effectwidget.displays.notices import derived_doubts, grid_extrapolations, overlap_notice
from effectwidget.displays.presentation import captions, chart_data
from effectwidget.displays.presentation.chart_settings import (
    ChartSettings,
    why_no_log_y,
    why_no_style,
)
from effectwidget.displays.presentation.drawing import (
    axis_values,
    framed,
    overlay_rows,
    why_no_log_x,
)
from effectwidget.displays.presentation.drawn_grid import (
    DrawnGrid,
    unbounded,
    without_limits,
)
from effectwidget.displays.presentation.overlays import OVERLAYS, GriddedCases
from effectwidget.displays.presentation.spans import Framing, Span
from effectwidget.displays.presentation.surface import cell_edges, colour_range, surface_axes
from effectwidget.errors import EffectError
from effectwidget.text import word
from effectwidget.widget import numbers, state
from effectwidget.widget.code import chart_arguments, quantity_step
from effectwidget.widget.settings import Settings
from effectwidget.widget.wire import SharedPart

PERCENTILES = ((0.0, 100.0), (5.0, 95.0), (25.0, 75.0))
_FIXED_OPTIONS = ("title", "width", "height", "x_title", "y_title", "rug", "sort")


def compile_view(
    calculation: Calculation,
    drawn: DrawnGrid,
    settings: Settings,
    chart_settings_on: Callable[[str], ChartSettings],
    arguments: list[str],
) -> state.View:
    """Describe the charts of an effect on its drawn grid.

    `chart_settings_on` gives a scale's fixed options. Nothing here is a row of the data unless
    `settings.overlay` asks for one.
    """
    prepared, cases = calculation.prepared, GriddedCases(calculation.prepared)
    surface = settings.style == "heatmap"
    scales = {
        name: _scale(calculation, drawn, name, settings, chart_settings_on(name), cases)
        for name in prepared.model_set.first.scales
        if not prepared.model_set.why_no_scale(name)
    }
    return {
        "key": settings.view_key,
        "grid": drawn.name,
        "tablePoints": SharedPart(drawn.table_points),
        "axes": SharedPart(
            [_axis(drawn, i, column) for i, column in enumerate(calculation.column_names())]
        ),
        "models": list(prepared.model_set.models) if prepared.model_set.named else None,
        "modelLabels": [chart_style.label(name) for name in prepared.model_set.models],
        "scales": scales,
        "overlay": settings.overlay,
        "spans": [_span(drawn, framing, span) for framing, span in drawn.spans.items()],
        "separation": numbers.separation(prepared),
        "hasCovariance": captions.has_covariance(prepared),
        "tests": prepared.null_value is not None,
        "surface": [*cell_edges(prepared.grid), prepared.grid.axes[1]] if surface else None,
        "levels": numbers.levels(prepared, settings.level),
        "warnings": grid_extrapolations(prepared) + derived_doubts(prepared, calculation.curves),
        "wider": prepared.wider_terms,
        "overlap": overlap_notice(prepared),
        "config": SharedPart(chart_style.config()),
        "arguments": arguments,
        "step": quantity_step(prepared),
    }


def _axis(drawn: DrawnGrid, position: int, column: str) -> Json:
    grid = drawn.prepared.grid
    values, labels = list(map(_cell, grid.shown(position))), tuple[str, ...]()
    if position == 0 and not chart_data.is_discrete(grid, 0):
        tabled = set(drawn.table_points)
        values = [own if i in tabled else 0 for i, own in enumerate(values)]
    else:
        labels = chart_data.labels_of(grid, position)
    return {"name": grid.names[position], "column": column, "labels": labels, "values": values}


def _cell(value: object) -> float | str:
    """Write a grid value as the table's CSV has it."""
    if isinstance(value, datetime):
        return word(value)
    return value if isinstance(value, float) else str(value)


def _span(drawn: DrawnGrid, framing: Framing, span: Span) -> Json:
    zones, x = span.zones(drawn.x), chart_data.x_axis(drawn.prepared)
    shared: state.Span = {
        "log": span.log,
        "domain": span.domain,
        "channel": span.domain and x_span(replace(x, domain=span.domain, log=span.log), 420),
        "zones": "".join(map(str, zones)),
        "axisHoldsAll": bool(span.sets_the_axis(drawn.x)[zones > 0].all()),
        "note": " ".join(captions.spanned(span, zones)),
        "noLog": why_no_log_x(drawn.prepared, span),
        "rugX": [float(f"{own:.7g}") if own % 1 else own for own in span.rug_x.tolist()],
        "rug": span.rug.astype(int).tolist(),
    }
    return {
        "xScale": framing.x_scale,
        "percentiles": framing.percentiles,
        "span": SharedPart(shared),
    }


def with_ranges_of(old: state.View, new: state.View) -> state.View:
    """Keep the axes still when a view is compiled again for the same predictors."""
    before = {own["percentiles"]: i for i, own in enumerate(old["spans"])}
    places = [before.get(own["percentiles"]) for own in new["spans"]]
    scales = {}
    for name, own in new["scales"].items():
        kept, pairs = old["scales"][name]["ranges"], zip(places, own["ranges"], strict=True)
        scales[name] = own | {"ranges": [mine if i is None else kept[i] for i, mine in pairs]}
    return new | {"scales": scales}


def _scale(
    calculation: Calculation,
    drawn: DrawnGrid,
    name: str,
    settings: Settings,
    chart_settings: ChartSettings,
    cases: GriddedCases,
) -> state.ScaleView:
    prepared, span = calculation.prepared, drawn.spans[settings.framing]
    curves = _opening_curves(calculation, name, settings)
    figure = framed(
        chart_settings.dress(chart_data.describe(prepared, name)), span, chart_settings, curves
    )
    own = prepared.scale(name)
    probability = own.probability and prepared.null_value is None
    refusals = {overlay: cases.why_no_overlay(overlay, name) for overlay in OVERLAYS}
    surface = settings.style == "heatmap"
    overlaid = settings.overlay if settings.overlay and not refusals[settings.overlay] else None
    rows = overlay_rows(cases, overlaid, figure, name) if overlaid and not surface else []
    drawing = Drawing(
        settings.style,
        None,
        settings.monochrome,
        chart_settings.width,
        chart_settings.height,
        live=True,
    )
    if surface:
        ends = chart_settings.y_range or colour_range(axis_values(curves, span, drawn.x, False))
        figure, y = surface_axes(prepared, replace(figure, y_range=ends))
        reason = "A heatmap has no log axis."
        fitted = {span: state.Ranges(linear=[ends, ends], log=None, logChannel=None, noLog=reason)}
        only = state.Layout(colour=None, coloured=False, spec=0, rugRepeats=[])
        layouts = [only | {"colour": colour} for colour in (None, True, False)]
        styles = {"heatmap": state.StyleView(reason=None, layouts=layouts, colourIsFree=False)}
        specs = [sharing_layers(heatmap_spec(figure, y, drawing))]
    else:
        fitted = {
            each: _ranges(figure, probability, curves, drawn, each, chart_settings)
            for each in dict.fromkeys(drawn.spans.values())
        }
        kinds = {"pinned", *(row["kind"] for row in rows)} | ({"rug"} if figure.x.rug else set())
        if any((each.zones(drawn.x) > INSIDE).any() for each in fitted):
            kinds.add("beyond")
        shown = replace(figure, y_range=fitted[span]["linear"][0])
        styles, specs = _styles(shown, name, replace(drawing, kinds=kinds))
    return {
        "title": figure.y_title,
        "x": figure.x.values if figure.x.discrete else drawn.x,
        "outcomes": None if own.outcomes is None else [str(outcome) for outcome in own.outcomes],
        "curveLabels": figure.outcome.labels if figure.outcome else None,
        "probability": probability,
        "ranges": [fitted[each] for each in drawn.spans.values()],
        "rug": figure.x.rug,
        "fixedRange": chart_settings.y_range is not None,
        "hasError": bool(figure.latent and figure.latent.cdf and not figure.x.turned),
        "regions": figure.latent.regions if figure.latent else [],
        "overlayRefusals": refusals,
        "overlayRows": rows,
        "styles": SharedPart(styles),
        "specs": specs,
        "arguments": chart_arguments(chart_settings, _FIXED_OPTIONS),
    }


def _styles(
    figure: Figure, scale: str, drawing: Drawing
) -> tuple[dict[str, state.StyleView], list[Json]]:
    """Lay the curves out in every style, with and without colour for the first group."""
    specs: dict[Layout | str, Json] = {}
    styles: dict[str, state.StyleView] = {}
    for style in ("lines", "panels", "stacked"):
        shown = replace(figure, y_range=(0, 1)) if style == "stacked" else figure
        styles[style] = {
            "reason": why_no_style(style, figure, scale),
            "layouts": [],
            "colourIsFree": colour_is_free(figure, style),
        }
        for colour in () if styles[style]["reason"] else (None, True, False):
            try:
                layout = arrange(figure, style, colour, drawing.monochrome)
            except EffectError as error:
                styles[style]["refusal"] = str(error)
                continue
            key = layout if style != "stacked" else "stacked"
            if key not in specs:
                own = replace(drawing, style=style, colour=colour)
                specs[key] = sharing_layers(effect_spec(shown, own))
            coloured = bool(figure.groups) and layout.colour == figure.groups[0]
            styles[style]["layouts"].append({
                "colour": colour,
                "coloured": coloured,
                "spec": list(specs).index(key),
                "rugRepeats": [each.field for each in chart_data.repeated_by(figure, layout)],
            })  # fmt: skip
    return styles, list(specs.values())


def sharing_layers(spec: Json) -> Json:
    plot = spec.get("spec", spec)
    for layer in plot["layer"]:
        layer["encoding"] = {name: SharedPart(own) for name, own in layer["encoding"].items()}
    plot["layer"] = [SharedPart(layer) for layer in plot["layer"]]
    for name in ("usermeta", "facet") if "facet" in spec else ("usermeta",):
        spec[name] = SharedPart(spec[name])
    return spec


def _opening_curves(calculation: Calculation, name: str, settings: Settings) -> Curves:
    prepared = calculation.prepared
    # Averaging over the sample on every scale would be slow, and typical values come close.
    if prepared.over == "sample" and name != settings.scale:
        calculation = replace(calculation, prepared=replace(prepared, over="typical"))
    curves, lost = calculation.curves(name), unbounded(calculation.prepared, calculation.held)
    return curves if lost is None else without_limits(curves, lost)


def _ranges(
    figure: Figure,
    probability: bool,
    curves: Curves,
    drawn: DrawnGrid,
    span: Span,
    chart_settings: ChartSettings,
) -> state.Ranges:
    """Fit the y axis to the curves as they stand, with their bands and without.

    The browser only ever widens it.
    """
    values = [axis_values(curves, span, drawn.x, intervals) for intervals in (True, False)]

    def fitted(log: bool) -> list[tuple[float, float]]:
        shown = replace(figure, y_log=log)
        return [
            chart_settings.y_range or chart_data.y_range(shown, probability, [own])
            for own in values
        ]

    reason = why_no_log_y(figure, "lines", np.append(values[1], chart_settings.y_range or ()))
    log = None if reason else fitted(True)
    axis = (
        SharedPart[Json]({"scale": {"type": "log"}, "axis": log_ticks(*log[0], 7)}) if log else None
    )
    return {"linear": fitted(False), "log": log, "logChannel": axis, "noLog": reason}
