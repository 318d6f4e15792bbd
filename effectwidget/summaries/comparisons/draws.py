"""Draws of a model's parameters: the user's own, or normal around the estimate."""

from typing import Literal, NamedTuple

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.models.parameters import Parameters


class Draws(NamedTuple):
    """Parameter vectors, and where they came from."""

    values: Floats  # draws × parameters; the estimate alone when there are none
    source: Literal["normal", "model", "estimate", "no covariance"]
    crossed: int = 0  # draws whose thresholds had to be put back in order


def draw(parameters: Parameters, count: int, rng: np.random.Generator) -> Draws:
    """Take all the user's draws if there are any, and otherwise `count` normal ones."""
    if not count:
        return Draws(parameters.values[None], "estimate")
    if parameters.draws is not None:
        return Draws(parameters.draws, "model")
    if not np.isfinite(parameters.cov).all():
        return Draws(parameters.values[None], "no covariance")
    root = _root(parameters.cov)
    values = parameters.values + _standard_normal(count, root.shape[1], rng) @ root.T
    thresholds = values[:, values.shape[1] - parameters.thresholds :]
    crossed = int((np.diff(thresholds, axis=1) < 0).any(axis=1).sum())
    thresholds.sort(axis=1)
    return Draws(values, "normal", crossed)


def _root(cov: Floats) -> Floats:
    """Factor a covariance that may be singular, whatever the units of its parameters."""
    size = np.sqrt(np.maximum(np.diag(cov), 0))
    free = np.flatnonzero(size)
    correlations = cov[np.ix_(free, free)] / np.outer(size[free], size[free])
    strengths, directions = np.linalg.eigh(correlations)
    # The symmetric root is unique, so a seed gives the same draws with any linear algebra library.
    symmetric = (directions * np.sqrt(np.maximum(strengths, 0))) @ directions.T
    root = np.zeros((len(cov), len(free)))
    root[free] = size[free, None] * symmetric
    return root


def _standard_normal(count: int, width: int, rng: np.random.Generator) -> Floats:
    """Draw with a mean of exactly 0 and, given enough draws, a covariance of exactly I.

    Whatever is linear in the parameters then has no simulation error in its mean or its SD.
    """
    noise = rng.standard_normal((count, width))
    noise -= noise.mean(axis=0)
    if count > 2 * width:
        strengths, directions = np.linalg.eigh(noise.T @ noise / (count - 1))
        noise = noise @ (directions / np.sqrt(strengths)) @ directions.T
    return noise
