"""The data, set against an effect: observed shares and partial residuals."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import special

from effectwidget.arrays import Array, Bools, Floats, Ints, Json, chunks
from effectwidget.charts.figure import Figure
from effectwidget.design.predictors import Factor, few_distinct, weighted_quantiles
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.families.links import EXPIT, cdf
from effectwidget.families.single import Binary, Single
from effectwidget.models.capabilities import lacks

_MOST_BINS = 12
_MOST_RESIDUALS = 1000
_SMOOTH_SPAN, _KERNEL_SPAN = 2 / 3, 0.4
_JITTER = 0.04
_FEWEST_TO_SMOOTH = 10


class GriddedCases:
    """The first model's estimation rows, each placed in the cell of the grid that is nearest."""

    def __init__(self, prepared: PreparedGrid) -> None:
        self.prepared, self.model, self.grid = prepared, prepared.model_set.first, prepared.grid
        self.along = len(self.grid.axes[0])

    @cached_property
    def weights(self) -> Floats:
        sample = self.model.sample
        return np.ones(sample.size) if sample.weights is None else sample.weights

    def why_no_overlay(self, overlay: str, scale: str) -> str | None:
        """Give the reason that an overlay cannot be drawn; None if it can."""
        model, drawn = self.model, self.prepared.scale(scale)
        if self.prepared.null_value is not None:
            return "Data can be laid only over predictions."
        if lacks(model, "responses"):
            return "The model's data has no response."
        if not set(self.grid.names) <= set(model.predictors):
            return "The data is that of the first model, which lacks a focal predictor."
        if overlay == "observed":
            shown = scale in ("probability", "logit", "odds", "original")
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

    def _on_axis(self, figure: Figure, rows: Array) -> tuple[Array, Array]:
        """Keep the rows within the x axis, and give their x: a position if it is discrete."""
        x = self._position(0)[rows] if figure.x.discrete else self.x[rows]
        axis = self.grid.axes[0]
        if isinstance(self.grid.predictors[0], Factor):
            inside = x >= 0
        else:
            inside = (self.x[rows] >= axis.min()) & (self.x[rows] <= axis.max())
        return rows[inside], x[inside]

    def _axis_maps(
        self, figure: Figure
    ) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """Average and smooth along the axis as it is drawn, where all the cases allow that."""
        return (np.log, np.exp) if figure.x.log and self.x.min() > 0 else (np.asarray, np.asarray)

    def _labels(self, figure: Figure, cell: int, x: float) -> Json:
        row: Json = {"x": figure.x.values[int(x)] if figure.x.discrete else float(x)}
        for group, positions in zip(figure.groups, self.grid.positions[1:], strict=True):
            row[group.field] = group.labels[positions[cell * self.along]]
        return row | ({"model": figure.model.labels[0]} if figure.model else {})

    def observed(self, figure: Figure, scale: str) -> list[Json]:
        """List binned shares or means. Empirical logits add 0.5 where a cell is empty."""
        y = self.model.sample.y
        found: list[Json] = []
        assert y is not None
        for cell, members in enumerate(self.cells):
            rows, x = self._on_axis(figure, members)
            if not len(rows):
                continue
            weights = self.weights[rows]
            bins = x if figure.x.discrete else _bins(x, weights)
            _, first, bins = np.unique(bins, return_index=True, return_inverse=True)
            totals = np.bincount(bins, weights)
            centres = x[first]
            if not figure.x.discrete:
                there, back = self._axis_maps(figure)
                means = np.bincount(bins, weights * there(x)) / totals
                centres = back(means).clip(x.min(), x.max())
            for j, label in enumerate(figure.outcome.labels if figure.outcome else [None]):
                sums = np.bincount(bins, weights * (y[rows] == j if figure.outcome else y[rows]))
                values = sums / totals
                if scale == "original":
                    values = self.prepared.scale(scale).steps[-1].apply(values)
                elif scale != "probability":
                    extra = 0.5 * ((values < 1e-12) | (values > 1 - 1e-12))
                    values = special.logit((sums + extra) / (totals + 2 * extra))
                    values = np.exp(values) if scale == "odds" else values
                found += [
                    {"kind": "observed", "estimate": float(value), "size": float(total)}
                    | self._labels(figure, cell, centre)
                    | ({"outcome": label} if label else {})
                    for centre, value, total in zip(centres, values, totals, strict=True)
                ]
        largest = max((row["size"] for row in found), default=1)
        return [row | {"size": round(10 + 70 * row["size"] / largest)} for row in found]

    @cached_property
    def _working_residuals(self) -> tuple[Floats, Floats]:
        """Return (y − μ) / μ′, and the weight that each has in the fit."""
        model, sample = self.model, self.model.sample
        assert sample.y is not None
        blocks = chunks(sample.size, model.design.width)
        inputs = np.concatenate([model.parameters.inputs(model.matrix(b)) for b in blocks], axis=1)
        family = model.family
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
        axis, found = self.grid.axes[0], []
        order = np.arange(len(axis)) if figure.x.discrete else np.argsort(axis)
        for cell, kind, x, shift in self._scatter(figure, residuals, weights, _SMOOTH_SPAN, 1):
            # Its two neighbours along x, which need not be neighbours in the grid.
            rank = x if figure.x.discrete else np.interp(x, axis[order], np.arange(len(axis)))
            ends = cell * self.along + order[[int(np.floor(rank)), int(np.ceil(rank))]]
            row = {"between": ends.tolist(), "share": float(rank % 1), "shift": float(shift)}
            found.append({"kind": kind} | row | self._labels(figure, cell, x))
        return found

    def cases(self, figure: Figure) -> list[Json]:
        """List the responses, jittered if they are 0 or 1, and a kernel smooth through them."""
        y = np.asarray(self.model.sample.y)
        jitter = _JITTER if np.isin(y, (0, 1)).all() else 0
        points = self._scatter(figure, y, self.weights, _KERNEL_SPAN, 0, jitter)
        return [
            {"kind": kind, "estimate": float(height)} | self._labels(figure, cell, x)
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
        there, usable = self._axis_maps(figure)[0], np.isfinite(y * weights)
        drawn = rng.random(len(y)) < _MOST_RESIDUALS / len(y)
        jittered = y + rng.uniform(-jitter, jitter, len(y))
        for cell, members in enumerate(self.cells):
            rows, x = self._on_axis(figure, members[usable[members]])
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


def anchored(rows: list[Json], estimate: Floats) -> list[Json]:
    """Hang residuals on the curves as they now stand. js/chart/rows.ts has the twin."""
    flat = estimate.ravel()

    def height(row: Json) -> float | None:
        before, after = flat[row["between"]]
        value = before + row["share"] * (after - before) + row["shift"]
        return float(value) if np.isfinite(value) else None

    return [row | {"estimate": height(row)} if "between" in row else row for row in rows]


def _bins(x: Floats, weights: Floats) -> Array:
    if few_distinct(x, _MOST_BINS) is not None:
        return x
    count = int(np.clip(weights.sum() // 25, 3, 10))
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
