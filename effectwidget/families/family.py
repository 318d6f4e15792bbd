"""The contract of a family, and what families of several categories share.

A family's *inputs* are its linear predictors followed by its thresholds. Arrays put inputs or
outcomes on the first axis, and any shape may follow: inputs are (D, ...), means (m, ...) and
their derivatives (m, D, ...).
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, Json
from effectwidget.families.expressions import Expression
from effectwidget.families.laws import Law
from effectwidget.families.links import EXP, EXPIT, Step
from effectwidget.text import word

_NUDGE = 1e-5


@dataclass(frozen=True)
class Response:
    """What the model explains. A binary model's categories are (not the event, the event)."""

    name: str
    label: str
    categories: tuple[Hashable, ...] = ()
    own_units: tuple[str, Step] | None = None  # for log(y): the label of y, and the way back
    column: str | None = None  # for log(y): y
    kind_inferred: bool = False  # `fit` chose the kind of model from the column's values
    # What a chart calls some categories, by their text, and in the order that it shows them.
    names: Mapping[str, str] = field(default_factory=dict, compare=False)

    def named(self, category: Hashable) -> str:
        return self.names.get(word(category), word(category))


EACH_CATEGORY = "of each category of"


class Wording(NamedTuple):
    """A scale's name in parts, so that nobody need take it apart: probability, of, vote = 1."""

    measure: str = ""
    joined_by: str = ""
    subject: str = ""  # the user's words, whose case is never changed

    def __str__(self) -> str:
        return " ".join(filter(None, self))


@dataclass(frozen=True, eq=False)
class Scale:
    """One way to show a model.

    Limits are symmetric on a working scale, which is ``contrast @ inputs``, or each category's
    log-odds when `contrast` is None, or else a `formula` in the inputs. `steps` then carry estimate
    and limits to the display.
    """

    words: Wording
    outcomes: tuple[Hashable, ...] | None = None  # one for each curve; None for a lone number's
    contrast: Floats | None = None
    steps: tuple[Step, ...] = ()
    probability: bool = False
    curve_labels: tuple[str, ...] | None = None  # when a curve is not simply its outcome
    formula: Expression | None = None
    # On the latent scale, the contrast whose uncertainty is drawn: η less the mean threshold.
    band: Floats | None = None
    without: int | None = None  # for a rate, the design's column of the exposure's log

    @property
    def is_straight(self) -> bool:
        """Whether its displayed values are linear in the parameters."""
        return self.contrast is not None and not self.steps

    @property
    def title(self) -> str:
        return str(self.words._replace(measure=self.words.measure.capitalize()))

    def phrase(self, curve: str | None = None) -> str:
        """Name the scale, or one of its curves, in the middle of a sentence."""
        measure, joined_by, subject = self.words
        if curve is not None and joined_by == EACH_CATEGORY:
            return f"{measure} of {subject} being {curve}"
        return str(self.words) if curve is None else f"{self.words} ({curve})"


class Likelihood(NamedTuple):
    """Each row's log-likelihood, up to a constant, and its derivatives in the inputs."""

    value: Floats  # (n,)
    score: Floats  # (D, n)
    hessian: Floats  # (D, D, n)


