"""Slopes and changes of the expected outcomes, averaged over some rows, with their gradients."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from effectwidget.arrays import Floats, Ints, chunks, difference
from effectwidget.design.basis import Held, Values, multiply
from effectwidget.design.derivatives import rates_of
from effectwidget.design.predictors import Numeric, Predictor
from effectwidget.models.model import Model
from effectwidget.models.predictions import mean_predictions, mean_slope
from effectwidget.models.row_sampling import RowSampling, row_sampling
from effectwidget.progress import tracked
from effectwidget.summaries.contrasts import Contrast, setting
from effectwidget.summaries.estimates import Estimate, estimates


@dataclass(eq=False)
class Average:
    """One effect on each outcome, summed over weighted rows."""

    value: Floats  # outcomes
    gradient: Floats  # outcomes × parameters, and then the terms of a survey's variance
    draws: Floats  # outcomes × draws, of which there may be none
    estimable: bool = True

    def estimates(self, model: Model, level: float) -> list[Estimate]:
        return estimates(model, self.value, self.gradient, self.draws, level)

    def of_outcome(self, j: int) -> "Average":
        return Average(self.value[[j]], self.gradient[[j]], self.draws[[j]], self.estimable)

    def plus(self, other: "Average", sign: int = 1) -> "Average":
        return Average(
            self.value + sign * other.value,
            difference(self.gradient, -sign * other.gradient),
            self.draws + sign * other.draws,
            self.estimable and other.estimable,
        )


def average_effects(
    model: Model, moves: Sequence[Contrast], held: Held, rows: Ints | None
) -> list[Average]:
    """Give each move's effects in turn, over some `rows` of the sample or at `held` alone.

    Over the sample, `held` has only the predictors that are not to take each row's own value.
    """
    if model.estimator:
        return [effect for move in moves for effect in _predicted(model, move, held, rows)]
    totals: list[Average] = []
    sampling, of_shares = None if rows is None else row_sampling(model), np.zeros(())
    with np.errstate(all="ignore"):
        for block in _blocks(model, held, rows, sampling):
            found = [effect for move in moves for effect in block.effects(move)]
            totals = list(map(Average.plus, totals, found)) if totals else found
            if block.to_parts:
                of_shares = of_shares + block.to_parts(block.weights)
        if sampling:
            for total in totals:
                gradient, parts = np.hsplit(total.gradient, [len(model.parameters.values)])
                total.gradient = sampling.gradient(total.value, gradient, parts, of_shares)
    return totals


def _predicted(model: Model, move: Contrast, held: Held, rows: Ints | None) -> Iterator[Average]:
    """Find the effects of a model that can only predict."""
    predictor = model.design.predictors[move.predictor.name]
    if move.values:
        settings = ({**held, predictor.name: setting(predictor, value)} for value in move.values)
        start, *ends = (mean_predictions(model, {}, each, rows) for each in settings)
        changes = [end - start for end in ends]
    else:
        assert isinstance(predictor, Numeric)
        changes = [mean_slope(model, predictor, held, rows)]
    for change in changes:
        unknown = np.full((len(change), len(model.parameters.values)), np.nan)
        yield Average(change[:, 0], unknown, np.zeros((len(change), 0)))


def _blocks(
    model: Model, held: Held, rows: Ints | None, sampling: RowSampling | None
) -> Iterator["_Block"]:
    if rows is None:
        yield _Block(model, held, {}, np.ones(1))
        return
    sample, family, weights = model.sample, model.family, model.sample.shares(rows)
    inputs = family.equations + family.thresholds
    imposed = {*held, *model.design.nested_with(held)}
    width = model.design.width + (inputs + 1) * inputs * family.equations
    for part in tracked(list(chunks(len(rows), width))):
        which = rows[part]
        varying = {name: v[which] for name, v in sample.values.items() if name not in imposed}
        to_parts = partial(sampling.parts, which) if sampling else None
        yield _Block(model, held, varying, weights[part], to_parts)


@dataclass(frozen=True, eq=False)
class _Block:
    """A block of rows that fits in memory, with the values that all its effects share."""

    model: Model
    held: Held
    varying: Values
    weights: Floats
    to_parts: Callable[[Floats], Floats] | None = None  # for a survey's rows

    @cached_property
    def by_basis(self) -> list[Floats]:
        return [basis.average(self.held, self.varying) for basis in self.model.design.bases]

    @cached_property
    def matrix(self) -> Floats:
        return self._replacing({})

    @cached_property
    def inputs(self) -> Floats:
        return self.model.parameters.inputs(self.matrix)

    @cached_property
    def jacobian(self) -> Floats:
        return self.model.family.jacobian(self.inputs) * self.weights

    @cached_property
    def bends(self) -> Floats:
        """Differentiate `jacobian` in each linear predictor. Only standard errors depend on it."""
        family, found = self.model.family, []
        pole = any(step.breaks for step in self.model.scales["probability"].steps)
        for k in range(family.equations):
            size = np.abs(self.inputs[k])
            step = np.zeros_like(self.inputs)
            step[k] = 1e-5 * (size + 1e-150 if pole else np.maximum(1e-3 * size, 1))
            change = family.jacobian(self.inputs + step) - family.jacobian(self.inputs - step)
            found.append(change * (self.weights / (2 * step[k])))
        return np.array(found)

    def effects(self, move: Contrast) -> Iterator[Average]:
        predictor = self.model.design.predictors[move.predictor.name]
        if not move.values:
            assert isinstance(predictor, Numeric)
            yield self._slope(predictor)
            return
        start = self._set(predictor, move.values[0])
        before = self._mean(start)
        for value in move.values[1:]:
            matrix = self._set(predictor, value)
            change = self._mean(matrix).plus(before, -1)
            change.estimable = self._estimable(start, matrix - start)
            yield change

    def _replacing(self, changed: Mapping[int, Floats]) -> Floats:
        design = self.model.design
        evaluated = [changed.get(i, values) for i, values in enumerate(self.by_basis)]
        return multiply(design.bases, evaluated, len(self.weights), design.width)

    def _set(self, predictor: Predictor, value: Hashable) -> Floats:
        name, held = predictor.name, {**self.held, predictor.name: setting(predictor, value)}
        imposed = {name, *self.model.design.nested_with([name])}
        varying = {other: v for other, v in self.varying.items() if other not in imposed}
        bases = enumerate(self.model.design.bases)
        changed = {i: b.average(held, varying) for i, b in bases if name in b.predictors}
        return self._replacing(changed)

    def _mean(self, matrix: Floats) -> Average:
        family, parameters = self.model.family, self.model.parameters
        inputs = parameters.inputs(matrix)
        means = family.mean(inputs)
        value = means @ self.weights
        gradient = parameters.summed_gradient(matrix, family.jacobian(inputs) * self.weights)
        if self.to_parts:
            gradient = np.hstack([gradient, self.to_parts(means * self.weights)])
        draws = [family.mean(parameters.inputs(matrix, b)) @ self.weights for b in self._draws]
        return Average(value, gradient, np.hstack([np.zeros((len(value), 0)), *draws]))

    def _slope(self, predictor: Numeric) -> Average:
        family, parameters, design = self.model.family, self.model.parameters, self.model.design
        shape = len(self.weights), design.width
        rates = rates_of(design.bases, self.by_basis, predictor, self.held, self.varying, *shape)
        linear = slice(family.equations)
        speeds = parameters.inputs(rates)[linear]
        value = np.einsum("okn,kn->o", self.jacobian[:, linear], speeds)
        # The parameters act twice: on how fast η moves, and on where along the curve it stands.
        gradient = parameters.summed_gradient(rates, self.jacobian)
        gradient[:, family.equations * parameters.width :] = 0
        bent = np.einsum("kodn,kn->odn", self.bends, speeds)
        gradient += parameters.summed_gradient(self.matrix, bent)
        if self.to_parts:
            by_row = (self.jacobian[:, linear] * speeds).sum(axis=1)
            gradient = np.hstack([gradient, self.to_parts(by_row)])
        draws = [np.zeros((len(value), 0))]
        for batch in self._draws:
            slopes = family.jacobian(parameters.inputs(self.matrix, batch))[:, linear]
            drawn_speeds = parameters.inputs(rates, batch)[linear]
            draws.append((slopes * drawn_speeds).sum(axis=1) @ self.weights)
        estimable = self._estimable(self.matrix, rates, predictor.sd or abs(predictor.mean) or 1)
        return Average(value, gradient, np.hstack(draws), estimable)

    @cached_property
    def _draws(self) -> list[Floats]:
        draws = self.model.parameters.draws
        if draws is None:
            return []
        return [draws[part] for part in chunks(len(draws), self.jacobian.size)]

    def _estimable(self, start: Floats, change: Floats, unit: float = 1) -> bool:
        parameters = self.model.parameters
        if parameters.null_space is None:
            return True
        scale = self.model.scales["probability"]
        if scale.contrast is not None and all(step.name == "identity" for step in scale.steps):
            # On a straight line, where a change starts makes no difference.
            mean_change = unit * (self.weights @ change)[None] / self.weights.sum()
            return bool(parameters.estimable(mean_change)[0])
        return bool((parameters.estimable(start) & parameters.estimable(unit * change)).all())
