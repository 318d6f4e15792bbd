"""Jeffreys' penalty, ½ log det I(θ), which is Firth's under a canonical link.

With I = Σ w A′WA, where A takes the parameters to a row's inputs and W is the row's expected
information in those, the penalty's slope in an input is ½ w tr(H ∂W), where H = A I⁻¹ A′.
"""

from collections.abc import Callable

import numpy as np

from effectwidget.arrays import Array, Bools, Floats
from effectwidget.families.family import Family
from effectwidget.models.fitting.information import expected_information, row_blocks, weighted_gram
from effectwidget.models.parameters import Parameters

_ALL_ROUNDING = 1e-7  # a smaller pivot would understate how little is known


def penalty(
    family: Family,
    matrix: Callable[[slice], Floats],
    y: Array,
    weights: Floats,
    values: Floats,
    counted: Bools,
) -> tuple[float, Floats, Floats]:
    """Return the penalty on the `counted` parameters, its gradient, and roughly its curvature."""
    layout = Parameters(values, np.zeros(0), family.equations, family.thresholds)
    size, score = len(values), np.zeros(len(values))
    information = expected_information(family, matrix, y, weights, values)[np.ix_(counted, counted)]
    units = np.sqrt(np.diag(information))
    try:
        root = np.linalg.cholesky(information / np.outer(units, units))
    except np.linalg.LinAlgError:
        root = np.full_like(information, np.nan)
    if not np.diag(root).min(initial=1) > _ALL_ROUNDING:
        return -np.inf, score, np.zeros((size, size))
    whitening = np.zeros((len(root), size))
    whitening[:, counted] = np.linalg.inv(root) / units
    cov, curvature = whitening.T @ whitening, np.zeros((size, size))
    for rows in row_blocks(layout, len(y)):
        block = matrix(rows)
        inputs, leverage = layout.inputs(block, values), _leverage(layout, block, cov)
        slopes = family.information_slope(inputs, y[rows], leverage) * weights[rows] / 2
        score += layout.summed_gradient(block, slopes[None])[0]
        # The penalty bends the likelihood much as further cases at each row would, in proportion
        # to its leverage. Without this, a level with one case overshoots at every step.
        by_row = family.information(inputs, y[rows])
        further = np.einsum("den,den->n", leverage, by_row) * weights[rows]
        curvature += weighted_gram(layout, block, by_row * further * family.prior_cases)
    return float(np.log(np.diag(root) * units).sum()), score, curvature


def _leverage(layout: Parameters, block: Floats, cov: Floats) -> Floats:
    """Give each row's covariance of its inputs, as inputs × inputs × rows."""
    equations, width = layout.equations, layout.width
    slopes, count = equations * width, equations + layout.thresholds
    found = np.empty((count, count, len(block)))
    for k in range(equations):
        product = block @ cov[k * width : (k + 1) * width, k * width :]
        later = product[:, : slopes - k * width].reshape(len(block), equations - k, width)
        found[k, k:equations] = np.einsum("nec,nc->en", later, block)
        found[k, equations:] = product[:, slopes - k * width :].T
        found[k:, k] = found[k, k:]
    found[equations:, equations:] = cov[slopes:, slopes:, None]
    return found
