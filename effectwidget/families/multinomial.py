"""The multinomial logit: μ = softmax(η), with the first category's η at 0."""

from collections.abc import Hashable
from itertools import combinations

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, Json, along, spread
from effectwidget.families.family import Categorical, Likelihood, Response, Scale, Wording
from effectwidget.text import word

_TINY = np.finfo(float).tiny


class Multinomial(Categorical):
    """Unordered categories, with an equation for each but the first."""

    kind = "multinomial"
    link_name = "logit"

    def __init__(self, size: int) -> None:
        self.size, self.equations = size, size - 1
        self.prior_cases = size / (2 * self.equations)
        self._coding = np.eye(size)[:, 1:]  # category × equation: 1 where it models that category
        self._others = 1 - np.eye(size)

    def _shifted(self, inputs: Floats) -> Floats:
        """Return every category's η, less the largest."""
        eta = np.zeros((self.size, *inputs.shape[1:]))
        eta[1:] = inputs
        eta -= eta.max(axis=0)
        return eta

    def mean(self, inputs: Floats) -> Floats:
        weights = np.exp(self._shifted(inputs))
        weights /= weights.sum(axis=0)
        return weights

    def jacobian(self, inputs: Floats) -> Floats:
        mu = self.mean(inputs)
        return np.asarray(mu[:, None] * (spread(self._coding, inputs) - mu[1:]))

    def summed(self, inputs: Floats, columns: Floats) -> tuple[Floats, Floats]:
        mu = self.mean(inputs)
        slopes = np.zeros((self.size, self.size, *inputs.shape[1:-1], columns.shape[1]))
        for j, k in combinations(range(self.size), 2):
            slopes[j, k] = slopes[k, j] = -((mu[j] * mu[k]) @ columns)
        # The probabilities add to 1, so each one's own slope balances the others'.
        slopes[np.diag_indices(self.size)] = -slopes.sum(axis=0)
        return mu @ columns[:, -1], slopes[:, 1:]

    def log_mean(self, inputs: Floats) -> tuple[Floats, Floats]:
        eta = self._shifted(inputs)
        logs = eta - np.log(np.exp(eta).sum(axis=0))
        return logs, spread(self._coding, inputs) - np.exp(logs[1:])

    def log_odds(self, inputs: Floats) -> tuple[Floats, Floats]:
        # The general form gives the same, but this is the inner loop of a slider move.
        eta = self._shifted(inputs)
        weights = np.exp(eta)
        rest = along(self._others, weights) + _TINY
        slopes = weights[1:] / -rest[:, None]
        for k in range(self.equations):
            slopes[k + 1, k] = 1
        return eta - np.log(rest), slopes

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        eta = self._shifted(inputs)
        weights = np.exp(eta)
        total = weights.sum(axis=0)
        mu = weights[1:] / total
        hessian = mu[:, None] * (mu - np.eye(self.equations)[..., None])
        value = eta[y, np.arange(len(y))] - np.log(total)
        return Likelihood(value, self._coding[y].T - mu, hessian)

    def information(self, inputs: Floats, y: Array) -> Floats:
        mu = self.mean(inputs)[1:]
        return np.asarray(mu[:, None] * (np.eye(self.equations)[..., None] - mu))

    def information_slope(self, inputs: Floats, y: Array, leverage: Floats) -> Floats:
        mu = self.mean(inputs)[1:]
        gaps = np.einsum("ddn->dn", leverage) - 2 * np.einsum("den,en->dn", leverage, mu)
        return np.asarray(mu * (gaps - (mu * gaps).sum(axis=0)))

    def pulls(self, y: Array) -> list[tuple[Bools, Floats]]:
        observed, contrasts = [y == j for j in range(self.size)], self._coding
        return [(observed[j], contrasts[j] - contrasts[k]) for j, k in np.argwhere(self._others)]

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        categories = list(response.categories)
        words = Wording("log-odds", "against", word(categories.pop(baseline)))
        contrast = np.delete(self._coding - self._coding[baseline], baseline, axis=0)
        return super().scales(response) | {"link": Scale(words, tuple(categories), contrast)}

    def equation_names(self, response: Response) -> tuple[Hashable, ...]:
        return response.categories[1:]

    def recipe(self) -> Json:
        return {"kind": "multinomial"}
