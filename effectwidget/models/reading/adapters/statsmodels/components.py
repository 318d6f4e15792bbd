"""A linear mixed model's standard deviations, with the standard errors of their logs.

statsmodels estimates each variance as a multiple θ of the residual variance σ², which it profiles
out. So log σ² moves with θ, as the residual sum of squares does, and has a variance of its own of
2 over the residual degrees of freedom.
"""

from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.models.origin import Component
from effectwidget.models.reading.adapters.statsmodels.shared import if_kept


def linear_components(result: Any) -> tuple[Component, ...]:
    model = result.model
    names = [*model.data.exog_re_names[: model.k_re], *model.exog_vc.names, "Residual"]
    variances = np.array(
        [*np.diag(np.asarray(result.cov_re, dtype=float)), *result.vcomp, result.scale]
    )
    errors = if_kept(lambda: _log_errors(result, variances / result.scale))
    errors = np.full(len(names), np.nan) if errors is None else errors
    sds = np.sqrt(np.maximum(variances, 0))
    return tuple(map(Component, map(str, names), sds.tolist(), errors.tolist()))


def _log_errors(result: Any, ratios: Floats) -> Floats:
    from scipy import linalg, sparse

    model, (rows, columns) = result.model, np.tril_indices(result.model.k_re)
    slopes = np.zeros(len(rows) + model.k_vc)  # of the residual sum of squares, in each θ
    for i in range(model.n_groups):
        block = sparse.csr_array(model._aex_r[i]).toarray()
        others = np.diag(model._expand_vcomp(result.vcomp, i))
        prior = linalg.block_diag(np.asarray(result.cov_re, dtype=float), others) / result.scale
        residuals = model.endog_li[i] - model.exog_li[i] @ np.asarray(result.fe_params)
        pull = np.linalg.solve(np.eye(len(prior)) + block.T @ block @ prior, block.T @ residuals)
        which = model._expand_vcomp(np.arange(model.k_vc), i).astype(int)
        by_component = np.bincount(which, pull[model.k_re :] ** 2, model.k_vc)
        slopes -= np.append(pull[rows] * pull[columns] * (2 - (rows == columns)), by_component)
    df = len(model.endog) - model.k_fe * result.reml
    variances = np.eye(len(slopes))[np.append(rows == columns, np.ones(model.k_vc, dtype=bool))]
    gradient = np.vstack([variances, 0 * slopes]) / ratios[:, None] + slopes / (df * result.scale)
    cov = np.asarray(result.cov_params(), dtype=float)[model.k_fe :, model.k_fe :]
    return np.asarray(np.sqrt(((gradient @ cov) * gradient).sum(axis=1) + 2 / df) / 2)
