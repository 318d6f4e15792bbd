"""Name a response, and recognise one that is the log or root of a column."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from effectwidget.arrays import Array
from effectwidget.design.formulas import column_of, columns_named
from effectwidget.design.frames import FittedRows, take
from effectwidget.design.ties.stated import stated_values
from effectwidget.errors import EffectError
from effectwidget.families.family import Response
from effectwidget.families.links import RESPONSE_INVERSES
from effectwidget.models.model import Model


def shares_of(name: str) -> tuple[str, str]:
    """Name the categories behind a response that is a share of events."""
    return f"not {name}", name


def numeric_response(code: str, y: Array, frame: pd.DataFrame, rows: Array | None) -> Response:
    """Name a numeric response, and find by its values whether it is a column's log or root."""
    if column := column_of(code, frame):
        return Response(column, column)
    reads = columns_named(code, frame) or [name for name in frame if f"`{name}`" in code]
    if len(reads) == 1 and (original := take(frame, reads, rows)[reads[0]]).dtype.kind in "iuf":
        values = original.to_numpy(dtype=float, na_value=np.nan)
        precision = 1e-2 if original.dtype.itemsize == 1 else 1e-5  # an int8's log is a float16
        for back in RESPONSE_INVERSES.values():
            with np.errstate(all="ignore"):
                same = np.allclose(back.apply(y), values, rtol=precision, atol=0)
            rises = all(y.min() >= edge for edge in back.breaks)  # −√y squares to y too
            if same and rises and not np.allclose(y, values, rtol=1e-5, atol=0):
                label = code.removeprefix("np.")
                return Response(code, label, own_units=(reads[0], back), column=reads[0])
    return Response(code, code)


def with_stated_response(
    model: Model, rules: Mapping[str, str] | None
) -> tuple[Model, Mapping[str, str] | None]:
    """Give its own units to a response that was logged beforehand. Return the other rules too."""
    name, y = model.response.name, model.sample.y
    if not rules or name not in rules or name in model.predictors:
        return model, rules
    origin, found = model.origin, None
    if y is not None and not model.outcomes:
        made = stated_values(name, y, rules[name], FittedRows(origin.frame, origin.rows))
        found = numeric_response(rules[name], made, origin.frame, origin.rows)
    if found is None or found.own_units is None:
        raise EffectError(
            f"derived: a rule for the response {name!r} must be the log, log10, log2, log1p or "
            "sqrt of one numeric column. Make that column first, or leave the rule out."
        )
    response = replace(model.response, own_units=found.own_units, column=found.column)
    return replace(model, response=response), {n: r for n, r in rules.items() if n != name}
