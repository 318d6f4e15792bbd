"""Predictors: the data's columns, summarised once in their own units."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeAlias, cast

import numpy as np

from effectwidget.arrays import Array, Floats
from effectwidget.design.dates import from_days, read_date
from effectwidget.errors import EffectError, unknown
from effectwidget.text import number, word

_MOST_DISTINCT = 30
_LAST_DAY = 100_000  # either side of 1970, within what pandas can hold


@dataclass(frozen=True, eq=False)
class Numeric:
    """A numeric predictor. Its values are stored as floats."""

    name: str
    label: str
    low: float
    high: float
    mean: float
    sd: float
    quantiles: Floats  # every percentile, 0 to 100
    distinct: Floats | None  # the values taken, when they are few
    whole: bool
    date_type: Any = None  # the dtype of a date, whose values are stored as days
    observed: Floats | None = None  # its distinct values, if the model may have no others
    # What a chart calls some of its values, by their text, and in the order that it shows them.
    names: Mapping[str, str] = field(default_factory=dict)
    rows: int = 0  # that it was summarised from
    is_offset: bool = False  # its effect is not estimated, so no value of it is an extrapolation

    @property
    def median(self) -> float:
        return float(self.quantiles[50])

    @property
    def digits(self) -> int:
        """The significant digits that tell its values apart: more for years or latitudes."""
        size, span = max(abs(self.low), abs(self.high)), self.high - self.low
        return 3 + min(int(np.log10(size / span)), 12) if 0 < span < size else 3

    @property
    def two_valued(self) -> bool:
        return self.distinct is not None and len(self.distinct) <= 2

    @property
    def is_restricted(self) -> bool:
        """Whether `nearest` moves any value."""
        return self.observed is not None or (self.date_type is not None and self.whole)

    def nearest(self, values: Floats) -> Floats:
        """Move values to ones that the model can take, and dates to whole days."""
        if self.observed is None:
            return np.rint(values) if self.date_type is not None and self.whole else values
        return self.observed[np.searchsorted((self.observed[1:] + self.observed[:-1]) / 2, values)]

    def decode(self, value: float) -> Any:
        """Return a value as the user knows it: a float, or a date."""
        return value if self.date_type is None else from_days([value], self.date_type)[0]

    def text(self, value: float, digits: int = 6) -> str:
        """Write a value. js/format.ts has the twin."""
        if self.date_type is None:
            text = number(value, digits)
            return f"{Decimal(text):,}" if 1e5 <= abs(value) < 1e15 else text
        return word(from_days([np.floor(value + 0.5) if self.whole else value])[0].round("s"))

    def encode(self, value: object, argument: str) -> float:
        """Return a user's value as a finite float."""
        dated = self.date_type is not None
        found = read_date(value, self.date_type) if dated else None
        most = _LAST_DAY if dated else 1e308
        if isinstance(value, numbers.Real | np.bool_) and -most < cast(float, value) < most:
            found = float(value)
        needs = "a date" if dated else "a finite number"
        if found is not None and self.observed is not None and not dated and found % 1:
            found, needs = None, "a whole number"
        if found is None:
            raise EffectError(
                f"{argument}: {self.name!r} needs {needs}, not {value!r}. "
                f"Its values run from {self.text(self.low)} to {self.text(self.high)}."
            )
        return found


@dataclass(frozen=True, eq=False)
class Factor:
    """A categorical predictor. Its values are stored as positions in `levels`."""

    name: str
    label: str
    levels: tuple[Hashable, ...]
    shares: Floats
    ordered: bool = False
    grouping: bool = False  # its effects are random, so the typical group is none of its levels
    reference: int = 0  # the position of the level that the others are set against
    names: Mapping[str, str] = field(default_factory=dict)  # as for a number
    left_out: tuple[int, ...] = ()  # positions of the levels that its usual mixes do without
    is_population: bool = False  # a grouping that is averaged over, unless a level is chosen

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The levels as text, which is how they are shown and how the browser names them."""
        return tuple(map(word, self.levels))

    def mix(self, equal: bool) -> Floats:
        """Weigh the levels equally, or as in the sample. js/evaluator/held.ts has the twin."""
        weights = np.ones(len(self.levels)) if equal else self.shares
        if self.left_out or equal:
            kept = weights * ~np.isin(np.arange(len(weights)), self.left_out)
            return np.asarray(kept / kept.sum()) if kept.any() else weights / weights.sum()
        return weights

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {
            name: i
            for names in (self.keys, map(str, self.levels), self.levels)
            for i, name in enumerate(names)
        }

    def has(self, value: object) -> bool:
        return isinstance(value, Hashable) and value in self._positions

    def encode(self, value: Any, argument: str) -> int:
        """Return the position of a level, given as itself or as its text."""
        if not self.has(value):
            raise unknown(argument, value, f"a level of {self.name!r}", "Its levels", self.levels)
        return self._positions[value]


Predictor: TypeAlias = Numeric | Factor


def named(predictor: Predictor, text: str) -> str:
    """Give the name that a chart shows for one of a predictor's values."""
    return predictor.names.get(text, text)


def summarise_numbers(name: str, label: str, values: Floats, weights: Floats | None) -> Numeric:
    """Describe a numeric column, counting each row `weights` times."""
    quantiles = weighted_quantiles(values, np.linspace(0, 1, 101), weights)
    low, high = float(values.min()), float(values.max())
    mean = float(np.average(values, weights=weights))
    mean = 0.0 if abs(mean) < 1e-14 * (high - low) else mean  # a centred column's is rounding
    cases = len(values) if weights is None or not are_counts(weights) else weights.sum()
    variance = np.average((values - mean) ** 2, weights=weights) * cases / max(cases - 1, 1)
    distinct = few_distinct(values, _MOST_DISTINCT)
    whole = bool((values == np.rint(values)).all())
    sd = float(np.sqrt(variance))
    return Numeric(name, label, low, high, mean, sd, quantiles, distinct, whole, rows=len(values))


def are_counts(weights: Floats) -> bool:
    return bool((weights == np.rint(weights)).all())


def few_distinct(values: Array, most: int) -> Array | None:
    """Return the sorted distinct values, or None if there are more than `most`."""
    if len(np.unique(values[: 10 * most + 100])) > most:
        return None
    distinct = np.unique(values)
    return distinct if len(distinct) <= most else None


def weighted_quantiles(
    values: Floats, shares: Floats | Sequence[float], weights: Floats | None
) -> Floats:
    """Return R's default quantiles. Whole weights give those of the expanded rows."""
    if weights is None:
        ordered = np.sort(values)
        position = np.asarray(shares) * (len(values) - 1)
        below, above = np.floor(position).astype(np.intp), np.ceil(position).astype(np.intp)
    else:
        order = np.argsort(values)
        ordered, reached = values[order], np.cumsum(weights[order])
        if not are_counts(weights):
            first = np.searchsorted(reached, np.asarray(shares) * reached[-1])
            return np.asarray(ordered[np.minimum(first, len(values) - 1)])
        position = np.asarray(shares) * (reached[-1] - 1)
        below = np.searchsorted(reached, np.floor(position), side="right")
        above = np.searchsorted(reached, np.ceil(position), side="right")
    return np.asarray(ordered[below] + (position % 1) * (ordered[above] - ordered[below]))
