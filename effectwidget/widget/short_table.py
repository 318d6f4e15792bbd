"""An effect as a table for a paper: a few round values along x, and only the digits that matter."""

import math
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Array
from effectwidget.charts.ranges import round_values
from effectwidget.design.grid import Grid, is_usual_axis
from effectwidget.design.predictors import Numeric
from effectwidget.design.tails import bulk
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.curves.comparing import Pairs
from effectwidget.displays.curves.significance import p_values
from effectwidget.displays.presentation import chart_data
from effectwidget.displays.tables import tidy
from effectwidget.models.interval_words import interval_name
from effectwidget.summaries.printing import p_value, with_interval
from effectwidget.tables import Printed
from effectwidget.text import decimals_for

_MOST_VALUES = 8  # of a number, that are listed as they are


def _shortened(calculation: Calculation, whole_range: bool) -> Calculation:
    prepared, axes = calculation.prepared, list[Array]()
    for predictor, axis in zip(prepared.grid.predictors, prepared.grid.axes, strict=True):
        if isinstance(predictor, Numeric) and len(axis) > _MOST_VALUES:
            log = axis.min() > 0 and prepared.model_set.suits_a_log_axis(predictor.name)
            low, high = float(axis.min()), float(axis.max())
            if is_usual_axis(predictor, axis) and not whole_range:
                low, high = bulk(predictor, log)
            few = np.array(round_values(low, high, log, _MOST_VALUES))
            spread = few if predictor.date_type is None else np.linspace(low, high, 5)
            axis = np.unique(predictor.nearest(spread))
        elif predictor.names and not isinstance(predictor, Pairs):
            labels = chart_data.labels_of(prepared.grid, len(axes))
            axis = axis[
                [*map(labels.index, chart_data.order_of(labels, predictor.names) or labels)]
            ]
        axes.append(axis)
    grid = Grid(prepared.grid.predictors, tuple(axes))
    return replace(calculation, prepared=replace(prepared, grid=grid))


def short_table(calculation: Calculation, scale: str, whole_range: bool) -> Printed:
    """Give each outcome a column of estimates with their intervals, and each point a row."""
    calculation = _shortened(calculation, whole_range)
    prepared, curves = calculation.prepared, calculation.curves(scale)
    figure, grid = chart_data.describe(prepared, scale), prepared.grid
    axes = {str(i): chart_data.labels_of(grid, i) for i in range(len(grid.axes))}
    models = figure.model.labels if figure.model else None
    labels = tidy(axes, None, models, {}).to_numpy().tolist()
    header = ["Model"] * bool(models) + [predictor.label for predictor in grid.predictors]
    names, count = figure.outcome.labels if figure.outcome else (figure.y_title,), len(header)
    parts, tests = (curves.estimate, curves.conf_low, curves.conf_high), None
    needed = map(decimals_for, *(part.ravel().tolist() for part in parts))
    decimals = math.ceil(np.median(list(needed)))
    if prepared.null_value is not None:
        tests = p_values(prepared, curves, calculation.held, scale, calculation.bands)
    interval = interval_name(calculation.level, prepared.model_set.models.values())
    for name in figure.outcome.shown if figure.outcome else names:
        j = names.index(name)
        intervals = list(
            zip(*(part[j :: len(names)].ravel().tolist() for part in parts), strict=True)
        )
        has_limits = any(not math.isnan(low) for _, low, _ in intervals)
        header.append(f"{name} [{interval}]" if has_limits else name)
        for row, (estimate, low, high) in zip(labels, intervals, strict=True):
            row.append(with_interval(estimate, low, high, decimals))
        if tests is not None:
            header.append("p")
            for row, p in zip(labels, tests[j :: len(names)].ravel().tolist(), strict=True):
                row.append(p_value(p))
    return Printed(header, labels, [i >= count for i in range(len(header))])
