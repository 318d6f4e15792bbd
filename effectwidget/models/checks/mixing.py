"""Rank-normalised split R-hat and effective sample size, as ArviZ and Stan define them.

Each takes chains × draws × parameters, and gives a number for each parameter that varies.
"""

import numpy as np
from scipy import special

from effectwidget.arrays import Floats


def _halves(chains: Floats) -> Floats:
    """Split each chain in two, so that one that drifts disagrees with itself."""
    half, varied = chains.shape[1] // 2, chains[..., np.ptp(chains, axis=(0, 1)) > 0]
    return np.concatenate([varied[:, :half], varied[:, -half:]])


def _normal_scores(chains: Floats) -> Floats:
    from scipy.stats import rankdata

    count = chains.shape[0] * chains.shape[1]
    ranks = rankdata(chains.reshape(count, chains.shape[2]), axis=0).reshape(chains.shape)
    return np.asarray(special.ndtri((ranks - 3 / 8) / (count + 1 / 4)))


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """Estimate the posterior's variance from within the chains, and from all of them."""
    within, length = chains.var(axis=1, ddof=1).mean(axis=0), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(axis=0, ddof=1)


def r_hat(chains: Floats) -> Floats:
    """Take the worse of the chains' disagreements: on the centre, and on the spread."""
    halves = _halves(chains)
    distances = np.abs(halves - np.median(np.concatenate(halves), axis=0))
    with np.errstate(all="ignore"):
        pairs = (_variances(_normal_scores(each)) for each in (halves, distances))
        return np.asarray(np.sqrt(np.fmax(*(whole / within for within, whole in pairs))))


def bulk_size(chains: Floats) -> Floats:
    scores = _normal_scores(_halves(chains))
    (within, whole), length = _variances(scores), scores.shape[1]
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :length].mean(axis=0) / length
    correlations = 1 - (within - covariances) / whole
    # Geyer's rule: sums of neighbouring lags count while they stay positive, and may only fall.
    pairs = np.minimum.accumulate(correlations[:-1:2] + correlations[1::2]).clip(0)
    return np.asarray(len(scores) * length / np.maximum(2 * pairs.sum(axis=0) - 1, 0.1))
