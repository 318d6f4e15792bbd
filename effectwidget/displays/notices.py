"""What an effect's reader must be told about its grid."""

from effectwidget.design.held import outside
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.text import listing

NOT_ESTIMABLE = (
    "Some points are left blank because the data cannot determine them: a combination of levels "
    "is empty, or predictors are collinear. Hold the factors at levels that occur together, "
    "merge levels, or drop a term."
)


def grid_extrapolations(prepared: PreparedGrid) -> list[str]:
    ends = (
        outside(predictor, end)
        for predictor, axis in zip(prepared.grid.predictors, prepared.grid.axes, strict=True)
        for end in {axis.min(), axis.max()}
    )
    return [message for message in ends if message]


def overlap_notice(prepared: PreparedGrid) -> str:
    """Say which other predictors the focal ones interact with; nothing if there are none."""
    names = dict.fromkeys(name for term in prepared.wider_terms for name in term)
    if not names:
        return ""

    def labels(focal: bool) -> str:
        chosen = (name for name in names if (name in prepared.grid.names) == focal)
        return listing((prepared.model_set.predictors[name].label for name in chosen), 6)

    how = "held" if prepared.over == "typical" else "averaged over"
    return f"The effect of {labels(True)} also depends on {labels(False)} ({how} here)."
