"""Compute measures of fit (Agresti and Tarantola 2018; Cramer 2001)."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.families.single import Single
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.models.patterns import cases_by_category, probabilities
from effectwidget.models.population import group_variances, why_no_new_groups
from effectwidget.summaries.inference import refits

Measures: TypeAlias = dict[tuple[str, Hashable], float]  # by measure, and outcome or None


class _Fitted(NamedTuple):
    """What the model says of each estimation row."""

    eta: Floats  # the first linear predictor
    rounding: Floats  # how far apart two equal values of η may be
    offset: Floats
    mean: Floats  # outcomes × rows; a binary model has both of its categories
    log_likelihood: float


def measures_of(model: Model) -> Measures:
    """Compute every measure that is defined for a model."""
    if lacks(model, "coefficients"):
        return {}
    y = model.sample.y
    counts = np.ones(model.sample.size) if model.sample.counts is None else model.sample.counts
    with np.errstate(all="ignore"):
        fitted = _fitted(model)
        whole = dict(_latent(model, fitted, counts))
        by_category: Measures = {}
        if y is not None and model.outcomes and model.kind != "linear":
            cases = cases_by_category(model, y)
            if model.family.equations == 1:
                whole = {"concordance": _ordered_concordance(model, fitted, cases)} | whole
                whole |= _ridits(fitted.mean, cases)
            whole |= _from_likelihood(model, fitted, y, cases.sum(axis=1))
            by_category = _by_category(model.outcomes, fitted.mean, cases)
        elif y is not None:
            whole |= _numeric(model, fitted, y, counts) | _numeric_criteria(
                model, fitted, y, counts
            )
    found: Measures = {(name, None): float(value) for name, value in whole.items()}
    found |= by_category
    if "concordance" in whole:
        found["somers_d", None] = 2 * whole["concordance"] - 1
    if model.origin.components and not why_no_new_groups(model) and (within := _within(model)):
        between = np.average(group_variances(model)[0], weights=counts)
        found["icc", None] = float(between / (between + within))
    return found


def _within(model: Model) -> float | None:
    """Give the variance within groups on the link's scale. A count is taken as lognormal."""
    family, dispersion = model.family, model.inference.dispersion
    if family.latent_law and family.equations == 1:
        return family.latent_law.variance
    if isinstance(family, Single) and family.is_proportional and model.sample.y is not None:
        mean = np.average(model.sample.y, weights=model.sample.counts)
        return float(np.log1p(dispersion * family.noise.variance(np.array(mean)) / mean**2))
    return dispersion if (model.kind, family.link_name) == ("linear", "identity") else None


def _fitted(model: Model) -> _Fitted:
    size, width, y = model.sample.size, model.design.width, model.sample.y
    eta, rounding, offset = np.empty((3, size))
    mean, total = np.empty((len(model.outcomes) or 1, size)), 0.0
    weights = model.sample.likelihood_weights()
    # Probabilities always give each case's likelihood, however they were fitted.
    is_scored = (model.outcomes and model.kind != "linear") or not lacks(model, "row likelihood")
    for rows in chunks(size, width + len(mean) ** 2):
        matrix = model.matrix(rows)
        inputs = model.parameters.inputs(matrix)
        eta[rows], mean[:, rows] = inputs[0], probabilities(model, inputs)
        rounding[rows] = 1e-14 * (np.abs(matrix) @ np.abs(model.parameters.values[:width]))
        offset[rows] = matrix @ model.design.has_role("offset")
        if y is not None and is_scored:
            total += float(model.family.likelihood(inputs, y[rows]).value @ weights[rows])
    # A categorical model's η has no units, and its last digits are the optimiser's.
    return _Fitted(eta, rounding + (1e-10 if model.outcomes else 0), offset, mean, total)


