"""Estimates with their gradients or draws, and the way from those to limits."""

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


class Linearised(NamedTuple):
    """Curves on a working scale, with what their uncertainty is computed from.

    A contrast of these is another, so differences, ratios and their differences need no more.
    """

    value: Floats  # outcomes × points
    gradient: Floats  # outcomes × parameters × points
    cov: Floats
    steps: Sequence[Step]
    draws: Floats | None  # outcomes × draws × points, already on the displayed scale
    floor: Floats | None = None  # as in `Parameters`

    @classmethod
    def joined(cls, parts: Sequence["Linearised"]) -> "Linearised":
        """Put slices of the points together, on the displayed scale."""
        values, gradients, _, _, draws, _ = zip(*(part.displayed() for part in parts), strict=True)
        drawn = None if draws[0] is None else np.concatenate(draws, axis=-1)
        gradient = np.concatenate(gradients, axis=-1)
        return parts[0]._replace(value=np.hstack(values), gradient=gradient, steps=(), draws=drawn)

    def displayed(self) -> "Linearised":
        """Take the steps, so that the working scale is the displayed one."""
        value, gradient = self.value, self.gradient
        for step in self.steps:
            value, gradient = step.apply(value), gradient * step.slope(value)[:, None]
        return self._replace(value=value, gradient=gradient, steps=())

    def then(self, *steps: Step) -> "Linearised":
        """Carry the displayed values further. Limits are still formed on the working scale."""
        draws = self.draws
        for step in steps:
            draws = None if draws is None else step.apply(draws)
        return self._replace(steps=(*self.steps, *steps), draws=draws)

    def contrast(self, first: Ints, second: Ints) -> "Linearised":
        """Subtract the displayed values at the `second` points from those at the `first`."""
        value, gradient, cov, _, draws, floor = self.displayed()
        return Linearised(
            value[..., first] - value[..., second],
            difference(gradient[..., first], gradient[..., second]),
            cov,
            (),
            None if draws is None else draws[..., first] - draws[..., second],
            floor,
        )

    def blanked(self, known: Bools) -> "Linearised":
        """Make NaN of the points that are not `known`."""
        blank = np.where(known, 0, np.nan)
        draws = None if self.draws is None else self.draws + blank
        return self._replace(value=self.value + blank, gradient=self.gradient + blank, draws=draws)


def with_limits(curves: Linearised, level: float, critical: float, jointly: bool) -> Curves:
    """Form limits on the working scale, and carry them to the display."""
    if curves.draws is not None:
        return _from_draws(curves.displayed().value, curves.draws, level, jointly)
    value, error = curves.value, standard_errors(curves.gradient, curves.cov, curves.floor)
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
        outside = np.searchsorted(np.arange(count) / (count - 1), 1 - level) - 1
        tail = np.minimum(tail, _depths(draws)[:, outside] / (count - 1))
    low, high = np.stack(
        [np.quantile(own, [t, 1 - t], axis=0) for own, t in zip(draws, tail, strict=True)], axis=1
    )
    return Curves(value, draws.std(axis=1, ddof=1), low, high)


def _depths(draws: Floats) -> Ints:
    """Count the draws beyond each drawn curve where it is most extreme, and sort the counts."""
    ranks = draws.argsort(axis=1, kind="stable").argsort(axis=1)
    return np.sort(np.minimum(ranks, draws.shape[1] - 1 - ranks).min(axis=2), axis=1)


def p_from_draws(draws: Floats, null: float, jointly: bool) -> Floats:
    """Find 1 less the level at which limits from these draws reach `null`; 0 if none does."""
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
