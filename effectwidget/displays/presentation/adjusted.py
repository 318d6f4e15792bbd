"""Adjusted observations, set on the curves. js/chart/overlays.ts has the twin of `points`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from effectwidget.arrays import Floats, Json
from effectwidget.charts.figure import Figure
from effectwidget.charts.style import finite
from effectwidget.displays.curves.shifts import BinShifts, matched
from effectwidget.displays.presentation.overlays import Bins, GriddedCases
from effectwidget.intervals import Curves, Linearised, transformed_limits

FAR = 1e301  # stands for infinity, which JSON lacks
_FEW_CASES = 10  # a bin with fewer has limits too wide for the y axis to hold


@dataclass(frozen=True, eq=False)
class AdjustedPoints:
    """A point for each bin of the first model's cases and each of its curves on one scale."""

    cases: GriddedCases
    scale: str
    levels: Sequence[float]

    @cached_property
    def bins(self) -> Bins:
        prepared = self.cases.prepared
        is_log = not self.cases.is_discrete and prepared.model_set.suits_a_log_axis(
            prepared.grid.names[0]
        )
        return self.cases.bins(is_log, self.cases.model.sample.likelihood_weights())

    @cached_property
    def _shifts(self) -> list[tuple[Floats, Floats, dict[float, Floats]]]:
        model, bins = self.cases.model, self.bins
        # Several scales share one working scale, and so their shifts.
        is_shared = (
            self.scale in ("logit", "odds") or model.family.equations + model.family.thresholds == 1
        )
        key = ("probability" if is_shared else self.scale, *self.levels)
        if key not in self.cases.shifts:
            self.cases.shifts[key] = [
                BinShifts(model, curve, bins.of_rows, len(bins.x)).limits(list(self.levels))
                for curve in matched(model, self.cases.inputs, self.scale)
            ]
        found: list[tuple[Floats, Floats, dict[float, Floats]]] = self.cases.shifts[key]
        return found

    def points(self, held: Mapping[str, Any], level: float) -> Curves:
        """Add the shifts to the curves at each bin's own x. The arrays are curves × bins."""
        prepared, bins, along = self.cases.prepared, self.bins, self.cases.along
        places = bins.x.astype(int)
        if not self.cases.is_discrete and len(bins.x):
            x, places = np.unique(bins.x, return_inverse=True)
            prepared, along = prepared.along(x), len(x)
        with np.errstate(all="ignore"):
            parts = list(
                prepared.linearise(next(iter(prepared.model_set.models)), held, self.scale)
            )
            working = np.hstack([Linearised.estimable(part).value for part in parts])
            at = working[:, bins.cell * along + places]
            shifts, errors = (np.array([each[i] for each in self._shifts]) for i in (0, 1))
            low, high = np.stack([ends[level] for *_, ends in self._shifts], axis=1)
            return transformed_limits(
                Curves(at + shifts, errors, at + low, at + high), parts[0].steps
            )

    def rows(self, figure: Figure) -> list[Json]:
        """List the points, each with its shifts from the curve `between` two rows."""
        cases, bins, rows = self.cases, self.bins, []
        outcomes = figure.outcome.labels if figure.outcome else [None]
        for j, (outcome, (shifts, _, limits)) in enumerate(
            zip(outcomes, self._shifts, strict=True)
        ):
            for i, (cell, x) in enumerate(zip(bins.cell.tolist(), bins.x.tolist(), strict=True)):
                row = {"kind": "adjusted", "size": bins.sizes[i]} | cases.labels(figure, cell, x)
                row |= cases.between(cell, x, j) | ({"outcome": outcome} if outcome else {})
                row["shifts"] = [
                    [level, *map(_sent, (shifts[i], *limits[level][:, i]))] for level in self.levels
                ]
                is_few, is_empty = bins.cases[i] < _FEW_CASES, np.isinf(shifts[i])
                # A few cases with no events would have a bar from the foot of the chart to its top.
                row |= {"hasNoBar": True} if is_few and is_empty else {}
                rows.append(row | {"isLoose": bool(is_few or is_empty)})
        return rows


def _sent(shift: float) -> float | None:
    return None if np.isnan(shift) else float(f"{np.clip(shift, -FAR, FAR):.6g}")


def placed(rows: Sequence[Json], points: Curves) -> list[Json]:
    """Give the rows their heights. A bar runs `from` and `to`, even where the axis does not."""
    estimates, lows, highs = (finite(points[i].ravel()) for i in (0, 2, 3))
    starts, ends = (finite(np.clip(limits.ravel(), -FAR, FAR)) for limits in points[2:])
    return [
        {name: row[name] for name in row if name not in ("between", "share", "shifts", "isLoose")}
        | {"estimate": estimates[i], "from": starts[i], "to": ends[i]}
        | ({} if row["isLoose"] else {"low": lows[i], "high": highs[i]})
        for i, row in enumerate(rows)
    ]
