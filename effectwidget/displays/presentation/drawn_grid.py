"""The grid on which an effect is drawn: the table's own, with more points along x as needed."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from effectwidget.arrays import Bools, Floats
from effectwidget.design.grid import is_discrete
from effectwidget.design.predictors import Numeric, Predictor
from effectwidget.displays.curves.comparing import sides
from effectwidget.displays.curves.latent_band import as_drawn
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.presentation.overlays import GriddedCases
from effectwidget.displays.presentation.spans import Framing, Span, compared_span, make_span
from effectwidget.errors import EffectError
from effectwidget.intervals import Curves
from effectwidget.models.capabilities import lacks
from effectwidget.models.rare_levels import UNBOUNDED

_EVEN_POINTS = 100


class Scenario(NamedTuple):
    """One way in which the curves may be seen, and so must be true."""

    held: Mapping[str, Any]
    scale: str
    log: bool = False  # on the y axis
    level: float = 0.95  # 0 for no bands
    bands: str = "pointwise"


@dataclass(frozen=True, eq=False)
class DrawnGrid:
    """A prepared grid whose x values serve the table and each of some spans."""

    prepared: PreparedGrid
    spans: Mapping[Framing, Span]
    table_points: list[int]  # where the table's x values lie among its own

    @property
    def x(self) -> Floats:
        return self.prepared.grid.axes[0]

    @cached_property
    def name(self) -> str:
        return hashlib.sha256(self.x.tobytes()).hexdigest()[:12]


def drawn_grid(
    prepared: PreparedGrid,
    framings: Iterable[Framing],
    scenarios: Sequence[Scenario],
    exact: Callable[[Framing], bool] = lambda _: True,
) -> DrawnGrid:
    """Choose the points to draw. The first of `scenarios` on each scale sets the least y range."""
    cases = GriddedCases(prepared.source)
    predictor, tabled = prepared.grid.predictors[0], prepared.grid.axes[0]
    discrete = is_discrete(prepared.grid, 0)
    spans: dict[Framing, Span] = {}
    made: dict[object, Span] = {}  # several framings may come to the same span
    for framing in framings:
        span = compared_span(make_span(cases, framing, discrete, exact(framing)), prepared.grid)
        if (key := (span.percentiles, span.log, span.tails)) not in made:
            if any(lacks(m, "coefficients") for m in prepared.model_set.models.values()):
                span = span if discrete else _evenly_finer(span, predictor)
            elif isinstance(predictor, Numeric) and not discrete:
                span = true_span(span, prepared, scenarios)
            made[key] = span
        spans[framing] = made[key]
    if discrete:
        return DrawnGrid(prepared, spans, list(range(len(tabled))))
    x = np.unique(np.concatenate([tabled, *(span.needs for span in spans.values())]))
    finer = prepared if np.array_equal(x, tabled) else prepared.along(x)
    return DrawnGrid(finer, spans, x.searchsorted(tabled).tolist())


def _evenly_finer(span: Span, predictor: Predictor) -> Span:
    """Draw at fixed points a model that can only predict: finding a forest's steps is too slow."""
    assert isinstance(predictor, Numeric)
    spread = np.geomspace if span.log else np.linspace
    even = predictor.nearest(spread(span.points[0], span.points[-1], _EVEN_POINTS)[1:-1])
    return replace(span, points=np.union1d(span.points, even))


def true_span(span: Span, prepared: PreparedGrid, scenarios: Sequence[Scenario]) -> Span:
    """Add points to a span, until its lines are true in every scenario."""
    quick, predictor = stand_in(prepared), prepared.grid.predictors[0]
    assert isinstance(predictor, Numeric)
    ranges: list[tuple[float, float]] = []

    def heights(x: Floats) -> Floats:
        wide = x if ranges else np.append(x, np.setdiff1d(span.needs, x))
        there = quick.along(wide)
        with np.errstate(all="ignore"):
            found = [np.log(_values(there, s)) if s.log else _values(there, s) for s in scenarios]
            if not ranges:
                shown = replace(span, points=x).sets_the_axis(wide)
                ranges.extend(_ranges(found, shown, scenarios))
            scaled = [(v - lo) / (hi - lo) for v, (lo, hi) in zip(found, ranges, strict=True)]
        return np.vstack([values.reshape(-1, len(wide)) for values in scaled])[:, : len(x)]

    return span.refined(heights, predictor)


