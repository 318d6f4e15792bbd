"""Held values: what users write, what the design computes with, and what captions say."""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.basis import Held
from effectwidget.design.predictors import Factor, Numeric, Predictor, named
from effectwidget.documentation import Factors, Typical, choices_of
from effectwidget.errors import EffectError, choose, unknown
from effectwidget.text import listing, percent, word

_MIXES = choices_of(Factors)
_MOST_SHARES_LISTED = 3
_MOST_TYPICAL_LISTED = 8
_SHARES = {"proportional": "the sample's shares", "equal": "equal shares"}


@dataclass(frozen=True, eq=False)
class HeldValues:
    """Holds each predictor at its typical value, unless the user has chosen another."""

    predictors: Mapping[str, Predictor]
    typical: str = "mean"
    factors: str = "proportional"

    def __post_init__(self) -> None:
        choose("typical", self.typical, choices_of(Typical))
        choose("factors", self.factors, _MIXES)

    @cached_property
    def defaults(self) -> dict[str, float | Floats]:
        return {name: self._default(predictor) for name, predictor in self.predictors.items()}

    def _default(self, predictor: Predictor) -> float | Floats:
        if isinstance(predictor, Numeric):
            typical = predictor.mean if self.typical == "mean" else predictor.median
            if predictor.observed is None:
                return typical
            return float(predictor.nearest(np.array(typical)))
        if predictor.grouping:
            return np.zeros(len(predictor.levels))
        return _weights(predictor, self.factors, mix=True)

    def check(self, held: object, argument: str = "held") -> dict[str, Any]:
        """Check a user's `held`, and return a copy that names levels by their own values."""
        if held is None:
            return {}
        held = _as_mapping(held)
        if not isinstance(held, Mapping):
            raise EffectError(
                f"{argument}: {held!r} is not a mapping. Write {argument}={{'age': 30}}."
            )
        checked: dict[str, Any] = {}
        for name, value in held.items():
            predictor = self.predictors.get(name)
            if predictor is None:
                what = "a predictor of this model"
                raise unknown(argument, name, what, "Its predictors", self.predictors)
            if isinstance(predictor, Numeric):
                checked[name] = predictor.decode(predictor.encode(value, argument))
            elif isinstance(mix := _as_mapping(value), Mapping):
                checked[name] = _check_mix(predictor, mix, argument)
            elif isinstance(value, str) and value in _MIXES and not predictor.has(value):
                checked[name] = value
            else:
                checked[name] = predictor.levels[predictor.encode(value, argument)]
        return checked

    def resolve(self, checked: Mapping[str, Any]) -> dict[str, float | Floats]:
        """Give every predictor its value: a float, or a weight for each level."""
        resolved = dict(self.defaults)
        for name, value in checked.items():
            predictor = self.predictors[name]
            if isinstance(predictor, Numeric):
                resolved[name] = _number(predictor, value)
            else:
                resolved[name] = _weights(predictor, value)
        return resolved

    def as_json(self, checked: Mapping[str, Any]) -> dict[str, Any]:
        """Name levels by their text, which JSON can carry whatever their type."""

        def one(name: str, value: Any) -> Any:
            if isinstance(value, Mapping):
                return {word(level): share for level, share in value.items()}
            predictor = self.predictors[name]
            return _number(predictor, value) if isinstance(predictor, Numeric) else word(value)

        return {name: one(name, value) for name, value in checked.items()}

    def extrapolations(
        self, checked: Mapping[str, Any], typical: Collection[str] = ()
    ) -> list[str]:
        """Write a warning for each held number outside the data.

        Those at `typical` values can be too: one model's mean may lie outside another's data.
        """
        held = {name: self.defaults[name] for name in typical} | dict(checked)
        found = (outside(self.predictors[name], value) for name, value in held.items())
        return [message for message in found if message]

    def describe(self, checked: Mapping[str, Any], skip: Collection[str] = ()) -> list[str]:
        """Say where each predictor is held, for a caption. js/captions.ts has the twin."""
        names = [name for name in self.predictors if name not in skip]
        usual = [self.predictors[name] for name in names if name not in checked]
        usual = [p for p in usual if not (isinstance(p, Factor) and p.grouping)]
        if len(usual) <= _MOST_TYPICAL_LISTED:
            return [self.phrase(name, checked) for name in names]
        listed = [self.phrase(n, checked) for n in names if self.predictors[n] not in usual]
        kinds = {type(predictor) for predictor in usual}
        where = [f"their {self.typical}s"] if Numeric in kinds else []
        where += [_SHARES[self.factors]] if Factor in kinds else []
        return [*listed, f"others at {' or '.join(where)}"]

    def phrase(self, name: str, checked: Mapping[str, Any]) -> str:
        predictor = self.predictors[name]
        if name not in checked and isinstance(predictor, Factor) and predictor.grouping:
            if predictor.is_population:
                return f"{predictor.label} averaged over its population"
            return f"a typical {predictor.label} (random effects at 0)"
        return f"{predictor.label} {self.setting(name, checked)}"

    def phrase_in_sample(self, name: str, checked: Mapping[str, Any]) -> str:
        predictor = self.predictors[name]
        is_grouping = isinstance(predictor, Factor) and predictor.grouping
        if name in checked or (isinstance(predictor, Factor) and predictor.is_population):
            return self.phrase(name, checked)
        return f"{predictor.label} {'at its estimated effects' if is_grouping else 'as observed'}"

    def describe_in_sample(self, checked: Mapping[str, Any], skip: Collection[str]) -> list[str]:
        """Say what an average over the sample holds, and what it does with any groups."""
        return [
            self.phrase_in_sample(name, checked)
            for name, each in self.predictors.items()
            if name in checked or (isinstance(each, Factor) and each.grouping and name not in skip)
        ]

    def setting(self, name: str, checked: Mapping[str, Any]) -> str:
        """Say where a predictor is held, without naming it."""
        predictor = self.predictors[name]
        if isinstance(predictor, Numeric):
            if name in checked:
                return named(predictor, predictor.text(_number(predictor, checked[name])))
            typical = predictor.text(float(self.defaults[name]), predictor.digits)
            which = self.typical if predictor.observed is None else f"nearest the {self.typical}"
            return f"{typical} ({which})"
        if name not in checked and predictor.grouping:
            return "the population" if predictor.is_population else "a typical group"
        value = checked.get(name, self.factors)
        if name in checked and predictor.has(value):
            return named(predictor, word(value))
        lost = [named(predictor, predictor.keys[i]) for i in predictor.left_out]
        without = f" (without {listing(lost, 3)})" if lost else ""
        if value == "equal":
            return f"in equal shares{without}"
        weights = _weights(predictor, value, mix=True)
        if value == "proportional" and len(weights) > _MOST_SHARES_LISTED:
            return f"as in the sample{without}"
        shown = [int(weights.argmax())] if len(weights) == 2 else np.flatnonzero(weights).tolist()
        shares = (f"{percent(weights[i])} {named(predictor, predictor.keys[i])}" for i in shown)
        return " / ".join(shares)


