"""`Adjusted`: an effect's observations, in bins and adjusted for everything that is held."""

import numpy as np
import pandas as pd

from effectwidget.arrays import Json
from effectwidget.design.frames import column_names
from effectwidget.design.grid import Grid
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.display import Display
from effectwidget.displays.presentation import captions
from effectwidget.displays.presentation.adjusted import AdjustedPoints
from effectwidget.displays.presentation.overlays import GriddedCases
from effectwidget.displays.tables import RESULT_COLUMNS, tidy
from effectwidget.documentation import ScaleName, documented
from effectwidget.errors import EffectError
from effectwidget.tables import Printed, printed_frame


class Adjusted(Display):
    """Observations that lie on an effect's curves if the model is right. See `Effect.adjusted`.

    Its chart is the effect's, with ``overlay="adjusted"``.
    """

    def __init__(self, calculation: Calculation) -> None:
        super().__init__(calculation)
        self._cases = GriddedCases(calculation.prepared)
        self._points("probability")

    def _points(self, scale: str) -> AdjustedPoints:
        if reason := self._cases.why_no_overlay("adjusted", scale):
            raise EffectError(f"adjusted: {reason} Change the effect or the scale.")
        return AdjustedPoints(self._cases, scale, [self.level])

    @documented()
    def table(self, scale: ScaleName | None = None) -> pd.DataFrame:
        """Return one row for each bin and outcome.

        Returns
        -------
        pandas.DataFrame
            The focal predictors, ``outcome``, ``estimate``, ``std_error``, ``conf_low``,
            ``conf_high`` and ``cases``. A number on x is at its bin's mean. A bin with no events
            has no standard error, and a one-sided interval.

        Examples
        --------
        >>> ew.effect(fit, "selfLR:educ").adjusted().table().columns[-1]
        'cases'
        """
        prepared, cases = self._calculation.prepared, self._cases
        found, grid = self._points(name := prepared.scale_name(scale)), prepared.grid
        bins, numbers = found.bins, found.points(self._calculation.held, self.level)._asdict()
        x = grid.axes[0][bins.x.astype(int)] if cases.is_discrete else bins.x
        others = (
            axis[at[bins.cell * cases.along]]
            for axis, at in zip(grid.axes[1:], grid.positions[1:], strict=True)
        )
        listed, models = Grid(grid.predictors, (x, *others)), prepared.model_set
        counted = bins.cases if (bins.cases % 1).any() else bins.cases.astype(int)
        numbers["cases"] = np.broadcast_to(counted, numbers["estimate"].shape)
        first = list(models.models)[:1] if models.named else None
        table = tidy({"bin": range(len(x))}, prepared.scale(name).outcomes, first, numbers)
        place, rows = int(models.named), table.pop("bin")
        for axis, column in enumerate(column_names(grid.names, [*RESULT_COLUMNS, *table])):
            table.insert(
                place + axis,
                column,
                tidy({column: listed.shown(axis)}, None, None, {})[column][rows].array,
            )
        return table

    @property
    def _usual(self) -> Json:
        return {"overlay": "adjusted"}

    def _for_print(self, table: pd.DataFrame) -> Printed:
        return printed_frame(table, figures=5)

    def _table_notes(self) -> list[str]:
        said = captions.of_overlays(self._cases.prepared.model_set)["adjusted"].replace(
            "Open points", "These"
        )
        return [said, *super()._table_notes()]

    def __repr__(self) -> str:
        return f"<Adjusted observations along {' × '.join(self.focal)}>"
