"""Sentences and arithmetic with gaps for a case's numbers. js/explain/phrases.ts fills them too."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from effectwidget.arrays import Floats
from effectwidget.displays.presentation.answers import with_interval
from effectwidget.text import MISSING, fixed, number

# A case's numbers by name. `lessons.working.readings` lists the names.
Readings: TypeAlias = Mapping[str, Floats]
_MOST_DIGITS = 9


class Reading(NamedTuple):
    """One of a case's numbers, and how it is written."""

    name: str
    position: int = 0
    form: Literal["sum", "operand", "number", "chance", "odds", "interval"] = "number"


class Phrase(NamedTuple):
    """Our words, with a ``{}`` for each of `gaps`. Users' text is only ever a gap."""

    words: str
    gaps: Sequence[str | Reading] = ()


def joined(phrases: Iterable[Phrase], between: str, around: str = "{}") -> Phrase:
    """Join phrases, and put them in the place of the first ``{}`` of `around`."""
    parts = list(phrases)
    words = around.replace("{}", between.join(part.words for part in parts), 1)
    return Phrase(words, [gap for part in parts for gap in part.gaps])


def signed(value: float, digits: int = 3) -> str:
    """Write a number with a true minus sign."""
    text = number(value, digits)
    if 0 < abs(value) < 1e-4:
        text = f"{value:.{digits - 1}e}".replace("e-0", "e-")
    text = text.replace("-", "−").replace("inf", "∞")
    return MISSING if math.isnan(value) else text


def operand(text: str) -> str:
    """Bracket a negative number that follows a sign."""
    return f"({text})" if text.startswith("−") else text


def chance(probability: float) -> str:
    """Write two decimals, or as many more as keep a probability from reading as 0 or 1."""
    nearer = min(probability, 1 - probability)
    decimals = 1 - math.floor(math.log10(nearer)) if 0 < nearer < 0.01 else 2
    return fixed(probability, min(decimals, 7) if probability > 0.5 else decimals)


@dataclass(frozen=True)
class Writer:
    """Writes a case's numbers. Parts of η have the same `decimals`, so that they can be added."""

    readings: Readings
    decimals: int

    def __call__(self, phrase: Phrase) -> str:
        return phrase.words.format(
            *(g if isinstance(g, str) else self._gap(g) for g in phrase.gaps)
        )

    def value(self, reading: Reading) -> float:
        return float(self.readings[reading.name][reading.position])

    def _gap(self, reading: Reading) -> str:
        value = self.value(reading)
        match reading.form:
            case "sum":
                return fixed(value, self.decimals)
            case "operand":
                return operand(fixed(value, self.decimals))
            case "chance":
                return chance(value)
            case "odds":
                against = 1 / value if value else math.inf
                return f"{signed(value, 2)} to 1" if value >= 1 else f"1 to {signed(against, 2)}"
            case "interval":
                limits = (self.value(reading._replace(name=end)) for end in ("low", "high"))
                return with_interval([value, *limits])
        return signed(value)

    def product(self, coefficient: float, value: float, reference: float | None) -> str:
        """Write a coefficient times a value, with digits enough to give the product's decimals."""
        size = abs(coefficient) * max(abs(value), abs(reference or 0))
        whole = math.ceil(math.log10(size)) if 0 < size < math.inf else 0
        digits = min(max(whole + self.decimals, 3), _MOST_DIGITS)
        times = operand(signed(value, digits))
        if reference is not None:
            times = f"({signed(value, digits)} − {operand(signed(reference, digits))})"
        return f"{signed(coefficient, digits)} × {times}"
