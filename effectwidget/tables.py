"""Tables as people read them, and as LaTeX and Markdown. The browser is sent `ESCAPES`."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from effectwidget.text import number, printable, word

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, LaTeX would read these as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    # Our own symbols, which pdfLaTeX does not know.
    "−": "$-$",
    "–": "--",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "²": "$^2$",
    "χ": r"$\chi$",
    "λ": r"$\lambda$",
}
_MARKDOWN = {c: f"\\{c}" for c in r"\`*_[]|$~#!"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
ESCAPES: dict[str, object] = {"latex": _LATEX, "markdown": _MARKDOWN}


@dataclass(frozen=True)
class Printed:
    """A table as people read it. Notebooks and the widget's tabs both show this."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]  # which columns to align on the right


def printed_frame(table: pd.DataFrame, figures: int = 4) -> Printed:
    """Round a tidy table for print. Its last `figures` columns are the statistics."""

    def cell(value: object, digits: int) -> str:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return "" if value is None or value is pd.NaT else word(value)
        if math.isnan(value):
            return ""
        return number(float(value), digits).replace("-", "−").replace("inf", "∞")

    digits = [6] * (table.shape[1] - figures) + [4] * figures
    rows = [list(map(cell, row, digits)) for row in table.astype(object).to_numpy().tolist()]
    return Printed(list(map(str, table)), rows, [dtype.kind == "f" for dtype in table.dtypes])


def _on_one_line(text: str) -> str:
    return " ".join(printable(text).split())


def to_latex(table: Printed, notes: Sequence[str]) -> str:
    """Write a ``tabular`` for the booktabs package, after the notes as comments."""

    def line(cells: Sequence[str]) -> str:
        escaped = ("".join(_LATEX.get(c, c) for c in _on_one_line(cell)) for cell in cells)
        return " & ".join(escaped) + r" \\"

    sides = "".join("r" if numeric else "l" for numeric in table.numeric)
    lines = [
        # TeX reads ^^M as the end of a line, even in a comment.
        *(f"% {_on_one_line(note).replace('^^', '^ ^')}" for note in notes),
        rf"\begin{{tabular}}{{{sides}}}",
        r"\toprule",
        line(table.header),
        r"\midrule",
        *map(line, table.rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def to_markdown(table: Printed, notes: Sequence[str]) -> str:
    """Write a pipe table, and then the notes."""

    def escaped(text: str) -> str:
        return "".join(_MARKDOWN.get(c, c) for c in _on_one_line(text))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escaped, cells))} |"

    sides = ["---:" if numeric else ":---" for numeric in table.numeric]
    lines = [line(table.header), line(sides), *map(line, table.rows)]
    return "\n".join([*lines, "", escaped(" ".join(notes))]).rstrip() + "\n"
