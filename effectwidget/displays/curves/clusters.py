"""Approximate the sample by the means of clusters of similar rows, while a slider moves.

V is the part of the model matrix that comes from the rows' observed values: see row_sums.py.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from effectwidget.arrays import Floats, Ints

_MOST_CELLS = 4_000_000  # of V, that are clustered together


def clustered(
    blocks: Iterable[tuple[Floats, ...]], positions: Callable[[Floats], Floats], count: int
) -> Iterator[tuple[Floats, ...]]:
    """Replace blocks of V, its rates and shares by the means of about `count` clusters.

    `positions` gives what each row adds to the linear predictors. A mean of V has the mean of
    those, so the error is of the second order in their spread within a cluster.
    """
    from scipy import sparse

    for v, rates, shares in _gathered(blocks):
        cluster = _split(positions(v).reshape(-1, len(v)), count)
        totals = np.bincount(cluster, shares).astype(float)
        within = shares / np.where(totals > 0, totals, 1)[cluster]
        mean = sparse.csr_array((within, (cluster, np.arange(len(v)))))[totals > 0]
        yield mean @ v, mean @ rates, totals[totals > 0]


def _gathered(blocks: Iterable[tuple[Floats, ...]]) -> Iterator[tuple[Floats, ...]]:
    waiting: list[tuple[Floats, ...]] = []
    for block in blocks:
        if sum(earlier[0].size for earlier in waiting) >= _MOST_CELLS:
            yield tuple(map(np.concatenate, zip(*waiting, strict=True)))
            waiting = []
        waiting.append(block)
    yield tuple(map(np.concatenate, zip(*waiting, strict=True)))


def _split(points: Floats, count: int) -> Ints:
    """Halve every cluster at its mean, along its widest direction, until there are enough."""
    cluster, rows = np.zeros(points.shape[1], dtype=np.intp), np.arange(points.shape[1])
    points = points[np.ptp(points, axis=1) > 0]
    for _ in range(int(np.log2(count)) if len(points) else 0):
        sizes = np.maximum(np.bincount(cluster), 1)
        gaps = np.array([axis - (np.bincount(cluster, axis) / sizes)[cluster] for axis in points])
        widest = np.argmax([np.bincount(cluster, gap * gap) for gap in gaps], axis=0)
        cluster = 2 * cluster + (gaps[widest[cluster], rows] > 0)
    return cluster
