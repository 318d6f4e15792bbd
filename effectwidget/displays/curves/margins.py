"""Predictive margins: the mean prediction over the sample, with the focal values imposed."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.basis import Held
from effectwidget.design.design import Design
from effectwidget.design.grid import Grid
from effectwidget.design.predictors import Numeric
from effectwidget.displays.curves.row_sums import RowSums, Sums
from effectwidget.families.family import Scale
from effectwidget.families.links import EXP, EXPIT, LOG, TO_LOG_ODDS
from effectwidget.intervals import Linearised
from effectwidget.models.model import Model
from effectwidget.models.population import for_averages
from effectwidget.models.rare_levels import for_averaging
from effectwidget.models.row_sampling import row_sampling

_TAIL = 1e-7  # a mean probability nearer than this to 0 or 1 is summed again, from its log


class PredictiveMargins:
    """One model's margins over a grid, or with `moving`, their slopes in that predictor."""

    def __init__(
        self, model: Model, grid: Grid, moving: Numeric | None = None, clusters: int | None = None
    ) -> None:
        # The means that approximate the sample have no place in a survey's design.
        self._sampling = None if clusters else row_sampling(model)
        self.model = model
        self.size = len(model.parameters.values) + (self._sampling.size if self._sampling else 0)
        self._values, self._count = grid.values(model.design.predictors), grid.size
        self._moving, self._clusters = moving, clusters
        self._latest: dict[bool, tuple[object, Linearised]] = {}

    def linearise(
        self, held: Held, chosen: Collection[str], scale: Scale, rows: slice
    ) -> Linearised:
        imposed = {n: held[n] for n in self.model.design.predictors if n in chosen}
        # Odds and log-odds are those of the mean probability, so that the views agree.
        scales = self.model.scales
        from_log_odds = {scales.get("logit"): (), scales.get("odds"): (EXP,)}.get(scale)
        averaged = scale if from_log_odds is None else scales["probability"]
        found = self._average(imposed, averaged, rows, slope=bool(self._moving))
        if self._moving:
            if from_log_odds is None:
                return found
            means = self._average(imposed, averaged, rows, slope=False)
            return _slope_of_odds(means, found, log=not from_log_odds)
        # Form limits on the logit or log scale, so that they stay within the possible range.
        if from_log_odds is not None:
            return found.then(TO_LOG_ODDS).displayed().then(*from_log_odds)
        at_an_end = ((found.value <= 0) | (found.value >= 1)).any()
        if scale.probability and scale.steps and not at_an_end:
            there, back = TO_LOG_ODDS, EXPIT
        elif scale.steps[-1:] == (EXP,):
            there, back = LOG, EXP
        else:
            return found
        return found._replace(steps=(there,)).displayed()._replace(steps=(back,))

    def _average(self, imposed: Held, scale: Scale, rows: slice, slope: bool) -> Linearised:
        """Average a scale's values or slopes. The latest are kept, since scales share them."""
        key = [(name, np.asarray(v).tobytes()) for name, v in imposed.items()], scale, rows
        if slope in self._latest and self._latest[slope][0] == key:
            return self._latest[slope][1]
        count = len(range(self._count)[rows])
        points = {name: axis[rows] for name, axis in self._values.items()}
        settings, owners, shares = _settings(self.model.design, points, imposed, count)
        quick = scale is self.model.scales["probability"] and not slope
        moving = self._moving if slope else None
        moved = [self._moving.name] if self._moving else []
        grouped = for_averages(self.model, {*imposed, *points})
        model = for_averaging(
            grouped if self.model.is_of_population else self.model, {*settings, *moved}
        )
        add_up = RowSums(model, scale, moving, self._clusters, quick, self._sampling)
        sums = add_up(settings, len(owners))
        if quick and scale.probability and (np.abs(sums.value - 0.5) > 0.5 - _TAIL).any():
            sums = replace(add_up, quick=False)(settings, len(owners))
        starts = np.searchsorted(owners, np.arange(count))
        mixed = Sums(*(np.add.reduceat(summed * shares, starts, -1) for summed in sums))
        value, gradient, draws = mixed.value, mixed.gradient, mixed.draws
        if self._sampling:
            of_shares = self._sampling.parts(slice(None), model.sample.shares())
            by_point = gradient.swapaxes(1, 2), mixed.parts.swapaxes(1, 2)
            gradient = self._sampling.gradient(value, *by_point, of_shares).swapaxes(1, 2)
        judged = grouped.parameters
        drawn = draws if draws.size else None
        found = Linearised(value, gradient, judged.cov, (), drawn, judged.floor)
        if scale.is_straight:
            found = found.straight(model.parameters, (moving.sd or 1) if moving else 1)
        self._latest[slope] = key, found.blanked(~np.isnan(value[0]))
        return self._latest[slope][1]


def _slope_of_odds(means: Linearised, slopes: Linearised, log: bool) -> Linearised:
    """Convert the slopes of probabilities to those of their odds, or of their log-odds."""

    def gain(p: Floats) -> Floats:
        return np.asarray(1 / ((p if log else 1 - p) * (1 - p)))

    p = means.value
    bend = gain(p) * (1 / (1 - p) + (-1 / p if log else 1 / (1 - p)))
    gradient = slopes.gradient * gain(p)[:, None] + means.gradient * (slopes.value * bend)[:, None]
    draws = slopes.draws
    if draws is not None and means.draws is not None:
        draws = draws * gain(means.draws)
    return slopes._replace(value=slopes.value * gain(p), gradient=gradient, draws=draws)


def _settings(
    design: Design, points: dict[str, Array], imposed: Held, count: int
) -> tuple[dict[str, Array], Ints, Floats]:
    """Expand each grid point into one setting for each level of a factor that is held at a mix.

    Return the settings' values, the point that each belongs to, and its share of that point.
    Nested factors are set together, since one's level restricts the other's.
    """
    values = {name: column for name, column in points.items() if name in design.predictors}
    owners, shares = np.arange(count), np.ones(count)

    def repeat(rows: Ints, levels: dict[str, Array], weights: Floats) -> None:
        nonlocal values, owners, shares
        values = {name: column[rows] for name, column in values.items()} | levels
        owners, shares = owners[rows], shares[rows] * weights

    for nest in design.nests:
        if not {*values, *imposed}.isdisjoint(nest.names):
            repeat(*nest.spread(imposed, values, len(owners)))
    for name, value in imposed.items():
        if name in values:
            continue
        if isinstance(value, np.ndarray):
            levels, rows = np.flatnonzero(value), np.arange(len(owners))
            tiled = np.tile(levels, len(rows))
            repeat(rows.repeat(len(levels)), {name: tiled}, value[tiled])
        else:
            values[name] = np.full(len(owners), value)
    repeat(np.argsort(owners, kind="stable"), {}, np.ones(1))
    return values, owners, shares
