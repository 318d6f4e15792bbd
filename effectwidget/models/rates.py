"""Rates: a mean that is proportional to an exposure, shown for a fixed amount of it."""

import math

import numpy as np
import pandas as pd

from effectwidget.design.basis import Values
from effectwidget.design.design import Design
from effectwidget.families.expressions import linear_predictor
from effectwidget.families.family import Family, Scale, Wording
from effectwidget.families.links import EXP
from effectwidget.models.origin import FitOrigin

RATES = {"rate": 1, "rate_per_1000": 1000}
_ROWS_COMPARED = 200


def rate_scales(
    family: Family, mean: Scale, design: Design, values: Values, origin: FitOrigin
) -> dict[str, Scale]:
    """List the rates of a model with an exposure, or an offset under a log link."""
    offsets = np.flatnonzero(design.has_role("offset"))
    if not (len(offsets) and family.is_proportional):
        return {}
    column = int(offsets[-1])  # an exposure comes after any other offset
    unit, log_mean = _unit(design, column, values, origin), mean.formula or linear_predictor(0)

    def rate(size: int) -> Scale:
        per = f"{size:,} units" if size > 1 else "unit"
        words = Wording(subject=f"{mean.title} per {per} of {unit}")
        return Scale(words, steps=(EXP,), formula=log_mean + math.log(size), without=column)

    return {name: rate(size) for name, size in RATES.items()}


def exposure_of(family: Family, design: Design) -> tuple[str, bool] | None:
    """Name the predictor that is a mean's exposure, and say if it holds the exposure's log."""
    offsets = [column for column in design.columns if column.role == "offset"]
    if not (offsets and family.is_proportional) or len(offsets[-1].reads) != 1:
        return None
    column = offsets[-1]
    (name,), (piece, _) = column.reads, column.parts[0]
    if column.is_plain:
        return name, True
    is_log = len(column.parts) == 1 and name not in design.levels
    probe = pd.DataFrame({name: [2.0, 5.0]})
    return (name, False) if is_log and np.allclose(piece.evaluate(probe), np.log(probe)) else None


def _unit(design: Design, column: int, values: Values, origin: FitOrigin) -> str:
    """Name the exposure after the data's column that equals it, if just one does."""
    size = len(next(iter(values.values())))
    some = np.arange(0, size, size // _ROWS_COMPARED + 1)
    logs = design.matrix({name: v[some] for name, v in values.items()})[:, column]
    rows = origin.frame.iloc[some if origin.rows is None else origin.rows[some]]
    with np.errstate(all="ignore"):
        equal = [
            str(name)
            for name, found in rows.items()
            if found.dtype.kind in "iuf"
            and np.allclose(np.log(found.to_numpy(dtype=float, na_value=np.nan)), logs, 0, 1e-6)
        ]
    name = design.columns[column].name
    return equal[0] if len(equal) == 1 else f"exp({name})" if "offset" in name else name
