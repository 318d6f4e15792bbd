"""Sums over thousands of values of u, from predictions at a few of them.

As functions of u, the predictions for all rows and draws span few dimensions, to rounding error.
So each is a fixed linear combination of its own values at some nodes: an interpolative
decomposition. Nothing here assumes that the terms are smooth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effectwidget.arrays import Floats, Ints, chunks
from effectwidget.summaries.comparisons.swaps import Swaps

_FEWEST_VALUES, _FEWEST_DRAWS = 40, 50
_CURVES, _PARTS, _MIXTURES = 600, 128, 128
_CHECKS = 2
_FIT, _TOLERANCE = 1e-11, 1e-9
_SEGMENTS = 32
_ROUNDING = 32 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Interpolates from the nodes: m(u) − m(first) is ``weights @ (m(nodes) − m(first))``."""

    points: Ints  # where to predict: the first value of u, the nodes, then the checks
    weights: Floats  # values of u × nodes
    rise: float  # how far a typical curve strays from its first value

    def reduce(self, means: Floats) -> Floats | None:
        """Keep predictions at the nodes, or give None if any curve fails at the checks."""
        centred = means[:, :, 1:] - means[:, :, :1]
        at_nodes, at_checks = centred[:, :, :-_CHECKS], centred[:, :, -_CHECKS:]
        missed = np.abs(self.weights[self.points[-_CHECKS:]] @ at_nodes - at_checks)
        allowed = _TOLERANCE * self.rise + _ROUNDING * np.abs(means[:, :, :1])
        return at_nodes if (missed <= allowed).all() else None

    @cached_property
    def _edges(self) -> Ints:
        evenly = np.linspace(0, len(self.weights) - 1, _SEGMENTS + 1).astype(np.intp)
        return np.union1d(evenly, self.points)

    def absolute_sum(self, at_nodes: Floats, origin: int, reach: Floats) -> Floats:
        """Sum ``reach[k] × |m(k) − m(origin)|`` over the values k, for curves of nodes × draws.

        Where the difference keeps its sign, a segment is summed before the absolute value is taken.
        """
        edges, change = self._edges, self.weights - self.weights[origin]
        at_edges = change[edges] @ at_nodes
        crossed = np.append((at_edges[:-1] * at_edges[1:]).min(axis=1) < 0, False)
        home = int(np.searchsorted(edges, origin, side="right")) - 1
        crossed[max(home - 1, 0) : home + 1] = True
        change *= reach[:, None]
        one_by_one = np.repeat(crossed, np.diff(edges, append=len(change)))
        terms = np.vstack([np.add.reduceat(change, edges)[~crossed], change[one_by_one]])
        total = np.zeros(at_nodes.shape[1])
        for part in chunks(len(terms), 8 * len(total)):
            sums = terms[part] @ at_nodes
            total += np.abs(sums, out=sums).sum(axis=0)
        return total


def find_skeleton(swaps: Swaps, draws: Floats) -> Skeleton | None:
    """Choose nodes from whole curves of every pattern. None if that would save nothing."""
    if swaps.values < _FEWEST_VALUES or len(draws) < _FEWEST_DRAWS:
        return None
    from scipy import linalg

    # The result does not depend on these choices beyond rounding, so they ignore the user's seed.
    rng = np.random.default_rng(0)
    curves = _trial_curves(swaps, draws, rng)
    level = np.vdot(curves, curves) / swaps.values
    curves -= curves[:, :1].copy()
    mixtures = rng.standard_normal((_MIXTURES, len(curves))) @ curves
    if not np.isfinite(mixtures).all():
        return None
    triangle, order = linalg.qr(mixtures, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    noise = 4 * np.finfo(float).eps * np.sqrt(level * _MIXTURES)
    rank = int((sizes > max(_FIT * sizes[0], noise)).sum())
    if not 0 < rank <= min(_MIXTURES - 12, swaps.values // 2):
        return None
    weights = np.empty((swaps.values, rank))
    weights[order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
    # The next pivots are the values that the nodes reproduce worst.
    return Skeleton(np.append(0, order[: rank + _CHECKS]), weights, float(np.abs(curves).mean()))


def _trial_curves(swaps: Swaps, draws: Floats, rng: np.random.Generator) -> Floats:
    """Predict at every value of u, for each pattern under a few draws."""
    # Exaggerated draws make these few curves span the most extreme of the many.
    wild = 2 * draws - draws.mean(axis=0)
    step = -(-swaps.patterns // _PARTS)
    each, parts = -(-_CURVES // (step * _PARTS)), []
    for start in np.resize(np.arange(0, swaps.patterns, step), _PARTS):
        predict = swaps.predictor(rng.choice(wild, each))
        means = predict(slice(start, start + step), np.arange(swaps.values))
        # A random blend of the outcomes spans what they all do, in the memory of one.
        blend = rng.standard_normal(len(means))
        blended = np.tensordot(blend / np.linalg.norm(blend), means, 1)
        parts.append(blended.swapaxes(1, 2).reshape(-1, swaps.values))
    return np.vstack(parts)
