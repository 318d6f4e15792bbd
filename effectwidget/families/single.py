"""Families with one linear predictor: linear, count and binary models."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from effectwidget.arrays import Array, Bools, Floats
from effectwidget.families.family import Family, Likelihood, Response, Scale, Wording, with_odds
from effectwidget.families.laws import EXTREME_MAXIMUM, EXTREME_MINIMUM
from effectwidget.families.links import EXP, EXPIT, IDENTITY, Step, log_odds_steps
from effectwidget.text import word

_ETA = np.ones((1, 1))


@dataclass(frozen=True)
class Noise:
    """How a response scatters round its mean μ: the variance function and the unit deviance."""

    name: str
    variance: Callable[[Floats], Floats]
    deviance: Callable[[Floats, Floats], Floats]  # of y, at μ
    positive: bool = True


GAUSSIAN = Noise("gaussian", np.ones_like, lambda y, mu: (y - mu) ** 2, positive=False)
POISSON = Noise("poisson", lambda mu: mu, lambda y, mu: 2 * special.kl_div(y, mu))
BINOMIAL = Noise(
    "binomial",
    lambda mu: mu * (1 - mu),
    lambda y, mu: 2 * (special.rel_entr(y, mu) + special.rel_entr(1 - y, 1 - mu)),
)


def negative_binomial(alpha: float) -> Noise:
    """Make the noise whose variance is μ + αμ²."""

    def deviance(y: Floats, mu: Floats) -> Floats:
        ratio = np.log1p(alpha * y) - np.log1p(alpha * mu)
        return np.asarray(2 * (special.rel_entr(y, mu) - (y + 1 / alpha) * ratio))

    return Noise("negative binomial", lambda mu: mu + alpha * mu**2, deviance)


class Single(Family):
    """A numeric response whose mean, or else the `statistic` named, is `link` applied to η."""

    def __init__(
        self, kind: str, link: Step = IDENTITY, noise: Noise = GAUSSIAN, statistic: str = ""
    ) -> None:
        self.statistic = statistic
        if noise.positive and link is IDENTITY:
            link = replace(link, breaks=(0.0,))
        self.kind, self.link, self.noise, self.link_name = kind, link, noise, link.name
        self.is_unbounded, self.prior_cases = not link.breaks, float(kind == "binary")
        self.is_proportional = link is EXP and kind != "binary"

    def mean(self, inputs: Floats) -> Floats:
        return self.link.apply(inputs)

    def jacobian(self, inputs: Floats) -> Floats:
        return self.link.slope(inputs)[:, None]

    def summed(self, inputs: Floats, columns: Floats) -> tuple[Floats, Floats]:
        if self.link.law is None:
            return super().summed(inputs, columns)
        mean, slope = self.link.law.cdf_and_pdf(inputs[0])
        return (mean @ columns[:, -1])[None], (slope @ columns)[None, None]

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        eta = inputs[0]
        mu, slope = self.link.apply(eta), self.link.slope(eta)

        def gain(at: Floats) -> Floats:
            return self.link.slope(at) / self.noise.variance(self.link.apply(at))

        # The gain's slope is 0 under a canonical link, and multiplies residuals under any other.
        step = 1e-5 * (np.abs(eta) if self.link.breaks else np.maximum(np.abs(eta), 1)) + 1e-150
        bend = (gain(eta + step) - gain(eta - step)) / (2 * step)
        score = (y - mu) * gain(eta)
        hessian = (y - mu) * bend - slope * gain(eta)
        # statsmodels clips an impossible mean, and a refit would then wander out to it.
        value = np.where(self.is_possible(mu), -self.noise.deviance(y, mu) / 2, -np.inf)
        return Likelihood(value, score[None], hessian[None, None])

    def information(self, inputs: Floats, y: Array) -> Floats:
        if self.link.law and self.noise is BINOMIAL:
            tails = self.link.law.tails(inputs)
            return (tails.rate_below * tails.rate_above)[None]
        return (self.link.slope(inputs) ** 2 / self.noise.variance(self.link.apply(inputs)))[None]

    def is_possible(self, mean: Floats) -> Bools:
        """Mark the means that the response can have."""
        most = 1 if self.kind == "binary" else np.inf
        return (mean >= 0) & (mean <= most) if self.noise.positive else ~np.isnan(mean)

    def pulls(self, y: Array) -> list[tuple[Bools, Floats]]:
        if self.link.name != "log" or not self.noise.positive or y.all():
            return []
        return [(y > 0, _ETA[0]), (y >= 0, -_ETA[0])]

    def pearson(self, inputs: Floats, y: Array) -> Floats:
        mu = self.link.apply(inputs[0])
        return np.asarray((y - mu) ** 2 / self.noise.variance(mu))

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        of = f"{self.statistic} of " if self.statistic else ""
        label, name = of + response.label, self.link.name
        linked = label if name == "identity" else f"{label} ({name} scale)"
        steps = () if self.link is IDENTITY else (self.link,)
        scales = {
            "probability": Scale(Wording(subject=label), None, _ETA, steps),
            "link": Scale(Wording(subject=linked), None, _ETA),
        }
        if response.own_units:
            original, back = response.own_units
            title = f"{of}{original} (back-transformed from {back.name})"
            scales["original"] = Scale(Wording(subject=title), None, _ETA, (self.link, back))
        return scales


class Binary(Single):
    """The probability of one event."""

    def __init__(self, link: Step, noise: Noise = BINOMIAL) -> None:
        edges = {"identity": (0.0, 1.0), "log": (0.0,), "logc": (0.0,)}.get(link.name)
        super().__init__("binary", replace(link, breaks=edges) if edges else link, noise)
        # P(η + ε > 0) = F(η), so ε follows the mirror image of F.
        mirror = {EXTREME_MINIMUM: EXTREME_MAXIMUM, EXTREME_MAXIMUM: EXTREME_MINIMUM}
        if link.law and (link.law in mirror or np.isclose(link.law.cdf(_ETA * [-1, 1]).sum(), 1)):
            self.latent_law = mirror.get(link.law, link.law)

    def cuts(self, thresholds: Floats) -> Floats:
        return np.zeros(1)

    def pulls(self, y: Array) -> list[tuple[Bools, Floats]]:
        return [(y > 0, _ETA[0]), (y < 1, -_ETA[0])] if self.link.law else super().pulls(y)

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        """Score shares `y` of events as the ungrouped cases would be scored."""
        law = self.link.law
        if law is None:
            entropy = special.entr(y) + special.entr(1 - y)
            found = super().likelihood(inputs, y)
            return found._replace(value=found.value - entropy)
        tails, bend = law.tails(inputs[0]), law.log_pdf_slope(inputs[0])
        up, down = y * tails.rate_below, (1 - y) * tails.rate_above
        hessian = up * (bend - tails.rate_below) - down * (bend + tails.rate_above)
        value = y * tails.log_below + (1 - y) * tails.log_above
        return Likelihood(value, (up - down)[None], hessian[None, None])

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        event = response.categories[1:]
        what = f"{response.label} = {word(event[0])}"
        if event[0] == response.name or (event[0] is True and response.label.startswith("I(")):
            what = re.sub(r"^I\((.*)\)$", r"\1", response.label)
        chance = Scale(Wording("probability", "of", what), event, _ETA, (self.link,), True)
        scales = with_odds(chance, log_odds_steps(self.link))
        scales["link"] = Scale(Wording(subject=f"{what} ({self.link.name} scale)"), event, _ETA)
        if self.latent_law:
            words = Wording("latent", subject=response.label)
            scales["latent"] = Scale(words, None, _ETA, band=_ETA)
        return scales


class LinearProbability(Single):
    """Least squares on a 0/1 response, whose line may leave 0 to 1."""

    def __init__(self) -> None:
        super().__init__("linear")

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        probability = replace(Binary(EXPIT).scales(response)["probability"], steps=())
        return {"probability": probability, "link": replace(probability, probability=False)}
