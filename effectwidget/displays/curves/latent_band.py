"""The band that is drawn round a latent curve. js/evaluator/evaluate.ts has the twin.

Only η less a threshold is identified, so the limits of η alone depend on where the predictors'
zeros lie. The band has the width of η less the mean threshold, which does not.
"""

from collections.abc import Callable

from effectwidget.arrays import Floats
from effectwidget.displays.curves.prepared_grid import AGAINST_THRESHOLDS, PreparedGrid
from effectwidget.intervals import Curves

BAND_COLUMNS = ("band_low", "band_high")


def table_columns(
    prepared: PreparedGrid, scale: str, compute: Callable[[str], Curves]
) -> dict[str, Floats]:
    """Give the curves that `compute` finds on a scale, and then any band that it has."""
    curves = compute(scale)
    if prepared.scale(scale).band is None or prepared.null_value is not None:
        return curves._asdict()
    against = compute(AGAINST_THRESHOLDS)
    limits = (limit + curves.estimate - against.estimate for limit in against[2:])
    return curves._asdict() | dict(zip(BAND_COLUMNS, limits, strict=True))


def as_drawn(prepared: PreparedGrid, scale: str, compute: Callable[[str], Curves]) -> Curves:
    """Give the curves on a scale, with the limits that a chart shows."""
    estimate, error, *limits = table_columns(prepared, scale, compute).values()
    return Curves(estimate, error, *limits[-2:])
