"""From a working scale to estimates with limits: the delta method, or quantiles of draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.families.family import Family, Scale, along, spread
from effectwidget.families.links import Step


class Curves(NamedTuple):
    """Arrays of outcomes × grid points, in the order of a table's columns."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats


class Linearised(NamedTuple):
    """Curves on a working scale, with what their uncertainty is computed from."""

    value: Floats  # outcomes × points
    gradient: Floats  # outcomes × parameters × points
    cov: Floats
    steps: Sequence[Step]
    draws: Floats | None  # outcomes × draws × points, already on the displayed scale

    def displayed(self) -> "Linearised":
        """Take the steps, so that the working scale is the displayed one."""
        value, gradient = self.value, self.gradient
        for step in self.steps:
            value, gradient = step.apply(value), gradient * step.slope(value)[:, None]
        return Linearised(value, gradient, self.cov, (), self.draws)


def working(family: Family, scale: Scale, inputs: Floats) -> tuple[Floats, Floats]:
    """Return a scale's working values and their derivatives in the inputs."""
    if scale.formula:
        value, slopes = scale.formula.at(inputs)
        return value[None], slopes[None]
    if scale.contrast is None:
        return family.log_odds(inputs)
    return along(scale.contrast, inputs), spread(scale.contrast, inputs)


def display(family: Family, scale: Scale, inputs: Floats) -> Floats:
    """Return a scale's displayed values."""
    value = working(family, scale, inputs)[0]
    for step in scale.steps:
        value = step.apply(value)
    return value


def with_limits(curves: Linearised, level: float, critical: float, jointly: bool) -> Curves:
    """Form limits on the working scale, and carry them to the display."""
    if curves.draws is not None:
        return _from_draws(curves.displayed().value, curves.draws, level, jointly)
    gradient, value = curves.gradient, curves.value
    error = np.sqrt(np.maximum(np.einsum("opn,opn->on", curves.cov @ gradient, gradient), 0))
    margin = critical * error
    low, high = value - margin, value + margin
    for step in curves.steps:
        for edge in step.breaks:
            above = value >= edge
            low = np.where(above, np.maximum(low, edge), low)
            high = np.where(above, high, np.minimum(high, edge or -0.0))
        error = error * np.abs(step.slope(value))
        value, low, high = step.apply(value), step.apply(low), step.apply(high)
        low, high = np.minimum(low, high), np.maximum(low, high)
    return Curves(value, error, low, high)


def _from_draws(value: Floats, draws: Floats, level: float, jointly: bool) -> Curves:
    tail = np.full(len(value), (1 - level) / 2)
    if jointly:
        # Widen the quantiles until `level` of the drawn curves lie inside them at every point.
        count = draws.shape[1]
        ranks = draws.argsort(axis=1, kind="stable").argsort(axis=1)
        depth = np.minimum(ranks, count - 1 - ranks).min(axis=2)
        tail = np.minimum(tail, np.quantile(depth, 1 - level, axis=1, method="lower") / (count - 1))
    low, high = np.stack(
        [np.quantile(own, [t, 1 - t], axis=0) for own, t in zip(draws, tail, strict=True)], axis=1
    )
    return Curves(value, draws.std(axis=1, ddof=1), low, high)
