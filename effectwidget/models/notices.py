"""Kinds of notice that an option of `as_model` makes untrue, and so withdraws."""

import numpy as np

from effectwidget.arrays import Floats


class CovarianceNotice(str):
    """A doubt about the fit's covariance alone, which ``cov=`` or ``draws=`` settles."""


class DispersionNotice(CovarianceNotice):
    """A doubt about only the scale of the covariance, which ``dispersion=`` settles too."""


NO_COVARIANCE = CovarianceNotice(
    "The fit has no valid covariance, so there are no intervals. Refit until it converges, with "
    "no redundant predictors and no penalty, or pass cov= or draws= to ew.as_model."
)


def fractional_notices(frequencies: Floats | None, argument: str) -> tuple[str, ...]:
    """Warn of frequency weights that are not whole numbers."""
    if frequencies is None or np.allclose(frequencies, np.rint(frequencies), 1e-9, 0):
        return ()
    notice = CovarianceNotice(
        "The frequency weights are not whole numbers, so the intervals may be wrong. "
        f"{argument} counts each as that many cases, so if they are a survey's "
        "sampling weights, the intervals and tests are wrong, often by far. Refit with "
        'ew.fit(formula, data, weights="w"), and with cluster= and strata= if the survey has them.'
    )
    return (notice,)
