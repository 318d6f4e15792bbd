"""Adapters for least squares, robust and quantile regression."""

from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.families.single import Single
from effectwidget.models.assumptions import Assumption
from effectwidget.models.reading.adapters.statsmodels import shared
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.contract import Convergence


def normal_log_likelihood(y: Floats, mean: Floats, counts: Floats, precisions: Floats) -> float:
    """Give the normal log-likelihood, at the variance that maximises it."""
    cases = counts.sum()
    variance = (counts * precisions) @ (y - mean) ** 2 / cases
    return float(counts @ np.log(precisions) - cases * (np.log(2 * np.pi * variance) + 1)) / 2


def read_least_squares(result: Any) -> Draft:
    model = result.model
    weighted = type(model).__name__ == "WLS"
    if weighted and model.weights is None:
        raise shared.stripped("weights")
    draft = shared.basic_draft(result, Single("linear"), estimated=True)
    draft = draft.with_inference(log_likelihood=normal_log_likelihood)
    if (singular := getattr(model, "wexog_singular_values", None)) is not None:
        draft = replace(draft, rank=int((singular > 1e-15 * singular.max()).sum()))
    if model.exog is None and draft.cov is None and draft.inference.no_likelihood is None:
        # statsmodels works out the error variance on demand, and has lost its means to.
        residuals = np.asarray(draft.y) - shared.kept_array(model, "exog") @ draft.params
        variance = float(residuals @ residuals / result.df_resid)
        cov = variance * np.asarray(result.normalized_cov_params)
        return replace(draft, cov=cov).with_inference(dispersion=variance)
    return replace(draft, precisions=shared.unless_ones(model.weights) if weighted else None)


def read_generalised_least_squares(result: Any) -> Draft:
    sigma, draft = shared.whole_model(result).sigma, read_least_squares(result)
    if sigma is None:
        return draft
    variances = sigma if np.ndim(sigma) == 1 else np.diag(sigma)
    if np.count_nonzero(sigma) == len(variances):
        return replace(draft, precisions=shared.unless_ones(1 / variances))
    draft = draft.with_known_likelihood(result, "the errors are correlated")
    return draft.assuming(Assumption("correlation of errors", "sigma=", _sigma_marks(result.model)))


def _sigma_marks(model: Any) -> Floats:
    """Fingerprint a GLS's sigma by two quadratic forms, which ignore its scale and row order."""
    root, y = model.cholsigmainv, np.ravel(model.endog)
    unit = np.exp(np.log(np.abs(np.diag(root))).mean())
    whitened = root @ np.column_stack([np.ones(len(y)), y - y.mean()]) / unit
    return np.asarray(np.square(whitened).sum(axis=0))


def read_robust(result: Any) -> Draft:
    invalid = "a robust regression has no likelihood"
    draft = shared.basic_draft(result, Single("linear"), estimated=True, invalid=invalid)
    norm, scale = result.model.M, result.fit_options["scale_est"]
    weights = np.array(norm.weights(np.geomspace(0.1, 30, 12)), dtype=float)  # show its tuning
    draft = draft.assuming(
        Assumption("robust norm", type(norm).__name__, weights),
        Assumption("estimate of scale", scale if isinstance(scale, str) else type(scale).__name__),
    )
    return _with_search(draft, result.fit_history, "Refit with a larger maxiter.")


def read_quantile(result: Any) -> Draft:
    family = Single("linear", statistic="Median" if result.q == 0.5 else f"{result.q:g} quantile")
    invalid = "a quantile regression has no likelihood"
    draft = shared.basic_draft(result, family, estimated=True, invalid=invalid)
    return _with_search(draft, result.history, "Refit with a larger max_iter.")


def _with_search(draft: Draft, history: Any, remedy: str) -> Draft:
    """Judge convergence by the last step, since these fits keep no verdict of their own."""
    steps = history["params"]
    if draft.cov is None or len(steps) < 2:
        return draft
    moving = (steps[-1] - steps[-2]) ** 2 > 1e-4 * np.diag(draft.cov) + 1e-12 * steps[-1] ** 2
    return replace(draft, search=Convergence(not moving.any(), remedy))
