"""`Summary`: a table of numbers with the words needed to read it."""

import html
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.style import guarded
from effectwidget.files import to_csv
from effectwidget.result import Result
from effectwidget.tables import Printed


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Result):
    """A table of effects, measures or tests.

    Attributes
    ----------
    title : str
        What was computed.
    notes : tuple of str
        How to read it, at which values it was computed, and what to doubt.

    Examples
    --------
    >>> summary = ew.coefficients(fit)
    >>> summary.title
    'Coefficients'
    >>> summary.save("coefficients.md")
    """

    title: str
    notes: tuple[str, ...]
    _table: pd.DataFrame
    _printed: Printed
    _draw: Callable[[], Json]

    def table(self) -> pd.DataFrame:
        """Return the numbers.

        Returns
        -------
        pandas.DataFrame
            A tidy table, which is yours to change.

        Examples
        --------
        >>> table = ew.marginal_effects(fit).table()
        """
        return self._table.copy()

    def _table_notes(self) -> list[str]:
        return [f"{self.title}.", *self.notes]

    def _for_print(self, table: pd.DataFrame) -> Printed:
        return self._printed

    def _spec(self) -> Json:
        spec: Json = guarded(self._draw())
        return spec

    def __repr__(self) -> str:
        text = pd.DataFrame(self._printed.rows, columns=self._printed.header).to_string(index=False)
        return "\n".join([self.title, text, *self.notes])

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            sides = ("right" if numeric else "left" for numeric in self._printed.numeric)
            return "<tr>" + "".join(
                f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            ) + "</tr>"  # fmt: skip

        body = "".join(row(cells, "td") for cells in self._printed.rows)
        notes = "<br>".join(map(html.escape, self.notes))
        # The classes keep MathJax away from dollar signs in users' names.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(self.title)}</b></p>'
            '<table style="table-layout:auto;margin-left:0">'
            f"<thead>{row(self._printed.header, 'th')}</thead><tbody>{body}</tbody></table>"
            f"<p><small>{notes}</small></p></div>"
        )


def as_json(summary: Summary, charted: bool) -> Json:
    """Give all that the widget shows of a summary."""
    shown = {"title": summary.title, "table": asdict(summary._printed)}
    return shown | {"csv": to_csv(summary.table()), "spec": summary._spec() if charted else None}
