"""Which differences and slopes the explorer shows for a term."""

from dataclasses import replace

from effectwidget.design.grid import is_discrete
from effectwidget.design.predictors import Numeric
from effectwidget.displays.curves.comparing import with_pairs
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.models.capabilities import lacks


def why_no_quantity(predictions: PreparedGrid, quantity: str) -> str | None:
    grid, models = predictions.grid, predictions.model_set.models.values()
    if quantity == "slopes":
        if unable := next(filter(None, (lacks(model, "coefficients") for model in models)), None):
            return f"There are no slopes, because {unable}."
        return "Slopes need a number on x." if is_discrete(grid, 0) else None
    if quantity in ("differences", "adjusted"):
        axis = min(1, len(grid.axes) - 1)
        if len(grid.axes[axis]) < 2 or not (axis or is_discrete(grid, 0)):
            return "Differences need a factor on x, or a second focal predictor."
        if quantity == "adjusted" and len(grid.axes[axis]) < 3:
            return "There is only one comparison, so it needs no adjustment."
        if quantity == "adjusted" and any(m.parameters.draws is not None for m in models):
            return "Holm's method needs a t or a z, not quantiles. Use simultaneous intervals."
    return None


def as_quantity(predictions: PreparedGrid, quantity: str, reference: str | None) -> PreparedGrid:
    """Restate predictions as a quantity, if the term has it.

    Slopes are along x. Differences are between the values of the next focal predictor, or of x if
    there is no other, and are taken from `reference`, or else its own reference level or its
    first value.
    """
    grid, x = predictions.grid, predictions.grid.predictors[0]
    if quantity == "predictions" or why_no_quantity(predictions, quantity):
        return predictions
    if quantity == "slopes" and isinstance(x, Numeric):
        return replace(predictions, slope=x)
    axis = min(1, len(grid.axes) - 1)
    labels, compared, values = grid.labels(axis), grid.predictors[axis], list(grid.axes[axis])
    has_one = not isinstance(compared, Numeric) and compared.reference in values
    first = values.index(getattr(compared, "reference", 0)) if has_one else 0
    first = labels.index(reference) if reference in labels else first
    pairs = with_pairs(grid, grid.names[axis], grid.shown(axis)[first], "difference")
    return replace(predictions, grid=pairs, adjust="holm" if quantity == "adjusted" else "none")
