"""Make a formula's expressions give, on new rows, what they would have given in the fit.

We evaluate them on floats, a few rows at a time. Left alone, that would break an expression that
needs integers or dates, or that takes a statistic from its rows, as ``I(x - x.mean())`` does.
"""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.checks import is_row_by_row
from effectwidget.design.columns import Column, Piece, evaluate_piece, pieces_of
from effectwidget.design.dates import from_days, is_date
from effectwidget.design.engines.patsy import expression_columns
from effectwidget.design.formulas import column_of, formula_scope, names_in, patsy_environment
from effectwidget.design.frames import take
from effectwidget.errors import EffectError

_PROBE_ROWS = 200


def as_fitted(
    columns: Sequence[Column], frame: pd.DataFrame, scope: Mapping[str, Any] | None = None
) -> list[Column]:
    """Fix dtypes and statistics as in the fit. `frame` has incomplete rows too, as it had then."""
    repeatable = {piece: _repeatable(piece, frame, scope or {}) for piece in pieces_of(columns)}
    return [
        _renamed(replace(column, parts=tuple((repeatable[piece], i) for piece, i in column.parts)))
        for column in columns
    ]


def _renamed(column: Column) -> Column:
    """Call a column and its term by their pieces' codes: ``x``, where the fit has ``df['x']``."""
    codes = {piece.written: piece.code for piece, _ in column.parts if piece.written}
    if not codes:
        return column
    written = "|".join(map(re.escape, sorted(codes, key=len, reverse=True)))
    name, term = (re.sub(written, lambda m: codes[m[0]], t) for t in (column.name, column.term))
    return replace(column, name=name, term=term)


def _repeatable(piece: Piece, frame: pd.DataFrame, scope: Mapping[str, Any]) -> Piece:
    if piece.plain or column_of(piece.code, frame):
        return piece
    everything = take(frame, piece.reads, None)
    step = len(everything) // _PROBE_ROWS + 1
    some = everything.iloc[::step].dropna().reset_index(drop=True)
    if not len(some):
        return piece
    if not (_evaluates(piece, some) and is_row_by_row(piece, some)):
        piece = _with_constants(piece, everything, scope)
    dates = {name: dtype for name, dtype in some.dtypes.items() if is_date(dtype)}
    whole = [name for name, dtype in some.dtypes.items() if dtype.kind in "iu"]
    as_floats = some.astype(dict.fromkeys(whole, float))
    if whole and (_evaluates(piece, as_floats) or not _evaluates(piece, some)):
        whole = []
    if not dates and not whole:
        return piece
    inner = piece.evaluate

    def evaluate(rows: pd.DataFrame) -> Floats:
        floats = [name for name in (*dates, *whole) if rows[name].dtype.kind == "f"]
        native = {
            n: from_days(rows[n], dates[n]) if n in dates else np.rint(rows[n]).astype(np.int64)
            for n in floats
        }
        return inner(rows.assign(**native))

    # A month or a weekday that the data lacks has no coefficient.
    stepwise = dates if len(piece.categories or ()) > 2 else {}
    return replace(piece, evaluate=evaluate, only_observed=(*whole, *stepwise))


def _evaluates(piece: Piece, rows: pd.DataFrame) -> bool:
    try:
        evaluate_piece(piece, rows)
    except EffectError:
        return False
    return True


def _with_constants(piece: Piece, frame: pd.DataFrame, scope: Mapping[str, Any]) -> Piece:
    """Replace statistics such as ``x.mean()`` by their values in `frame`, where possible."""
    scope = {**formula_scope(piece.code), **scope}
    try:
        writer = _ConstantWriter(frame, scope)
        code = ast.unparse(writer.visit(ast.parse(piece.code.strip(), mode="eval")))
        if not writer.constants:
            return piece
        fixed = expression_columns(code, frame, scope | writer.constants)[0].parts[0][0]
        if fixed.categories is None:
            return replace(piece, evaluate=fixed.evaluate)
        # The new piece has a column for each level, which picks that level's row of contrasts.
        complete = frame.dropna().reset_index(drop=True)
        contrasts = evaluate_piece(piece, complete)[evaluate_piece(fixed, complete).argmax(axis=0)]
    except (EffectError, SyntaxError):
        return piece
    return replace(piece, evaluate=lambda rows: fixed.evaluate(rows) @ contrasts)


class _ConstantWriter(ast.NodeTransformer):
    """Replaces calls that summarise a column, or that standardise it, by what they came to."""

    def __init__(self, frame: pd.DataFrame, scope: Mapping[str, Any]) -> None:
        self.frame, self.environment = frame, patsy_environment(scope)
        self.constants: dict[str, Any] = {}

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if self.frame.columns.intersection(names_in(ast.unparse(node))).empty:
            return node
        value = self._value(node)
        if value is not None and np.ndim(value) == 0 and pd.api.types.is_scalar(value):
            return self._constant(value)
        line = self._line(node, value) if len(node.args) == 1 else None
        if line is None:
            return self.generic_visit(node)
        scaled = ast.BinOp(self.visit(node.args[0]), ast.Mult(), self._constant(line[0]))
        return ast.Call(ast.Name("I"), [ast.BinOp(scaled, ast.Add(), self._constant(line[1]))], [])

    def _value(self, node: ast.expr) -> Any:
        try:
            with np.errstate(all="ignore"):
                return self.environment.eval(ast.unparse(node), inner_namespace=self.frame)
        except Exception:  # a part of the user's expression may not stand alone
            return None

    def _constant(self, value: Any) -> ast.expr:
        self.constants[name := f"_constant_{len(self.constants)}"] = value
        return ast.Name(name)

    def _line(self, node: ast.Call, value: Any) -> tuple[float, float] | None:
        """Find the slope and intercept of a call that only centres and scales its argument."""
        try:
            z, x = (np.asarray(side, float).ravel() for side in (value, self._value(node.args[0])))
        except (TypeError, ValueError):
            return None
        if len(z) != len(self.frame) or z.shape != x.shape or np.array_equal(x, z, equal_nan=True):
            return None
        x, z = x[np.isfinite(x + z)], z[np.isfinite(x + z)]
        if len(np.unique(x)) < 2:
            return None
        slope = (z[x.argmax()] - z[x.argmin()]) / np.ptp(x)
        intercept = z.mean() - slope * x.mean()
        straight = np.abs(slope * x + intercept - z).max() <= 1e-6 * np.ptp(z)
        return (float(slope), float(intercept)) if straight else None
