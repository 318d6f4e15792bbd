"""Checks of how the cases scatter. If the model has that wrong, so are its bands."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

from effectwidget.arrays import Floats
from effectwidget.design.predictors import weighted_quantiles
from effectwidget.families.single import BINOMIAL, GAUSSIAN, POISSON, Single
from effectwidget.models.reading.uncertainty import with_dispersion
from effectwidget.summaries.checking.finding import Finding, fitting_code
from effectwidget.summaries.checking.refit import refitted
from effectwidget.summaries.checking.scores import Residuals, Scores
from effectwidget.text import number, percent

# The least that is worth a remark.
_DISPERSION, _RATIO_OF_SDS, _SHARE_OF_ZEROS = 1.3, 1.5, 0.02
_FEWEST_CASES = 12


def spread(scores: Scores) -> Iterator[Finding]:
    family, inference = scores.model.family, scores.model.inference
    if not isinstance(family, Single):
        return
    mean = family.mean(scores.inputs)[0]
    if family.noise is GAUSSIAN:
        yield from _unequal_variance(scores, mean)
    elif inference.dispersion == 1 and scores.model.sample.precisions is None:
        if family.noise is BINOMIAL or (family.noise is POISSON and not (scores.y % 1).any()):
            yield from _dispersion(scores, family, mean)
        if family.noise.name in ("poisson", "negative binomial") and not (scores.y % 1).any():
            yield from _zeros(scores, family, mean)


def _skewed_tail(total: float, variance: float, third: float) -> float:
    """Give the upper tail of a total of mean 0, by the χ² that has its three moments."""
    df = 8 * variance**3 / third**2 if third > 0 else 1e9
    return float(special.chdtrc(df, max(df + total * np.sqrt(2 * df / variance), 0)))


def trials_of(scores: Scores) -> Floats | None:
    """Give each row's number of trials, if a binary model's rows are groups."""
    model = scores.model
    is_grouped = model.kind == "binary" and (scores.y % 1).any() and model.origin.frequencies
    return model.origin.frequencies[-1] if is_grouped else None


def _dispersion(scores: Scores, family: Single, mean: Floats) -> Iterator[Finding]:
    """Make Farrington's test, which is Pearson's less a term that small counts would spoil."""
    model, residuals = scores.model, scores.y - mean
    trials, variance = trials_of(scores), np.maximum(family.noise.variance(mean), 1e-300)
    if family.noise is POISSON:
        rows, squares, linear = scores.weights, residuals**2 / variance, residuals / variance
        second, third = 2 * np.ones(len(mean)), 8 + 4 / variance
    elif trials is not None:
        rows, squares = scores.weights / trials, trials * residuals**2 / variance
        linear, second = (1 - 2 * mean) * residuals / variance, 2 * (1 - 1 / trials)
        third = 4 * (trials - 1) / trials**2 * ((1 - 2 * mean) ** 2 / variance + 2 * (trials - 2))
    else:
        return
    # A row that is all but certain, as under separation, says nothing of the spread.
    rows = rows * (variance > 1e-4)
    if (df := rows.sum() - model.rank) < 1 or not rows @ second > 0:
        return
    statistic, share, dispersion = rows @ (squares - linear), df / rows.sum(), rows @ squares / df
    p_value = _skewed_tail(statistic - df, share * (rows @ second), share * (rows @ third))
    yield Finding(
        "dispersion",
        None,
        float(statistic),
        float(df),
        p_value,
        dispersion > _DISPERSION,
        f"The counts vary {number(dispersion, 2)} times as much as the model allows, so its "
        f"intervals should be {number(np.sqrt(dispersion), 2)} times as wide.",
        'ew.as_model(fit, dispersion="pearson")',
        partial(with_dispersion, model, "pearson"),
    )


def _zeros(scores: Scores, family: Single, mean: Floats) -> Iterator[Finding]:
    """Set the number of zeros against the model's, allowing for what the fit has absorbed."""
    chance = np.exp(-family.noise.deviance(0 * mean, mean) / 2)
    slope = -chance * mean / family.noise.variance(mean) * family.jacobian(scores.inputs)[0]
    found = Residuals(
        ((scores.y == 0) - chance)[None], (chance * (1 - chance))[None, None], slope[None]
    )
    totals, whole, (absorbing, cross) = scores.moments(np.ones((len(mean), 1)), found)
    variance = (whole - cross.T @ absorbing).item()
    observed, expected = float(scores.weights @ (scores.y == 0)), float(scores.weights @ chance)
    if not (observed and variance > 1e-9):
        return
    skew = float(scores.weights @ (chance * (1 - chance) * (1 - 2 * chance))) / whole.item()
    # A count has no halves.
    p_value = _skewed_tail(totals.item() - 0.5, variance, skew * variance)
    share, is_poisson = (observed - expected) / scores.weights.sum(), family.noise is POISSON
    kind, function = "zero-inflated", "sm.ZeroInflatedNegativeBinomialP.from_formula"
    if is_poisson:
        kind, function = "negative binomial", "smf.negativebinomial"
    terms = " ".join(column.term for column in scores.model.design.columns)
    ours = sorted(set(re.findall(r"(?<![\w.])(ns|poly)\(", terms)))
    needs = f" (from effectwidget import {', '.join(ours)})" * bool(ours)
    yield Finding(
        "zeros",
        None,
        totals.item() ** 2 / variance,
        1,
        p_value,
        share > _SHARE_OF_ZEROS,
        f"There are {number(observed)} zeros where the model expects {number(expected, 2)}, an "
        f"excess of {percent(share)} of the cases: a {kind} model has room for more"
        f"{needs * scores.model.origin.has_our_formula}.",
        fitting_code(scores.model, function) + ".fit(maxiter=500)",
    )


def _unequal_variance(scores: Scores, mean: Floats) -> Iterator[Finding]:
    """Make Koenker's form of the Breusch–Pagan test, against the predictions."""
    model = scores.model
    counts = np.ones(len(mean)) if model.sample.counts is None else model.sample.counts
    squares = (scores.y - mean) ** 2 * scores.weights / counts
    if counts.sum() < _FEWEST_CASES or np.ptp(mean) <= 1e-9 * np.abs(mean).max():
        return
    (first, shared), (_, second) = np.cov(squares, mean, aweights=counts)
    statistic = float(counts.sum() * shared**2 / (first * second))
    low, high = weighted_quantiles(mean, [0.25, 0.75], model.sample.counts)
    sds = [
        np.sqrt(np.average(squares[end], weights=counts[end]))
        for end in (mean <= low, mean >= high)
    ]
    ratio, (wide, narrow) = (
        max(sds) / (min(sds) or np.nan),
        ("high", "low")[:: 1 if sds[1] > sds[0] else -1],
    )
    code = '.fit(cov_type="HC3")'
    if model.origin.has_our_formula:
        is_least_squares = hasattr(model.result, "cov_HC3")
        code = "ew.as_model(fit, cov=fit.result.cov_HC3)" if is_least_squares else ""
    yield Finding(
        "variance",
        None,
        statistic,
        1,
        float(special.chdtrc(1, statistic)),
        bool(ratio > _RATIO_OF_SDS),
        f"The residuals are {number(ratio, 2)} times as spread out at {wide} predictions as at "
        f"{narrow} ones, so the intervals need robust errors.",
        code,
        partial(refitted, model, robust=True),
    )
