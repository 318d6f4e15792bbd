"""Predictions for one case, and its difference from another."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.curves.surfaces import at_rows
from effectwidget.intervals import Curves, Linearised
from effectwidget.models.model import Model

CASES = ("held", "versus", "difference")


def case_curves(
    prepared: PreparedGrid, cases: Sequence[Mapping[str, Any]], scale: str, level: float
) -> Curves:
    """Predict for one case, or for two and then the first minus the second, on an empty grid."""
    found = []
    with np.errstate(all="ignore"):
        for name, model in prepared.model_set.models.items():
            parts = [_linearised(prepared, name, model, held, scale) for held in cases]
            if len(parts) > 1:
                parts.append(Linearised.joined(parts).contrast(np.array([0]), np.array([1])))
            limits = [prepared.limits(name, part, level, "pointwise") for part in parts]
            if prepared.model_set.of_means and len(limits) > 1:  # the two would share one error
                limits[-1] = Curves(limits[-1].estimate, *np.full((3, 1, 1), np.nan))
            found.append(np.concatenate(limits, axis=2)[:, prepared.outcome_order(scale, model)])
    return Curves(*np.concatenate(found, axis=1))


def _linearised(
    prepared: PreparedGrid, name: str, model: Model, held: Mapping[str, Any], scale: str
) -> Linearised:
    """Keep the gradient in all the parameters, which two cases must share to be compared."""
    if model.estimator:
        return next(prepared.linearise(name, held, scale))
    row = model.design.average(prepared.resolved(model, held))
    shown = prepared.scale(scale, model)
    return at_rows(model.family, shown, model.for_scale(shown).parameters, row)
