"""The rows of the model matrix behind a display, as a labelled frame."""

from dataclasses import replace

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.models.capabilities import require
from effectwidget.models.leverage import linear_model
from effectwidget.models.model import Model
from effectwidget.models.population import NEW_GROUP
from effectwidget.models.rare_levels import for_averaging


def matrix_frame(calculation: Calculation) -> pd.DataFrame:
    prepared, grid = calculation.prepared, calculation.prepared.grid
    axes = [pd.Index(grid.shown(i), tupleize_cols=False)[at] for i, at in enumerate(grid.positions)]
    index = pd.MultiIndex.from_arrays(axes, names=grid.names)
    index = index if len(axes) > 1 else index.get_level_values(0)
    frames = {}
    for name, model in (prepared.model_set.of_means or prepared.model_set).models.items():
        require(model, "coefficients", "A model matrix")
        if prepared.over == "typical":
            held = prepared.resolved(model, calculation.held)
            rows = model.design.average(held, grid.values(model.design.predictors), grid.size)
        else:
            rows = _averaged(calculation, name, model)
        # An ordinal model's thresholds stand where its constant would.
        names = [column.name for column in model.design.columns]
        shown = ~model.design.has_role("anchor") & (np.array(names) != NEW_GROUP)
        frames[name] = pd.DataFrame(rows, index, names).loc[:, shown]
    return pd.concat(frames, names=["model"]) if prepared.model_set.named else frames[""]


def _averaged(calculation: Calculation, name: str, model: Model) -> Floats:
    """Take the gradient of a linear model's margins, which is the mean of its rows."""
    width, before = model.design.width, calculation.prepared
    model = for_averaging(model, {*calculation.held, *before.grid.names})
    linear = linear_model(model, np.zeros((width, width)))
    model_set = replace(before.model_set, models={**before.model_set.models, name: linear})
    prepared = PreparedGrid(model_set, before.held_values, before.grid, "sample", None)
    parts = prepared.linearise(name, calculation.held, "probability")
    return np.hstack([part.gradient[0] for part in parts]).T
