"""Differences between an effect's curves, with intervals from their joint covariance."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats, Ints, Json
from effectwidget.charts.composable import AltairChart, as_altair
from effectwidget.charts.effect import Drawing, effect_spec, finished, plot_width
from effectwidget.charts.figure import INSIDE, Dimension, Figure, XAxis, arrange
from effectwidget.design.frames import column_names
from effectwidget.design.grid import MOST_POINTS, Grid
from effectwidget.design.predictors import Numeric
from effectwidget.displays.curves.intervals import Curves, Linearised
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.presentation import captions, chart_data
from effectwidget.displays.presentation.chart_settings import (
    ChartOptions,
    ChartSettings,
    read_chart_settings,
)
from effectwidget.displays.presentation.drawing import axis_values, framed, why_no_log_x
from effectwidget.displays.presentation.drawn_grid import (
    Scenario,
    stand_in,
    true_span,
    unbounded,
    without_limits,
)
from effectwidget.displays.presentation.overlays import GriddedCases
from effectwidget.displays.presentation.spans import Framing, Span, make_span
from effectwidget.displays.tables import RESULT_COLUMNS, tidy
from effectwidget.errors import EffectError, unknown
from effectwidget.files import PathLike
from effectwidget.result import Pictured


@dataclass(frozen=True, eq=False, repr=False)
class Differences(Pictured):
    """Where curves differ. `Effect.differences` makes one."""

    _prepared: PreparedGrid
    _held: Mapping[str, Any]
    _level: float
    _bands: str
    _axis: int
    _pairs: Sequence[tuple[int, int]]  # the second is subtracted from the first

    @property
    def _others(self) -> list[int]:
        return [axis for axis in range(len(self._prepared.grid.axes)) if axis != self._axis]

    @property
    def _contrasts(self) -> tuple[str, ...]:
        labels = chart_data.labels_of(self._prepared.grid, self._axis)
        return tuple(f"{labels[first]} - {labels[second]}" for first, second in self._pairs)

    def _sides(self, grid: Grid) -> tuple[Ints, Ints]:
        """List the grid points that are subtracted from, and those that are subtracted."""
        along = grid.positions[self._axis]
        first, second = (
            np.concatenate([np.flatnonzero(along == position) for position in side])
            for side in zip(*self._pairs, strict=True)
        )
        return first, second

    def _curves(self, scale: str) -> Curves:
        prepared, found = self._prepared, []
        first, second = self._sides(prepared.grid)
        with np.errstate(all="ignore"):
            for name, model in prepared.model_set.models.items():
                parts = [part.displayed() for part in prepared.linearise(name, self._held, scale)]
                draws = [part.draws for part in parts if part.draws is not None]
                gaps = Linearised(
                    _gaps([part.value for part in parts], first, second),
                    _gaps([part.gradient for part in parts], first, second),
                    parts[0].cov,
                    (),
                    _gaps(draws, first, second) if draws else None,
                )
                own = prepared.limits(name, gaps, self._level, self._bands)
                found.append(np.array(own)[:, prepared.outcome_order(scale, model)])
        return Curves(*np.concatenate(found, axis=1))

    def table(self, scale: str | None = None) -> pd.DataFrame:
        """Return one row for each pair of values, point along the other predictors, and outcome.

        Parameters
        ----------
        scale : str, optional
            The scale on which to subtract, as for `Effect.table`.

        Returns
        -------
        pandas.DataFrame
            The other focal predictors, ``contrast``, ``outcome``, ``estimate``, ``std_error``,
            ``conf_low`` and ``conf_high``.
        """
        prepared, grid = self._prepared, self._prepared.grid
        scale = prepared.model_set.scale_name(scale)
        taken = (*RESULT_COLUMNS, "contrast", *(("model",) if prepared.model_set.named else ()))
        names = column_names([grid.names[axis] for axis in self._others], taken)
        axes: dict[str, Sequence[Any]] = dict(
            zip(names, map(grid.shown, self._others), strict=True)
        )
        models = list(prepared.model_set.models) if prepared.model_set.named else None
        axes["contrast"] = self._contrasts
        return tidy(axes, prepared.scale(scale).outcomes, models, self._curves(scale)._asdict())

    def chart(self, scale: str | None = None, **options: Unpack[ChartOptions]) -> AltairChart:
        """Draw the differences, with a line at 0.

        Parameters
        ----------
        scale : str, optional
            As for `table`.
        **options
            Those of `Effect.chart` that set colours, titles, size, axes, intervals and the rug.

        Returns
        -------
        altair chart
        """
        return as_altair(self._spec(scale, read_chart_settings(options)))

    def save(
        self, path: PathLike, scale: str | None = None, **options: Unpack[ChartOptions]
    ) -> None:
        """Write the chart or the table to a file, as `Effect.save` does."""
        chart_settings = read_chart_settings(options)
        self._save(path, lambda: self.table(scale), lambda: self._spec(scale, chart_settings))

    def _spec(self, scale: str | None = None, chart_settings: ChartSettings | None = None) -> Json:
        chart_settings = chart_settings or ChartSettings()
        for name in ("overlay", "percentiles", "hide", "pinned", "error_at"):
            if getattr(chart_settings, name):
                raise EffectError(f"{name}: this is for an effect's own chart. Leave it out here.")
        if chart_settings.y_scale == "log":
            raise EffectError("y_scale: differences are drawn round 0, so it cannot be 'log'.")
        scale = self._prepared.model_set.scale_name(scale)
        self._figure(scale, chart_settings)  # refuses too many panels before they are computed
        own, span = self._with_x_first()._as_drawn(scale, chart_settings)
        curves, x = own._painted(scale), own._prepared.grid.axes[0]
        figure, zones = (
            framed(own._figure(scale, chart_settings), span, chart_settings, curves),
            span.zones(x),
        )
        shown = [axis_values(curves, span, x, chart_settings.intervals), np.zeros(1)]
        figure = replace(
            figure, y_range=chart_settings.y_range or chart_data.y_range(figure, False, shown)
        )
        rows = chart_data.curve_rows(figure, curves, zones, chart_settings.intervals)
        if figure.x.rug:
            rows += chart_data.rug_rows(
                figure, arrange(figure, "lines", bool(chart_settings.colour)), span
            )
        kinds = {row["kind"] for row in rows} | ({"beyond"} if (zones > INSIDE).any() else set())
        drawing = Drawing(
            "lines",
            bool(chart_settings.colour),
            chart_settings.monochrome,
            chart_settings.width,
            chart_settings.height,
            kinds,
            intervals=chart_settings.intervals,
        )
        plot = effect_spec(figure, drawing) | {"data": {"values": rows}}
        gaps = captions.gaps(own._prepared, curves, zones > 0, chart_settings.intervals)
        caption = [
            *self._table_notes()[not chart_settings.intervals :],
            *captions.spanned(span, zones),
            *gaps,
        ]
        return finished(plot, chart_settings.title, " ".join(caption), plot_width(plot))

    def _with_x_first(self) -> "Differences":
        """Put the predictor that is compared last, where the chart has its contrasts."""
        grid, order = self._prepared.grid, [*self._others, self._axis]
        moved = Grid(tuple(grid.predictors[i] for i in order), tuple(grid.axes[i] for i in order))
        return replace(self, _prepared=replace(self._prepared, grid=moved), _axis=len(order) - 1)

    def _as_drawn(self, scale: str, chart_settings: ChartSettings) -> tuple["Differences", Span]:
        """Add points along x until straight lines between them are true."""
        prepared, grid = self._prepared, self._prepared.grid
        if not self._others:
            none, contrasts = np.zeros((1, 0)), np.ones((1, len(self._pairs)), dtype=bool)
            return self, Span(None, False, none[0], none, contrasts, none[0], none)
        predictor, count = grid.predictors[0], len(grid.axes[0])
        span = make_span(
            GriddedCases(prepared), Framing(chart_settings.x_scale), chart_data.is_discrete(grid, 0)
        )
        if chart_settings.x_scale == "log" and (reason := why_no_log_x(prepared, span)):
            raise EffectError(f"x_scale: {reason} Leave it out, or narrow the axis with at=.")
        span = span.of_pairs(*(side[::count] // count for side in self._sides(grid)))
        if span.domain is None or not isinstance(predictor, Numeric):
            return self, span

        def trace(x: Floats) -> list[Floats]:
            curves = replace(self, _prepared=stand_in(prepared).along(x))._painted(scale)
            return [
                np.array([curves.estimate, *curves[2:]] if chart_settings.intervals else curves[:1])
            ]

        span = true_span(span, predictor, trace, [Scenario(self._held, scale)])
        return replace(self, _prepared=prepared.along(span.needs)), span

    def _painted(self, scale: str) -> Curves:
        curves = self._curves(scale)
        if (lost := unbounded(self._prepared, self._held)) is None:
            return curves
        first, second = self._sides(self._prepared.grid)
        return without_limits(curves, lost[:, first] | lost[:, second])

    def _figure(self, scale: str, chart_settings: ChartSettings) -> Figure:
        prepared = self._with_x_first()._prepared
        base, label = chart_data.describe(prepared, scale), prepared.grid.predictors[-1].label
        x, groups = base.x, base.groups[:-1]
        if self._others:
            groups += (Dimension(f"group{len(self._others)}", label, self._contrasts),)
        else:
            x = XAxis(label, self._contrasts, True, turned=chart_data.is_crowded(self._contrasts))
        figure = replace(
            base,
            x=x,
            groups=groups,
            y_title=f"Difference: {base.y_title}",
            probability_axis=False,
            latent=None,
            binary=None,
            zero_line=True,
        )
        arrange(figure, "lines", bool(chart_settings.colour))
        return chart_settings.dress(figure)

    def _table_notes(self) -> list[str]:
        prepared = self._prepared
        parts = [
            captions.intervals(prepared, self._level, self._bands),
            captions.holding(prepared, self._held, prepared.grid.names),
            *prepared.model_set.remarks,
            *captions.cautions(prepared.model_set.notices),
        ]
        return [part for part in parts if part]

    def __repr__(self) -> str:
        return f"<Differences between values of {self._prepared.grid.names[self._axis]}>"


def _gaps(parts: Sequence[Floats], first: Ints, second: Ints) -> Floats:
    whole = np.concatenate(parts, axis=-1)
    return np.asarray(whole[..., first] - whole[..., second])


def differences(
    prepared: PreparedGrid,
    held: Mapping[str, Any],
    level: float,
    bands: str,
    predictor: str,
    reference: Any,
) -> Differences:
    grid = prepared.grid
    if predictor not in grid.names:
        raise unknown(
            "predictor", predictor, "focal in this effect", "The focal predictors", grid.names
        )
    axis = grid.names.index(predictor)
    count = len(grid.axes[axis])
    pair_count = count - 1 if reference is not None else count * (count - 1) // 2
    if not 0 < pair_count * grid.size // count <= MOST_POINTS:
        raise EffectError(
            f"predictor: {predictor!r} has {count:,} values here, which make {pair_count:,} pairs. "
            "Choose two or a few with at=."
        )
    if reference is None:
        pairs = [(later, earlier) for earlier, later in itertools.combinations(range(count), 2)]
    else:
        found = np.flatnonzero(
            grid.axes[axis] == grid.predictors[axis].encode(reference, "reference")
        )
        if not len(found):
            raise unknown(
                "reference", reference, "among the focal values", "They", grid.shown(axis)
            )
        pairs = [(other, int(found[0])) for other in range(count) if other != found[0]]
    return Differences(prepared, held, level, bands, axis, pairs)
