"""Limits and p-values that allow for a whole curve or, as in R's emmeans, for many comparisons."""

from functools import lru_cache
from typing import Any, get_args

import numpy as np
from scipy import special

from effectwidget.arrays import Floats
from effectwidget.documentation import Adjust, Bands
from effectwidget.errors import EffectError, choose
from effectwidget.models.model import Inference, Model
from effectwidget.models.model_set import ModelSet
from effectwidget.models.new_cases import why_no_new_cases

BANDS: tuple[Bands, ...] = get_args(Bands)
NOT_OF_ONE_CASE = (
    "Prediction intervals are for one case, and not for averages, differences or slopes."
)
_WIDEST_RANGE = 50  # of normal variables, beyond which the tail is below 1e-270


def band_dimension(model: Model, bands: str) -> int:
    """Give a band's numerator df: 1 if pointwise, or the model's rank for Scheffé's."""
    by_scheffe = bands == "simultaneous" and model.parameters.draws is None
    return max(model.rank, 1) if by_scheffe else 1


def why_no_bands(model: Model, bands: str) -> str | None:
    """Give the reason that a model has no bands of this kind; None if it has them."""
    if bands == "prediction":
        reason = why_no_new_cases(model)
        return reason and (
            f"prediction intervals need normal errors of one variance, and {reason}. Use pointwise "
            "bands, which are for the mean."
        )
    inference, dimension = model.inference, band_dimension(model, bands)
    if not inference.design_based or dimension <= inference.df:
        return None
    return (
        f"simultaneous bands cover all {dimension} of the model's parameters at once, and the "
        f"survey's design has only {inference.df:g} df. Use pointwise bands, or a smaller model."
    )


def check_bands(model_set: ModelSet, given: object) -> str:
    bands = choose("bands", given, BANDS)
    for model in (model_set.of_means or model_set).models.values():
        if reason := why_no_bands(model, bands):
            raise EffectError(f"bands: {reason}")
    return bands


def check_adjust(given: object, model_set: ModelSet, are_all_pairs: bool) -> Adjust:
    adjust: Adjust = choose("adjust", given, get_args(Adjust))
    if adjust != "none" and any(m.parameters.draws is not None for m in model_set.models.values()):
        raise EffectError(
            "adjust: it needs a standard error's t or z, and these intervals come from draws. "
            "Leave it out. For curves, bands='simultaneous' covers every point at once."
        )
    if adjust == "tukey" and not are_all_pairs:
        raise EffectError(
            "adjust: Tukey's method is for all the pairs of one predictor's values, with no "
            "reference. Use adjust='holm'."
        )
    return adjust


def adjustment_clause(adjust: str, count: int) -> str:
    """Say how a family of `count` comparisons is treated, to follow "95% intervals"."""
    if count < 2:
        return ""
    if adjust == "none":
        return f", not adjusted for the {count:,} comparisons"
    how = "Tukey's method" if adjust == "tukey" else "Bonferroni's method, and p-values by Holm's"
    return f", adjusted for {count:,} comparisons by {how}"


def adjusted_critical(inference: Inference, level: float, adjust: str, count: int) -> float:
    """Return the multiplier of an SE. Holm's method has no limits, and so takes Bonferroni's."""
    from scipy.optimize import brentq

    alone, bonferroni = (inference.critical(1 - (1 - level) / n) for n in (1, count))
    if adjust == "none" or count == 1:
        return alone
    if adjust == "holm" or not np.isfinite(bonferroni):
        return bonferroni

    def excess(t: float) -> float:
        return float(_tukey(np.array(t), count, inference.df)) - (1 - level)

    return float(brentq(excess, alone / 2, 2 * bonferroni))


def adjusted_p(inference: Inference, statistic: Floats, adjust: str) -> Floats:
    """Give the p of each z or t. A family lies along the last axis, and its blanks count too."""
    p_value, count = inference.p_value(statistic), statistic.shape[-1]
    if adjust == "none" or count == 1:
        return p_value
    if adjust == "tukey":
        return _tukey(statistic, count, inference.df)
    return holm(p_value)


def holm(p_value: Floats) -> Floats:
    """Adjust the p-values along the last axis. js/evaluator/tests.ts has the twin."""
    order, count = p_value.argsort(axis=-1), p_value.shape[-1]
    stepped = np.take_along_axis(p_value, order, -1) * np.arange(count, 0, -1)
    rising = np.maximum.accumulate(stepped, axis=-1).clip(max=1)
    return np.asarray(np.take_along_axis(rising, order.argsort(axis=-1), -1))


def _tukey(statistic: Floats, pairs: int, df: float) -> Floats:
    """Give the studentised range's upper tail. SciPy's takes 10 ms a point, and stops at 1e-14."""
    log_tail = _log_range_tail(round((1 + np.sqrt(1 + 8 * pairs)) / 2))
    q = np.sqrt(2) * np.abs(statistic)

    def tail(width: Floats) -> Floats:
        return np.asarray(np.exp(log_tail(np.minimum(width, _WIDEST_RANGE))))

    def density(log_sd: Floats) -> Floats:
        return np.asarray(np.exp(df * (log_sd - np.expm1(2 * log_sd) / 2)))

    if np.isinf(df):
        return tail(q).clip(max=1)
    # Integrate over the log of the estimated SD, around where the integrand is largest.
    nodes = np.linspace(-25 / df - 6 / np.sqrt(df), 6 / np.sqrt(df), 128 if df > 10 else 1024)
    peak = -np.log1p(q**2 / (2 * df)) / 2
    total = sum(density(peak + node) * tail(q * np.exp(peak + node)) for node in nodes)
    return np.asarray(total / density(nodes).sum()).clip(max=1)


@lru_cache(8)
def _log_range_tail(means: int) -> Any:
    """Interpolate the log of the chance that the range of some normal variables exceeds a width."""
    from scipy.interpolate import CubicSpline

    widths, largest = np.linspace(0, _WIDEST_RANGE, 1001), np.arange(-8, 34, 0.125)
    below = special.ndtr(largest)
    weights = np.exp(-(largest**2) / 2) * below ** (means - 1)
    with np.errstate(divide="ignore"):
        one_within = np.log1p(-special.ndtr(largest - widths[:, None]) / below)
    tails = -np.expm1((means - 1) * one_within) @ weights / weights.sum()
    return CubicSpline(widths, np.log(tails))
