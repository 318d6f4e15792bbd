"""A model over a focal grid, with the other predictors held."""

from collections.abc import Collection

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.basis import Basis, Held, multiply
from effectwidget.design.derivatives import rates_of
from effectwidget.design.grid import Grid
from effectwidget.design.predictors import Numeric
from effectwidget.displays.curves.reduction import Reduction
from effectwidget.families import scales
from effectwidget.families.family import Family, Scale
from effectwidget.families.links import EXPIT
from effectwidget.intervals import Linearised
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters
from effectwidget.models.predictions import mean_predictions


class AtTypicalValues:
    """The model at held values. A move of one held number costs a few small products.

    With `moving`, it gives the slopes in that predictor.
    """

    def __init__(self, model: Model, grid: Grid, moving: Numeric | None = None) -> None:
        self.model, self._count, self._moving = model, grid.size, moving
        self._values = grid.values(model.design.predictors)
        focal, design = set(grid.names), model.design

        def off_grid(basis: Basis) -> bool:
            return focal.union([moving.name] if moving else []).isdisjoint(basis.predictors)

        def of_factors(basis: Basis) -> bool:
            return off_grid(basis) and all(name in design.levels for name in basis.predictors)

        # Factors change seldom and may be wide, so they are folded first, and the fold is kept.
        self._factors = Reduction(design.bases, design.width, model.family, of_factors)
        self._factor_names = [name for basis in self._factors.held for name in basis.predictors]
        self._folded: tuple[list[bytes], Parameters] | None = None
        self._numbers = Reduction(self._factors.kept, self._factors.width, model.family, off_grid)
        self.size = self._numbers.size
        self._moves_with_held = any(not focal.issuperset(b.predictors) for b in self._numbers.kept)
        self._matrix: Floats | None = None

    def _parameters(self, held: Held) -> Parameters:
        """Return the parameters of the grid's few columns."""
        key = [np.asarray(held[name]).tobytes() for name in self._factor_names]
        folded = self._folded
        if folded is None or folded[0] != key:
            folded = self._folded = key, self._factors.apply(self.model.parameters, held)
        return self._numbers.apply(folded[1], held)

    def linearise(
        self, held: Held, chosen: Collection[str], scale: Scale, rows: slice
    ) -> Linearised:
        family, parameters, bases = self.model.family, self._parameters(held), self._numbers.kept
        count = len(range(self._count)[rows])
        if count == self._count and self._matrix is not None:
            return at_rows(family, scale, parameters, self._matrix)
        values = {name: axis[rows] for name, axis in self._values.items()}
        evaluated = [basis.average(held, values) for basis in bases]
        matrix = multiply(bases, evaluated, count, self._numbers.width)
        if self._moving is None:
            if count == self._count and not self._moves_with_held:
                self._matrix = matrix
            return at_rows(family, scale, parameters, matrix)
        rates = rates_of(bases, evaluated, self._moving, held, values, *matrix.shape)
        found = _slopes_at_rows(family, scale, parameters, matrix, rates)
        unit = self._moving.sd or 1
        if scale.is_straight:
            return found.straight(parameters, unit)
        return found.blanked(parameters.estimable(matrix) & parameters.estimable(rates * unit))


class Predictions:
    """A model that can only predict. It is called once for held values, whatever the scale."""

    size = 1  # there are no parameters, so one stands in, with no variance

    def __init__(self, model: Model, grid: Grid, over_sample: bool) -> None:
        self.model, self._points = model, grid.values(model.design.predictors)
        self._count = grid.size
        self._rows = np.arange(model.sample.size) if over_sample else None
        self._latest: tuple[object, Floats] | None = None

    def linearise(
        self, held: Held, chosen: Collection[str], scale: Scale, rows: slice
    ) -> Linearised:
        imposed = {name: v for name, v in held.items() if self._rows is None or name in chosen}
        key = [(name, np.asarray(v).tobytes()) for name, v in imposed.items()]
        if self._latest is None or self._latest[0] != key:
            means = mean_predictions(self.model, self._points, imposed, self._rows)
            self._latest = key, np.broadcast_to(means, (len(means), self._count))
        value = self._latest[1][:, rows]
        gradient = np.zeros((len(value), 1, value.shape[1]))
        return Linearised(value, gradient, np.full((1, 1), np.nan), scale.steps, None)


def at_rows(family: Family, scale: Scale, parameters: Parameters, matrix: Floats) -> Linearised:
    """Evaluate some rows of a model matrix."""
    value, slopes = scales.working(family, scale, parameters.inputs(matrix))
    draws = parameters.draws
    if draws is not None:
        draws = _displayed_draws(family, scale, parameters.inputs(matrix, draws))
    gradient = parameters.gradient(matrix, slopes)
    found = Linearised(value, gradient, parameters.cov, scale.steps, draws, parameters.floor)
    if scale.contrast is not None:
        return found.straight(parameters)
    return found if parameters.null_space is None else found.blanked(parameters.estimable(matrix))


def _displayed_draws(family: Family, scale: Scale, inputs: Floats) -> Floats:
    """Take categories' probabilities directly, which needs no derivatives, unless any is tiny."""
    are_chances = scale.contrast is None and not scale.formula and scale.steps == (EXPIT,)
    if are_chances and (chances := family.mean(inputs)).min(initial=1) > 1e-6:
        return chances
    return scales.display(family, scale, inputs)


def _slopes_at_rows(
    family: Family, scale: Scale, parameters: Parameters, matrix: Floats, rates: Floats
) -> Linearised:
    def moving(values: Floats) -> tuple[Floats, Floats, Floats]:
        inputs, speeds = parameters.inputs(matrix, values), parameters.inputs(rates, values)
        speeds[parameters.equations :] = 0
        return inputs, speeds, scales.displayed(family, scale, inputs)[1]

    inputs, speeds, slopes = moving(parameters.values)
    # The parameters act twice: on how fast η moves, and on where along the curve it stands.
    gradient = parameters.gradient(rates, slopes)
    gradient[:, parameters.equations * parameters.width :] = 0
    gradient += parameters.gradient(matrix, scales.bend(family, scale, inputs, speeds))
    draws = None
    if parameters.draws is not None:
        _, drawn_speeds, drawn_slopes = moving(parameters.draws)
        draws = scales.rate(drawn_slopes, drawn_speeds)
    value = scales.rate(slopes, speeds)
    return Linearised(value, gradient, parameters.cov, (), draws, parameters.floor)
