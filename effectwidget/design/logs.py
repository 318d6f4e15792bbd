"""Tell which predictors enter a model only through their logs."""

import ast
import re

import numpy as np
import pandas as pd

from effectwidget.design.columns import Piece, evaluate_piece, pieces_of
from effectwidget.design.design import Design
from effectwidget.design.formulas import names_in
from effectwidget.design.predictors import Factor, Numeric
from effectwidget.errors import EffectError

_WIDE = 100  # two decades


def suits_a_log_axis(design: Design, name: str) -> bool:
    """Tell whether a predictor spans two decades or more, and is read only through its log."""
    number = design.predictors[name]
    if isinstance(number, Factor) or not 0 < number.low * _WIDE <= number.high * (1 + 1e-9):
        return False
    pieces = [piece for piece in pieces_of(design.columns) if name in piece.reads]
    return all(_is_written_in_logs(p.code, name) or _acts_in_logs(p, number) for p in pieces)


def _is_written_in_logs(code: str, name: str) -> bool:
    class WithoutLogs(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            is_log = re.fullmatch(r"(\w+\.)?log(2|10|1p)?", ast.unparse(node.func))
            return ast.Constant(0) if is_log else self.generic_visit(node)

    if name not in names_in(code):
        return False
    return name not in names_in(ast.unparse(WithoutLogs().visit(ast.parse(code.strip()))))


def _acts_in_logs(piece: Piece, predictor: Numeric) -> bool:
    """Tell from its values whether an expression is a cubic or less in the predictor's log."""
    if piece.plain or piece.reads != (predictor.name,):
        return False
    x = np.geomspace(predictor.low, predictor.high, 12)
    try:
        values = evaluate_piece(piece, pd.DataFrame({predictor.name: x}))
    except EffectError:
        return False
    size = np.ptp(values, axis=0)
    return bool((np.abs(np.diff(values, 4, axis=0)) < 1e-9 * size).all())
