"""Full log-likelihoods of numeric responses, for AIC and BIC, in statsmodels' own conventions.

They are kept apart from the result, which `remove_data` may empty, and leave out rows of weight 0.
"""

from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.models.model import LogLikelihood


def least_squares(y: Floats, mean: Floats, counts: Floats, precisions: Floats) -> float:
    """Give the normal log-likelihood, at the variance that maximises it."""
    cases = counts.sum()
    variance = (counts * precisions) @ (y - mean) ** 2 / cases
    return float(counts @ np.log(precisions) - cases * (np.log(2 * np.pi * variance) + 1)) / 2


def of_family(family: Any, scale: float) -> LogLikelihood:
    """Use a statsmodels family's own density."""

    def total(y: Floats, mean: Floats, counts: Floats, precisions: Floats) -> float:
        return float(family.loglike(y, mean, precisions, counts, scale))

    return total


def known(value: float) -> LogLikelihood:
    return lambda *_: value
