"""What effects, their differences and their slopes share: settings, notices, charts and files."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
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
    with_chart_options,
)
from effectwidget.documentation import ScaleName, Style
from effectwidget.files import PathLike
from effectwidget.result import Pictured, save_result


class Charted(Pictured):
    """A result whose chart takes a scale, a style and the chart options."""

    @abstractmethod
    def table(self, scale: ScaleName | None = None) -> pd.DataFrame:
        """Return the numbers on one scale."""

    @with_chart_options()
    def chart(
        self,
        scale: ScaleName | None = None,
        style: Style | None = None,
        **options: Unpack[ChartOptions],
    ) -> AltairChart:
        """Draw the curves. Several effects share one y range, and a size is that of each.

        Returns
        -------
        altair chart
            A plain chart that you can go on styling.

        Examples
        --------
        >>> chart = ew.effect(fit, "selfLR:educ").chart("logit", monochrome=True)
        """
        return as_altair(self._spec(scale, style, self._read(options)))

    @with_chart_options()
    def save(
        self,
        path: PathLike,
        scale: ScaleName | None = None,
        style: Style | None = None,
        **options: Unpack[ChartOptions],
    ) -> None:
        """Write the chart or the table to a file. A failure leaves any old file whole.

        Examples
        --------
        >>> ew.effect(fit, "age").save("age.svg", title="Age and the vote")
        """
        spec = partial(self._spec, scale, style, self._read(options))
        save_result(self, path, lambda: self.table(scale), spec, options)

    def _read(self, options: Mapping[str, Any]) -> ChartSettings:
        return read_chart_settings(options)

    @abstractmethod
    def _spec(
        self, scale: object = None, style: object = None, chosen: ChartSettings | None = None
    ) -> Json: ...


class Display(Charted):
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
        calculation, prepared = self._calculation, self._calculation.prepared
        found = (
            *prepared.model_set.notices,
            *calculation.doubts(),
            calculation.oddity(),
            overlap_notice(prepared),
        )
        return tuple(notice for notice in found if notice)

    def _read(self, options: Mapping[str, Any]) -> ChartSettings:
        are_ratios = self._calculation.prepared.null_value == 1
        return read_chart_settings({"y_scale": "log" if are_ratios else None, **options})

    def _table_notes(self) -> list[str]:
        return self._calculation.notes(self.focal)

    def _spec(
        self, scale: object = None, style: object = None, chosen: ChartSettings | None = None
    ) -> Json:
        return self._calculation.spec(scale, style, chosen or self._read({}))
