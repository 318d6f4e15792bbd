"""Views: all that the browser needs to draw one set of focal predictors, on every scale."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np

from effectwidget.arrays import Json
from effectwidget.charts import style as chart_style
from effectwidget.charts.effect import Drawing, effect_spec
from effectwidget.charts.figure import STYLES, Figure, Layout, arrange, colour_is_free
from effectwidget.displays import captions, figures
from effectwidget.displays.drawing import overlay_rows
from effectwidget.displays.effect import Effect, grid_extrapolations, overlap_notice
from effectwidget.displays.look import Look, why_no_style
from effectwidget.displays.overlays import OVERLAYS, Cases
from effectwidget.displays.study import BANDS, critical_value
from effectwidget.errors import EffectError
from effectwidget.text import word
from effectwidget.widget.settings import Settings
from effectwidget.widget.wire import Once

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
PERCENTILES = ((0.0, 100.0), (5.0, 95.0), (25.0, 75.0))


def compile_view(effect: Effect, settings: Settings, look_on: Callable[[str], Look]) -> Json:
    """Describe the charts of an effect's study. `look_on` gives the fixed options for a scale.

    Nothing here is a row of the data unless `settings.overlay` asks for one.
    """
    study, cases = effect._study, Cases(effect._study)
    grid, models = study.grid, study.lineup.models.values()
    scales = {
        name: _scale(effect, name, settings, look_on(name), cases)
        for name in study.lineup.first.scales
        if not study.lineup.why_no_scale(name)
    }
    spans = dict.fromkeys([*PERCENTILES, settings.percentiles]) if settings.percentiles else {}
    return {
        "key": settings.view_key,
        "axes": [
            {
                "name": name,
                "column": column,
                "labels": figures.labels_of(grid, i),
                "values": [_cell(value) for value in grid.shown(i)],
            }
            for i, (name, column) in enumerate(zip(grid.names, effect._column_names(), strict=True))
        ],
        "models": list(study.lineup.models) if study.lineup.named else None,
        "modelLabels": [chart_style.label(name) for name in study.lineup.models],
        "scales": scales,
        "overlay": settings.overlay,
        "spans": [
            {
                "percentiles": span,
                "inside": cases.within(span).tolist(),
                "note": captions.limited(span),
            }
            for span in spans
            if span
        ],
        "levels": [
            {
                "level": level,
                "bands": bands,
                "caption": captions.intervals(study, level, bands),
                "critical": [critical_value(model, level, bands) for model in models],
            }
            for level in sorted({*LEVELS, settings.level})
            for bands in BANDS
        ],
        "warnings": grid_extrapolations(study),
        "wider": study.wider_terms,
        "overlap": overlap_notice(study),
        "config": Once(chart_style.config()),
    }


def _cell(value: object) -> float | str:
    """Write a grid value as the table's CSV has it."""
    if isinstance(value, datetime):
        return word(value)
    return value if isinstance(value, float) else str(value)


def with_ranges_of(old: Json, new: Json) -> Json:
    """Keep the axes still when a view is compiled again for the same predictors."""
    scales = {
        name: own | {"range": old["scales"][name]["range"]} for name, own in new["scales"].items()
    }
    return new | {"scales": scales}


def _scale(effect: Effect, name: str, settings: Settings, look: Look, cases: Cases) -> Json:
    study = effect._study
    figure, own = look.dress(figures.describe(study, name)), study.scale(name)
    refusals = {overlay: cases.why_no_overlay(overlay, name) for overlay in OVERLAYS}
    overlaid = settings.overlay if settings.overlay and not refusals[settings.overlay] else None
    rows = overlay_rows(cases, overlaid, figure, name) if overlaid else []
    y_range = look.y_range or _opening_range(effect, figure, name, settings)
    kinds = {"pinned", *(row["kind"] for row in rows)}
    specs: dict[Layout | str, Json] = {}
    styles: Json = {}
    for style in STYLES:
        shown = replace(figure, y_range=(0, 1) if style == "stacked" else y_range)
        styles[style] = {"reason": why_no_style(style, figure, name), "layouts": []}
        for colour in () if styles[style]["reason"] else (None, True, False):
            try:
                layout = arrange(figure, style, colour, settings.monochrome)
            except EffectError as error:
                styles[style]["refusal"] = str(error)
                continue
            key = layout if style != "stacked" else "stacked"
            if key not in specs:
                drawing = Drawing(
                    style, colour, settings.monochrome, look.width, look.height, kinds, live=True
                )
                specs[key] = _sharing_layers(effect_spec(shown, drawing))
            coloured = bool(figure.groups) and layout.colour == figure.groups[0]
            styles[style]["layouts"].append(
                {"colour": colour, "coloured": coloured, "spec": list(specs).index(key)}
            )
        styles[style]["colourIsFree"] = colour_is_free(figure, style)
    return {
        "title": figure.y_title,
        "x": figure.x.values,
        "outcomes": None if own.outcomes is None else [str(outcome) for outcome in own.outcomes],
        "curveLabels": figure.outcome.labels if figure.outcome else None,
        "probability": own.probability,
        "range": y_range,
        "fixedRange": look.y_range is not None,
        "hasError": bool(figure.latent and figure.latent.cdf),
        "regions": figure.latent.regions if figure.latent else [],
        "overlayRefusals": refusals,
        "overlayRows": rows,
        "styles": styles,
        "specs": list(specs.values()),
    }


def _sharing_layers(spec: Json) -> Json:
    plot = spec.get("spec", spec)
    plot["layer"] = [Once(layer) for layer in plot["layer"]]
    return spec


def _opening_range(
    effect: Effect, figure: Figure, name: str, settings: Settings
) -> tuple[float, float]:
    """Fit the axis to the curves as they stand; the browser only ever widens it."""
    study = effect._study
    # Averaging over the sample on every scale would be slow, and typical values come close.
    if study.over == "sample" and name != settings.scale:
        effect = Effect(replace(study, over="typical"), effect._held, effect.level, effect._bands)
    curves = effect._curves(name)
    shown = np.array([curves.estimate, curves.conf_low, curves.conf_high])
    return figures.y_range(figure, study.scale(name).probability, [shown])