def _ranges(
    found: Sequence[Floats], shown: Bools, scenarios: Sequence[Scenario]
) -> list[tuple[float, float]]:
    opening: dict[tuple[str, bool], Floats] = {}
    ranges = []
    for values, scenario in zip(found, scenarios, strict=True):
        seen = values[..., shown]
        seen = seen[np.isfinite(seen)]
        ends = np.array([seen.min(initial=np.inf), seen.max(initial=-np.inf)])
        first = opening.setdefault((scenario.scale, scenario.log), ends)
        low, high = min(ends[0], first[0]), max(ends[1], first[1])
        room = 0.1 * (high - low)
        usable = len(seen) and room > 1e-10 * max(abs(low), abs(high))
        ranges.append((low - room, high + room) if usable else (np.nan, np.nan))
    return ranges


def stand_in(prepared: PreparedGrid) -> PreparedGrid:
    """Stand in for averages over the sample, and for draws, which bend no more than this does."""
    models = prepared.model_set.models
    if any(model.parameters.draws is not None for model in models.values()):
        plain = {
            n: replace(m, parameters=replace(m.parameters, draws=None)) for n, m in models.items()
        }
        prepared = replace(prepared, model_set=replace(prepared.model_set, models=plain))
    return replace(prepared, over="typical")


def _values(prepared: PreparedGrid, scenario: Scenario) -> Floats:
    """Give (estimate, limits) × curves × grid points."""
    held = {name: value for name, value in scenario.held.items() if name not in prepared.grid.names}
    with suppress(EffectError):  # a term has no value somewhere between the table's points
        curves = painted(prepared, held, scenario.scale, scenario.level or 0.95, scenario.bands)
        limits = [curves.conf_low, curves.conf_high] if scenario.level else []
        return np.array([curves.estimate, *limits])
    count = len(prepared.scale(scenario.scale).outcomes or [None]) * len(prepared.model_set.models)
    return np.full((3 if scenario.level else 1, count, prepared.grid.size), np.nan)


def separation_scale(prepared: PreparedGrid) -> str | None:
    """Name the scale whose standard errors show where separation bites; None if there is none."""
    if not any(model.separated for model in prepared.model_set.models.values()):
        return None
    return next((n for n in ("link", "logit") if not prepared.model_set.why_no_scale(n)), None)


def unbounded(prepared: PreparedGrid, held: Mapping[str, Any]) -> Bools | None:
    """Mark, as models × points, what rests on an infinite estimate, as js/source.ts does."""
    if (telling := separation_scale(prepared)) is None:
        return None
    models = prepared.model_set.models.values()
    # An average over the sample can have rows at 0 or 1, and still a finite error.
    plain = prepared.predictions
    plain = plain if plain.over == "typical" else replace(plain, over="typical")
    errors = plain.curves(held, telling, 0.95, "pointwise").std_error
    lost = np.asarray((errors.reshape(len(models), -1, errors.shape[1]) > UNBOUNDED).any(axis=1))
    for first, second in sides(prepared.grid):
        lost = lost[:, first] | lost[:, second]
    return np.asarray(lost & np.array([[model.separated] for model in models]))


def without_limits(curves: Curves, lost: Bools) -> Curves:
    blank = np.where(lost.repeat(len(curves.estimate) // len(lost), axis=0), np.nan, 0)
    return curves._replace(conf_low=curves.conf_low + blank, conf_high=curves.conf_high + blank)


def painted(
    prepared: PreparedGrid, held: Mapping[str, Any], scale: str, level: float, bands: str
) -> Curves:
    """Compute curves, less the limits that are known to mean nothing."""
    curves = as_drawn(prepared, scale, lambda name: prepared.curves(held, name, level, bands))
    lost = unbounded(prepared, held)
    return curves if lost is None else without_limits(curves, lost)
