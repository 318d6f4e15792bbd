"""Which differences and slopes the explorer shows for a term. js/suited.ts has the twin."""

from dataclasses import replace

from effectwidget.design.predictors import Numeric
from effectwidget.displays.curves.comparing import with_pairs
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.presentation.chart_data import is_discrete
from effectwidget.models.capabilities import lacks
from effectwidget.models.model_set import ModelSet


def why_no_quantities(model_set: ModelSet) -> dict[str, str]:
    """Give the reasons to show where a term has no differences, or no slopes."""
    unable = next(filter(None, (lacks(m, "coefficients") for m in model_set.models.values())), None)
    return {
        "differences": "Differences need a factor on x, or a second focal predictor.",
        "slopes": f"There are no slopes, because {unable}."
        if unable
        else "Slopes need a number on x.",
    }


def derived(prepared: PreparedGrid, quantity: str) -> PreparedGrid | None:
    """Restate predictions as a quantity; None if the term has no such thing.

    Slopes are along x. Differences are from the first value of the next focal predictor, or of x
    if there is no other.
    """
    grid, x = prepared.grid, prepared.grid.predictors[0]
    if quantity == "slopes":
        unable = any(lacks(own, "coefficients") for own in prepared.model_set.models.values())
        usable = isinstance(x, Numeric) and not (unable or is_discrete(grid, 0))
        return replace(prepared, slope=x) if usable and isinstance(x, Numeric) else None
    if quantity == "differences":
        axis = min(1, len(grid.axes) - 1)
        if len(grid.axes[axis]) < 2 or not (axis or is_discrete(grid, 0)):
            return None
        pairs = with_pairs(grid, grid.names[axis], grid.shown(axis)[0], "difference")
        return replace(prepared, grid=pairs)
    return prepared