class Family(ABC):
    """Turns inputs into expected outcomes."""

    kind: str
    link_name: str
    equations: int = 1
    thresholds: int = 0
    ordered: bool = False
    is_unbounded: bool = True  # any linear predictor gives a possible mean
    is_proportional: bool = False  # its mean is proportional to exp(η), in the first equation
    prior_cases: float = 1  # that Jeffreys' penalty adds to a row, for each unit of its leverage
    why_blank: str | None = None  # if some inputs give no outcomes, the notice for those
    latent_law: Law | None = None  # the law of ε in y* = η + ε, if the family has such a reading

    @property
    def cumulative(self) -> bool:
        """Whether its thresholds cut a latent response, and so must increase."""
        return bool(self.thresholds and self.latent_law)

    @abstractmethod
    def mean(self, inputs: Floats) -> Floats:
        """Return the expected response, or each modelled category's probability."""

    @abstractmethod
    def jacobian(self, inputs: Floats) -> Floats:
        """Differentiate `mean` in the inputs."""

    def summed(self, inputs: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Sum over the last axis: `mean` times the last of `columns`, and `jacobian` times each.

        It is the inner loop of averages over the sample, and need only be exact to 1e-16.
        """
        return self.mean(inputs) @ columns[:, -1], self.jacobian(inputs) @ columns

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        """Give the log-likelihood of `y`, at unit dispersion. Refits need it."""
        raise NotImplementedError(f"the {self.link_name} family does not score rows")

    def information(self, inputs: Floats, y: Array) -> Floats:
        """Return each row's expected information in the inputs, as (D, D, n)."""
        raise NotImplementedError(f"the {self.link_name} family has no expected information")

    def information_slope(self, inputs: Floats, y: Array, leverage: Floats) -> Floats:
        """Differentiate the sum of `leverage` times `information`, in each input."""
        slopes = np.empty_like(inputs)
        for k, step in enumerate(_NUDGE * np.eye(len(inputs))[..., None]):
            change = self.information(inputs + step, y) - self.information(inputs - step, y)
            slopes[k] = np.einsum("den,den->n", leverage, change) / (2 * _NUDGE)
        return slopes

    @abstractmethod
    def scales(self, response: Response, baseline: int = 0) -> Mapping[str, Scale]:
        """List the scales that the family has. "probability" stands for the response's own."""

    def named_scales(self, response: Response, baseline: int = 0) -> Mapping[str, Scale]:
        """List the scales in the words of a chart. Their outcomes stay the data's own."""
        scales = self.scales(response, baseline)
        if not response.names:
            return scales
        shown = replace(response, categories=tuple(map(response.named, response.categories)))
        return {
            name: replace(
                scale,
                outcomes=scales[name].outcomes,
                curve_labels=scale.curve_labels or tuple(map(word, scale.outcomes or ())) or None,
            )
            for name, scale in self.scales(shown, baseline).items()
        }

    def recipe(self) -> Json | None:
        """Name the JavaScript version of `log_odds`, in js/evaluator/families.ts; None if none."""
        return None

    def log_odds(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Return each category's log-odds against the rest, and the derivatives."""
        raise NotImplementedError(f"a {self.kind} family has no categories to set against the rest")

    def bare_log_odds(self, inputs: Floats) -> Floats:
        """Return the log-odds alone, which for some families is far quicker."""
        return self.log_odds(inputs)[0]

    def cuts(self, thresholds: Floats) -> Floats:
        """Return where the latent response passes from one category to the next."""
        return thresholds

    def equation_names(self, response: Response) -> tuple[Hashable, ...] | None:
        """Say what each linear predictor models; None if there is only one."""
        return None

    def start_thresholds(self, shares: Floats) -> Floats:
        """Give the thresholds at which η = 0 fits these shares of the categories."""
        return np.zeros(self.thresholds)

    def pulls(self, y: Array) -> list[tuple[Bools, Floats]]:
        """List sets of rows, each with a contrast of the inputs that raises their likelihood.

        There is separation if the parameters can raise some of these contrasts and lower none.
        """
        return []

    def pearson(self, inputs: Floats, y: Array) -> Floats | None:
        """Return squared Pearson residuals; None if one row's residual is not one number."""
        return None


class Categorical(Family):
    """A family of several categories, which need only give their log-probabilities."""

    size: int

    @abstractmethod
    def log_mean(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Return the log-probabilities and their derivatives."""

    def mean(self, inputs: Floats) -> Floats:
        return np.exp(self.log_mean(inputs)[0])

    def jacobian(self, inputs: Floats) -> Floats:
        logs, slopes = self.log_mean(inputs)
        return np.asarray(np.exp(logs)[:, None] * slopes)

    def log_odds(self, inputs: Floats) -> tuple[Floats, Floats]:
        # 1 − μ is summed from the other categories: subtracting would lose it in the tails.
        logs, slopes = self.log_mean(inputs)
        odds, odds_slopes = np.empty_like(logs), np.empty_like(slopes)
        for j in range(self.size):
            others = np.arange(self.size) != j
            largest = logs[others].max(axis=0)
            weights = np.exp(logs[others] - largest)
            total = weights.sum(axis=0)
            odds[j] = logs[j] - largest - np.log(total)
            odds_slopes[j] = slopes[j] - (weights[:, None] * slopes[others]).sum(axis=0) / total
        return odds, odds_slopes

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        words = Wording("probability", EACH_CATEGORY, response.label)
        return with_odds(Scale(words, response.categories, None, (EXPIT,), True), ())


def with_odds(chance: Scale, to_log_odds: tuple[Step, ...]) -> dict[str, Scale]:
    """Add the log-odds and the odds to a scale of probabilities, from the same working scale."""

    def scale(measure: str, *steps: Step) -> Scale:
        words = chance.words._replace(measure=measure)
        return Scale(words, chance.outcomes, chance.contrast, (*to_log_odds, *steps))

    return {"probability": chance, "logit": scale("log-odds"), "odds": scale("odds", EXP)}
