"""What the browser computes from: a plan or, failing that, finished curves."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from effectwidget.arrays import Json
from effectwidget.displays.curves.each_group import drawn_groups, group_curves
from effectwidget.displays.curves.latent_band import table_columns
from effectwidget.displays.curves.plan import compile_plan, plan_covers
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.curves.significance import p_values
from effectwidget.displays.presentation import captions
from effectwidget.displays.presentation.drawn_grid import separation_scale, unbounded
from effectwidget.models.interval_words import interval_name, p_value_note
from effectwidget.models.model import Model
from effectwidget.models.multiplicity import BANDS, band_dimension, why_no_bands
from effectwidget.widget.state import Level, Numbers

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


def compile_numbers(
    prepared: PreparedGrid,
    sets: Sequence[Mapping[str, Any]],
    level: float,
    bands: str,
    scales: Collection[str],
    each_group: bool = False,
) -> Numbers:
    """Cover these sets of held values: with a plan, or else with curves on these scales."""
    groups = drawn_groups(prepared) if each_group else None
    plan = compile_plan(prepared, sets)
    # A plan that has folded the groups in cannot give their own curves.
    if plan and not (groups and groups[0].name in dict(plan["bound"])):
        return {"plan": plan}
    computed = []
    drawn = any(model.parameters.draws is not None for model in prepared.model_set.models.values())
    for held in sets:
        marks = {
            "held": prepared.held_values.as_json(held),
            "lost": unbounded(prepared, held),
            "unusual": prepared.unusual(held) if prepared.over == "typical" else None,
        }
        compute = cache(partial(prepared.curves, held, level=level, bands=bands))
        for scale in scales:
            columns = table_columns(prepared, scale, compute)
            if drawn and prepared.null_value is not None:  # the browser has no draws to test with
                columns["p_value"] = p_values(prepared, compute(scale), held, scale, bands)
            computed.append(marks | {"scale": scale, "curves": columns})
            if groups and held is sets[0]:
                computed[-1]["groups"] = group_curves(prepared, held, scale)
    return {"level": level, "bands": bands, "computed": computed}


def covers(numbers: Numbers, prepared: PreparedGrid, sets: Iterable[Mapping[str, Any]]) -> bool:
    """Say whether the browser can compute at these held values by itself."""
    resolved = map(prepared.held_values.resolve, sets)
    return "plan" in numbers and plan_covers(numbers["plan"], resolved)


def offered(chosen: float) -> list[float]:
    return sorted({*LEVELS, chosen})


def levels(prepared: PreparedGrid, chosen: float) -> list[Level]:
    models, kinds = prepared.model_set.models.values(), ["prediction"]
    if not prepared.model_set.of_means:
        kinds = [kind for kind in BANDS[:2] if not any(why_no_bands(m, kind) for m in models)]
    if any(model.parameters.thinned_from for model in models):
        kinds = ["pointwise"]  # the browser has no twin of simultaneous bands from draws
    return [
        {
            "level": level,
            "bands": bands,
            "name": interval_name(level, models),
            "pNote": p_value_note(models, bands),
            "caption": captions.intervals(prepared, level, bands),
            "critical": [prepared.critical(model, level, bands) for model in models],
            "laws": [_law(model, bands) for model in models],
        }
        for level in offered(chosen)
        for bands in kinds
    ]


def _law(model: Model, bands: str) -> Json:
    """Describe the F, or with no `dfBelow` the χ², that a squared statistic is referred to."""
    dimension = band_dimension(model, bands)
    divisor, df_below = model.inference.joint_test(dimension)
    below = float(df_below) if np.isfinite(df_below) else None
    return {"df": dimension, "dfBelow": below, "divisor": float(divisor)}


def separation(prepared: PreparedGrid) -> Json | None:
    scale = separation_scale(prepared)
    separated = [model.separated for model in prepared.model_set.models.values()]
    return {"scale": scale, "models": separated} if scale else None
