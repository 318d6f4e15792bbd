"""Focal grids: which predictors vary, over which values."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from effectwidget.arrays import Array, Floats
from effectwidget.design.design import Design
from effectwidget.design.predictors import Factor, Numeric, Predictor
from effectwidget.errors import EffectError, unknown
from effectwidget.text import word

MOST_POINTS = 1_000_000
_POINTS_ALONG_X = 50
_MOST_SLICES = 5


@dataclass(frozen=True, eq=False)
class Grid:
    """Every combination of some predictors' values, the first predictor varying fastest."""

    predictors: tuple[Predictor, ...]
    axes: tuple[Array, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(predictor.name for predictor in self.predictors)

    @cached_property
    def size(self) -> int:
        return math.prod(len(axis) for axis in self.axes)

    @cached_property
    def positions(self) -> tuple[Array, ...]:
        """For each axis, where every point lies along it."""
        shape = [len(axis) for axis in self.axes]
        return np.unravel_index(np.arange(self.size), shape, order="F") if shape else ()

    def values(self, of_model: Mapping[str, Predictor]) -> dict[str, Array]:
        """Give every point's values for a model with these predictors."""
        values = {}
        for shared, axis, position in zip(self.predictors, self.axes, self.positions, strict=True):
            mine = of_model.get(shared.name)
            if mine is not shared and isinstance(mine, Factor) and isinstance(shared, Factor):
                axis = np.array([mine.encode(shared.levels[i], "at") for i in axis])
            values[shared.name] = axis[position]
        return values

    def shown(self, dimension: int) -> list[Any]:
        """List one axis's values as the user knows them."""
        predictor, axis = self.predictors[dimension], self.axes[dimension]
        if isinstance(predictor, Factor):
            return [predictor.levels[position] for position in axis]
        return [predictor.decode(value) for value in axis.tolist()]

    def labels(self, dimension: int) -> tuple[str, ...]:
        """Write one axis's values, with as many digits as it takes to tell them apart."""
        predictor, values = self.predictors[dimension], self.shown(dimension)
        if isinstance(predictor, Factor):
            return tuple(map(word, values))
        numbers = self.axes[dimension].tolist()
        attempts = [tuple(predictor.text(v, digits) for v in numbers) for digits in (6, 10, 17)]
        distinct = (texts for texts in attempts if len(set(texts)) == len(texts))
        return next(distinct, tuple(map(str, values)))


def high_order_terms(designs: Iterable[Design]) -> list[tuple[str, ...]]:
    """List the sets of predictors that form a term and lie within no other term's."""
    sets: dict[frozenset[str], tuple[str, ...]] = {}
    for design in designs:
        for term in design.terms:
            sets.setdefault(frozenset(term.predictors), term.predictors)
    return [names for key, names in sets.items() if not any(key < other for other in sets)]


def read_focal(
    focal: object, predictors: Mapping[str, Predictor], designs: Iterable[Design]
) -> tuple[str, ...]:
    """Read a list of predictors as it stands, or a term, which is laid out."""
    if isinstance(focal, str):
        names = _term_predictors(focal, predictors, designs)
    elif isinstance(focal, Iterable) and not isinstance(focal, Mapping):
        names = tuple(focal)
    else:
        names = (focal,)
    for name in names or (focal,):
        if not isinstance(name, str) or name not in predictors:
            raise unknown("focal", name, "a predictor of this model", "Its predictors", predictors)
    if len(set(names)) < len(names):
        raise EffectError(f"focal: {focal!r} names a predictor twice. Name each once.")
    return lay_out(names, predictors) if isinstance(focal, str) else names


def _term_predictors(
    text: str, predictors: Mapping[str, Predictor], designs: Iterable[Design]
) -> tuple[Any, ...]:
    if text in predictors:
        return (text,)
    written = {term.name.replace(" ", ""): term.predictors for d in designs for term in d.terms}
    if text.replace(" ", "") in written:
        return written[text.replace(" ", "")]
    parts = [part.strip() for part in re.split("[:*×]", text)]
    found = [(p,) if p in predictors else written.get(p.replace(" ", ""), (p,)) for p in parts]
    return tuple(dict.fromkeys(name for names in found for name in names))


def lay_out(names: Sequence[str], predictors: Mapping[str, Predictor]) -> tuple[str, ...]:
    """Put the most finely valued predictor on x, and the coarsest of the rest next."""

    def fineness(name: str) -> tuple[bool, float]:
        predictor = predictors[name]
        if isinstance(predictor, Factor):
            return False, len(predictor.levels)
        count = math.inf if predictor.distinct is None else len(predictor.distinct)
        return count > 2, count

    x = max(names, key=fineness)
    return (x, *sorted((name for name in names if name != x), key=fineness))


def make_grid(
    focal: Sequence[str], at: Mapping[str, Any] | None, predictors: Mapping[str, Predictor]
) -> Grid:
    """Choose each focal predictor's values: those in `at`, or some from inside the data."""
    given = check_at(at, predictors)
    for name in given:
        if name not in focal:
            raise EffectError(
                f"at: {name!r} is not focal. Add it to the focal predictors "
                f"({', '.join(focal)}), or hold it with held=."
            )
    axes = [
        given[name] if name in given else _default_axis(predictors[name], i == 0)
        for i, name in enumerate(focal)
    ]
    size = math.prod(len(axis) for axis in axes)
    if size > MOST_POINTS:
        raise EffectError(
            f"The grid would have {size:,} points, and the most is {MOST_POINTS:,}. "
            "Use fewer focal predictors, or fewer values in at=."
        )
    chosen = tuple(predictors[name] for name in focal)
    for i, predictor in enumerate(chosen):
        if focal[i] in given:
            axes[i] = list(dict.fromkeys(predictor.encode(value, "at") for value in axes[i]))
    return Grid(chosen, tuple(map(np.asarray, axes)))


def check_at(at: object, predictors: Mapping[str, Predictor]) -> dict[str, Any]:
    """Check the names in `at`, and give each a sized collection without reading through it."""
    if at is not None and not isinstance(at, Mapping):
        raise EffectError(f"at: {at!r} is not a mapping. Write at={{'age': [20, 40]}}.")
    given = {}
    for name, values in (at or {}).items():
        if name not in predictors:
            raise unknown("at", name, "a predictor of this model", "Its predictors", predictors)
        lone = isinstance(values, str) or getattr(values, "ndim", 1) == 0
        given[name] = [values] if lone or not isinstance(values, Sized) else values
        if isinstance(values, range) and values[MOST_POINTS:]:
            raise EffectError(f"at: {name!r} has over {MOST_POINTS:,} values. Give fewer.")
        if not len(given[name]):
            raise EffectError(f"at: {name!r} has no values. Give at least one.")
    return given


def is_discrete(grid: Grid, axis: int) -> bool:
    """Tell whether an axis is drawn as separate levels."""
    predictor, count = grid.predictors[axis], len(grid.axes[axis])
    return isinstance(predictor, Factor) or count == 1 or (predictor.two_valued and count == 2)


def is_usual_axis(predictor: Predictor, axis: Array, on_x: bool = True) -> bool:
    """Tell whether these are the values that a predictor gets when `at` does not name it."""
    return np.array_equal(axis, _default_axis(predictor, on_x))


def _default_axis(predictor: Predictor, on_x: bool) -> Array:
    """Spread values along x, or choose a few to slice by."""
    if not on_x or isinstance(predictor, Factor) or predictor.two_valued:
        return few_values(predictor)
    spread = np.linspace(predictor.low, predictor.high, _POINTS_ALONG_X)
    return np.unique(predictor.nearest(spread)) if predictor.is_restricted else spread


def few_values(predictor: Predictor) -> Array:
    """Choose a few values to slice by: for a number, round ones near percentiles 10, 50 and 90."""
    if isinstance(predictor, Factor):
        return np.arange(len(predictor.levels))
    if predictor.distinct is not None and len(predictor.distinct) <= _MOST_SLICES:
        return predictor.distinct
    slices = _rounded(predictor.quantiles[[10, 50, 90]], predictor)
    if len(slices) < 3:
        slices = _rounded(np.linspace(predictor.low, predictor.high, 3), predictor)
    return slices


def _rounded(values: Floats, predictor: Numeric) -> Floats:
    """Round to labels that read well, staying inside the data."""
    span = np.ptp(values) or predictor.high - predictor.low
    decimals = 1 - math.floor(math.log10(span))
    decimals = min(decimals, 0) if predictor.whole else decimals
    rounded: Floats = np.round(values, decimals).clip(predictor.low, predictor.high) + 0.0
    return np.unique(predictor.nearest(rounded))
