"""Levels whose curves the data cannot determine, and which would spoil any average that has them.

Such a level has too few cases for its terms, or infinite estimates. It is left out of the usual
mixes of its factor, and its rows out of the averages that would have to move along its curves.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from effectwidget.arrays import Array, Bools, Floats
from effectwidget.design.basis import Held
from effectwidget.design.predictors import Factor, Numeric, Predictor, named
from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.models.parameters import standard_errors
from effectwidget.text import listing

UNBOUNDED = 10  # under separation, a linear predictor with a larger standard error is infinite
# Without a larger level, an average would be of another population, so it is left blank instead.
_RARE, _MOST_LEFT_OUT = 0.1, 0.5

_found: WeakKeyDictionary[Model, dict[Factor, Bools]] = WeakKeyDictionary()


def left_out(model: Model) -> dict[Factor, Bools]:
    """Mark the levels that are left out, for each factor that has any."""
    if model.parameters.null_space is None and not model.separated:
        return {}
    if model not in _found:
        _found[model] = {}
        with suppress(EffectError):  # a term has no value at the numbers that are tried
            _found[model] = dict(_search(model))
    return _found[model]


def _search(model: Model) -> Iterator[tuple[Factor, Bools]]:
    """Start from the common levels, and let in each factor's others if they can be estimated."""
    factors = [p for p in model.design.predictors.values() if isinstance(p, Factor)]
    nested = {name for nest in model.design.nests for name in nest.names}
    free = [factor for factor in factors if not (factor.grouping or factor.name in nested)]
    rare = _MOST_LEFT_OUT if model.separated else _RARE
    mixes = {factor.name: factor.shares * (not factor.grouping) for factor in factors}
    for factor in free:
        common = factor.shares >= min(rare, factor.shares.max())
        mixes[factor.name] = common / common.sum()
    for factor in sorted(free, key=lambda factor: -factor.shares.min()):
        lost = ~_are_determined(model, factor, mixes)
        shares = factor.shares[lost]
        lost &= shares.max(initial=0) < rare and shares.sum() < _MOST_LEFT_OUT
        mixes[factor.name] = ~lost / (~lost).sum()
        if lost.any():
            yield factor, lost


def _are_determined(model: Model, factor: Factor, mixes: Mapping[str, Floats]) -> Bools:
    """Try each level with the other factors mixed, and the numbers low, typical and high."""
    design, parameters, count = model.design, model.parameters, len(factor.levels)
    tried = {
        name: number.nearest(np.append(number.quantiles[[10, 90]], number.mean))
        for name, number in design.predictors.items()
        if isinstance(number, Numeric)
    }
    equations, thresholds = parameters.equations, parameters.thresholds
    # Each linear predictor, less the mean threshold.
    slopes = np.hstack([np.eye(equations), -np.ones((equations, thresholds)) / (thresholds or 1)])
    known, levels = np.ones(count, dtype=bool), {factor.name: np.arange(count)}
    for i in range(3):
        held: Held = {**mixes, **{name: float(values[i]) for name, values in tried.items()}}
        matrix = design.average(held, levels, count)
        known &= parameters.estimable(matrix)
        if model.separated:
            gradient = parameters.gradient(matrix, slopes[..., None])
            known &= ~(standard_errors(gradient, parameters.cov, None) > UNBOUNDED).any(axis=0)
    return known


def marking_left_out(model: Model, predictors: Mapping[str, Predictor]) -> dict[str, Predictor]:
    """Add a model's left-out levels to some predictors, which other models may share."""
    marked = dict(predictors)
    for factor, lost in left_out(model).items():
        shared = marked[factor.name]
        assert isinstance(shared, Factor)
        more = (shared.encode(factor.levels[i], "model") for i in np.flatnonzero(lost))
        marked[factor.name] = replace(shared, left_out=tuple(sorted({*shared.left_out, *more})))
    return marked


def _partners(model: Model, factor: Factor) -> list[str]:
    terms = (term.predictors for term in model.design.terms if factor.name in term.predictors)
    return list(dict.fromkeys(name for term in terms for name in term if name != factor.name))


def spoiling(model: Model, imposed: Collection[str]) -> list[Factor]:
    """List the factors whose left-out rows would spoil an average with these predictors set."""
    return [
        factor
        for factor in left_out(model)
        if factor.name not in imposed and not set(imposed).isdisjoint(_partners(model, factor))
    ]


def usable_rows(model: Model, factors: Collection[Factor], values: Mapping[str, Array]) -> Bools:
    """Mark the rows that are in none of these factors' left-out levels."""
    usable = np.ones(len(next(iter(values.values()))), dtype=bool)
    for factor in factors:
        usable &= ~left_out(model)[factor][values[factor.name]]
    return usable


def for_averaging(model: Model, imposed: Collection[str]) -> Model:
    """Take the weight from the rows that would spoil an average with these predictors set."""
    if not (factors := spoiling(model, imposed)):
        return model
    sample = model.sample
    weights = usable_rows(model, factors, sample.values).astype(float)
    weights *= 1 if sample.weights is None else sample.weights
    return replace(model, sample=replace(sample, weights=weights))


def left_out_notices(model: Model) -> dict[str, str]:
    """Name each factor's left-out levels, apart from any that have no cases."""
    notices = {}
    for factor, lost in left_out(model).items():
        if names := [named(factor, factor.keys[i]) for i in np.flatnonzero(lost * factor.shares)]:
            moved = [model.design.predictors[name].label for name in _partners(model, factor)]
            averages = f", and so do averages over the sample that set {' or '.join(moved)}"
            notices[factor.name] = (
                f"Mixes of {factor.label} leave out {listing(names, 8)}, whose curves the data "
                f"cannot determine{averages * bool(moved)}. To include such a level, merge it "
                "with another, or drop a term."
            )
    return notices
