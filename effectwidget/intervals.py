"""Standard errors and confidence limits, from estimates with their gradients or draws.

Delta-method limits are symmetric on a *working scale*, such as the log-odds. Monotone *steps* then
transform them to the displayed scale, such as the probability.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Bools, Floats, Ints, difference
from effectwidget.families.links import EXP, LOG, Step
from effectwidget.models.parameters import Parameters, standard_errors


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
    # For values that are linear in the parameters, directions × points: how far each moves along
    # the null space. Above 1 it is not estimable, though its difference from another may be.
    drift: Floats | None = None

    @classmethod
    def joined(cls, parts: Sequence["Linearised"]) -> "Linearised":
        """Join slices of the grid's points into one, on the displayed scale."""
        shown = [part.displayed()._asdict() for part in parts]
        arrays = (n for n in ("value", "gradient", "draws", "drift") if shown[0][n] is not None)
        whole = {name: np.concatenate([part[name] for part in shown], axis=-1) for name in arrays}
        return cls._make((shown[0] | whole).values())

    def straight(self, parameters: Parameters, unit: float = 1) -> "Linearised":
        """Find the `drift` of values that are linear in the parameters. A slope is per `unit`."""
        if parameters.null_space is None:
            return self
        points, slopes = self.value.shape[1], parameters.equations * parameters.width
        rows = self.gradient[:, :slopes].reshape(-1, parameters.width, points)
        return self._replace(drift=unit * (parameters.null_space.T @ rows).reshape(-1, points))

    def estimable(self) -> "Linearised":
        """Blank the points that drift."""
        if self.drift is None:
            return self
        return self.blanked(np.abs(self.drift).max(axis=0) <= 1)._replace(drift=None)

    def displayed(self) -> "Linearised":
        """Transform the values and gradients from the working scale to the displayed one."""
        known = self.estimable() if self.steps else self
        value, gradient = known.value, known.gradient
        for step in self.steps:
            value, gradient = step.apply(value), gradient * step.slope(value)[:, None]
        return known._replace(value=value, gradient=gradient, steps=())

    def then(self, *steps: Step) -> "Linearised":
        """Transform the displayed values further. Limits are still formed on the working scale."""
        draws = self.draws
        for step in steps:
            draws = None if draws is None else step.apply(draws)
        undone = (*self.steps[-1:], *steps) == (EXP, LOG)  # so a ratio's log stays straight
        every = self.steps[:-1] if undone else (*self.steps, *steps)
        return self._replace(steps=every, draws=draws)

    def contrast(self, first: Ints, second: Ints) -> "Linearised":
        """Subtract the displayed values at the `second` points from those at the `first`."""
        value, gradient, cov, _, draws, floor, drift = self.displayed()
        slopes = difference(gradient[..., first], gradient[..., second])
        draws = None if draws is None else draws[..., first] - draws[..., second]
        drift = None if drift is None else drift[:, first] - drift[:, second]
        value = value[..., first] - value[..., second]
        return Linearised(value, slopes, cov, (), draws, floor, drift)

    def blanked(self, known: Bools) -> "Linearised":
        """Set the points that are not `known` to NaN."""
        blank = np.where(known, 0, np.nan)
        draws = None if self.draws is None else self.draws + blank
        return self._replace(value=self.value + blank, gradient=self.gradient + blank, draws=draws)


def with_limits(
    curves: Linearised, level: float, critical: float, jointly: bool = False, mean: bool = False
) -> Curves:
    """Find standard errors and limits: from draws if there are any, else by the delta method.

    With `mean`, the estimates too come from the draws.
    """
    curves = curves.estimable()
    if curves.draws is not None:
        value = curves.displayed().value
        if mean:
            value = np.where(np.isnan(value), np.nan, curves.draws.mean(axis=1))
        return from_draws(value, curves.draws, level, jointly)
    error = standard_errors(curves.gradient, curves.cov, curves.floor)
    return from_errors(curves.value, error, critical, curves.steps)


def from_errors(value: Floats, error: Floats, critical: float, steps: Sequence[Step]) -> Curves:
    """Form limits on the working scale, and transform them to the displayed one."""
    margin = critical * error
    return transformed_limits(Curves(value, error, value - margin, value + margin), steps)


def transformed_limits(curves: Curves, steps: Sequence[Step]) -> Curves:
    """Transform estimates and limits from the working scale, without crossing a discontinuity."""
    value, error, low, high = curves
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
        low, high = _quantiles(draws, np.array([tail, 1 - tail]))
    return Curves(value, draws.std(axis=1, ddof=1), low, high)


def _quantiles(draws: Floats, shares: Floats) -> Floats:
    """Do as `np.quantile` does along the draws. A whole sort is twice as quick as its search."""
    ordered = draws.swapaxes(1, 2).copy()
    ordered.sort()
    places = shares * (draws.shape[1] - 1)
    below, above = (ordered[..., each(places).astype(int)] for each in (np.floor, np.ceil))
    found = np.where(below == above, below, below + places % 1 * (above - below))
    return np.moveaxis(np.where(np.isnan(ordered[..., -1:]), np.nan, found), -1, 0)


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
