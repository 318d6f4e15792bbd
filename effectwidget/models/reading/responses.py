"""Name a response, and recognise one that is the log or root of a column."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.design.formulas import as_code, column_of, columns_named
from effectwidget.design.frames import FittedRows, take
from effectwidget.design.ties.candidates import spread_rows
from effectwidget.design.ties.stated import stated_values
from effectwidget.errors import EffectError
from effectwidget.families.family import Response
from effectwidget.families.links import RESPONSE_INVERSES
from effectwidget.models.model import Model
from effectwidget.models.predictions import predict

_Transform = Callable[[Floats], Floats]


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

        def gives(transform: _Transform) -> bool:
            made = transform(values)
            return bool((abs(y - made) <= abs(transform(values * (1 + precision)) - made)).all())

        if name := _transform_that(gives):
            own_units = reads[0], RESPONSE_INVERSES[name]
            return Response(code, code.removeprefix("np."), own_units=own_units, column=reads[0])
    return Response(code, code)


def column_logged(model: Model) -> tuple[str, str] | None:
    """Guess at a column whose log the response is, and the rule, judging by up to 200 rows."""
    origin, sample, design = model.origin, model.sample, model.design
    some = spread_rows(sample.size, 200)
    if sample.y is None and not model.estimator:
        return None
    y = predict(model, sample.rows(some))[0] if sample.y is None else sample.y[some]

    def gives(values: Floats, transform: _Transform) -> bool:
        if model.estimator:  # its predictions need only come nearer than the mean does
            return bool(np.mean((transform(values) - y) ** 2) < np.var(transform(values)))
        # Published data often rounds its logs, to as few as two decimals.
        return np.allclose(transform(values), y, 0, min(0.006, 0.01 * np.std(y)))

    unread = design.predictors.keys() - design.read.keys()
    rows = origin.frame.iloc[some if origin.rows is None else origin.rows[some]]
    for name, column in rows.items():
        if column.dtype.kind in "iuf" and (name in unread or not model.estimator):
            found = _transform_that(partial(gives, column.to_numpy(float, na_value=np.nan)))
            if found not in (None, "sqrt"):
                return str(name), f"np.{found}({as_code(str(name))})"
    return None


def _transform_that(gives: Callable[[_Transform], bool]) -> str | None:
    """Name the log or root that `gives` a response from a column, unless the column itself does."""
    with np.errstate(all="ignore"):
        found = next((name for name in RESPONSE_INVERSES if gives(getattr(np, name))), None)
        return None if gives(np.positive) else found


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
