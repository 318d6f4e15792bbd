"""A model over a focal grid, with the other predictors held or averaged over the sample."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.design.basis import Basis, Held, multiply
from effectwidget.design.design import Design
from effectwidget.design.grid import Grid
from effectwidget.displays.curves.intervals import Linearised, display, working
from effectwidget.displays.curves.reduction import Reduction
from effectwidget.families.family import Scale
from effectwidget.families.links import EXP, EXPIT, LOG, TO_LOG_ODDS, Step
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters
from effectwidget.models.population import for_population


class Surface(Protocol):
    """One model's predictions over a grid."""

    model: Model
    size: int  # parameters in a gradient

    def linearise(
        self, held: Held, chosen: Collection[str], scale: Scale, rows: slice
    ) -> Linearised:
        """Evaluate some grid points. `chosen` names the predictors that the user has held."""


class AtTypicalValues:
    """The model at held values. A move of one held number costs a few small products."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self._count = model, grid.size
        self._values = grid.values(model.design.predictors)
        focal, levels = set(grid.names), model.design.levels

        def off_grid(basis: Basis) -> bool:
            return focal.isdisjoint(basis.predictors)

        # Factors change seldom and may be wide, so they are folded first, and the fold is kept.
        self._factors = Reduction(
            model.design.bases,
            model.parameters,
            lambda basis: off_grid(basis) and all(name in levels for name in basis.predictors),
        )
        self._factor_names = [name for basis in self._factors.held for name in basis.predictors]
        self._folded: tuple[list[bytes], Parameters] | None = None
        equations, thresholds = model.family.equations, model.family.thresholds
        folded = np.zeros(self._factors.width * equations + thresholds)
        layout = Parameters(folded, folded, equations, thresholds)
        self._numbers = Reduction(self._factors.kept, layout, off_grid)
        self.size = self._numbers.width * equations + thresholds
        self._moves_with_held = any(not focal.issuperset(b.predictors) for b in self._numbers.kept)
        self._matrix: Floats | None = None

    def parameters(self, held: Held) -> Parameters:
        """Return the parameters of the grid's few columns."""
        key = [np.asarray(held[name]).tobytes() for name in self._factor_names]
        folded = self._folded
        if folded is None or folded[0] != key:
            folded = self._folded = key, self._factors.apply(self.model.parameters, held)
        return self._numbers.apply(folded[1], held)

    def matrix(self, held: Held, rows: slice) -> Floats:
        count = len(range(self._count)[rows])
        if count == self._count and self._matrix is not None:
            return self._matrix
        values = {name: axis[rows] for name, axis in self._values.items()}
        own = [basis.average(held, values) for basis in self._numbers.kept]
        matrix = multiply(self._numbers.kept, own, count, self._numbers.width)
        if count == self._count and not self._moves_with_held:
            self._matrix = matrix
        return matrix

    def linearise(
        self, held: Held, chosen: Collection[str], scale: Scale, rows: slice
    ) -> Linearised:
        parameters, matrix, family = (
            self.parameters(held),
            self.matrix(held, rows),
            self.model.family,
        )
        value, slopes = working(family, scale, parameters.inputs(matrix))
        gradient = parameters.gradient(matrix, slopes)
        draws = parameters.draws
        if draws is not None:
            draws = display(family, scale, parameters.inputs(matrix, draws))
        if parameters.null_space is not None:
            blank = np.where(parameters.estimable(matrix), 0, np.nan)
            value, gradient = value + blank, gradient + blank
            draws = None if draws is None else draws + blank
        return Linearised(value, gradient, parameters.cov, scale.steps, draws)