def outside(predictor: Predictor, value: Any) -> str | None:
    """Write the warning for a number outside the data's range; None if it is inside."""
    if isinstance(predictor, Factor) or predictor.is_offset:
        return None
    value = _number(predictor, value)
    if predictor.low <= value <= predictor.high:
        return None
    at, low, high = map(predictor.text, (value, predictor.low, predictor.high))
    return (
        f"{predictor.name} = {at} is outside the data ({low} to {high}), so the model is "
        "extrapolating."
    )


def held_form(predictor: Predictor, stored: Any) -> Any:
    """Write one of a column's stored values as `held` takes it."""
    return predictor.levels[stored] if isinstance(predictor, Factor) else float(stored)


def _number(predictor: Numeric, value: Any) -> float:
    """Convert a checked value, which may be a date, to the float that the design takes."""
    return value if isinstance(value, float) else predictor.encode(value, "held")


def _as_mapping(value: object) -> object:
    """Read a Series, such as a row of the data or its value counts, as the mapping that it is."""
    return value.to_dict() if isinstance(value, pd.Series) else value


def _check_mix(factor: Factor, mix: Mapping[Any, Any], argument: str) -> dict[Any, float]:
    checked = {factor.levels[factor.encode(level, argument)]: share for level, share in mix.items()}
    usable = all(isinstance(s, numbers.Real) and 0 <= float(s) < np.inf for s in checked.values())
    if not usable or not sum(checked.values()) > 0:
        raise EffectError(
            f"{argument}: the shares of {factor.name!r} must be finite, not negative and not "
            f"all 0, but are {dict(mix)!r}. They are scaled to add to 1."
        )
    return {level: float(share) for level, share in checked.items()}


def _weights(factor: Factor, value: Any, mix: bool = False) -> Floats:
    """Weigh the levels. A level named like a mix is the level, unless `mix` says otherwise."""
    weights = np.zeros(len(factor.levels))
    if isinstance(value, Mapping):
        for level, share in value.items():
            weights[factor.encode(level, "held")] = share
    elif not mix and factor.has(value):
        weights[factor.encode(value, "held")] = 1
    else:
        return factor.mix(value == "equal")
    return np.asarray(weights / weights.sum())


def translate(
    held: Held, shared: Mapping[str, Predictor], of_model: Mapping[str, Predictor]
) -> dict[str, float | Floats]:
    """Restate held values for one of several models, whose levels may run in another order."""
    translated: dict[str, float | Floats] = {}
    for name, mine in of_model.items():
        value, theirs = held[name], shared[name]
        if mine is not theirs and isinstance(mine, Factor) and isinstance(theirs, Factor):
            value = np.asarray(value)[[theirs.encode(level, "held") for level in mine.levels]]
            value = mine.shares if not value.any() and not mine.grouping else value
        translated[name] = value
    return translated
