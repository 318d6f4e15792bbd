"""The data, set against an effect: its bins, observed values and partial residuals."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from effectwidget.arrays import Array, Bools, Floats, Ints, Json
from effectwidget.charts.figure import Figure
from effectwidget.charts.style import finite
from effectwidget.design.grid import is_discrete
from effectwidget.design.predictors import Factor, few_distinct, weighted_quantiles
from effectwidget.displays.curves.each_group import drawn_groups
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.curves.shifts import why_no_shifts
from effectwidget.families.links import EXPIT, cdf
from effectwidget.families.over_groups import OverGroups
from effectwidget.families.single import Binary, Single
from effectwidget.models.capabilities import lacks
from effectwidget.models.rates import RATES, exposure_of

_MOST_BINS = 12
_FEWEST_IN_A_BIN, _FEWEST_EVENTS_IN_A_BIN = 12, 25  # cases: of a number, and of categories
_MOST_RESIDUALS = 1000
_FURTHEST_RESIDUAL = 4  # from the curve, on a log or a logit scale
_SMOOTH_SPAN, _KERNEL_SPAN = 2 / 3, 0.4
_JITTER = 0.04
_FEWEST_TO_SMOOTH = 10


class Bins(NamedTuple):
    """Cases in bins along x, within each curve's group."""

    of_rows: Ints  # each row's bin; one past the last, if it is in none
    cell: Ints  # each bin's combination of the other focal predictors
    x: Floats  # its mean; along levels, its position
    cases: Floats

    @property
    def sizes(self) -> list[int]:
        """The areas of their points."""
        return [round(10 + 70 * cases / self.cases.max()) for cases in self.cases.tolist()]


