"""Tests of differences, ratios and slopes, which agree with their limits at every level."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.intervals import Curves, p_from_draws
from effectwidget.models.model import Model
from effectwidget.models.multiplicity import adjusted_p, band_dimension


def statistics(prepared: PreparedGrid, curves: Curves) -> Floats:
    """Give each point's z or t. A ratio's is that of its log."""
    with np.errstate(all="ignore"):
        gap = curves.estimate * (np.log(curves.estimate) if prepared.null_value else 1)
        return np.where(curves.std_error > 0, gap / curves.std_error, np.nan)


def p_values(
    prepared: PreparedGrid, curves: Curves, held: Mapping[str, Any], scale: str, bands: str
) -> Floats:
    """Give each point's p-value: 1 minus the level at which its limits reach no effect."""
    models, found = prepared.model_set.models, []
    by_model = np.split(statistics(prepared, curves), len(models))
    for (name, model), statistic in zip(models.items(), by_model, strict=True):
        if prepared.adjust != "none" and bands == "pointwise":
            found.append(_adjusted(prepared, model, statistic))
            continue
        if model.parameters.draws is None:
            found.append(model.inference.p_value(statistic, band_dimension(model, bands)))
            continue
        with np.errstate(all="ignore"):
            parts = [
                p_from_draws(part.draws, prepared.null_value or 0, bands == "simultaneous")
                for part in prepared.linearise(name, held, scale)
                if part.draws is not None
            ]
        drawn = np.hstack(parts)[prepared.outcome_order(scale, model)]
        found.append(np.where(np.isnan(statistic), np.nan, drawn))
    return np.vstack(found)


def _adjusted(prepared: PreparedGrid, model: Model, statistic: Floats) -> Floats:
    """Adjust among the comparisons at each point, for each outcome."""
    grid, found = prepared.grid, np.empty_like(statistic)
    points = np.arange(grid.size).reshape([len(axis) for axis in grid.axes], order="F")
    last = range(-len(prepared.compared), 0)
    families = np.moveaxis(points, prepared.compared, last).reshape(-1, prepared.comparisons)
    found[:, families] = adjusted_p(model.inference, statistic[:, families], prepared.adjust)
    return found
