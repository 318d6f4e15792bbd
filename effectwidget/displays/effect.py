"""`effect` and `Effect`: a model's predictions along some predictors, with the others held."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.composable import AltairChart, as_altair
from effectwidget.design.held import HeldValues
from effectwidget.displays.calculation import Calculation, calculate
from effectwidget.displays.curves.prepared_grid import prepare_grid
from effectwidget.displays.differences import Differences, differences
from effectwidget.displays.notices import overlap_notice
from effectwidget.displays.presentation.chart_settings import (
    ChartOptions,
    ChartSettings,
    read_chart_settings,
)
from effectwidget.displays.tables import tidy
from effectwidget.files import PathLike
from effectwidget.models.model_set import as_model_set
from effectwidget.result import Pictured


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

    def __init__(self, calculation: Calculation) -> None:
        self._calculation = calculation

    @property
    def focal(self) -> list[str]:
        return list(self._calculation.prepared.grid.names)

    @property
    def held(self) -> dict[str, Any]:
        return self._calculation.prepared.held_values.check(self._calculation.held)

    @property
    def level(self) -> float:
        return self._calculation.level

    @property
    def notices(self) -> tuple[str, ...]:
        prepared = self._calculation.prepared
        found = (*prepared.model_set.notices, *self._calculation.doubts(), overlap_notice(prepared))
        return tuple(notice for notice in found if notice)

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
        calculation, prepared = self._calculation, self._calculation.prepared
        scale = prepared.model_set.scale_name(scale)
        axes = {name: prepared.grid.shown(i) for i, name in enumerate(calculation.column_names())}
        models = list(prepared.model_set.models) if prepared.model_set.named else None
        curves = calculation.curves(scale)._asdict()
        return tidy(axes, prepared.scale(scale).outcomes, models, curves)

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
        own = self._calculation
        return differences(own.prepared, own.held, own.level, own.bands, predictor, reference)

    def _table_notes(self) -> list[str]:
        return self._calculation.notes(self.focal)

    def _spec(
        self,
        scale: object = None,
        style: object = None,
        chart_settings: ChartSettings | None = None,
    ) -> Json:
        return self._calculation.spec(scale, style, chart_settings or ChartSettings())

    def __repr__(self) -> str:
        response = self._calculation.prepared.model_set.first.response
        return f"<Effect of {' × '.join(self.focal)} on {response.name}>"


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
    calculation = calculate(prepared, held, level, bands)
    calculation.announce()
    return Effect(calculation)
