"""The partial proportional-odds model: an ordinal model with an equation for each threshold.

P(Y > j) = 1 − F(−η_j). Slopes that stay parallel are constraints on the parameters.
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, Json
from effectwidget.families.expressions import linear_predictor
from effectwidget.families.family import Categorical, Likelihood, Response, Scale
from effectwidget.families.laws import Law
from effectwidget.families.ordinal import Ordinal, mean_score
from effectwidget.text import word


class FreeSlopes(Categorical):
    """An `Ordinal` family at η = 0, whose thresholds are minus its linear predictors."""

    kind = "ordinal"
    ordered = True
    latent_law: Law
    why_blank = (
        "Some probabilities are left blank because the thresholds cross there, which would make "
        "one of them negative. Free fewer slopes, or fit a multinomial model."
    )

    def __init__(self, size: int, law: Law) -> None:
        self.size, self.equations, self.parallel = size, size - 1, Ordinal(size, law)
        self.latent_law, self.link_name = law, law.name

    def is_crossed(self, inputs: Floats) -> Bools:
        return np.asarray((np.diff(inputs, axis=0) > 0).any(axis=0))

    def _as_ordinal(self, inputs: Floats) -> Floats:
        return np.concatenate([np.zeros_like(inputs[:1]), -inputs])

    def _unless_crossed(self, inputs: Floats) -> Floats:
        return self._as_ordinal(np.where(self.is_crossed(inputs), np.nan, inputs))

    def mean(self, inputs: Floats) -> Floats:
        return self.parallel.mean(self._unless_crossed(inputs))

    def jacobian(self, inputs: Floats) -> Floats:
        return -self.parallel.jacobian(self._unless_crossed(inputs))[:, 1:]

    def log_mean(self, inputs: Floats) -> tuple[Floats, Floats]:
        logs, slopes = self.parallel.log_mean(self._unless_crossed(inputs))
        return logs, -slopes[:, 1:]

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        """Score each row by its own category alone, as R's ordinal does."""
        found = self.parallel.likelihood(self._as_ordinal(inputs), y)
        return Likelihood(found.value, -found.score[1:], found.hessian[1:, 1:])

    def pulls(self, y: Array) -> list[tuple[Bools, Floats]]:
        return [(rows, -contrast[1:]) for rows, contrast in self.parallel.pulls(y)]

    def equation_names(self, response: Response) -> tuple[Hashable, ...]:
        return tuple(f"above {word(category)}" for category in response.categories[:-1])

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        scales, each = self.parallel.scales(response), np.eye(self.equations)
        # The latent response is the mean of the equations, so the thresholds are centred on 0.
        mean = each.mean(axis=0, keepdims=True)
        edges = [f"{word(a)}/{word(b)}" for a, b in pairwise(response.categories)]
        contrast = np.vstack([mean, mean - each])
        latent = replace(
            scales["latent"],
            outcomes=("latent", *edges),
            contrast=contrast,
            band=contrast,
            curve_labels=(scales["latent"].title, *(f"Threshold {edge}" for edge in edges)),
        )
        separate = {name: replace(scales[name], contrast=each) for name in ("link", "cumulative")}
        gaps = [linear_predictor(j) for j in range(self.equations)]
        score = replace(scales["mean"], formula=mean_score(gaps, *scales["cumulative"].steps))
        return scales | separate | {"latent": latent, "mean": score}

    def recipe(self) -> Json | None:
        parallel = self.parallel.recipe()
        return parallel and parallel | {"kind": "freeSlopes"}