class PredictiveMargins:
    """Predictive margins: the mean prediction over the sample, with the focal values imposed."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self.model, self._count, self.size = model, grid.size, len(model.parameters.values)
        self._values = grid.values(model.design.predictors)

    def linearise(
        self, held: Held, chosen: Collection[str], scale: Scale, rows: slice
    ) -> Linearised:
        # Odds and log-odds are those of the mean probability, so that the views agree.
        scales = self.model.scales
        from_log_odds = {scales.get("logit"): (), scales.get("odds"): (EXP,)}.get(scale)
        averaged = scale if from_log_odds is None else scales["probability"]
        parameters = for_population(self.model, {*chosen, *self._values}).parameters
        points = [
            self._mean(parameters, held, chosen, averaged, i) for i in range(self._count)[rows]
        ]
        value, gradient, draws = (np.stack(part, axis=-1) for part in zip(*points, strict=True))
        # Limits are formed on a scale from which they cannot come back impossible.
        there: tuple[Step, ...] = ()
        back: tuple[Step, ...] = ()
        if from_log_odds is not None:
            there, back = (TO_LOG_ODDS,), from_log_odds
            for step in (*there, *back):
                draws = step.apply(draws)
        elif scale.probability and not ((value <= 0) | (value >= 1)).any():
            there, back = (TO_LOG_ODDS,), (EXPIT,)
        elif scale.steps[-1:] == (EXP,):
            there, back = (LOG,), (EXP,)
        means = Linearised(value, gradient, parameters.cov, there, draws if draws.size else None)
        return means.displayed()._replace(steps=back)

    def _mean(
        self, parameters: Parameters, held: Held, chosen: Collection[str], scale: Scale, point: int
    ) -> tuple[Floats, Floats, Floats]:
        family = self.model.family
        count = 0 if parameters.draws is None else len(parameters.draws)
        outcomes = len(scale.outcomes or [None])
        value, gradient = np.zeros(outcomes), np.zeros((outcomes, self.size))
        draws = np.zeros((outcomes, count))
        for matrix, weights in self._blocks(held, chosen, point, count * outcomes):
            weights = weights + np.where(parameters.estimable(matrix), 0, np.nan)
            shown, slopes = working(family, scale, parameters.inputs(matrix))
            for step in scale.steps:
                shown, slopes = step.apply(shown), slopes * step.slope(shown)[:, None]
            value += shown @ weights
            gradient += parameters.summed_gradient(matrix, slopes * weights)
            if count:
                draws += (
                    display(family, scale, parameters.inputs(matrix, parameters.draws)) @ weights
                )
        return value, gradient, draws

    def _blocks(
        self, held: Held, chosen: Collection[str], point: int, extra_width: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield the sample's rows as they would be at one grid point, and their shares."""
        design, sample = self.model.design, self.model.sample
        imposed: dict[str, float | Floats] = {n: held[n] for n in design.predictors if n in chosen}
        for name, axis in self._values.items():
            at = axis[point]
            levels = np.arange(len(design.levels[name])) if name in design.levels else None
            imposed[name] = at if levels is None else (levels == at) * 1.0
        weights = np.ones(sample.size) if sample.weights is None else sample.weights
        for settings in itertools.product(*_alternatives(design, imposed)):
            share = math.prod(weight for _, weight in settings) / weights.sum()
            for rows in chunks(sample.size, design.width + extra_width):
                count = rows.stop - rows.start
                values: dict[str, Array] = sample.rows(rows)
                for own, _ in settings:
                    values |= {name: np.full(count, value) for name, value in own.items()}
                yield design.matrix(values, count), weights[rows] * share


def _alternatives(design: Design, imposed: Held) -> Iterator[list[tuple[Mapping[str, Any], float]]]:
    """List the settings that each imposed predictor takes, with their shares.

    Nested factors take theirs together, since a row cannot keep its own level of the other.
    """
    left = dict(imposed)
    for nest in design.nests:
        if wanted := {name: np.asarray(left.pop(name)) for name in nest.names if name in left}:
            cells, shares = nest.mix(wanted)
            settings = (dict(zip(nest.names, cell, strict=True)) for cell in cells)
            yield list(zip(settings, shares, strict=True))
    for name, value in left.items():
        if isinstance(value, np.ndarray):
            yield [({name: level}, float(value[level])) for level in np.flatnonzero(value)]
        else:
            yield [({name: value}, 1.0)]
