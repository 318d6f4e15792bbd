"""Each group's own curves, for a mixed model. js/chart/overlays.ts has the twin."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.predictors import Factor
from effectwidget.displays.curves.prepared_grid import PreparedGrid

MOST_GROUPS = 100


def drawn_groups(prepared: PreparedGrid) -> tuple[Factor, list[int]] | None:
    """Choose the first model's first grouping that is not focal, and some of its levels."""
    names = (n for n in prepared.model_set.first.design.groupings if n not in prepared.grid.names)
    if not isinstance(factor := prepared.model_set.predictors.get(next(names, "")), Factor):
        return None
    count = len(factor.levels)
    return factor, np.linspace(0, count - 1, min(count, MOST_GROUPS)).round().astype(int).tolist()


def absences(prepared: PreparedGrid, grouping: str, level: int) -> dict[int, list[int]]:
    """For each focal factor's axis, list the positions at which a group has no cases."""
    model, found = prepared.model_set.first, {}
    shown = prepared.model_set.predictors[grouping]
    assert isinstance(shown, Factor)
    rows = model.sample.values[grouping] == model.design.groupings[grouping].encode(
        shown.levels[level], ""
    )
    for axis, each in enumerate(prepared.grid.predictors):
        fitted = model.design.predictors.get(each.name)
        if isinstance(fitted, Factor) and axis not in prepared.compared:
            present = {fitted.levels[i] for i in np.unique(model.sample.values[each.name][rows])}
            found[axis] = [i for i, v in enumerate(prepared.grid.shown(axis)) if v not in present]
    return found


def group_curves(prepared: PreparedGrid, held: Mapping[str, Any], scale: str) -> Floats:
    """Give the first model's estimates, as groups × curves × points. Draws would be too slow."""
    chosen, (name, model) = drawn_groups(prepared), next(iter(prepared.model_set.models.items()))
    assert chosen
    models = {**prepared.model_set.models}
    models[name] = replace(model, parameters=replace(model.parameters, draws=None))
    plain, (factor, levels) = (
        replace(prepared, model_set=replace(prepared.model_set, models=models)),
        chosen,
    )

    def curves(level: int) -> Floats:
        parts = plain.linearise(name, {**held, factor.name: factor.levels[level]}, scale)
        return np.hstack([part.displayed().value for part in parts])

    with np.errstate(all="ignore"):
        return np.array([curves(level) for level in levels])
