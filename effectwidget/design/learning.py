"""Build a model matrix faster than patsy, which loops over a factor's values in Python."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.design.checks import check_matches, read_row_by_row
from effectwidget.design.columns import Column, evaluate_piece, pieces_of
from effectwidget.design.design import Design
from effectwidget.design.engines.patsy import PatsySpec, expression_columns
from effectwidget.design.formulas import columns_named, operands, patsy_environment
from effectwidget.design.native import as_fitted
from effectwidget.errors import EffectError

_PROBE_ROWS = 3000


def learn(
    right: str, frame: pd.DataFrame, scope: Mapping[str, Any]
) -> tuple[Design, dict[str, Array], Floats] | None:
    """Let patsy learn levels and knots from all the rows, and build the matrix ourselves.

    patsy builds only some rows, as the proof. None means that the engine must build them all: the
    formula is at fault, or a term such as ``I(x - x.mean())`` reads other rows.
    """
    import patsy

    some = slice(0, None, len(frame) // _PROBE_ROWS + 1)
    probe = frame.iloc[some].reset_index(drop=True)
    try:
        spec = patsy.incr_dbuilder(right, lambda: iter([frame]), patsy_environment(scope), "raise")
        (fitted,) = patsy.build_design_matrices([spec], probe, "raise")
        columns = as_fitted(PatsySpec(spec).columns(frame), frame, scope)
        design, values = read_row_by_row(columns, frame)
        check_matches(design, {n: v[some] for n, v in values.items()}, np.asarray(fitted), probe)
        matrix = np.empty((len(frame), design.width), order="F")
        for rows in chunks(len(frame), design.width):
            matrix[rows] = design.matrix({n: v[rows] for n, v in values.items()}, len(matrix[rows]))
    except (patsy.PatsyError, EffectError, ValueError, TypeError, SyntaxError):
        return None
    return (design, values, matrix) if matrix.size and np.isfinite(matrix.sum()) else None


def learned_terms(columns: Iterable[Column], frame: pd.DataFrame) -> list[str]:
    """List the expressions, such as ``poly(x, 2)``, whose basis other rows would have changed."""
    found = []
    for piece in pieces_of(columns):
        if piece.plain or piece.categories is not None:
            continue
        rows = frame.sort_values(piece.reads[0]).iloc[len(frame) // 3 :].reset_index(drop=True)
        try:
            again = evaluate_piece(expression_columns(piece.code, rows)[0].parts[0][0], rows)
            same = np.allclose(again, evaluate_piece(piece, rows), rtol=1e-9, atol=0)
        except ValueError:
            same = False
        found += [] if same else [piece.code]
    return found


def coded_factors(right: str, columns: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
    """Make Categoricals of the columns that a formula reads only as factors."""
    coded = {}
    for name, column in columns.items():
        plain = re.escape(name) if name.isidentifier() else "(?!)"
        # C(x), or C(x, Sum); but not with levels=, which a Categorical's would have to equal.
        skeleton = re.sub(rf"(?<![\w.])C\(\s*{plain}\s*(,\s*\w+(\([^()]*\))?\s*)?\)", "1", right)
        is_text = pd.api.types.infer_dtype(column) == "string"
        if is_text:  # it is a factor already, wherever it stands as a term by itself
            skeleton = " + ".join(code for code in operands(skeleton) if not code.isidentifier())
        is_codable = is_text or column.dtype.kind in "iu"
        if is_codable and not columns_named(skeleton, column.to_frame(name)):
            coded[name] = column.astype("category")
    return coded
