"""What the browser computes from: a plan or, failing that, finished curves."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from effectwidget.arrays import Json
from effectwidget.displays.curves.plan import compile_plan, plan_covers
from effectwidget.displays.curves.prepared_grid import BANDS, PreparedGrid, critical_value
from effectwidget.displays.presentation import captions
from effectwidget.displays.presentation.drawn_grid import separation_scale, unbounded
from effectwidget.widget.state import Level, Numbers

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


def compile_numbers(
    prepared: PreparedGrid,
    sets: Sequence[Mapping[str, Any]],
    level: float,
    bands: str,
    scales: Collection[str],
) -> Numbers:
    """Cover these sets of held values: with a plan, or else with curves on these scales."""
    if plan := compile_plan(prepared, sets):
        return {"plan": plan}
    computed = []
    for held in sets:
        marks = {
            "held": prepared.held_values.as_json(held),
            "lost": unbounded(prepared, held),
            "unusual": prepared.unusual(held) if prepared.over == "typical" else None,
        }
        for scale in scales:
            curves = prepared.curves(held, scale, level, bands)
            computed.append(marks | {"scale": scale, "curves": curves._asdict()})
    return {"level": level, "bands": bands, "computed": computed}


def covers(numbers: Numbers, prepared: PreparedGrid, sets: Iterable[Mapping[str, Any]]) -> bool:
    """Say whether the browser can compute at these held values by itself."""
    return "plan" in numbers and plan_covers(
        numbers["plan"], map(prepared.held_values.resolve, sets)
    )


def levels(prepared: PreparedGrid, chosen: float) -> list[Level]:
    models = prepared.model_set.models.values()
    return [
        {
            "level": level,
            "bands": bands,
            "caption": captions.intervals(prepared, level, bands),
            "critical": [critical_value(model, level, bands) for model in models],
        }
        for level in sorted({*LEVELS, chosen})
        for bands in BANDS
    ]


def degrees_of_freedom(prepared: PreparedGrid) -> list[float | None]:
    """List each model's for its t tests; None for z."""
    own = (model.inference.df for model in prepared.model_set.models.values())
    return [float(df) if np.isfinite(df) else None for df in own]


def separation(prepared: PreparedGrid) -> Json | None:
    scale = separation_scale(prepared)
    separated = [model.separated for model in prepared.model_set.models.values()]
    return {"scale": scale, "models": separated} if scale else None
