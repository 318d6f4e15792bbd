"""Put a heatmap together: its own even grid, where the data lies, and its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.arrays import Bools, Floats, Json
from effectwidget.charts.contours import contour_rows
from effectwidget.charts.figure import INSIDE, Figure, XAxis
from effectwidget.charts.heatmap import heatmap_layout, heatmap_spec
from effectwidget.charts.ranges import nice_range
from effectwidget.design.grid import Grid, is_usual_axis
from effectwidget.design.predictors import Numeric, Predictor
from effectwidget.design.tails import bulk
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.presentation import captions, chart_data
from effectwidget.displays.presentation.drawing import (
    Plot,
    estimates_in_words,
    hidden_labels,
    in_force,
)
from effectwidget.displays.presentation.drawn_grid import DrawnGrid, painted
from effectwidget.displays.presentation.spans import Framing, left_off, span_of_levels
from effectwidget.intervals import Curves
from effectwidget.options.chart_settings import ChartSettings

_POINTS = 36
_NEAR = 0.1  # of the panel's side, as in mgcv's plots


def surface_grid(prepared: PreparedGrid, framings: Sequence[Framing]) -> DrawnGrid:
    """Spread points evenly over the data or its bulk, or between the ends of the values in `at`."""
    grid, axes, tails, whole = prepared.grid, [], tuple[str, ...](), framings[0].whole
    for i, (predictor, axis) in enumerate(zip(grid.predictors, grid.axes, strict=True)):
        assert isinstance(predictor, Numeric)
        given = not is_usual_axis(predictor, axis, on_x=i == 0)
        low, high = (axis.min(), axis.max()) if given else (predictor.low, predictor.high)
        log = _is_log(prepared, predictor.name, low)
        if not (given or whole):
            low, high = bulk(predictor, log)
            tails += left_off(prepared.model_set, predictor, (low, high))
        spread = np.geomspace if log else np.linspace
        axes.append(np.unique(predictor.nearest(spread(low, high, _POINTS))))
    dense = replace(prepared, grid=Grid(grid.predictors, tuple(axes)))
    span = replace(span_of_levels(_near_data(dense)), tails=tails)
    served = (framing for framing in framings if framing.whole == whole)
    return DrawnGrid(dense, dict.fromkeys(served, span), list(range(len(axes[0]))))


def _is_log(prepared: PreparedGrid, name: str, low: float) -> bool:
    return bool(low > 0 and prepared.model_set.suits_a_log_axis(name))


def _near_data(dense: PreparedGrid) -> Bools:
    """Mark, as y × x, the points that have a row of the first model's data nearby."""
    from scipy import ndimage

    grid, sample = dense.grid, dense.model_set.first.sample
    if not set(grid.names) <= set(sample.values):
        return np.ones([len(axis) for axis in grid.axes[::-1]], dtype=bool)
    x, y = (sample.values[name] for name in grid.names)
    counts = np.histogram2d(y, x, cell_edges(grid)[::-1], weights=sample.weights)[0]
    reach = [
        max(_NEAR * len(axis), _usual_gap(predictor, axis))
        for predictor, axis in zip(grid.predictors, grid.axes, strict=True)
    ]
    distances = ndimage.distance_transform_edt(counts == 0, 1 / np.array(reach[::-1]))
    return np.asarray((distances <= 1) & counts.any())


def _usual_gap(predictor: Predictor, axis: Floats) -> float:
    """Count the cells to allow for a number with a few values, which has no data between them."""
    if not isinstance(predictor, Numeric) or predictor.distinct is None:
        return 0
    return float(0.8 * np.median(np.diff(predictor.distinct)) / np.ptp(axis) * len(axis))


def cell_edges(grid: Grid) -> list[Floats]:
    return [np.concatenate([axis[:1], (axis[1:] + axis[:-1]) / 2, axis[-1:]]) for axis in grid.axes]


def surface_axes(dense: PreparedGrid, figure: Figure) -> tuple[Figure, XAxis]:
    """Give a figure's x its ends, and describe the second predictor's axis."""
    found = []
    for predictor, axis in zip(dense.grid.predictors, dense.grid.axes, strict=True):
        described = chart_data.x_axis(replace(dense, grid=Grid((predictor,), (axis,))))
        low, high = axis[[0, -1]].tolist()
        log = _is_log(dense, predictor.name, low)
        found.append(replace(described, domain=(low, high), log=log, rug=False))
    x = replace(found[0], title=figure.x.title)
    return replace(figure, x=x, latent=None, probability_axis=False), found[1]


def colour_range(estimates: Floats) -> tuple[float, float]:
    seen = estimates[np.isfinite(estimates)]
    return nice_range(float(seen.min()), float(seen.max())) if len(seen) else (0, 1)


def surface_rows(figure: Figure, drawn: DrawnGrid, curves: Curves) -> list[Json]:
    """List the cells, and then each panel's contours. js/chart/contours.ts has the twin."""
    grid, zones = drawn.prepared.grid, next(iter(drawn.spans.values())).zones(drawn.x)
    (x, y), cells = (edges.tolist() for edges in cell_edges(grid)), []
    for row in chart_data.curve_rows(figure, curves, zones, True):
        j, i = divmod(row["point"], len(drawn.x))
        cells.append(row | {"x1": x[i], "x2": x[i + 1], "y1": y[j], "y2": y[j + 1]})
    shape, lines = (len(y) - 1, len(x) - 1), []
    for heights, first in zip(curves.estimate, cells[:: grid.size], strict=True):
        panel = {field: first[field] for field in ("outcome", "model") if field in first}
        contours = contour_rows(
            heights.reshape(shape), grid.axes[0], grid.axes[1], zones.reshape(shape) == INSIDE
        )
        lines += [row | panel for row in contours]
    return cells + lines


def draw_surface(
    prepared: PreparedGrid,
    held: Mapping[str, Any],
    level: float,
    bands: str,
    scale: str,
    chosen: ChartSettings,
) -> Plot:
    _, chosen, reasons = in_force(prepared, scale, "heatmap", chosen)
    drawn = surface_grid(prepared, [Framing(whole=chosen.whole_range)])
    dense, (span,) = drawn.prepared, drawn.spans.values()
    curves = painted(dense, held, scale, level, bands)
    figure, y = surface_axes(dense, chosen.dress(chart_data.describe(dense, scale)))
    shown = curves.estimate[:, span.sets_the_axis(drawn.x)]
    figure = replace(figure, y_range=chosen.y_range or colour_range(shown))
    hidden = hidden_labels(dense, scale, figure, chosen)
    rows = [row for row in surface_rows(figure, drawn, curves) if row.get("outcome") not in hidden]
    notes = [] if span.occupied.all() else [captions.NOTES["surface"]]
    notes += captions.off_the_axis(span.tails) + captions.not_shown(hidden)
    notes += captions.gaps(dense, curves, span.zones(drawn.x) > 0, False)
    spec: Json = heatmap_spec(figure, y, chosen.drawing()) | {"data": {"values": rows}}
    spec["description"] += estimates_in_words(rows)
    extent = float(np.nanmin(shown, initial=np.inf)), float(np.nanmax(shown, initial=-np.inf))
    layout = heatmap_layout(figure)
    return Plot(
        spec, notes, False, figure, layout, extent, dense.scale(scale).probability, reasons, dense
    )
