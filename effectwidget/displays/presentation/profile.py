"""Put a profile's chart together. js/what_if/rows.ts has the twin of its rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, product
from typing import Any

import numpy as np

from effectwidget.arrays import Bools, Floats, Json
from effectwidget.charts.effect import Drawing
from effectwidget.charts.figure import INSIDE, Figure
from effectwidget.charts.profile import PADDING, profile_spec
from effectwidget.charts.style import finite, label
from effectwidget.design.predictors import Numeric
from effectwidget.displays.presentation import chart_data
from effectwidget.displays.presentation.drawn_grid import painted
from effectwidget.displays.presentation.panels import Panel
from effectwidget.intervals import Curves

_SHORT_TITLES = {
    "probability": "Probability",
    "logit": "Log-odds",
    "odds": "Odds",
    "mean": "Mean score",
}
_DODGE = 0.5  # of a level's stretch, that its points share


def describe_profile(panels: Sequence[Panel], scale: str) -> Figure:
    figure = chart_data.describe(panels[0].prepared, scale)
    # The panels are short, and the answer names the outcomes.
    is_of_outcomes = panels[0].prepared.model_set.first.outcomes and scale in _SHORT_TITLES
    title = _SHORT_TITLES[scale] if is_of_outcomes else figure.y_title
    return replace(figure, y_title=title, muddy=False)


def panels_spec(figure: Figure, drawing: Drawing, panels: Sequence[Panel]) -> Json:
    ticks = (tick for panel in panels for tick in panel.ticks())
    return profile_spec(figure, drawing, [panel.predictor.label for panel in panels], ticks)


def off_panel(panel: Panel, held: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in held.items() if name != panel.predictor.name}


def profile_range(figure: Figure, probability: bool, rows: Sequence[Json]) -> tuple[float, float]:
    """Fit the y axis. Faded points may run off it, since one wild curve would flatten the rest."""
    rows = [row for row in rows if not row.get("faded")]
    values = np.array([[row.get(f) for row in rows] for f in ("estimate", "low", "high")], float)
    return chart_data.y_range(figure, probability, [values])


@dataclass(frozen=True, eq=False)
class ProfileRows:
    """Lists the rows of a profile on one scale."""

    figure: Figure
    scale: str
    level: float
    held: Mapping[str, Any]
    versus: Mapping[str, Any] | None
    cases: Curves  # on this scale
    is_unusual: bool  # the case

    def __call__(self, panels: Sequence[Panel]) -> list[Json]:
        return [row | {"panel": i} for i, panel in enumerate(panels) for row in self._panel(panel)]

    @cached_property
    def series(self) -> list[Json]:
        dimensions = self.figure.dimensions[::-1]
        crossed = product(*(each.labels for each in dimensions))
        return [
            dict(zip((each.field for each in dimensions), labels, strict=True))
            for labels in crossed
        ]

    @cached_property
    def dodges(self) -> list[float]:
        """Each series' step from the middle of a level, as a share of the level's stretch."""
        dimensions = self.figure.dimensions[::-1]
        shown = list(product(*(each.shown for each in dimensions)))
        places = (shown.index(tuple(series.values())) for series in self.series)
        return [_DODGE * ((place + 0.5) / len(shown) - 0.5) for place in places]

    def _panel(self, panel: Panel) -> Iterator[Json]:
        prepared, others = panel.prepared, off_panel(panel, self.held)
        curves = painted(prepared, others, self.scale, self.level, "pointwise")
        unusual = prepared.unusual(others)
        # Through a case that is unusual itself, whole curves are faded, and must still be seen.
        faded = unusual & (not panel.discrete and not self.is_unusual)
        yield from self._points(panel, "level" if panel.discrete else "curve", curves, faded)
        if self.versus is not None:
            faint = prepared.curves(off_panel(panel, self.versus), self.scale, 0.95, "pointwise")
            kind = "pinned point" if panel.discrete else "pinned"
            rows = self._points(panel, kind, faint, faded)
            yield from (row | {"low": None, "high": None} for row in rows)
        if (place := _case_place(panel, self.held)) is not None:
            yield {"kind": "cursor", "place": place}
            for j, estimate in enumerate(finite(self.cases.estimate[:, 0].tolist())):
                marker = {"place": place + self._shift(panel, j), "estimate": estimate}
                yield {"kind": "case", **marker, **self.series[j]}
        yield from _veils(panel.place(panel.x), unusual)
        yield from ({"kind": "tick", **vars(tick)} for tick in panel.ticks())
        for line, text in enumerate((panel.predictor.label, panel.subtitle(self.held))):
            yield {"kind": "title", "place": 0.5, "line": line, "text": label(text)}

    def _shift(self, panel: Panel, series: int) -> float:
        """Set the series side by side at a level."""
        return self.dodges[series] / len(panel.x) if panel.discrete else 0

    def _points(self, panel: Panel, kind: str, curves: Curves, faded: Bools) -> Iterator[Json]:
        grid, places = panel.prepared.grid, panel.place(panel.x).tolist()
        x = chart_data.labels_of(grid, 0) if panel.discrete else panel.x.tolist()
        for j, series in enumerate(self.series):
            numbers = (finite(values[j].tolist()) for values in (curves.estimate, *curves[2:]))
            for i, (estimate, low, high) in enumerate(zip(*numbers, strict=True)):
                row = {"kind": kind, "zone": INSIDE, "predictor": label(panel.predictor.name)}
                row |= {"x": x[i], "place": places[i] + self._shift(panel, j), **series}
                yield row | {
                    "estimate": estimate,
                    "low": low,
                    "high": high,
                    "faded": bool(faded[i]),
                }


def _case_place(panel: Panel, held: Mapping[str, Any]) -> float | None:
    """Find a case along a panel. A mix of levels has no place, nor has a value off the panel."""
    value = np.asarray(panel.prepared.held_values.resolve(held)[panel.predictor.name])
    if not isinstance(panel.predictor, Numeric):
        return float(panel.place(value.argmax())) if value.max() == 1 else None
    place = float(panel.place(value))
    return place if -1e-9 <= place <= 1 + 1e-9 else None


def _veils(places: Floats, unusual: Bools) -> Iterator[Json]:
    """Cover each run of unusual points, as far as halfway to the next usual one."""
    edges = [-PADDING, *((places[1:] + places[:-1]) / 2).tolist(), 1 + PADDING]
    for is_unusual, run in groupby(range(len(places)), unusual.__getitem__):
        if is_unusual:
            points = list(run)
            yield {"kind": "veil", "place": edges[points[0]], "end": edges[points[-1] + 1]}