def _latent(model: Model, fitted: _Fitted, counts: Floats) -> Iterator[tuple[str, float]]:
    law = model.family.latent_law
    if law is not None and np.isfinite(law.variance) and model.family.equations == 1:
        spread = counts @ (fitted.eta - np.average(fitted.eta, weights=counts)) ** 2
        variance = spread / (counts.sum() - 1)
        yield "latent_r2", variance / (variance + law.variance)
        yield "latent_correlation", np.sqrt(variance / (variance + law.variance))


def _rising(model: Model, eta: Floats) -> Floats:
    """Negate η if the link decreases, so that it rises with the mean."""
    if len(model.outcomes) > 1 and model.kind != "binary":
        return eta
    return -eta if model.family.jacobian(eta[None, :1]).item() < 0 else eta


def _ordered_concordance(model: Model, fitted: _Fitted, cases: Floats) -> float:
    category, row = np.nonzero(cases)
    score = _rising(model, fitted.eta)[row]
    return concordance(score, fitted.rounding[row], category, cases[category, row])


def _correlations(fitted: Floats, scores: Floats, mean: Floats | None, cases: Floats) -> Floats:
    """Correlate each row of `fitted` with each row of `scores`, which scores the categories.

    With `mean`, the categories' fitted probabilities, the scores are taken as residuals.
    """
    counts, totals = cases.sum(axis=0), cases.sum(axis=1)
    total = totals.sum()
    centred = fitted - (fitted @ counts / total)[:, None]
    expected = np.zeros((len(scores), 1)) if mean is None else scores @ mean
    observed = scores @ cases
    sums = observed - expected * counts
    squares = scores**2 @ totals - (expected * (observed + sums)).sum(axis=1)
    spread = centred**2 @ counts
    found = centred @ sums.T / np.sqrt(np.outer(spread, squares - sums.sum(axis=1) ** 2 / total))
    # A constant is correlated with nothing, whatever its rounding errors do.
    return np.where(spread[:, None] > 1e-26 * total, found, 0.0)


def _ridits(mean: Floats, cases: Floats) -> dict[str, float]:
    shares = cases.sum(axis=1) / cases.sum()
    scores = (np.cumsum(shares) - shares / 2)[None]
    correlation = _correlations(scores @ mean, scores, None, cases).item()
    return {"ridit_correlation": correlation, "ridit_r2": correlation**2}


def _by_category(outcomes: Sequence[Hashable], mean: Floats, cases: Floats) -> Measures:
    totals = cases.sum(axis=1)
    shares, correct = totals / totals.sum(), (mean * cases).sum(axis=1)
    chance = shares @ shares
    overall = correct.sum() / totals.sum()
    found: Measures = {("cramer_lambda", None): float((overall - chance) / (1 - chance))}
    columns = {
        "cramer_lambda": (correct / totals - shares) / (1 - shares),
        "share": shares,
        "mean_probability": correct / totals,
    }
    correlations = _correlations(mean, np.eye(len(mean)), mean, cases)
    for residual, column in zip(outcomes, correlations.T, strict=True):
        columns[f"residual_correlation[{residual}]"] = column
    for name, values in columns.items():
        found |= {(name, o): v for o, v in zip(outcomes, values.tolist(), strict=True)}
    return found


def _null_likelihood(model: Model, fitted: _Fitted, y: Array) -> float:
    """Give the log-likelihood of the model with only a constant and the offset."""
    family = model.family
    matrix = np.column_stack([np.ones(len(y)), fitted.offset])[:, bool(family.thresholds) :]
    rows = replace(refits.refit_objective(model, matrix), penalised=None)
    level = np.average(fitted.eta - fitted.offset, weights=rows.weights)
    if family.thresholds:
        starts = [refits.pack(np.zeros((1, 0)), model.parameters.cuts() - level)]
    else:
        starts = [refits.pack(np.full((family.equations, 1), start)) for start in (level, 0)]
    null = refits.fit_from_best(rows, starts)
    return null.log_likelihood * (model.inference.dispersion or 1) if null.converged else np.nan


