"""A survey's design, and the covariance of a total over its rows (Taylor linearisation)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from effectwidget.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Survey:
    """Clusters drawn with replacement within strata. With no clusters, each row is one."""

    cluster: Ints | None  # each fitted row's
    stratum: Ints  # each fitted row's
    sizes: Ints  # clusters in each stratum, with those that have no fitted row

    @property
    def _sampled(self) -> Ints:
        return self.sizes[np.unique(self.stratum)]

    @property
    def df(self) -> int:
        """Clusters less strata, in the strata that have any fitted row."""
        return int((self._sampled - 1).sum())

    @property
    def remark(self) -> str:
        sizes = self._sampled
        units = f"{sizes.sum():,} {'cases' if self.cluster is None else 'clusters'}"
        strata = f" in {len(sizes):,} strata" if len(sizes) > 1 else ""
        return f"intervals and tests allow for the survey's design ({units}{strata})"

    def pick(self, rows: Ints) -> "Survey":
        cluster = None if self.cluster is None else self.cluster[rows]
        return replace(self, cluster=cluster, stratum=self.stratum[rows])

    def covariance(self, contributions: Iterable[tuple[slice, Floats]]) -> Floats:
        """Estimate the covariance of a total, from some rows at a time, as rows × quantities."""
        from scipy import sparse

        def added(groups: Ints, count: int, own: Floats) -> Floats:
            members = np.ones(len(own)), (groups, np.arange(len(own)))
            return np.asarray(sparse.csr_array(members, shape=(count, len(own))) @ own)

        inflation = self.sizes / np.maximum(self.sizes - 1, 1)
        count = 0 if self.cluster is None else int(self.cluster.max()) + 1
        squares = by_stratum = by_cluster = np.zeros(())
        for rows, own in contributions:
            by_stratum = by_stratum + added(self.stratum[rows], len(self.sizes), own)
            if self.cluster is None:
                squares = squares + (own.T * inflation[self.stratum[rows]]) @ own
            else:
                by_cluster = by_cluster + added(self.cluster[rows], count, own)
        if self.cluster is not None:
            each = np.zeros(count)
            each[self.cluster] = inflation[self.stratum]
            squares = (by_cluster.T * each) @ by_cluster
        return np.asarray(squares - (by_stratum.T * inflation / self.sizes) @ by_stratum)
