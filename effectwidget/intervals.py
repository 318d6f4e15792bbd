"""Standard errors and confidence limits, from estimates with their gradients or draws.

Delta-method limits are symmetric on a *working scale*, such as the log-odds. Monotone *steps* then
transform them to the displayed scale, such as the probability.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Bools, Floats, Ints, difference
from effectwidget.families.links import Step
from effectwidget.models.parameters import standard_errors


class Curves(NamedTuple):
    """Arrays of outcomes × grid points, in the order of a table's columns."""

    estimate: Floats
    std_error: Floats
    conf_low: Floats
    conf_high: Floats

    def transformed(self, step: Step) -> "Curves":
        """Apply a monotone map. If it decreases, the caller must put the limits back in order."""
        value, error, low, high = self
        error = error * np.abs(step.slope(value))
        return Curves(step.apply(value), error, step.apply(low), step.apply(high))


class Linearised(NamedTuple):
    """Curves on a working scale, with what their uncertainty is computed from.

    The difference of two is again a `Linearised`, so contrasts get limits as predictions do.
    """

    value: Floats  # outcomes × points
    gradient: Floats  # outcomes × parameters × points
    cov: Floats
    steps: Sequence[Step]
    draws: Floats | None  # outcomes × draws × points, already on the displayed scale
    floor: Floats | None = None  # as in `Parameters`

    @classmethod
    def joined(cls, parts: Sequence["Linearised"]) -> "Linearised":
        """Join slices of the grid's points into one, on the displayed scale."""
        values, gradients, _, _, draws, _ = zip(*(part.displayed() for part in parts), strict=True)
        drawn = None if draws[0] is None else np.concatenate(draws, axis=-1)
        gradient = np.concatenate(gradients, axis=-1)
        return parts[0]._replace(value=np.hstack(values), gradient=gradient, steps=(), draws=drawn)

    def displayed(self) -> "Linearised":
        """Transform the values and gradients from the working scale to the displayed one."""
        value, gradient = self.value, self.gradient
        for step in self.steps:
            value, gradient = step.apply(value), gradient * step.slope(value)[:, None]
        return self._replace(value=value, gradient=gradient, steps=())

    def then(self, *steps: Step) -> "Linearised":
        """Transform the displayed values further. Limits are still formed on the working scale."""
        draws = self.draws
        for step in steps:
            draws = None if draws is None else step.apply(draws)
        return self._replace(steps=(*self.steps, *steps), draws=draws)

    def contrast(self, first: Ints, second: Ints) -> "Linearised":
        """Subtract the displayed values at the `second` points from those at the `first`."""
        value, gradient, cov, _, draws, floor = self.displayed()
        slopes = difference(gradient[..., first], gradient[..., second])
        draws = None if draws is None else draws[..., first] - draws[..., second]
        return Linearised(value[..., first] - value[..., second], slopes, cov, (), draws, floor)

    def blanked(self, known: Bools) -> "Linearised":
        """Set the points that are not `known` to NaN."""
        blank = np.where(known, 0, np.nan)
        draws = None if self.draws is None else self.draws + blank
        return self._replace(value=self.value + blank, gradient=self.gradient + blank, draws=draws)


def with_limits(curves: Linearised, level: float, critical: float, jointly: bool = False) -> Curves:
    """Find standard errors and limits: from draws if there are any, else by the delta method."""
    if curves.draws is not None:
        return from_draws(curves.displayed().value, curves.draws, level, jointly)
    error = standard_errors(curves.gradient, curves.cov, curves.floor)
    return from_errors(curves.value, error, critical, curves.steps)


def from_errors(value: Floats, error: Floats, critical: float, steps: Sequence[Step]) -> Curves:
    """Form limits on the working scale, and transform them to the displayed one."""
    margin = critical * error
    low, high = value - margin, value + margin
    for step in steps:
        for edge in step.breaks:
            above = value >= edge
            low = np.where(above, np.maximum(low, edge), low)
            high = np.where(above, high, np.minimum(high, edge or -0.0))
        value, error, low, high = Curves(value, error, low, high).transformed(step)
        low, high = np.minimum(low, high), np.maximum(low, high)
    return Curves(value, error, low, high)


def from_draws(value: Floats, draws: Floats, level: float, jointly: bool = False) -> Curves:
    """Take the SD and the quantiles of `draws`, which are outcomes × draws × points."""
    tail, count = (1 - level) / 2, draws.shape[1]
    if jointly:
        # Widen the quantiles until `level` of the drawn curves lie inside them at every point.
        outside = np.searchsorted(np.arange(count) / (count - 1), 1 - level) - 1
        tails = zip(draws, np.minimum(tail, _depths(draws)[:, outside] / (count - 1)), strict=True)
        low, high = np.stack([np.quantile(drawn, [t, 1 - t], axis=0) for drawn, t in tails], axis=1)
    else:
        low, high = np.quantile(draws, [tail, 1 - tail], axis=1)
    return Curves(value, draws.std(axis=1, ddof=1), low, high)


def _depths(draws: Floats) -> Ints:
    """Count the draws beyond each drawn curve where it is most extreme, and sort the counts."""
    ranks = draws.argsort(axis=1, kind="stable").argsort(axis=1)
    return np.sort(np.minimum(ranks, draws.shape[1] - 1 - ranks).min(axis=2), axis=1)


def p_from_draws(draws: Floats, null: float, jointly: bool) -> Floats:
    """Give the p-value: 1 minus the level at which the limits reach `null`, or 0 if none does."""
    gaps, last = np.sort(draws - null, axis=1), draws.shape[1] - 1
    place = np.minimum(_place_of_zero(gaps), _place_of_zero(-gaps[:, ::-1]))
    p_value = np.clip(2 * place / last, 0, 1)
    if jointly:
        by_outcome = zip(_depths(draws), place, strict=True)
        beyond = np.array([depths.searchsorted(at, "right") for depths, at in by_outcome])
        p_value = np.clip(beyond / last, p_value, 1)
    return np.asarray(p_value)


def _place_of_zero(ordered: Floats) -> Floats:
    """Interpolate the last rank at which sorted draws are not above 0; -1 if all of them are."""
    rank, last = (ordered <= 0).sum(axis=1, keepdims=True) - 1, ordered.shape[1] - 1
    below, above = (np.take_along_axis(ordered, (rank + i).clip(0, last), 1) for i in (0, 1))
    return np.asarray(rank + np.where(above > below, below / (below - above), 0))[:, 0]
