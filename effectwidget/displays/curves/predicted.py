"""Curves for a model that has a `predict` method but no coefficients."""

from collections.abc import Collection

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.basis import Held
from effectwidget.design.grid import Grid
from effectwidget.families.family import Scale
from effectwidget.intervals import Linearised
from effectwidget.models.model import Model
from effectwidget.models.predictions import mean_predictions


class Predictions:
    """Calls the estimator once for each set of held values, whatever the scale."""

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
