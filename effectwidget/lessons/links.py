"""The second step: how each kind of family turns η into a prediction, in sums and in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.families.counts import Counts
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.nested import Nested
from effectwidget.families.single import Single
from effectwidget.lessons.phrases import Phrase, Reading, joined
from effectwidget.models.model import Model

_ETA, _EXP = Reading("eta", 0, "sum"), Reading("exp")
_LAW_NAMES = {"logit": "logistic", "probit": "normal"}
_LAW_NAMES |= dict.fromkeys(("cloglog", "loglog"), "extreme-value")
# What undoes a link, or a response's transform, by its name.
_INVERSES = {
    "logit": "exp({0}) / (1 + exp({0}))",
    "probit": "Φ({0})",
    "cloglog": "1 − exp(−exp({0}))",
    "loglog": "exp(−1 / exp({0}))",
    "log": "exp({0})",
    "logc": "1 − exp({0})",
    "log10": "10^({0})",
    "log2": "2^({0})",
    "log1p": "exp({0}) − 1",
    "sqrt": "({0})²",
    "inverse": "1 / ({0})",
    "identity": "{0}",
}


@dataclass(frozen=True)
class LinkStep:
    """What the second step draws and says.

    It draws the error's density cut into `outcomes`, a bar for each of them, or the curve that
    takes η to one scale.
    """

    kind: Literal["slices", "bars", "curve"]
    sentence: Phrase
    lines: Sequence[tuple[str, Phrase]]  # arithmetic, each with the name of what it gives
    results: Sequence[Reading]  # each slice's area or bar's length, or the height on the curve
    outcomes: Sequence[str] = ()
    notes: Sequence[Phrase] = ()  # above each bar
    latent: Floats | None = None  # takes the family's inputs to the error's centre, and the cuts
    key: str = ""  # explains a symbol in the arithmetic


def link_step(model: Model) -> LinkStep:
    family = model.family
    if isinstance(family, Single):
        return _binary(model) if family.latent_law else _one_curve(model, family)
    if isinstance(family, Counts):
        return _count_in_parts(model)
    if isinstance(family, Multinomial):
        return _multinomial(model)
    if isinstance(family, Nested):
        return _nested(model, family)
    return _ordinal(model) if family.latent_law else _shares(model)


def equation_labels(model: Model) -> list[str]:
    """Say what each η is for, in the words of a chart; nothing, if there is only one."""
    response = model.response
    shown = replace(response, categories=tuple(map(response.named, response.categories)))
    return [*map(str, model.family.equation_names(shown) or [""])]


def _outcomes(model: Model) -> list[str]:
    return [*map(model.response.named, model.outcomes)]


def _chances(count: int) -> list[Reading]:
    return [Reading("probability", j, "chance") for j in range(count)]


def _undone(link: str, result: Reading, of: Reading = _ETA) -> Phrase:
    """Write a link's inverse at a number, and what that comes to."""
    words = _INVERSES.get(link, "g⁻¹({0})")
    return Phrase(words.replace("{0}", "{}") + " = {}", [*[of] * words.count("{0}"), result])


def _law_name(model: Model) -> str:
    return _LAW_NAMES.get(model.family.link_name, "error's")


def _key(model: Model, symbol: str = "") -> str:
    link = model.family.link_name
    symbol = symbol or ("Φ" if link == "probit" else "" if link in _INVERSES else "g⁻¹")
    return symbol and f"{symbol}(z) is the {_law_name(model)} curve's area below z."


def _binary(model: Model) -> LinkStep:
    (result,), scale = _chances(1), model.scales["probability"]
    sentence = Phrase(
        f"Cases like this one scatter round η = {{}}, along the {_law_name(model)} curve. The "
        "share of them above 0 is the probability, {}.",
        [_ETA, result],
    )
    if model.family.link_name == "logit":
        words = "Log-odds of {} are odds of {}, a probability of {}: the curve's area above 0."
        sentence = Phrase(words, [_ETA, _EXP._replace(form="odds"), result])
    return LinkStep(
        "slices",
        sentence,
        [(f"P({scale.words.subject})", _undone(model.family.link_name, result))],
        [result._replace(name="not probability"), result],
        _outcomes(model),
        latent=np.array([[1.0], [0.0]]),
        key=_key(model),
    )


def _ordinal(model: Model) -> LinkStep:
    names, centre = _outcomes(model), Reading("latent", 0, "operand")
    cuts = [Reading("latent", j, "sum") for j in range(1, len(names))]
    below = [Phrase("F({} − {})", [cut, centre]) for cut in cuts]
    areas = [below[0], *(joined(below[j - 1 : j + 1][::-1], " − ") for j in range(1, len(below)))]
    areas.append(joined(below[-1:], "", "1 − {}"))
    results = _chances(len(names))
    lines = [
        (f"P({name})", joined([area, Phrase("{}", [result])], " = "))
        for name, area, result in zip(names, areas, results, strict=True)
    ]
    start, latent = "Cases like this one scatter round η = {}", np.eye(len(names))
    if isinstance(model.family, FreeSlopes):
        start = "Each η sets a threshold. Cases scatter round the mean η, {}"
        latent = np.asarray(model.scales["latent"].contrast)
    words = (
        f"{start}, along the {_law_name(model)} curve. The thresholds cut it into slices, whose "
        "areas are the probabilities."
    )
    sentence = Phrase(words, [centre._replace(form="sum")])
    return LinkStep("slices", sentence, lines, results, names, latent=latent, key=_key(model, "F"))


