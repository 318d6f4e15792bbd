"""Adjusted observations: how far each bin of cases lies from the model, on a working scale.

A bin's shift δ makes its expected total equal its observed one: Σ w h(λ + δ) = Σ w y, where λ is
each case's own working value and h takes that to its mean. So δ does not depend on held values.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, Ints, chunks
from effectwidget.families import scales
from effectwidget.families.links import EXP, EXPIT, Step
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import Single
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.models.rates import RATES

_MOST_STEPS = 80
_FEW_CLUSTERS = 10  # in a bin, below which their own scatter is not trusted alone
_OF_EVENTS = ("probability", "logit", "odds")


@dataclass(frozen=True, eq=False)
class Matched:
    """What is observed of each case for one curve, and what the model expects of it."""

    working: Floats
    observed: Array
    mean: Callable[[Floats], tuple[Floats, Floats]]  # with its slope, at some working values
    variance: Callable[[Floats], Floats] | None  # at some working values; None if it is unknown
    # What the mean nears as λ goes to −∞, and to +∞; NaN if there is no such limit.
    bounds: tuple[float, float] = (np.nan, np.nan)
    stride: float = 1  # the longest step that a search may take


def why_no_shifts(model: Model, scale: str) -> str | None:
    """Give the reason that a scale has no adjusted observations; None if it has them."""
    family = model.family
    if reason := lacks(model, "coefficients"):
        return f"Adjusted observations need a link to work on, and {reason}."
    if model.inference.instrumented:
        return "With instruments, the observations need not follow the curve even if it is right."
    if model.has_lost_groups:
        return "The observations cannot be adjusted for their groups, whose effects were not kept."
    if isinstance(family, Single):
        return "The curve is a quantile, and not a mean." if family.statistic else None
    further = ("latent",) * isinstance(family, Ordinal) + ("link", "cumulative") * family.ordered
    if scale in (*_OF_EVENTS, *RATES, *further):
        return None
    return "Adjusted observations need a scale on which each case's outcome is observed."


def _through(step: Step, working: Floats, observed: Array) -> Matched:
    """Match events to their probabilities."""

    def variance(at: Floats) -> Floats:
        return np.asarray(step.apply(at) * (1 - step.apply(at)))

    return Matched(working, observed, lambda at: (step.apply(at), step.slope(at)), variance, (0, 1))


def _of_one_predictor(model: Model, family: Single, eta: Floats, y: Array) -> Matched:
    link, is_linear = family.link, family.link_name == "identity"
    bounds = (0, 1) if link.law else (0 if link.name == "log" and y.min() >= 0 else np.nan, np.nan)
    # The noise stands for the variance only if the fit took it to be the likelihood's.
    is_known = not lacks(model, "row likelihood") and "nb1" not in str(
        model.inference.no_likelihood
    )
    is_known &= not (model.inference.dispersion_estimated and lacks(model, "known errors"))
    return Matched(
        eta,
        y,
        lambda at: (link.apply(at), link.slope(at)),
        (lambda at: family.noise.variance(link.apply(at))) if is_known else None,
        bounds,
        np.inf if is_linear else 0.25 * float(np.median(np.abs(eta))) if link.breaks else 1,
    )


def _of_the_latent_scale(family: Ordinal, inputs: Floats, y: Array) -> Matched:
    """Match the categories' ranks, which one shift of η moves all together."""
    law, cuts, ranks = family.latent_law, inputs[1:, :1], np.arange(family.thresholds)[:, None]

    def mean(eta: Floats) -> tuple[Floats, Floats]:
        return (1 - law.cdf(cuts - eta)).sum(axis=0), law.pdf(cuts - eta).sum(axis=0)

    def variance(eta: Floats) -> Floats:
        above = 1 - law.cdf(cuts - eta)
        return np.asarray(((2 * ranks + 1) * above).sum(axis=0) - above.sum(axis=0) ** 2)

    return Matched(inputs[0], y, mean, variance, (0, family.thresholds))


def matched(model: Model, inputs: Floats, scale: str) -> list[Matched]:
    """Describe each of a scale's curves, given every row's `inputs`."""
    family, y, shown = model.family, np.asarray(model.sample.y), model.scales[scale]
    if isinstance(family, Single):
        return [_of_one_predictor(model, family, inputs[0], y)]
    if isinstance(family, Ordinal) and scale == "latent":
        return [_of_the_latent_scale(family, inputs, y)]
    if not model.outcomes:  # a count in parts, whose working scale is the log of its mean
        logs = scales.working(family, model.scales["probability"], inputs)[0][0]
        return [Matched(logs, y, lambda at: (EXP.apply(at), EXP.slope(at)), None, (0, np.nan))]
    working = scales.working(family, shown, inputs)[0]
    if scale in _OF_EVENTS:
        return [_through(EXPIT, each, y == j) for j, each in enumerate(working)]
    (above,) = model.scales["cumulative"].steps
    return [_through(above, each, y > j) for j, each in enumerate(working)]


