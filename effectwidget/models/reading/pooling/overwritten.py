"""Recover the imputation behind a statsmodels fit, whose frame MICE has since overwritten.

MICE imputes only values that were observed. So each lost value is still somewhere in its column,
and the fit's own model matrix tells which it was.
"""

from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column, evaluate_piece
from effectwidget.design.engines import attached_spec
from effectwidget.errors import EffectError

KEEP_COPIES = (
    "Fit the model to a copy of each imputation, as in imputer.next_sample().copy(), and pass "
    "the list of fits to ew.pool."
)


def frame_of(fit: Any) -> Any:
    """Give the very frame that a statsmodels formula read; None for any other fit."""
    return getattr(getattr(getattr(fit, "model", None), "data", None), "frame", None)


def as_it_was(fit: Any) -> pd.DataFrame | None:
    """Rebuild the frame of a fit. Reading the fit with it then proves it right."""
    model, frame = fit.model, frame_of(fit)
    spec = attached_spec(model.data)
    if (
        spec is None
        or not isinstance(frame, pd.DataFrame)
        or np.shape(model.exog)[:1] != (len(frame),)
    ):
        return None
    fitted = dict(zip(model.data.xnames, model.exog.T, strict=False))
    columns = [column for column in spec.columns(frame) if column.name in fitted]
    restored = frame.copy()
    for name in dict.fromkeys(name for column in columns for name in column.reads):
        if alone := [column for column in columns if column.reads == (name,)]:
            matrix = np.column_stack([fitted[column.name] for column in alone])
            restored[name] = _values_behind(matrix, alone, frame[name])
    return restored


def _values_behind(matrix: Floats, columns: list[Column], latest: pd.Series) -> Any:
    from scipy.spatial import KDTree

    if plain := [i for i, c in enumerate(columns) if c.is_plain and latest.dtype.kind == "f"]:
        return matrix[:, plain[0]]
    codes, distinct = pd.factorize(latest)
    rows = pd.DataFrame({latest.name: distinct})
    products = [[evaluate_piece(piece, rows)[:, i] for piece, i in c.parts] for c in columns]
    table = np.column_stack([np.prod(factors, axis=0) for factors in products])
    changed = ~np.isclose(table[codes], matrix, 1e-12, 0).all(axis=1)
    if changed.any() and len(np.unique(table, axis=0)) < len(table):
        raise EffectError(
            f"The fits share one frame, which was overwritten, and {columns[0].term!r} does not "
            f"tell which values of {latest.name!r} were imputed. {KEEP_COPIES}"
        )
    codes[changed] = KDTree(table).query(matrix[changed])[1]
    return distinct.take(codes)
