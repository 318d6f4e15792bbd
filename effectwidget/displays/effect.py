"""`effect` and `Effect`: a model's predictions along some predictors, with the others held."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.composable import AltairChart, as_altair
from effectwidget.charts.effect import finished, plot_width
from effectwidget.design.frames import column_names
from effectwidget.design.held import HeldValues
from effectwidget.displays.curves.intervals import Curves
from effectwidget.displays.curves.prepared_grid import BANDS, PreparedGrid, prepare_grid
from effectwidget.displays.differences import Differences, differences
from effectwidget.displays.notices import NOT_ESTIMABLE, grid_extrapolations, overlap_notice
from effectwidget.displays.presentation import captions
from effectwidget.displays.presentation.chart_settings import (
    ChartOptions,
    ChartSettings,
    read_chart_settings,
)
from effectwidget.displays.presentation.drawing import Plot, draw
from effectwidget.displays.tables import RESULT_COLUMNS, tidy
from effectwidget.errors import EffectError, check_level, choose, warn
from effectwidget.files import PathLike
from effectwidget.models.model_set import as_model_set
from effectwidget.result import Pictured
from effectwidget.text import listing


class Effect(Pictured):
    """Predictions with intervals over a grid of focal values. `effect` makes one.

    Attributes
    ----------
    focal : list of str
        The predictors that vary, the x axis first.
    held : dict
        The values chosen for other predictors. Those not named are at their typical values.
    level : float
        The confidence level.
    notices : tuple of str
        Reasons for care in reading it.
    """

    def __init__(
        self, prepared: PreparedGrid, held: Mapping[str, Any], level: float, bands: str
    ) -> None:
        self._prepared, self._held, self._level, self._bands = prepared, held, level, bands
        self._computed: dict[str, Curves] = {}

    @property
    def focal(self) -> list[str]:
        return list(self._prepared.grid.names)

    @property
    def held(self) -> dict[str, Any]:
        return self._prepared.held_values.check(self._held)

    @property
    def level(self) -> float:
        return self._level

    @property
    def notices(self) -> tuple[str, ...]:
        found = (*self._prepared.model_set.notices, *self._doubts(), overlap_notice(self._prepared))
        return tuple(notice for notice in found if notice)

    def _doubts(self) -> list[str]:
        prepared = self._prepared
        several = prepared.model_set.named and prepared.over == "typical"
        typical = prepared.model_set.predictors.keys() - prepared.grid.names if several else ()
        doubts = prepared.held_values.extrapolations(self._held, typical) + grid_extrapolations(
            prepared
        )
        may_be_blank = any(
            m.parameters.null_space is not None for m in prepared.model_set.models.values()
        )
        if may_be_blank and np.isnan(self._curves("probability").estimate).any():
            doubts.append(NOT_ESTIMABLE)
        return doubts

    def _curves(self, scale: str) -> Curves:
        if scale not in self._computed:
            self._computed[scale] = self._prepared.curves(
                self._held, scale, self._level, self._bands
            )
        return self._computed[scale]

    def table(self, scale: str | None = None) -> pd.DataFrame:
        """Return one row for each grid point and outcome.

        Parameters
        ----------
        scale : str, optional
            "probability" (or "response", the default), "logit", "latent", "link" or "odds".
            Ordinal models also have "cumulative", nested ones "dichotomies", and a response such
            as ``np.log(y)`` has "original".

        Returns
        -------
        pandas.DataFrame
            The focal predictors, ``outcome``, ``estimate``, ``std_error``, ``conf_low`` and
            ``conf_high``, after ``model`` when there are several.
        """
        prepared = self._prepared
        scale = prepared.model_set.scale_name(scale)
        axes = {name: prepared.grid.shown(i) for i, name in enumerate(self._column_names())}
        models = list(prepared.model_set.models) if prepared.model_set.named else None
        return tidy(axes, prepared.scale(scale).outcomes, models, self._curves(scale)._asdict())

    def _column_names(self) -> list[str]:
        taken = RESULT_COLUMNS + (("model",) if self._prepared.model_set.named else ())
        return column_names(self._prepared.grid.names, taken)

    def chart(
        self, scale: str | None = None, style: str | None = None, **options: Unpack[ChartOptions]
    ) -> AltairChart:
        """Draw the effect.

        Parameters
        ----------
        scale : str, optional
            As for `table`.
        style : {"lines", "panels", "stacked"}, optional
            Outcomes as coloured lines, as panels, or stacked. By default, lines for up to six.
        **options
            colour : bool
                Whether the second focal predictor takes the colours (where the outcomes do not
                have them) or the panels.
            monochrome : bool
                Greys, dashes and shapes, for print.
            title, x_title, y_title : str
                A title for the chart, and others for its axes.
            width, height : float
                The size in pixels that the panels share.
            y_range : (float, float)
                The ends of the y axis.
            x_scale, y_scale : {"linear", "log"}
                The axes. By default x is a log if the model reads only the predictor's log, and it
                spans two decades.
            intervals : bool
                Whether to draw the bands or bars. The default is True.
            sort : {"estimate"}
                Order the levels on x by their estimates.
            rug : bool
                Whether to show where the data lies along x. The default is True.
            overlay : {"observed", "residuals"}
                Binned observed values, or partial residuals with a smooth.
            percentiles : (float, float)
                Draw each group's curve only between these percentiles of its own x: (0, 100)
                for its range.
            hide : list
                Outcomes to leave out.
            pinned : dict
                Other held values, whose curves are drawn faintly for reference.
            error_at : dict
                On the latent scale, the focal values at which to draw the error distribution.

        Returns
        -------
        altair chart
            A plain chart that you can go on styling.
        """
        return as_altair(self._spec(scale, style, read_chart_settings(options)))

    def save(
        self,
        path: PathLike,
        scale: str | None = None,
        style: str | None = None,
        **options: Unpack[ChartOptions],
    ) -> None:
        """Write the chart or the table to a file. A failure leaves any old file whole.

        Parameters
        ----------
        path : str or path
            Its extension chooses the format: .svg, .png, .pdf, .json (Vega-Lite), .html, .csv,
            .tex or .md.
        scale, style, **options
            As for `chart`.
        """
        chart_settings = read_chart_settings(options)
        self._save(
            path, lambda: self.table(scale), lambda: self._spec(scale, style, chart_settings)
        )

    def differences(self, predictor: str, *, reference: Any = None) -> Differences:
        """Compare a focal predictor's values, along the other focal predictors.

        Parameters
        ----------
        predictor : str
            One of the focal predictors.
        reference : optional
            The value to subtract from each of the others. By default, every pair is compared.

        Returns
        -------
        Differences
            Its intervals use the joint covariance of the two curves.
        """
        return differences(
            self._prepared, self._held, self._level, self._bands, predictor, reference
        )

    def _plot(self, scale: object, style: object, chart_settings: ChartSettings) -> Plot:
        name = self._prepared.model_set.scale_name(scale)
        return draw(
            self._prepared, self._held, self._level, self._bands, name, style, chart_settings
        )

    def _table_notes(self) -> list[str]:
        prepared = self._prepared
        said = captions.intervals(prepared, self._level, self._bands)
        parts = (
            said,
            captions.holding(prepared, self._held, self.focal),
            *prepared.model_set.remarks,
        )
        return [part for part in (*parts, *captions.cautions(prepared.model_set.notices)) if part]

    def _caption(self, plot: Plot, focal: Sequence[str]) -> str:
        intervals = (
            captions.intervals(self._prepared, self._level, self._bands) * plot.has_intervals
        )
        holding = captions.holding(self._prepared, self._held, focal)
        cautions = captions.cautions(self._prepared.model_set.notices)
        parts = (intervals, holding, *self._prepared.model_set.remarks, *plot.notes, *cautions)
        return " ".join(part for part in parts if part)

    def _spec(
        self,
        scale: object = None,
        style: object = None,
        chart_settings: ChartSettings | None = None,
    ) -> Json:
        chart_settings = chart_settings or ChartSettings()
        own = self._knowing(chart_settings.pinned)
        plot = own._plot(scale, style, chart_settings)
        return finished(
            plot.spec, chart_settings.title, own._caption(plot, own.focal), plot_width(plot.spec)
        )

    def _knowing(self, *arguments: object) -> "Effect":
        """Compute the effect again with each column alone, if `arguments` name a tied one."""
        prepared = self._prepared
        model_set = prepared.model_set.knowing(*arguments)
        if model_set is prepared.model_set:
            return self
        held_values = replace(prepared.held_values, predictors=model_set.predictors)
        at = {name: prepared.grid.shown(i) for i, name in enumerate(prepared.grid.names)}
        prepared = prepare_grid(
            model_set, held_values, self.focal, at, prepared.over, prepared.baseline
        )
        return make_effect(prepared, self._held, self._level, self._bands)

    def __repr__(self) -> str:
        response = self._prepared.model_set.first.response
        return f"<Effect of {' × '.join(self.focal)} on {response.name}>"


def make_effect(prepared: PreparedGrid, held: object, level: object, bands: object) -> Effect:
    """Check the arguments that can change without a new grid."""
    checked = prepared.held_values.check(held)
    if both := [name for name in checked if name in prepared.grid.names]:
        raise EffectError(
            f"held: {listing(map(repr, both))} cannot be both focal and held. "
            "Choose a focal predictor's values with at=."
        )
    return Effect(prepared, checked, check_level(level), choose("bands", bands, BANDS))


def announce(found: Effect, overlaps: bool = True) -> None:
    """Evaluate an effect, so that it fails now if it must, and warn of what the user may miss."""
    prepared, focal = found._prepared, set(found.focal)
    if prepared.over == "typical":
        found._curves("probability")
    for doubt in found._doubts():
        warn(doubt)
    stated = focal.union(found._held)
    wider = [":".join(t) for t in prepared.wider_terms if focal < set(t) and not stated >= set(t)]
    if wider and overlaps and prepared.over == "typical":
        warn(f"{overlap_notice(prepared)} For the whole term, use {' or '.join(map(repr, wider))}.")


def effect(
    model: Any,
    focal: str | Sequence[str],
    *,
    at: Mapping[str, Any] | None = None,
    held: Mapping[str, Any] | None = None,
    typical: str = "mean",
    factors: str = "proportional",
    level: float = 0.95,
    over: str = "typical",
    bands: str = "pointwise",
    baseline: Hashable | None = None,
) -> Effect:
    """Predict along some predictors, with the others held constant.

    Parameters
    ----------
    model : statsmodels result, Model, or dict of them by name
        What to display.
    focal : str or list of str
        Predictors (the x axis first, then colour or panels), or a term such as ``"colour:age"``,
        which is laid out for you.
    at : dict, optional
        Values for focal predictors, such as ``{"age": [20, 40]}``.
    held : dict, optional
        Values for other predictors: a number, a level, a mix such as ``{"north": 0.7, "south":
        0.3}``, ``"proportional"`` or ``"equal"``.
    typical : {"mean", "median"}
        Where other numbers are held.
    factors : {"proportional", "equal"}
        How other factors' levels are mixed.
    level : float
        The confidence level.
    over : {"typical", "sample"}
        Predict at typical values, or average the predictions over the sample.
    bands : {"pointwise", "simultaneous"}
        Whether each interval holds by itself, or all hold at once.
    baseline : optional
        The category against which a multinomial model's link scale is taken.

    Returns
    -------
    Effect

    Raises
    ------
    EffectError
        If an argument does not suit the model.
    """
    model_set = as_model_set(model).knowing(focal, at, held)
    prepared = prepare_grid(
        model_set, HeldValues(model_set.predictors, typical, factors), focal, at, over, baseline
    )
    found = make_effect(prepared, held, level, bands)
    announce(found)
    return found
