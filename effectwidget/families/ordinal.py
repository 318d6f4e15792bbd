"""The cumulative-link model: P(Y ≤ j) = F(α_j − η). Its inputs are η and then the α_j."""

from collections.abc import Sequence

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, Json
from effectwidget.families.expressions import Expression, linear_predictor
from effectwidget.families.family import Categorical, Likelihood, Response, Scale, Wording
from effectwidget.families.laws import LAWS, Law, Tails, log_one_minus_exp
from effectwidget.families.links import Step, survival
from effectwidget.text import word


class Ordinal(Categorical):
    """Ordered categories, cut from one latent scale by thresholds."""

    kind = "ordinal"
    ordered = True
    latent_law: Law

    def __init__(self, size: int, law: Law) -> None:
        self.size, self.thresholds = size, size - 1
        self.latent_law, self.link_name = law, law.name

    def mean(self, inputs: Floats) -> Floats:
        """Difference F: quick, and exact to 1e-16 in absolute terms. Tails use `log_mean`."""
        return np.diff(self.latent_law.cdf(inputs[1:] - inputs[0]), axis=0, prepend=0, append=1)

    def jacobian(self, inputs: Floats) -> Floats:
        density = self.latent_law.pdf(inputs[1:] - inputs[0])
        return self._by_input(-density, density)

    def summed(self, inputs: Floats, columns: Floats) -> tuple[Floats, Floats]:
        below, density = self.latent_law.cdf_and_pdf(inputs[1:] - inputs[0])
        weights, edges = columns[:, -1], density @ columns
        mean = np.diff(below @ weights, axis=0, prepend=0, append=weights.sum())
        return mean, self._by_input(-edges, edges)

    def _by_input(self, by_lower: Floats, by_upper: Floats) -> Floats:
        """Arrange derivatives in categories' lower and upper edges as derivatives in the inputs."""
        slopes = np.zeros((self.size, self.size, *by_lower.shape[1:]))
        edges = np.arange(self.thresholds)
        slopes[edges + 1, edges + 1], slopes[edges, edges + 1] = by_lower, by_upper
        slopes[:, 0] = -slopes[:, 1:].sum(axis=1)
        return slopes

    def _by_edge(self, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the log-probabilities, and their derivatives in each edge: above it, and below."""
        tails = self.latent_law.tails(inputs[1:] - inputs[0])
        logs, by_lower, by_upper = _between(
            Tails(*(part[:-1] for part in tails)), Tails(*(part[1:] for part in tails))
        )
        return (
            np.concatenate([tails.log_below[:1], logs, tails.log_above[-1:]]),
            np.concatenate([by_lower, -tails.rate_above[-1:]]),
            np.concatenate([tails.rate_below[:1], by_upper]),
        )

    def log_mean(self, inputs: Floats) -> tuple[Floats, Floats]:
        logs, by_lower, by_upper = self._by_edge(inputs)
        return logs, self._by_input(by_lower, by_upper)

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        # Only the two edges of a row's own category matter. η moves both.
        law, rows, last = self.latent_law, np.arange(len(y)), self.thresholds
        edges = [inputs[at, rows] - inputs[0] for at in (np.maximum(y, 1), np.minimum(y + 1, last))]
        lower, upper = (Tails(*map(np.array, law.tails(edge))) for edge in edges)
        lower.log_below[y == 0], lower.log_above[y == 0] = -np.inf, 0
        upper.log_below[y == last], upper.log_above[y == last] = 0, -np.inf
        lower.rate_above[y == 0] = upper.rate_below[y == last] = 0
        logs, by_lower, by_upper = _between(lower, upper)
        pairs = zip((by_lower, by_upper), edges, strict=True)
        bends = [slope * (law.log_pdf_slope(edge) - slope) for slope, edge in pairs]
        score, diagonal = np.zeros((2, self.size + 1, len(y)))
        score[y, rows], score[y + 1, rows] = by_lower, by_upper
        diagonal[y, rows], diagonal[y + 1, rows] = bends
        score[0], across = -by_lower - by_upper, -by_lower * by_upper
        hessian = _from_edges(diagonal[1:-1], across * (y == np.arange(1, last)[:, None]))
        return Likelihood(logs, score[:-1], hessian)

    def information(self, inputs: Floats, y: Array) -> Floats:
        logs, by_lower, by_upper = self._by_edge(inputs)
        # Far out, a log-log link's rates overflow where μ is 0.
        mu = np.nan_to_num(np.exp(logs))
        by_lower, by_upper = np.where(mu[1:] > 0, by_lower, 0), np.where(mu[:-1] > 0, by_upper, 0)
        diagonal = mu[1:] * by_lower**2 + mu[:-1] * by_upper**2
        return _from_edges(diagonal, mu[1:-1] * by_lower[:-1] * by_upper[1:])

    def pulls(self, y: Array) -> list[tuple[Bools, Floats]]:
        below = np.eye(self.size)[1:] - np.eye(1, self.size)  # α_j − η
        edges = range(self.thresholds)
        return [(y == j, below[j]) for j in edges] + [(y == j + 1, -below[j]) for j in edges]

    def start_thresholds(self, shares: Floats) -> Floats:
        return np.asarray(self.latent_law.quantile(np.cumsum(shares)[:-1]))

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        law, lower = self.latent_law, response.categories[:-1]
        beyond = np.column_stack([np.ones(self.thresholds), -np.eye(self.thresholds)])
        labels = tuple(f"above {word(category)}" for category in lower)
        gaps = [linear_predictor(0) - linear_predictor(j) for j in range(1, self.size)]
        higher, above = ("of", f"a higher category of {response.label}"), survival(law)
        latent = Wording("latent", subject=response.label)
        link, chance = Wording(f"cumulative {law.name}", *higher), Wording("probability", *higher)
        return super().scales(response) | {
            "latent": Scale(latent, None, np.eye(1, self.size), band=beyond.mean(axis=0)[None]),
            "link": Scale(link, lower, beyond, curve_labels=labels),
            "cumulative": Scale(chance, lower, beyond, (above,), True, labels),
            "mean": Scale(_score_words(response), formula=mean_score(gaps, above)),
        }

    def recipe(self) -> Json | None:
        return {"kind": "ordinal", "law": self.link_name} if self.link_name in LAWS else None


def mean_score(gaps: Sequence[Expression], chance_above: Step) -> Expression:
    """Write Σ j μ_j as 1 + Σ P(Y > j), given η less each threshold."""
    above = [gap.then(chance_above) for gap in gaps]
    while len(above) > 1:  # in pairs, so that many categories do not nest deeply
        above = [*above[2:], above[0] + above[1]]
    return above[0] + 1


def _score_words(response: Response) -> Wording:
    names = [word(category) for category in response.categories]
    are_scores = names == [str(j + 1) for j in range(len(names))]
    key = "" if are_scores else f" (1 for {names[0]}, {len(names)} for {names[-1]})"
    return Wording("mean score", "of", response.label + key)


def _from_edges(diagonal: Floats, across: Floats) -> Floats:
    """Convert a tridiagonal Hessian in the edges α_j − η to one in η and the thresholds."""
    size = len(diagonal) + 1
    found, edges = np.zeros((size, size, diagonal.shape[1])), np.arange(1, size)
    found[edges, edges] = diagonal
    found[edges[1:], edges[:-1]] = found[edges[:-1], edges[1:]] = across
    found[0, 1:] = found[1:, 0] = -found[1:, 1:].sum(axis=0)
    found[0, 0] = -found[0, 1:].sum(axis=0)
    return found


def _between(lower: Tails, upper: Tails) -> tuple[Floats, Floats, Floats]:
    """Return log(F(upper) − F(lower)) and its two derivatives, working in the smaller tail."""
    right = lower.log_above < upper.log_below
    near = np.where(right, lower.log_above, upper.log_below)
    gap = np.where(right, upper.log_above, lower.log_below) - near
    with np.errstate(divide="ignore", invalid="ignore"):
        near_share = -1 / np.expm1(gap)
        far_share = near_share * np.exp(gap)
        by_lower = -np.where(right, lower.rate_above * near_share, lower.rate_below * far_share)
        by_upper = np.where(right, upper.rate_above * far_share, upper.rate_below * near_share)
    return near + log_one_minus_exp(gap), by_lower, by_upper
