"""Use the design that a matrix from ``patsy.dmatrices`` or ``formulaic.model_matrix`` carries."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.design.checks import check_matches, read_row_by_row
from effectwidget.design.engines.spec import MainEffect, Spec
from effectwidget.design.formulas import column_of, names_in
from effectwidget.design.frames import FittedRows
from effectwidget.design.native import as_fitted
from effectwidget.design.ties.tie import TiedDesign
from effectwidget.errors import EffectError
from effectwidget.text import listing

_Map = Callable[[Floats], Floats]
# What a transform may be straight in, with the way back.
_STRAIGHTENERS: tuple[tuple[_Map, _Map], ...] = (
    (np.positive, np.positive),
    (np.log, np.exp),
    (np.log1p, np.expm1),
    (np.sqrt, np.square),
    (np.reciprocal, np.reciprocal),
    (np.exp, np.log),
)


def through_formula(start: TiedDesign, spec: Spec, frame: FittedRows) -> TiedDesign | None:
    """Read the columns as their formula would; None if its variables cannot be found."""
    matrix = dict(start.values)
    wanted = dict.fromkeys(n for names in _variables_by_column(spec).values() for n in names)
    given = {name: frame.column(name) for name in wanted if name in frame.names}
    with np.errstate(all="ignore"):
        for term in spec.main_effects():
            if (name := _variable_of(term)) and name not in given:
                found = _recovered(term, name, matrix)
                given |= {} if found is None else {name: found}
    if not given:
        return None
    rows = pd.DataFrame(given)
    try:
        described = spec.columns(rows)
        whole = frame.whole if set(given) <= set(frame.names) else rows
        by_name = {column.name: column for column in as_fitted(described, whole, spec.scope())}
        columns = [
            replace(by_name.get(c.name, c), equation=c.equation) if c.role == "estimated" else c
            for c in start.design.columns
        ]
        rows = rows.assign(**{n: v for n, v in matrix.items() if n not in rows})
        design, values = read_row_by_row(columns, rows)
        check_matches(design, values, start.design.matrix(start.values))
    except EffectError:
        return None
    made = matrix.keys() - values.keys()
    follows = {c.name: c.reads for c in columns if c.parts and c.name in made}
    words = ("the matrix's columns follow their formula",) if follows else ()
    return TiedDesign(design, {name: v.copy() for name, v in values.items()}, follows, words)


def _variable_of(term: MainEffect) -> str | None:
    """Name the one variable that a term reads, if its values can be told from the term's."""
    names = [name for name in names_in(term.code) or [term.code.strip("`")] if name != "np"]
    if term.categories is not None:
        return column_of(term.code, names)
    return names[0] if len(names) == 1 else None


def _recovered(term: MainEffect, name: str, matrix: Mapping[str, Array]) -> Any:
    """Work a variable's values out from its term's columns; None if they do not show it."""
    if not all(column in matrix for column in term.columns):
        return None
    block = np.column_stack([matrix[column] for column in term.columns])
    if term.columns == (name,):
        return block[:, 0]
    try:
        if term.categories is None:
            return _numbers(term, name, block)
        levels = pd.Series(list(term.categories))
        table = term.evaluate(pd.DataFrame({name: levels}))
    except EffectError:
        return None
    distances = (table**2).sum(axis=1) - 2 * block @ table.T
    return levels.iloc[distances.argmin(axis=1)].reset_index(drop=True)


def _numbers(term: MainEffect, name: str, block: Floats) -> Floats | None:
    """Recover a numeric variable by regressing it, or its log or root, on its term's columns."""
    knots = np.unique(term.knots) if len(term.knots) else np.array([1.0, 9.0])
    x = np.unique(np.linspace(knots[:-1], knots[1:], 12))
    known = np.column_stack([np.ones(len(x)), term.evaluate(pd.DataFrame({name: x}))])
    if not np.isfinite(known).all():
        return None
    for there, back in _STRAIGHTENERS:
        wanted = there(x)
        if not np.isfinite(wanted).all():
            continue
        slopes = np.linalg.lstsq(known, wanted, rcond=None)[0]
        if np.abs(known @ slopes - wanted).max() < 1e-9 * np.ptp(wanted):
            found = back(slopes[0] + block @ slopes[1:])
            # Whole numbers must come back whole.
            whole = np.rint(found)
            found = whole if np.allclose(found, whole, rtol=1e-9, atol=1e-7) else found
            return found.clip(*knots[[0, -1]]) if len(term.knots) and term.bounded else found
    return None


def unrecovered(tied: TiedDesign, spec: Spec) -> list[str]:
    """Write a notice if columns that the formula made from one variable still move apart."""
    readers: dict[str, set[str]] = {}
    for column, names in _variables_by_column(spec).items():
        for name in names if column in tied.values else ():
            readers.setdefault(name, set()).add(column)
    loose = [name for name, columns in readers.items() if len(columns) > 1]
    if not loose:
        return []
    return [
        f"Several columns are made from {listing(loose)}, but they move apart here, so their "
        "curves and effects may be wrong. Pass the frame that the matrix was made from, with "
        "ew.as_model(fit, data=frame)."
    ]


def _variables_by_column(spec: Spec) -> dict[str, list[str]]:
    return {
        column: [name for code in codes for name in names_in(code) or [code] if name != "np"]
        for column, codes in spec.codes_by_column().items()
    }
