"""Monotone maps: inverse links, and the steps that carry limits from one scale to another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from effectwidget.arrays import Floats, Json
from effectwidget.families.laws import LAWS, LOGISTIC, Law, log_one_minus_exp


@dataclass(frozen=True)
class Step:
    """A map that is monotone between its `breaks`, which no interval may cross."""

    name: str  # of the link that it inverts
    apply: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    recipe: Json | None = None  # how js/evaluator/steps.ts names it; None if it has no twin there
    breaks: tuple[float, ...] = ()
    law: Law | None = None  # set when the map is a distribution function


IDENTITY = Step("identity", lambda x: x, np.ones_like, {"map": "identity"})
ONE_MINUS_EXP = Step("logc", lambda x: -np.expm1(x), lambda x: -np.exp(x), {"map": "oneMinusExp"})
LOG = Step("exp", np.log, np.reciprocal, {"map": "log"})
LOG1P = Step("expm1", np.log1p, lambda x: 1 / (1 + x), {"map": "log1p"})
LOG_ONE_MINUS_EXP = Step(
    "log1mexp", log_one_minus_exp, lambda x: -1 / np.expm1(-x), {"map": "logOneMinusExp"}
)
TO_LOG_ODDS = Step("expit", special.logit, lambda p: 1 / (p * (1 - p)), {"map": "logit"})


def exponential(name: str, rate: float = 1.0, shift: float = 0.0) -> Step:
    """Make x → exp(rate × x) + shift."""
    return Step(
        name,
        lambda x: np.exp(rate * x) + shift,
        lambda x: rate * np.exp(rate * x),
        {"map": "exp", "rate": rate, "shift": shift},
    )


EXP = exponential("log")


def power(link_power: float) -> Step:
    """Make the inverse of the link μ → μ ** link_power."""
    if link_power == 1:
        return IDENTITY
    exponent = 1 / link_power
    names = {0.5: "sqrt", -1.0: "inverse", -2.0: "inverse squared"}
    return Step(
        names.get(link_power, f"power {link_power:g}"),
        lambda x: x**exponent,
        lambda x: exponent * x ** (exponent - 1),
        {"map": "power", "exponent": exponent},
        breaks=(0.0,),
    )


def _law_recipe(name: str, law: Law) -> Json | None:
    return {"map": name, "law": law.name} if law.name in LAWS else None


def cdf(law: Law) -> Step:
    return Step(law.name, law.cdf, law.pdf, _law_recipe("cdf", law), law=law)


def log_cdf(law: Law) -> Step:
    name, recipe = f"log {law.name}", _law_recipe("logCdf", law)
    return Step(name, lambda x: law.tails(x).log_below, lambda x: law.tails(x).rate_below, recipe)


def survival(law: Law) -> Step:
    """Make x → 1 − F(−x)."""
    recipe = _law_recipe("survival", law)
    return Step(law.name, lambda x: np.exp(law.tails(-x).log_above), lambda x: law.pdf(-x), recipe)


EXPIT = cdf(LOGISTIC)


def log_odds_steps(link: Step) -> tuple[Step, ...]:
    """Go from η to the log-odds of a binary model, without rounding a probability to 1."""
    law = link.law
    if law is LOGISTIC:
        return ()
    if law is None:
        return (link, TO_LOG_ODDS)

    def apply(x: Floats) -> Floats:
        tails = law.tails(x)
        return tails.log_below - tails.log_above

    def slope(x: Floats) -> Floats:
        tails = law.tails(x)
        return tails.rate_below + tails.rate_above

    return (Step(law.name, apply, slope, _law_recipe("logOdds", law)),)


# Inverses of what people do to a response before fitting, by the function's name.
RESPONSE_INVERSES = {
    "log": EXP,
    "log10": exponential("log10", float(np.log(10))),
    "log2": exponential("log2", float(np.log(2))),
    "log1p": exponential("log1p", shift=-1.0),
    "sqrt": power(0.5),
}