class GriddedCases:
    """The first model's estimation rows, each placed in the cell of the grid that is nearest."""

    def __init__(self, prepared: PreparedGrid) -> None:
        self.prepared, self.model, self.grid = prepared, prepared.model_set.first, prepared.grid
        self.along = len(self.grid.axes[0])
        self.is_discrete = is_discrete(self.grid, 0)
        self.shifts: dict[object, Any] = {}  # kept here, since several scales share them

    @cached_property
    def inputs(self) -> Floats:
        return self.model.inputs()

    @cached_property
    def weights(self) -> Floats:
        sample = self.model.sample
        return np.ones(sample.size) if sample.weights is None else sample.weights

    def why_no_overlay(self, overlay: str, scale: str) -> str | None:
        """Give the reason that an overlay cannot be drawn; None if it can."""
        model, drawn = self.model, self.prepared.scale(scale)
        if overlay == "groups":
            if model.has_lost_groups:
                return "The groups' own effects could not be kept."
            if self.prepared.over == "sample":
                return "The groups' own curves need the other predictors to be held."
            lacking = "The groups' own curves need a mixed model whose grouping is not focal."
            return None if drawn_groups(self.prepared) else lacking
        if self.prepared.null_value is not None:
            return "Data can be laid only over predictions."
        if model.inference.imputations:
            return "A pooled model has no one set of data. Draw it on one imputation's fit."
        if lacks(model, "responses"):
            return "The model's data has no response."
        if not set(self.grid.names) <= set(model.predictors):
            return "The data is that of the first model, which lacks a focal predictor."
        if overlay in ("adjusted", "residuals") and isinstance(model.family, OverGroups):
            return "That overlay is for a typical or a chosen group, and not their population."
        if overlay == "adjusted":
            averaged = "Adjusted observations need the other predictors to be held."
            return averaged if self.prepared.over == "sample" else why_no_shifts(model, scale)
        if overlay == "observed":
            shown = scale in ("probability", "logit", "odds", "original", *RATES)
            return (
                None
                if shown
                else "Observed values need the probability or response scale, or the odds."
            )
        if overlay == "cases":
            shown = scale == "probability" and len(drawn.outcomes or [None]) == 1
            return None if shown else "Cases need a number or one event, on the response scale."
        if model.family.equations + model.family.thresholds > 1:
            return "Partial residuals need a model with one linear predictor."
        if reason := lacks(model, "row likelihood"):
            return f"There are no partial residuals, because {reason}."
        straight = all(step.name == "identity" for step in drawn.steps)
        if not straight or self.prepared.over == "sample":
            return "Partial residuals need the link scale, at typical values."
        return None

    def _position(self, axis: int) -> Ints:
        """Place each case along one axis; −1 for a level that is not shown."""
        shared, values = self.grid.predictors[axis], self.grid.axes[axis]
        as_fitted = self.model.design.predictors[shared.name]
        observed = self.model.sample.values[shared.name]
        if isinstance(as_fitted, Factor):
            shown = {level: i for i, level in enumerate(self.grid.shown(axis))}
            return np.array([shown.get(level, -1) for level in as_fitted.levels])[observed]
        order = np.argsort(values)
        midpoints = (values[order][1:] + values[order][:-1]) / 2
        return np.asarray(order[np.searchsorted(midpoints, observed)])

    @cached_property
    def cells(self) -> list[Array]:
        """For each combination of the other focal predictors, the rows that belong to it."""
        cell, count = np.zeros(self.model.sample.size, dtype=np.intp), 1
        for axis in range(1, len(self.grid.axes)):
            position = self._position(axis)
            cell = np.where((position < 0) | (cell < 0), -1, cell + count * position)
            count *= len(self.grid.axes[axis])
        order = np.argsort(cell.astype(np.int16 if count < 2**15 else np.intp), kind="stable")
        return np.split(order, np.searchsorted(cell[order], np.arange(count)))[1:]

    @cached_property
    def x(self) -> Array:
        """Each case's value on x, or for a factor its position along the axis."""
        factor = isinstance(self.grid.predictors[0], Factor)
        return self._position(0) if factor else self.model.sample.values[self.grid.names[0]]

    @cached_property
    def _along_x(self) -> Array:
        return self._position(0) if self.is_discrete else self.x

    def _on_axis(self, rows: Array) -> tuple[Array, Array]:
        """Keep the rows within the x axis, and give their x: a position if it is discrete."""
        x = self._along_x[rows]
        axis = self.grid.axes[0]
        if isinstance(self.grid.predictors[0], Factor):
            inside = x >= 0
        else:
            inside = (self.x[rows] >= axis.min()) & (self.x[rows] <= axis.max())
        return rows[inside], x[inside]

    def _axis_maps(self, log: bool) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """Average and smooth along the axis as it is drawn, where all the cases allow that."""
        return (np.log, np.exp) if log and self.x.min() > 0 else (np.asarray, np.asarray)

    def between(self, cell: int, x: float, curve: int = 0) -> Json:
        """Find a point's two neighbours among the chart's rows, and its share of the way."""
        axis = self.grid.axes[0]
        order = np.arange(len(axis)) if self.is_discrete else np.argsort(axis)
        rank = x if self.is_discrete else np.interp(x, axis[order], np.arange(len(axis)))
        ends = order[[int(np.floor(rank)), int(np.ceil(rank))]] + cell * self.along
        return {"between": (ends + curve * self.grid.size).tolist(), "share": float(rank % 1)}

    def bins(self, log: bool, weights: Floats) -> Bins:
        """Bin each cell's cases by x: a bin for each value, or up to ten of about equal weight."""
        model, (there, back) = self.model, self._axis_maps(log)
        counts = None if model.origin.survey else model.sample.counts
        counts = np.ones(len(weights)) if counts is None else counts
        least = _FEWEST_EVENTS_IN_A_BIN if model.outcomes else _FEWEST_IN_A_BIN
        of_rows, cells, centres = np.full(len(weights), -1), list[int](), list[float]()
        for cell, members in enumerate(self.cells):
            rows, x = self._on_axis(members[weights[members] > 0])
            if not len(rows):
                continue
            keys = x if self.is_discrete else _bins(x, weights[rows], counts[rows].sum() // least)
            _, first, bins = np.unique(keys, return_index=True, return_inverse=True)
            means = x[first]
            if not self.is_discrete:
                totals = (np.bincount(bins, weights[rows] * v) for v in (there(x), 1))
                means = back(np.divide(*totals)).clip(x.min(), x.max())
                means = self.grid.predictors[0].nearest(means)  # type: ignore[union-attr]
            of_rows[rows] = len(centres) + bins
            cells, centres = cells + [cell] * len(means), centres + means.tolist()
        of_rows[of_rows < 0] = len(cells)
        cases = np.bincount(of_rows, counts, len(cells) + 1)[:-1].astype(float)
        return Bins(of_rows, np.array(cells, int), np.array(centres, float), cases)

    def labels(self, figure: Figure, cell: int, x: float) -> Json:
        row: Json = {"x": figure.x.values[int(x)] if figure.x.discrete else float(x)}
        for group, positions in zip(figure.groups, self.grid.positions[1:], strict=True):
            row[group.field] = group.labels[positions[cell * self.along]]
        return row | ({"model": figure.model.labels[0]} if figure.model else {})

    def _exposure(self, scale: str) -> tuple[Floats | float, Json]:
        """Give each case's exposure, and what a rate is multiplied by to match the curve."""
        found = exposure_of(self.model.family, self.model.design)
        if found is None or (found[0] in self.grid.names and scale not in RATES):
            return 1.0, {}
        (name, is_logged), predictor = found, self.prepared.held_values
        values, typical = self.model.sample.values[name], float(predictor.defaults[name])
        exposures, usual = (np.exp(v) if is_logged else v for v in (values, typical))
        if scale in RATES:
            return exposures / RATES[scale], {}
        if self.prepared.over == "sample":
            usual = np.average(exposures, weights=self.weights)
        return exposures, {"exposure": [name, is_logged, float(usual)]}

    def observed(self, figure: Figure, scale: str) -> list[Json]:
        """List binned shares, means or rates. Empirical logits add 0.5 where a cell is empty."""
        y, bins = np.asarray(self.model.sample.y), self.bins(figure.x.log, self.weights)
        exposures, scaling = self._exposure(scale)

        def sums(values: Array | float) -> Floats:
            return np.bincount(bins.of_rows, self.weights * values, len(bins.x) + 1)[:-1].astype(
                float
            )

        found, totals = list[Json](), sums(exposures)
        for j, label in enumerate(figure.outcome.labels if figure.outcome else [None]):
            events = sums(y == j if figure.outcome else y)
            values = events / totals
            if scale == "original":
                values = self.prepared.scale(scale).steps[-1].apply(values)
            elif scale in ("logit", "odds"):
                extra = 0.5 * ((values < 1e-12) | (values > 1 - 1e-12))
                values = special.logit((events + extra) / (totals + 2 * extra))
                values = np.exp(values) if scale == "odds" else values
            found += [
                {"kind": "observed", "estimate": float(value), "size": size}
                | self.labels(figure, cell, x)
                | ({"outcome": label} if label else {})
                | scaling
                for cell, x, value, size in zip(bins.cell, bins.x, values, bins.sizes, strict=True)
            ]
        return found

    @cached_property
    def _working_residuals(self) -> tuple[Floats, Floats]:
        """Return (y − μ) / μ′, and the weight that each has in the fit."""
        model, sample = self.model, self.model.sample
        assert sample.y is not None
        family, inputs = model.family, self.inputs
        if not isinstance(family, Single):  # two categories, whose η is for the second
            law = getattr(family, "law", None)
            family = Binary(cdf(law) if law else EXPIT)
        with np.errstate(all="ignore"):
            mean = family.mean(inputs)[0]
            residuals = (sample.y - mean) / family.jacobian(inputs)[0, 0]
            weights = -family.likelihood(inputs, mean).hessian[0, 0] * self.weights
        return residuals, weights if sample.precisions is None else weights * sample.precisions

    def residuals(self, figure: Figure) -> list[Json]:
        """List residuals and their smooth, each a `shift` from the curve `between` two rows."""
        residuals, weights = self._working_residuals
        # A rare event's residual can be 80 logits, and the y axis need not reach that far.
        is_bounded = self.model.family.link_name == "log" or self.model.family.latent_law
        reach = _FURTHEST_RESIDUAL if is_bounded or self.model.kind == "multinomial" else np.inf
        return [
            {"kind": kind, "shift": float(shift), "faded": bool(abs(shift) > reach)}
            | self.between(cell, x)
            | self.labels(figure, cell, x)
            for cell, kind, x, shift in self._scatter(figure, residuals, weights, _SMOOTH_SPAN, 1)
        ]

    def cases(self, figure: Figure) -> list[Json]:
        """List the responses, jittered if they are 0 or 1, and a kernel smooth through them."""
        y = np.asarray(self.model.sample.y)
        jitter = _JITTER if np.isin(y, (0, 1)).all() else 0
        points = self._scatter(figure, y, self.weights, _KERNEL_SPAN, 0, jitter)
        return [
            {"kind": kind, "estimate": float(height)} | self.labels(figure, cell, x)
            for cell, kind, x, height in points
        ]

    def _scatter(
        self,
        figure: Figure,
        y: Floats,
        weights: Floats,
        span: float,
        degree: int,
        jitter: float = 0,
    ) -> Iterator[tuple[int, str, float, float]]:
        """Give the cell, kind, x and y of a sample of the cases, and of a smooth through all."""
        axis, rng = self.grid.axes[0], np.random.default_rng(0)
        there, usable = self._axis_maps(figure.x.log)[0], np.isfinite(y * weights)
        drawn = rng.random(len(y)) < _MOST_RESIDUALS / len(y)
        jittered = y + rng.uniform(-jitter, jitter, len(y))
        for cell, members in enumerate(self.cells):
            rows, x = self._on_axis(members[usable[members]])
            for point in zip(x[drawn[rows]], jittered[rows[drawn[rows]]], strict=True):
                yield cell, "residual", *point
            if not figure.x.discrete and len(x) >= _FEWEST_TO_SMOOTH:
                at = axis[(axis >= x.min()) & (axis <= x.max())]
                smooth = _local_fit(there(x), y[rows], weights[rows], there(at), span, degree)
                yield from ((cell, "smooth", *point) for point in zip(at, smooth, strict=True))

    def occupied(self) -> Bools:
        """Mark the combinations that have any case, as cells × values of x."""
        position = self._position(0)
        return np.array([np.isin(np.arange(self.along), position[rows]) for rows in self.cells])


def anchored(rows: list[Json], estimate: Floats, held: Mapping[str, Any]) -> list[Json]:
    """Add residuals to the curves, and rescale rates, as js/chart/overlays.ts does."""
    flat = estimate.ravel()

    def height(row: Json) -> float:
        if "exposure" in row:
            name, is_logged, usual = row["exposure"]
            exposure = (
                usual if name not in held else np.exp(held[name]) if is_logged else held[name]
            )
            return float(row["estimate"] * exposure)
        if "between" not in row:
            return float(row["estimate"])
        before, after = flat[row["between"]]
        return float(before + row["share"] * (after - before) + row["shift"])

    return [row | {"estimate": h} for row, h in zip(rows, finite(map(height, rows)), strict=True)]


def _bins(x: Floats, weights: Floats, wanted: float) -> Array:
    if few_distinct(x, _MOST_BINS) is not None:
        return x
    count = int(np.clip(wanted, 3, 10))
    return np.searchsorted(weighted_quantiles(x, np.arange(1, count) / count, weights), x)


def _local_fit(
    x: Floats, y: Floats, weights: Floats, at: Floats, span: float, degree: int
) -> list[float]:
    """Smooth by tricube-weighted means or lines. statsmodels' lowess takes no case weights."""
    fitted = []
    for centre in at:
        offset = x - centre
        reach = np.quantile(np.abs(offset), span) * 1.001 or 1
        near = weights * np.clip(1 - np.abs(offset / reach) ** 3, 0, None) ** 3
        basis = np.stack([np.ones(len(x)), offset / reach])[: degree + 1]
        weighted = basis * near
        fitted.append(float(np.linalg.lstsq(weighted @ basis.T, weighted @ y, 1e-10)[0][0]))
    return fitted
