"""What every result can do: give a table and a chart, save itself, and show in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection

import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.composable import AltairChart, as_altair
from effectwidget.charts.render import CHART_FORMATS, picture, render
from effectwidget.documentation import documented
from effectwidget.errors import EffectError, warn
from effectwidget.files import PathLike, file_format, to_csv, write_whole
from effectwidget.progress import watched
from effectwidget.tables import Printed, printed_frame, to_latex, to_markdown
from effectwidget.text import listing

_FOR_PRINT = {".tex": to_latex, ".md": to_markdown}
FORMATS = (*CHART_FORMATS, ".csv", *_FOR_PRINT)


class Result(ABC):
    """A computed result."""

    @abstractmethod
    def table(self) -> pd.DataFrame:
        """Return the numbers as a tidy DataFrame."""

    @abstractmethod
    def _spec(self) -> Json:
        """Return the chart as Vega-Lite, with its rows in ``data.values``."""

    @abstractmethod
    def _table_notes(self) -> list[str]:
        """Say what a reader of the printed table must know."""

    def _for_print(self, table: pd.DataFrame) -> Printed:
        return printed_frame(table)

    def chart(self) -> AltairChart:
        """Draw the result.

        Returns
        -------
        altair chart
            A chart that you can go on styling, or join to another with ``|`` or ``&``.

        Examples
        --------
        >>> chart = ew.marginal_effects(fit).chart()
        """
        return as_altair(self._spec())

    @documented()
    def save(self, path: PathLike) -> None:
        """Write the chart or the table to a file. A failure leaves any old file whole.

        Examples
        --------
        >>> ew.marginal_effects(fit).save("effects.tex")
        """
        save_result(self, path, self.table, self._spec)


@watched("Saving")
def save_result(
    result: Result,
    path: PathLike,
    table: Callable[[], pd.DataFrame],
    spec: Callable[[], Json],
    chart_options: Collection[str] = (),
) -> None:
    """Write one of a result's tables or charts. Only the one that the format needs is made."""
    kind = file_format(path, FORMATS)
    if chart_options and kind in (".csv", *_FOR_PRINT):
        warn(f"A {kind} file holds the whole table, so it does not use {listing(chart_options)}.")
    if kind in _FOR_PRINT:
        write_whole(path, _FOR_PRINT[kind](result._for_print(table()), result._table_notes()))
    else:
        write_whole(path, to_csv(table()) if kind == ".csv" else render(spec(), kind))


class Pictured(Result):
    """A result that a notebook shows as a picture, which needs no script and no network."""

    @watched("Drawing")
    def _repr_mimebundle_(self, **_: object) -> tuple[Json, Json]:
        try:
            return picture(self._spec(), scale=2)
        except EffectError as error:
            return {"text/plain": f"{self!r}\n{error}"}, {}
