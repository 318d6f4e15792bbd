"""A survey's design, and the covariance of a total over its rows (Taylor linearisation)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from effectwidget.arrays import Array, Floats, Ints


def adding(targets: Ints, count: int, factors: Floats) -> Any:
    """Make the sparse matrix that adds each item, times its factor, into one of `count` sums."""
    from scipy import sparse

    columns = np.arange(len(targets) + 1)
    return sparse.csc_array((factors, targets, columns), shape=(count, len(targets)))


@dataclass(frozen=True, eq=False)
class Survey:
    """Clusters drawn with replacement within strata. With no clusters, each row is one.

    Its *units* are the clusters that have a fitted row, and then one for each stratum, which
    stands for all its clusters that have none.
    """

    cluster: Ints | None  # each fitted row's
    stratum: Ints  # each fitted row's
    sizes: Ints  # clusters in each stratum, with those that have no fitted row
    # The estimated parameters' `deviations`; None if their covariance came from elsewhere.
    influence: Floats | None = None

    @cached_property
    def unit(self) -> Ints:
        """Each fitted row's."""
        if self.cluster is None:
            return np.arange(len(self.stratum))
        return np.unique(self.cluster, return_inverse=True)[1]

    @cached_property
    def _cluster_strata(self) -> Ints:
        strata = np.zeros(self.unit.max() + 1, dtype=np.intp)
        strata[self.unit] = self.stratum
        return strata

    @cached_property
    def _fitted(self) -> Ints:
        """Count each stratum's clusters that have a fitted row."""
        return np.bincount(self._cluster_strata, minlength=len(self.sizes))

    @property
    def df(self) -> int:
        """Clusters less strata, counting only those that have a fitted row."""
        return int(self._fitted.sum() - np.count_nonzero(self._fitted))

    @property
    def remark(self) -> str:
        count = np.count_nonzero(self._fitted)
        units = f"{self._fitted.sum():,} {'cases' if self.cluster is None else 'clusters'}"
        strata = f" in {count:,} strata" if count > 1 else ""
        return f"intervals and tests allow for the survey's design ({units}{strata})"

    def pick(self, rows: Ints) -> "Survey":
        cluster = None if self.cluster is None else self.cluster[rows]
        return replace(self, cluster=cluster, stratum=self.stratum[rows])

    @cached_property
    def scaling(self) -> Floats:
        """What multiplies each unit's distance from its stratum's mean, in `deviations`."""
        inflation = self.sizes / np.maximum(self.sizes - 1, 1)
        empty = inflation * (self.sizes - self._fitted)
        return np.sqrt(np.append(inflation[self._cluster_strata], empty))

    @cached_property
    def centring(self) -> Any:
        """The sparse matrix that takes strata's totals to what their units' `deviations` lose."""
        strata = np.append(self._cluster_strata, np.arange(len(self.sizes)))
        return adding(strata, len(self.sizes), self.scaling / self.sizes[strata]).T

    def deviations(self, contributions: Iterable[tuple[slice, Floats]]) -> Floats:
        """Give units × quantities, whose cross-products are the covariance of the totals.

        The contributions to the totals come some rows at a time, as rows × quantities.
        """
        totals, by_stratum = np.zeros(0), np.zeros(())
        for rows, values in contributions:
            if not totals.size:
                totals = np.zeros((len(self.scaling), values.shape[1]))
            present, place = np.unique(self.unit[rows], return_inverse=True)
            ones = np.ones(len(values))
            totals[present] += adding(place, len(present), ones) @ values
            by_stratum = by_stratum + adding(self.stratum[rows], len(self.sizes), ones) @ values
        totals *= self.scaling[:, None]
        totals -= self.centring @ by_stratum
        return totals


def one_stratum(labels: Array) -> Survey:
    """Describe the clusters behind robust errors, given each row's label."""
    codes = np.unique(labels, return_inverse=True)[1].ravel()
    return Survey(codes, np.zeros(len(codes), np.intp), np.array([codes.max() + 1]))
