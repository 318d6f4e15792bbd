"""What effects, their differences and their slopes share: settings, notices, charts and files."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.composable import AltairChart, as_altair
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.notices import overlap_notice
from effectwidget.displays.presentation.chart_settings import (
    ChartOptions,
    ChartSettings,
    read_chart_settings,
)
from effectwidget.files import PathLike
from effectwidget.result import Pictured


class Display(Pictured):
    """Curves with intervals, over a grid of focal values."""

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
        own, prepared = self._calculation, self._calculation.prepared
        found = (*prepared.model_set.notices, *own.doubts(), own.oddity(), overlap_notice(prepared))
        return tuple(notice for notice in found if notice)

    @abstractmethod
    def table(self, scale: str | None = None) -> pd.DataFrame:
        """Return the numbers on one scale."""

    def chart(
        self, scale: str | None = None, style: str | None = None, **options: Unpack[ChartOptions]
    ) -> AltairChart:
        """Draw the curves.

        Parameters
        ----------
        scale : str, optional
            As for `table`.
        style : {"lines", "panels", "stacked", "heatmap"}, optional
            Outcomes as coloured lines, as panels, or stacked; by default, lines for up to six. A
            heatmap shows the surface over two numeric focal predictors.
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
            overlay : {"observed", "residuals", "cases"}
                Binned observed values; or with a smooth, partial residuals or the cases.
            percentiles : (float, float)
                Draw each group's curve only between these percentiles of its own x: (0, 100)
                for its range.
            hide : list
                Outcomes to leave out.
            pinned : dict
                Other held values, whose curves are drawn faintly for reference.
            error_at : dict, or list of dict
                On the latent scale, the focal values at which to draw the error distribution.

        Returns
        -------
        altair chart
            A plain chart that you can go on styling.
        """
        return as_altair(self._spec(scale, style, self._read(options)))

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
        chart_settings = self._read(options)
        self._save(
            path, lambda: self.table(scale), lambda: self._spec(scale, style, chart_settings)
        )

    def _read(self, options: Mapping[str, Any]) -> ChartSettings:
        are_ratios = self._calculation.prepared.null_value == 1
        return read_chart_settings({"y_scale": "log" if are_ratios else None, **options})

    def _table_notes(self) -> list[str]:
        return self._calculation.notes(self.focal)

    def _spec(
        self,
        scale: object = None,
        style: object = None,
        chart_settings: ChartSettings | None = None,
    ) -> Json:
        return self._calculation.spec(scale, style, chart_settings or self._read({}))