@dataclass(frozen=True, eq=False)
class BinShifts:
    """One curve's shift in each bin. `bins` has each row's, or `count` if it is in none."""

    model: Model
    curve: Matched
    bins: Ints
    count: int

    def __post_init__(self) -> None:
        is_known = np.isfinite(self.curve.working)  # as it is not where thresholds cross
        object.__setattr__(self, "bins", np.where(is_known, self.bins, self.count))

    def _sums(self, values: Array | float) -> Floats:
        weighted = self.model.sample.likelihood_weights() * values
        return np.bincount(self.bins, weighted, self.count + 1)[:-1].astype(float)

    def _at(self, shifts: Floats) -> Floats:
        return np.asarray(self.curve.working + np.append(shifts, 0)[self.bins])

    def _solve(self, totals: Floats, wanted: Bools) -> Floats:
        """Find the shifts at which the `wanted` bins expect these totals, by Newton's method."""
        shifts, stride = np.zeros(self.count), self.curve.stride
        for _ in range(_MOST_STEPS if wanted.any() else 0):
            means, slopes = map(self._sums, self.curve.mean(self._at(shifts)))
            step = np.where(wanted, (totals - means) / slopes, 0).clip(-stride, stride)
            shifts += step
            unsettled = np.abs(step) > 1e-9 * np.minimum(stride, 1 + np.abs(shifts))
            if not unsettled.any():
                return shifts
        return np.where(unsettled, np.nan, shifts) if wanted.any() else shifts

    def _variance(self, at: Floats) -> Floats:
        """Give the variance of each bin's total."""
        model, weights = self.model, self.model.sample.likelihood_weights()
        clusters, residuals = (
            model.origin.survey or model.origin.clusters,
            self.curve.observed - self.curve.mean(at)[0],
        )
        modelled = np.full(self.count, np.nan)
        if self.curve.variance:
            sampled = weights if model.origin.survey else 1
            modelled = model.inference.dispersion * self._sums(sampled * self.curve.variance(at))
        if clusters is None and self.curve.variance:
            return modelled
        if clusters is None:
            units, precisions = (
                np.bincount(self.bins, minlength=self.count + 1)[:-1],
                model.sample.precisions,
            )
            scatter = self._sums(residuals**2 * (1 if precisions is None else precisions))
        else:
            from scipy import sparse

            parts = np.nan_to_num(weights * residuals), (np.arange(len(at)), self.bins)
            by_bin = sparse.csr_array(parts, shape=(len(at), self.count + 1))[:, :-1]
            blocks = ((rows, by_bin[rows].toarray()) for rows in chunks(len(at), self.count))
            scatter = np.square(clusters.deviations(blocks)).sum(axis=0)
            pairs = np.unique(clusters.unit * (self.count + 1) + self.bins) % (self.count + 1)
            units = np.bincount(pairs, minlength=self.count + 1)[:-1]
        # The shift was fitted to these very residuals, and so has used up one of them.
        scatter = np.where(units > 1, scatter * units / (units - 1), np.nan)
        return np.where(units < _FEW_CLUSTERS, np.fmax(scatter, modelled), scatter)

    def _one_sided(self, sides: Floats, level: float) -> Floats:
        """Give Clopper and Pearson's limit for a bin that has no events, or nothing else."""
        model, (low, high), tail = self.model, self.curve.bounds, -np.log((1 - level) / 2)
        weights = self._sums(1)
        each = self._sums(model.sample.likelihood_weights()) / weights if model.origin.survey else 1
        events = tail * each * model.inference.dispersion
        if not np.isnan(high):
            events = -weights * np.expm1(-events / weights)
        return self._solve(
            np.where(sides < 0, low * weights + events, high * weights - events), sides != 0
        )

    def limits(self, levels: list[float]) -> tuple[Floats, Floats, dict[float, Floats]]:
        """Give the shifts, their standard errors, and for each level the two limits."""
        (low, high), found = self.curve.bounds, {}
        with np.errstate(all="ignore"):
            totals, weights = self._sums(self.curve.observed), self._sums(1)
            sides = (totals >= high * weights * (1 - 1e-12)) * 1.0 - (totals <= low * weights)
            shifts = self._solve(totals, (sides == 0) & (weights > 0))
            at = self._at(shifts)
            errors = np.sqrt(self._variance(at)) / np.abs(self._sums(self.curve.mean(at)[1]))
            shifts, errors = (
                np.where(sides, sides * np.inf, shifts),
                np.where(sides, np.nan, errors),
            )
            shifts[weights == 0] = np.nan
            for level in levels:
                ends = shifts + np.outer([-1, 1], self.model.inference.critical(level) * errors)
                near = self._one_sided(sides, level)
                found[level] = np.where(sides, np.sort([shifts, near], axis=0), ends)
        return shifts, errors, found
