"""The grid on which an effect is drawn: the table's own, with more points along x as needed."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from effectwidget.arrays import Bools, Floats
from effectwidget.design.predictors import Numeric
from effectwidget.displays.figures import is_discrete
from effectwidget.displays.intervals import Curves
from effectwidget.displays.overlays import Cases
from effectwidget.displays.spans import Framing, Span, make_span
from effectwidget.displays.study import Study
from effectwidget.errors import EffectError

_UNBOUNDED = 10  # a standard error, in units of η, that only an infinite estimate has


class Sight(NamedTuple):
    """One way in which the curves may be seen, and so must be true."""

    held: Mapping[str, Any]
    scale: str
    log: bool = False  # on the y axis
    level: float = 0.95  # 0 for no bands
    bands: str = "pointwise"


@dataclass(frozen=True, eq=False)
class DrawnGrid:
    """A study whose x values serve the table and each of some spans."""

    study: Study
    spans: Mapping[Framing, Span]
    table_points: list[int]  # where the table's x values lie among its own

    @property
    def x(self) -> Floats:
        return self.study.grid.axes[0]

    @cached_property
    def name(self) -> str:
        return hashlib.sha256(self.x.tobytes()).hexdigest()[:12]


def drawn_grid(
    study: Study,
    framings: Iterable[Framing],
    sights: Sequence[Sight],
    exact: Callable[[Framing], bool] = lambda _: True,
) -> DrawnGrid:
    """Choose the points to draw. The first of `sights` on each scale sets the least y range."""
    cases, predictor, own = Cases(study), study.grid.predictors[0], study.grid.axes[0]
    discrete = is_discrete(study.grid, 0)
    quick = stand_in(study)

    def trace(x: Floats) -> list[Floats]:
        there = quick.along(x)
        return [_values(there, sight) for sight in sights]

    spans: dict[Framing, Span] = {}
    made: dict[tuple[object, bool], Span] = {}  # several framings may come to the same span
    for framing in framings:
        span = make_span(cases, framing, discrete, exact(framing))
        if (key := (span.percentiles, span.log)) not in made:
            if isinstance(predictor, Numeric) and not discrete:
                span = true_span(span, predictor, trace, sights)
            made[key] = span
        spans[framing] = made[key]
    if discrete:
        return DrawnGrid(study, spans, list(range(len(own))))
    x = np.unique(np.concatenate([own, *(span.needs for span in spans.values())]))
    same = np.array_equal(x, own)
    return DrawnGrid(study if same else study.along(x), spans, x.searchsorted(own).tolist())


def true_span(
    span: Span, predictor: Numeric, trace: Callable[[Floats], list[Floats]], sights: Sequence[Sight]
) -> Span:
    """Refine a span. For each sight, `trace` gives (estimate, limits) × curves × grid points."""
    ranges: list[tuple[float, float]] = []

    def heights(x: Floats) -> Floats:
        edges = np.zeros(0) if ranges else np.setdiff1d(span.needs, x)
        wide = np.append(x, edges)
        with np.errstate(all="ignore"):
            found = [np.log(v) if s.log else v for v, s in zip(trace(wide), sights, strict=True)]
            if not ranges:
                ranges.extend(_ranges(found, replace(span, points=x).sets_the_axis(wide), sights))
            scaled = [
                (v - low) / (high - low) for v, (low, high) in zip(found, ranges, strict=True)
            ]
        return np.vstack([own.reshape(-1, len(wide)) for own in scaled])[:, : len(x)]

    return span.refined(heights, predictor)


def _ranges(
    found: Sequence[Floats], shown: Bools, sights: Sequence[Sight]
) -> list[tuple[float, float]]:
    opening: dict[tuple[str, bool], Floats] = {}
    ranges = []
    for values, sight in zip(found, sights, strict=True):
        seen = values[..., shown]
        seen = seen[np.isfinite(seen)]
        ends = np.array([seen.min(initial=np.inf), seen.max(initial=-np.inf)])
        first = opening.setdefault((sight.scale, sight.log), ends)
        low, high = min(ends[0], first[0]), max(ends[1], first[1])
        room = 0.1 * (high - low)
        usable = len(seen) and room > 1e-10 * max(abs(low), abs(high))
        ranges.append((low - room, high + room) if usable else (np.nan, np.nan))
    return ranges


def stand_in(study: Study) -> Study:
    """Stand in for averages over the sample, and for draws, which bend no more than this does."""
    models = study.lineup.models
    if any(model.parameters.draws is not None for model in models.values()):
        plain = {
            n: replace(m, parameters=replace(m.parameters, draws=None)) for n, m in models.items()
        }
        study = replace(study, lineup=replace(study.lineup, models=plain))
    return replace(study, over="typical")


def _values(study: Study, sight: Sight) -> Floats:
    held = {name: value for name, value in sight.held.items() if name not in study.grid.names}
    with suppress(EffectError):  # a term has no value somewhere between the table's points
        curves = painted(study, held, sight.scale, sight.level or 0.95, sight.bands)
        limits = [curves.conf_low, curves.conf_high] if sight.level else []
        return np.array([curves.estimate, *limits])
    count = len(study.scale(sight.scale).outcomes or [None]) * len(study.lineup.models)
    return np.full((3 if sight.level else 1, count, study.grid.size), np.nan)


def separation_scale(study: Study) -> str | None:
    """Name the scale whose standard errors show where separation bites; None if there is none."""
    if not any(model.separated for model in study.lineup.models.values()):
        return None
    return next((n for n in ("link", "logit") if not study.lineup.why_no_scale(n)), None)


def unbounded(study: Study, held: Mapping[str, Any]) -> Bools | None:
    """Mark, as models × points, what rests on an infinite estimate, as js/chart/rows.ts does."""
    if (telling := separation_scale(study)) is None:
        return None
    models = study.lineup.models.values()
    errors = study.curves(held, telling, 0.95, "pointwise").std_error
    lost = (errors.reshape(len(models), -1, study.grid.size) > _UNBOUNDED).any(axis=1)
    return np.asarray(lost & np.array([[model.separated] for model in models]))


def without_limits(curves: Curves, lost: Bools) -> Curves:
    blank = np.where(lost.repeat(len(curves.estimate) // len(lost), axis=0), np.nan, 0)
    return curves._replace(conf_low=curves.conf_low + blank, conf_high=curves.conf_high + blank)


def painted(study: Study, held: Mapping[str, Any], scale: str, level: float, bands: str) -> Curves:
    """Compute curves, less the limits that are known to mean nothing."""
    curves, lost = study.curves(held, scale, level, bands), unbounded(study, held)
    return curves if lost is None else without_limits(curves, lost)
