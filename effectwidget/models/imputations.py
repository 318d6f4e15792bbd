"""The degrees of freedom and joint tests of a model that is pooled over imputations."""

from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Floats

_LEAST_SHARE = 1e-4  # as in R's mice


@dataclass(frozen=True)
class Imputations:
    """How many fits were pooled, and the df that each would have if nothing were missing."""

    count: int
    complete_df: float

    def df(self, gradients: Floats, cov: Floats, between: Floats) -> Floats:
        """Give Barnard and Rubin's df for each row of `gradients`; NaN if it has no variance."""
        part, whole = (((gradients @ m) * gradients).sum(axis=1) for m in (between, cov))
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.maximum(part / whole, _LEAST_SHARE)
            return np.asarray(
                1 / (share**2 / (self.count - 1) + 1 / _observed(self.complete_df, share))
            )

    def joint_df(self, dimension: int, increase: float, complete_df: float) -> float:
        """Give the second df of Li, Raghunathan and Rubin's F.

        `increase` is the mean relative increase in variance that the missing values cause. It is
        Reiter's where that is defined, and otherwise theirs, limited as Barnard and Rubin's is.
        """
        share = max(increase / (1 + increase), _LEAST_SHARE)
        spread = dimension * (self.count - 1)
        if dimension > 1 and (found := _reiter(spread, increase, complete_df)):
            return found
        if dimension == 1 or spread <= 4:
            large_sample = spread * (1 + 1 / dimension) / (2 * share**2)
        else:
            large_sample = 4 + (spread - 4) * (1 + (1 - 2 / spread) * (1 - share) / share) ** 2
        return float(1 / (1 / large_sample + 1 / _observed(complete_df, np.array(share))))


def _reiter(spread: int, increase: float, complete_df: float) -> float | None:
    """Give equations 1 and 2 of Reiter (2007); None with too few imputations or df."""
    if spread <= 4 or not np.isfinite(complete_df):
        return None
    a = increase * spread / (spread - 2)
    adjusted = complete_df * (complete_df + 1) / (complete_df + 3)
    two, four = adjusted - 2 * (1 + a), adjusted - 4 * (1 + a)
    if four <= 0:
        return None
    terms = (
        two / ((1 + a) ** 2 * four),
        8 * two / ((1 + a) * four**2),
        4 / ((1 + a) * four),
        4 / (four * two),
        16 * two / four**3,
        8 / four**2,
    )
    return 4 + 1 / (1 / four + a**2 * sum(terms) / (spread - 4))


def _observed(complete_df: float, share: Floats) -> Floats:
    """Give the df that are left when a `share` of the variance is due to missing values."""
    return (1 - 2 / (complete_df + 3)) * complete_df * (1 - share)
