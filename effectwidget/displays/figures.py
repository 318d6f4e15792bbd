"""Describe a study to `charts`: its axes, dimensions and rows."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats, Json
from effectwidget.charts.axes import nice_range
from effectwidget.charts.figure import Dimension, Figure, Latent, XAxis
from effectwidget.charts.style import finite, label
from effectwidget.design.grid import Grid
from effectwidget.design.predictors import Factor
from effectwidget.displays.intervals import Curves
from effectwidget.displays.study import Study

# Each law's distribution function, and its density over its peak, as Vega expressions.
_LAWS = {
    "logit": ("1 / (1 + exp(-{0}))", "4 * exp(-abs({0})) / pow(1 + exp(-abs({0})), 2)"),
    "probit": ("cumulativeNormal({0})", "exp(-pow({0}, 2) / 2)"),
    "cloglog": ("(1 - exp(-exp({0})))", "exp(1 + {0} - exp({0}))"),
    "loglog": ("exp(-exp(-{0}))", "exp(1 - {0} - exp(-{0}))"),
}


def labels_of(grid: Grid, axis: int) -> tuple[str, ...]:
    """Word one axis's values, with as many digits as it takes to tell them apart."""
    predictor, values = grid.predictors[axis], grid.shown(axis)
    if isinstance(predictor, Factor):
        return tuple(map(label, values))
    numbers = grid.axes[axis].tolist()
    attempts = [tuple(predictor.text(v, digits) for v in numbers) for digits in (6, 10, 17)]
    return next((own for own in attempts if len(set(own)) == len(own)), tuple(map(str, values)))


def _is_ordered(grid: Grid, axis: int) -> bool:
    predictor = grid.predictors[axis]
    if isinstance(predictor, Factor):
        # A few numbers are likely years or ranks; many are likely codes.
        numbers = all(type(level) in (int, float, pd.Timestamp) for level in predictor.levels)
        return predictor.ordered or (
            numbers and len(predictor.levels) <= 20 and not predictor.grouping
        )
    return True


def x_axis(grid: Grid, axis: int = 0) -> XAxis:
    predictor, values = grid.predictors[axis], grid.axes[axis]
    if (
        isinstance(predictor, Factor)
        or len(values) == 1
        or (predictor.two_valued and len(values) == 2)
    ):
        ordered = _is_ordered(grid, axis) and len(values) > 2
        return XAxis(predictor.label, labels_of(grid, axis), discrete=True, ordered=ordered)
    centres, heights = predictor.bin_centres, predictor.bin_weights / predictor.bin_weights.max()
    shown = (heights > 0) & (centres >= values.min()) & (centres <= values.max())
    rug = tuple(zip(centres[shown].tolist(), heights[shown].tolist(), strict=True))
    dates = predictor.date_type is not None
    return XAxis(predictor.label, tuple(values.tolist()), False, True, predictor.whole, rug, dates)


def group(grid: Grid, axis: int, position: int) -> Dimension:
    labels = labels_of(grid, axis)
    ordered = _is_ordered(grid, axis) and len(labels) > 2
    return Dimension(f"group{position}", grid.predictors[axis].label, labels, ordered)


def describe(study: Study, scale: str) -> Figure:
    """Describe a study on one scale. The y range is a placeholder until there are curves."""
    grid, lineup, own = study.grid, study.lineup, study.scale(scale)
    model = lineup.first
    response, outcomes = model.response, tuple(map(label, own.outcomes or ()))
    outcome = binary = None
    if len(model.outcomes) > 2 and outcomes:
        labels, categories = own.curve_labels or outcomes, tuple(map(label, model.outcomes))
        among = categories if set(labels) < set(categories) else ()
        outcome = Dimension("outcome", response.label, labels, model.family.ordered, among)
    elif len(outcomes) == 2:
        outcome = Dimension("outcome", response.label, outcomes)
    elif outcomes and scale == "probability":
        binary = Dimension("outcome", response.label, tuple(map(label, model.outcomes[::-1])))
    titles = {study.scale(scale, each).title for each in lineup.models.values()}
    return Figure(
        x=x_axis(grid),
        groups=tuple(group(grid, axis, axis) for axis in range(1, len(grid.axes))),
        outcome=outcome,
        model=Dimension("model", "Model", tuple(map(label, lineup.models)))
        if lineup.named
        else None,
        y_title=own.title if len(titles) == 1 or own.outcomes else response.label,
        y_range=(0, 1),
        probability_axis=scale == "logit",
        latent=_latent(study) if scale == "latent" else None,
        binary=binary,
    )


def _latent(study: Study) -> Latent:
    first = study.lineup.first
    law = first.family.latent_law
    assert law is not None
    cuts = tuple(
        tuple(
            m.family.cuts(m.parameters.values[m.parameters.width * m.family.equations :]).tolist()
        )
        for m in study.lineup.models.values()
    )
    span = float(law.quantile(0.75) - law.quantile(0.25))
    # A bare code beside an axis would read as a tick.
    named = (
        c if isinstance(c, str) else f"{first.response.label} = {label(c)}" for c in first.outcomes
    )
    return Latent(cuts, tuple(map(label, named)), span, *_LAWS.get(law.name, (None, None)))


def y_range(figure: Figure, probability: bool, values: Sequence[Floats]) -> tuple[float, float]:
    """Choose a range that holds `values`, with room for the curves to move."""
    seen = np.concatenate([np.ravel(part) for part in values])
    seen = seen[np.abs(seen) < 1e300]
    if figure.latent:
        cuts, reach = np.concatenate(figure.latent.cuts), 0.5 * figure.latent.quartile_span
        seen = np.concatenate([seen, cuts - reach, cuts + reach])
    if not len(seen):
        return 0, 1
    least, most = float(seen.min()), float(seen.max())
    margin = 0.08 * (most - least)
    low, high = least - margin, most + margin
    if probability and 0 <= least <= most <= 1:
        low, high = 0 if least < 0.3 else max(low, 0), 1 if most > 0.7 else min(high, 1)
    return nice_range(max(low, 0) if least >= 0 else low, high)


def curve_rows(figure: Figure, curves: Curves) -> list[Json]:
    """List the chart's rows in the table's order. js/chart/rows.ts has the twin."""
    dimensions, points = figure.dimensions, curves.estimate.shape[1]
    fields = ["x", *(dimension.field for dimension in dimensions)]
    crossed = itertools.product(*(d.labels for d in reversed(dimensions)), figure.x.values)
    numbers = (
        finite(a.ravel().tolist()) for a in (curves.estimate, curves.conf_low, curves.conf_high)
    )
    return [
        {"kind": "curve", "id": i, "point": i % points}
        | dict(zip(fields, reversed(labels), strict=True))
        | {"estimate": estimate, "low": low, "high": high}
        for i, (labels, estimate, low, high) in enumerate(zip(crossed, *numbers, strict=True))
    ]