def _multinomial(model: Model) -> LinkStep:
    names, total = _outcomes(model), Reading("total")
    others = range(len(names) - 1)
    weights = [Phrase("1"), *(Phrase("{}", [Reading("exp", k)]) for k in others)]
    powers = [Phrase("exp(0)"), *(Phrase("exp({})", [Reading("eta", k, "sum")]) for k in others)]
    results = _chances(len(names))
    lines = [("Total weight", joined([joined(powers, " + "), Phrase("{}", [total])], " = "))]
    lines += [
        (f"P({name})", joined([weight, Phrase("{} = {}", [total, result])], " / "))
        for name, weight, result in zip(names, weights, results, strict=True)
    ]
    sentence = Phrase(
        "Each outcome gets a weight, exp(η). The baseline, {}, always has η = 0. The weights add "
        "up to {}, and each probability is one weight's share.",
        [names[0], total],
    )
    notes = [joined(pair, " = ") for pair in zip(powers, weights, strict=True)]
    return LinkStep("bars", sentence, lines, results, names, notes)


def _nested(model: Model, family: Nested) -> LinkStep:
    names = _outcomes(model)
    turns = [Reading("dichotomies", k, "chance") for k in range(family.equations)]
    lines = [
        (f"P({label})", _undone(family.link_name, turn, Reading("eta", k, "sum")))
        for k, (label, turn) in enumerate(zip(equation_labels(model), turns, strict=True))
    ]
    paths = [
        joined(
            (
                Phrase("{}" if side > 0 else "(1 − {})", [turn])
                for side, turn in zip(path, turns, strict=True)
                if side
            ),
            " × ",
        )
        for path in family.sides
    ]
    results = _chances(len(names))
    lines += [
        (f"P({name})", joined([path, Phrase("{}", [result])], " = "))
        for name, path, result in zip(names, paths, results, strict=True)
    ]
    sentence = Phrase(
        "Each η gives the chance of one choice between two sides. An outcome's probability is the "
        "product of the chances along its path."
    )
    return LinkStep("bars", sentence, lines, results, names, paths, key=_key(model))


def _shares(model: Model) -> LinkStep:
    """Show only the outcome of a family whose arithmetic is not known here."""
    names = _outcomes(model)
    results = _chances(len(names))
    lines = [
        (f"P({name})", Phrase("{}", [result])) for name, result in zip(names, results, strict=True)
    ]
    sentence = Phrase("The model turns the sums into a probability for each outcome.")
    return LinkStep("bars", sentence, lines, results, names, [Phrase("")] * len(names))


def _one_curve(model: Model, family: Single) -> LinkStep:
    scale, link = model.scales["probability"], family.link_name
    result = Reading("probability", 0, "sum" if link == "identity" else "number")
    lines = [(scale.title, _undone(link, result))]
    sentence = Phrase(f"Undoing the {link} link takes η = {{}} to {{}}.", [_ETA, result])
    if link == "identity":
        lines = [(scale.title, Phrase("{}", [result]))]
        sentence = Phrase("There is no link to undo: the sum, {}, is the prediction.", [_ETA])
    elif link == "log":
        words = "η is the log of the prediction, which is therefore exp({}) = {}."
        sentence = Phrase(f"{words} A term that adds to η multiplies it.", [_ETA, result])
    if model.response.own_units:
        (name, back), units = model.response.own_units, Reading("original")
        lines.append((model.scales["original"].title, _undone(back.name, units, result)))
        words = f"The model predicts {{}} for {{}}. Undoing the {back.name} gives {{}} for {{}}."
        sentence, result = Phrase(words, [result, model.response.label, units, name]), units
    return LinkStep("curve", sentence, lines, [result])


def _count_in_parts(model: Model) -> LinkStep:
    scales, mean, count = model.scales, Reading("probability"), Reading("count")
    lines = [(scales["count"].title, _undone("log", count))]
    words, product = "Leaving out the lowest counts raises the mean to {}.", Phrase("{}", [mean])
    gaps = [mean]
    if "inflation" in scales:
        gaps = [Reading("inflation", 0, "chance"), mean]
        words = "A share of {} are excess zeros, which lowers the mean to {}."
        product = Phrase("(1 − {}) × {} = {}", [gaps[0], count, mean])
    elif "zero" in scales:
        gaps = [Reading("not zero", 0, "chance"), Reading("positive"), mean]
        words = "A share of {} pass the hurdle at 0, and those average {}. So the mean is {}."
        product = Phrase("{} × {} = {}", gaps)
    lines.append((scales["probability"].title, product))
    sentence = Phrase(f"The count part's mean is exp({{}}) = {{}}. {words}", [_ETA, count, *gaps])
    return LinkStep("curve", sentence, lines, [count])
