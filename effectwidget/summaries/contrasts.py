"""What users ask of effects: which predictors, between which values, and in which subgroups."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from effectwidget.arrays import Floats, Ints
from effectwidget.design.grid import few_values
from effectwidget.design.predictors import Factor, Numeric, Predictor, named
from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet
from effectwidget.text import bracketed, in_order, number, word

_MOST_SUBGROUPS = 1000


@dataclass(frozen=True, eq=False)
class Contrast:
    """A predictor and the values that it moves between. With no values, its slope is meant."""

    predictor: Predictor
    values: Sequence[Hashable] = ()
    is_span: bool = False

    @property
    def names(self) -> list[str]:
        return self._named([stored(self.predictor, value) for value in self.values])

    @property
    def labels(self) -> list[str]:
        return self._named([shown(self.predictor, value) for value in self.values])

    def one_by_one(self) -> list["Contrast"]:
        """Split it into a contrast for each of its `names`."""
        pairs = [replace(self, values=[self.values[0], other]) for other in self.values[1:]]
        return pairs if self.values else [self]

    def _named(self, values: list[str]) -> list[str]:
        if not values:
            dated = isinstance(self.predictor, Numeric) and self.predictor.date_type is not None
            return ["per day" if dated else "per unit"]
        first, *others = values
        return [f"{first} to {end}" if self.is_span else f"{end} vs {first}" for end in others]


@dataclass(frozen=True, eq=False)
class Gaps(Factor):
    """Stands for a predictor whose subgroups are compared. Its levels name the pairs."""

    source: Predictor = field(kw_only=True)
    pairs: Mapping[Hashable, tuple[Hashable, Hashable]] = field(kw_only=True)


def under_names(predictor: Predictor, model_set: ModelSet) -> Predictor:
    """Find a predictor among models that have been renamed for a chart."""
    found = model_set.predictors[predictor.name]
    if isinstance(predictor, Gaps):
        return replace(predictor, label=found.label, source=found)
    return found


def rank(predictor: Predictor, value: Hashable) -> int:
    """Give a level's place in the order that a chart shows."""
    if not (isinstance(predictor, Factor) and predictor.names):
        return 0
    return in_order(predictor.keys, predictor.names).index(word(value))


def shown(predictor: Predictor, value: Hashable) -> str:
    """Write a level by its name, and a number with the digits that its predictor's range needs."""
    if isinstance(predictor, Gaps):
        return " - ".join(bracketed(shown(predictor.source, v)) for v in predictor.pairs[value])
    if isinstance(predictor, Factor) or not isinstance(value, float):
        return named(predictor, word(value))
    if name := predictor.names.get(predictor.text(value)):
        return name
    if predictor.date_type is not None:
        return predictor.text(value)
    ratio = abs(value) / (predictor.high - predictor.low or 1)
    return number(value, 4 + int(math.log10(max(ratio, 1))))


def stored(predictor: Predictor, value: Hashable) -> str:
    """Write a value for a tidy table, where a level such as 1.0 stays as it was stored."""
    as_it_is = isinstance(predictor, Factor) and isinstance(value, float)
    return str(value) if as_it_is else shown(predictor, value)


def setting(predictor: Predictor, value: Hashable) -> float | Floats:
    """Restate a user's value as the design holds it."""
    if isinstance(predictor, Numeric):
        return predictor.encode(value, "held")
    weights = np.zeros(len(predictor.levels))
    weights[predictor.encode(value, "held")] = 1
    return weights


def groups_of(predictor: Predictor) -> Sequence[Hashable] | None:
    """List a predictor's levels or its few values; None if it has many."""
    if isinstance(predictor, Factor):
        return predictor.levels
    return None if predictor.distinct is None else list(predictor.distinct.tolist())


def contrast_of(predictor: Predictor, span: str | None) -> Contrast:
    """Move a factor or a 0/1 column between its values, and a number over `span` or by a slope."""
    if isinstance(predictor, Factor):
        levels = list(predictor.levels)
        return Contrast(predictor, [levels.pop(predictor.reference), *levels])
    if groups_of(predictor) == [0, 1]:
        return Contrast(predictor, (0.0, 1.0))
    if span is None:
        return Contrast(predictor)
    ends = (predictor.low, predictor.high) if span == "range" else predictor.quantiles[[25, 75]]
    return Contrast(predictor, [float(end) for end in ends], is_span=True)


def read_predictors(model_set: ModelSet, names: object, argument: str) -> list[Predictor]:
    """Read one predictor's name, or several."""
    if isinstance(names, str | Mapping) or not isinstance(names, Iterable):
        names = [names]
    return list(dict.fromkeys(model_set.predictor(name, argument) for name in names))


def default_predictors(model_set: ModelSet) -> list[Predictor]:
    """List the predictors with coefficients of their own: no offsets and no grouping factors."""
    terms = [term for model in model_set.models.values() for term in model.design.terms]
    used = {name for term in terms for name in term.predictors}
    return [predictor for name, predictor in model_set.predictors.items() if name in used]


def subgroups(model_set: ModelSet, by: Sequence[Predictor]) -> list[tuple[Hashable, ...]]:
    """List every combination of the values of `by`, taking a few of a number that has many."""
    axes = []
    for predictor in by:
        values = groups_of(predictor) or few_values(predictor).tolist()
        for name, model in model_set.models.items():
            if predictor.name not in model.design.predictors:
                raise EffectError(
                    f"by: {predictor.name!r} is not a predictor of the model {name!r}. "
                    "Choose one that all the models have."
                )
        axes.append(values)
    if (count := math.prod(map(len, axes))) > _MOST_SUBGROUPS:
        raise EffectError(
            f"by: there would be {count:,} subgroups, and the most is {_MOST_SUBGROUPS:,}. "
            "Use fewer predictors."
        )
    return list(product(*axes))


def rows_in(model: Model, group: Mapping[str, Hashable]) -> Ints:
    """Find the rows of a subgroup that carry any weight."""
    sample = model.sample
    inside = np.ones(sample.size, dtype=bool) if sample.weights is None else sample.weights > 0
    for name, value in group.items():
        inside &= sample.values[name] == model.design.predictors[name].encode(value, "by")
    return np.flatnonzero(inside)