def _from_likelihood(model: Model, fitted: _Fitted, y: Array, totals: Floats) -> dict[str, float]:
    seen = totals[totals > 0]
    null = seen @ np.log(seen / seen.sum())
    null = _null_likelihood(model, fitted, y) if fitted.offset.any() else null
    deviance = -2 * fitted.log_likelihood
    found = {"mcfadden_r2": 1 - fitted.log_likelihood / null, "deviance": deviance}
    return found | _criteria(model, deviance, model.rank, totals.sum())


def _criteria(model: Model, deviance: float, parameters: float, cases: float) -> dict[str, float]:
    if lacks(model, "likelihood"):
        return {}
    return {"aic": deviance + 2 * parameters, "bic": deviance + np.log(cases) * parameters}


def _numeric(model: Model, fitted: _Fitted, y: Array, counts: Floats) -> dict[str, float]:
    if lacks(model, "row likelihood"):
        return {"concordance": concordance(fitted.mean[0], 1e-12 * abs(fitted.mean[0]), y, counts)}
    ordering = concordance(_rising(model, fitted.eta), fitted.rounding, y, counts)
    if getattr(model.family, "statistic", ""):
        return {"concordance": ordering}  # the others judge a mean, and this is a quantile
    explained = 1 - np.divide(fitted.log_likelihood, _null_likelihood(model, fitted, y))
    # Detect least squares: only there does a residual of 1 add 1 to the deviance at any mean.
    misses = model.family.likelihood(np.array([[1.0, 5.0]]), np.array([2.0, 6.0])).value
    name = "r2" if (misses == -0.5).all() else "deviance_r2"
    return {name: explained, "concordance": ordering, "deviance": -2 * fitted.log_likelihood}


def _numeric_criteria(model: Model, fitted: _Fitted, y: Array, counts: Floats) -> dict[str, float]:
    inference, precisions = model.inference, model.sample.precisions
    if lacks(model, "likelihood") or inference.log_likelihood is None:
        return {}
    # A family's likelihood leaves out the constants and dispersion terms that these need.
    precisions = np.ones(len(y)) if precisions is None else precisions
    deviance = -2 * inference.log_likelihood(y, fitted.mean[0], counts, precisions)
    return _criteria(model, deviance, model.rank + inference.nuisances, counts.sum())


def concordance(score: Floats, rounding: Floats, y: Array, weights: Floats) -> float:
    """Of the pairs that differ on `y`, find the share that `score` orders the same way.

    Scores within `rounding` of each other are tied, and count half. Two values of y first differ
    at one bit of their ranks, so each bit is a two-group problem, solved in one pass.
    """
    order = np.argsort(score)
    score, rounding, weights = score[order], rounding[order], weights[order]
    ranks = np.append(0, np.cumsum(np.diff(score) > np.maximum(rounding[1:], rounding[:-1])))
    levels = np.unique(y, return_inverse=True)[1][order]
    agreeing = pairs = 0.0
    for bit in reversed(range(int(levels.max()).bit_length())):
        # Rows that share their higher bits lie together, in order of score.
        higher = (levels >> bit & 1).astype(bool)
        new_group = np.diff(levels >> (bit + 1), prepend=-1) != 0
        ties = np.flatnonzero(new_group | (np.diff(ranks, prepend=-1) != 0))
        low = np.add.reduceat(np.where(higher, 0, weights), ties)
        high = np.add.reduceat(np.where(higher, weights, 0), ties)
        groups = np.flatnonzero(new_group[ties])
        below = np.cumsum(low) - low
        below -= np.repeat(below[groups], np.diff(groups, append=len(ties)))
        agreeing += high @ (below + low / 2)
        pairs += np.add.reduceat(low, groups) @ np.add.reduceat(high, groups)
        order = np.append(np.flatnonzero(~higher), np.flatnonzero(higher))
        levels, ranks, weights = levels[order], ranks[order], weights[order]
    return float(agreeing / pairs) if pairs else np.nan
