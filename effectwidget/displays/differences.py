"""Differences, ratios and slopes of an effect's curves, with intervals and tests."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import pandas as pd

from effectwidget.displays.curves.significance import p_values, statistics
from effectwidget.displays.display import Display
from effectwidget.displays.tables import tidy
from effectwidget.documentation import Adjust, ScaleName, documented
from effectwidget.tables import Printed, printed_frame


class _Tested(Display):
    """Curves that have a value of no effect, against which each point is tested."""

    @documented()
    def table(self, scale: ScaleName | None = None) -> pd.DataFrame:
        """Return one row for each point, pair of values that is compared, and outcome.

        Returns
        -------
        pandas.DataFrame
            The focal predictors that are not compared, ``contrast`` if any are, ``outcome``,
            ``estimate``, ``std_error``, ``conf_low``, ``conf_high``, ``statistic`` and
            ``p_value``. A p is below 1 less the level just where the limits exclude no effect, so
            under simultaneous bands it is adjusted as they are. Holm's can be below that
            where the limits, which are Bonferroni's, do not.

        Examples
        --------
        >>> table = ew.effect(fit, "selfLR:educ").slopes("selfLR").table()
        """
        calculation, prepared = self._calculation, self._calculation.prepared
        shown, grid, model_set = prepared.scale_name(scale), prepared.grid, prepared.model_set
        axes: dict[str, Sequence[Any]] = {
            name: grid.shown(i) for i, name in enumerate(calculation.column_names())
        }
        if len(prepared.compared) > 1:
            crossed = product(*map(grid.shown, reversed(prepared.compared)))
            axes["contrast"] = [" × ".join(f"({c})" for c in reversed(both)) for both in crossed]
        curves = calculation.curves(shown)
        numbers = curves._asdict() | {
            "statistic": statistics(prepared, curves),
            "p_value": p_values(prepared, curves, calculation.held, shown, calculation.bands),
        }
        models = list(model_set.models) if model_set.named else None
        return tidy(axes, prepared.scale(shown).outcomes, models, numbers)

    @documented()
    def differences(
        self, predictor: str, *, reference: Any = None, adjust: Adjust = "none"
    ) -> "Differences":
        """Compare these between the values of another focal predictor, which tests an interaction.

        Parameters
        ----------
        predictor : str
            A focal predictor that has not yet been compared.
        reference : optional
            The value to set each of the others against. By default, every pair is compared.

        Returns
        -------
        Differences
            Differences of differences or of slopes, or ratios of ratios.

        Examples
        --------
        >>> ends = ew.effect(fit, "selfLR:educ", at={"selfLR": [2, 6], "educ": [2, 6]})
        >>> len(ends.differences("selfLR").differences("educ").table())
        1
        """
        kind = self._calculation.prepared.kind
        return Differences(self._calculation.compared(predictor, reference, kind, adjust))

    def _for_print(self, table: pd.DataFrame) -> Printed:
        return printed_frame(table, figures=6)


class Differences(_Tested):
    """Where curves differ, and by how much. `Effect.differences` makes one."""

    def __repr__(self) -> str:
        prepared = self._calculation.prepared
        names = " and of ".join(prepared.grid.names[axis] for axis in prepared.compared)
        return f"<Differences between values of {names}>"


class Slopes(_Tested):
    """How fast curves rise with one predictor. `Effect.slopes` makes one."""

    def __repr__(self) -> str:
        slope = self._calculation.prepared.slope
        return f"<Slopes of {slope and slope.name} along {' × '.join(self.focal)}>"
