"""Adapters for least squares, robust and quantile regression."""

from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.families.single import Single
from effectwidget.models.adapters import criteria
from effectwidget.models.adapters.reading import (
    Reading,
    Search,
    basic_reading,
    kept_array,
    stripped,
    unless_ones,
)


def read_least_squares(result: Any) -> Reading:
    model = result.model
    weighted = type(model).__name__ == "WLS"
    if weighted and model.weights is None:
        raise stripped("weights")
    reading = basic_reading(result, Single("linear"), estimated=True)
    inference = replace(reading.inference, log_likelihood=criteria.least_squares)
    reading = replace(reading, inference=inference)
    if (singular := getattr(model, "wexog_singular_values", None)) is not None:
        reading = replace(reading, rank=int((singular > 1e-15 * singular.max()).sum()))
    if model.exog is None and reading.cov is None and reading.inference.no_likelihood is None:
        # statsmodels works out the error variance on demand, and has lost its means to.
        residuals = np.asarray(reading.y) - kept_array(model, "exog") @ reading.params
        variance = float(residuals @ residuals / result.df_resid)
        cov = variance * np.asarray(result.normalized_cov_params)
        return replace(reading, cov=cov, inference=replace(reading.inference, dispersion=variance))
    return replace(reading, precisions=unless_ones(model.weights) if weighted else None)


def read_robust(result: Any) -> Reading:
    invalid = "a robust regression has no likelihood"
    reading = basic_reading(result, Single("linear"), estimated=True, invalid=invalid)
    return _with_search(reading, result.fit_history, "Refit with a larger maxiter.")


def read_quantile(result: Any) -> Reading:
    family = Single("linear", statistic="Median" if result.q == 0.5 else f"{result.q:g} quantile")
    invalid = "a quantile regression has no likelihood"
    reading = basic_reading(result, family, estimated=True, invalid=invalid)
    return _with_search(reading, result.history, "Refit with a larger max_iter.")


def _with_search(reading: Reading, history: Any, remedy: str) -> Reading:
    """Judge convergence by the last step, since these fits keep no verdict of their own."""
    steps = history["params"]
    if reading.cov is None or len(steps) < 2:
        return reading
    moving = (steps[-1] - steps[-2]) ** 2 > 1e-4 * np.diag(reading.cov) + 1e-12 * steps[-1] ** 2
    return replace(reading, search=Search(not moving.any(), remedy))
