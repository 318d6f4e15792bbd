"""Sweeps: averages over the sample all along one slider, which the browser follows as it moves.

They come from clusters of like rows, and are checked against the whole sample at both ends. They
are only ever drawn, until the exact curves arrive, and are in no page or stored state.
"""

from dataclasses import replace

import numpy as np

from effectwidget.arrays import Floats, Json
from effectwidget.design.grid import Grid
from effectwidget.design.predictors import Numeric
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.curves.plan import slider_stops
from effectwidget.displays.presentation.drawn_grid import painted
from effectwidget.displays.presentation.line_points import needed_points
from effectwidget.intervals import Curves
from effectwidget.models.capabilities import lacks

_CLUSTERS = (64, 512)
_TOLERANCE = 0.001  # of the curves' own range, for each of two steps: together under a pixel


def sweep(calculation: Calculation, name: str, scale: str) -> Json | None:
    """Compute curves at enough of a slider's stops to interpolate; None if that cannot be done."""
    prepared, model_set = calculation.prepared, calculation.prepared.model_set
    predictor = model_set.predictor(name, "held")
    if not isinstance(predictor, Numeric) or name in prepared.grid.names:
        return None
    if any(
        lacks(model, "coefficients") or model.parameters.draws is not None
        for model in model_set.models.values()
    ):
        return None
    stops = slider_stops(predictor, model_set.suits_a_log_axis(name))
    held = {other: value for other, value in calculation.held.items() if other != name}

    def along(values: Floats, clusters: int | None) -> Floats:
        """Give statistics × curves × values × points."""
        grid = Grid((*prepared.grid.predictors, predictor), (*prepared.grid.axes, values))
        swept = replace(prepared, grid=grid, clusters=clusters)
        curves = painted(swept, held, scale, calculation.level, calculation.bands)
        return np.reshape(curves, (len(curves), -1, len(values), prepared.grid.size))

    drawn = [0, 2, 3]  # the estimate and its limits
    present = painted(prepared, calculation.held, scale, calculation.level, calculation.bands)
    shown = np.ma.masked_invalid(np.array(present)[drawn])
    allowed = _TOLERANCE * float(np.ma.filled(max(shown[0].ptp(), shown.ptp() / 4), 0))
    exact = along(stops[[0, -1]], None)[drawn]
    for clusters in _CLUSTERS if allowed > 0 else ():
        found = along(stops, clusters)
        if np.allclose(found[drawn][:, :, [0, -1]], exact, 0, allowed, equal_nan=True):
            heights = found[drawn].swapaxes(2, 3).reshape(-1, len(stops))
            kept = needed_points(stops, heights / allowed)
            curves = [Curves(*found[:, :, i])._asdict() for i in kept]
            return {"stops": stops[kept], "curves": curves}
    return None
