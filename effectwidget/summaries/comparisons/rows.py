"""The rows that predictive comparisons average over: the sample or another population."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Bools, Floats
from effectwidget.design.dates import days, is_date
from effectwidget.design.frames import plain_value, to_frame
from effectwidget.design.predictors import Factor, Predictor, are_counts
from effectwidget.errors import EffectError, unknown
from effectwidget.models.model import Model
from effectwidget.models.reading.as_model import as_model
from effectwidget.models.reading.options import check_weights
from effectwidget.text import listing


@dataclass(frozen=True, eq=False)
class Rows:
    """Predictors' values, coded as in `Sample`, and a weight for each row."""

    values: Mapping[str, Array]
    weights: Floats

    @property
    def size(self) -> int:
        return len(self.weights)

    @cached_property
    def counted(self) -> bool:
        """Whole weights count cases, so a row stands for that many copies of itself."""
        return are_counts(self.weights)

    @cached_property
    def divisor(self) -> float:
        """What a weighted sum of squares is divided by: n − 1, in the units of the weights."""
        total = float(self.weights.sum())
        cases = total if self.counted else self.size
        return total * max(cases - 1, 1) / cases

    def take(self, which: "slice | Array") -> dict[str, Array]:
        return {name: values[which] for name, values in self.values.items()}

    def only(self, kept: Bools) -> "Rows":
        return self if kept.all() else Rows(self.take(kept), self.weights[kept])

    def sd(self, name: str) -> float:
        centred = self.values[name] - np.average(self.values[name], weights=self.weights)
        return float(np.sqrt(self.weights @ centred**2 / self.divisor))


def read_rows(model: Model, population: Any, weights: Any) -> Rows:
    """Read the rows and their weights. Rows of weight 0 stay, so that users' masks line up."""
    if population is None:
        sample = as_model(model, weights=weights).sample
        row_weights = np.ones(sample.size) if sample.weights is None else sample.weights
        return Rows(sample.values, np.asarray(row_weights, dtype=float))
    frame = to_frame(population)
    if missing := [name for name in model.predictors if name not in frame.columns]:
        raise EffectError(
            f"population: it has no column {listing(missing)}. "
            f"It needs one for each predictor: {listing(model.predictors)}."
        )
    if len(frame) < 2:
        raise EffectError("population: it needs at least two rows, to compare one with another.")
    if isinstance(weights, str):
        if weights not in frame.columns:
            raise unknown("weights", weights, "a column of population", "Its columns", frame)
        weights = frame[weights]
    values = {name: _encode(p, frame[name]) for name, p in model.design.predictors.items()}
    return Rows(values, np.ones(len(frame)) if weights is None else _read_weights(weights, frame))


def _encode(predictor: Predictor, column: pd.Series) -> Array:
    name = predictor.name
    if column.ndim > 1:
        raise EffectError(f"population: it has several columns named {name!r}. Keep one.")
    if column.isna().any():
        raise EffectError(f"population: {name!r} has missing values. Drop or fill in those rows.")
    if isinstance(predictor, Factor):
        codes, found = pd.factorize(column)
        encoded = [predictor.encode(plain_value(value), "population") for value in found]
        return np.asarray(np.take(encoded, codes))
    if predictor.date_type is not None and is_date(column.dtype):
        return days(column)
    if pd.api.types.is_numeric_dtype(column.infer_objects()):
        values: Floats = column.to_numpy(dtype=float)
        if np.isfinite(values).all():
            return values
    raise EffectError(f"population: {name!r} must hold finite numbers, as it did in the fit.")


def _read_weights(weights: Any, frame: pd.DataFrame) -> Floats:
    try:
        numbers = np.asarray(weights, dtype=float)
    except (TypeError, ValueError):
        raise EffectError("weights: they must be numbers, one for each row.") from None
    if numbers.shape != (size := len(frame),):
        raise EffectError(
            f"weights: their shape is {numbers.shape}, but the population has {size:,} rows. "
            "Give one number for each, in order."
        )
    return check_weights(numbers)


def read_condition(model: Model, rows: Rows, name: str, condition: Any) -> Bools:
    """Mark the rows where the user says that input `name` is active."""
    if condition is True:
        return np.ones(rows.size, dtype=bool)
    if not isinstance(condition, Mapping):
        return _read_mask(model, rows, name, condition)
    mask, predictors = np.ones(rows.size, dtype=bool), model.design.predictors
    for other, wanted in condition.items():
        if other not in predictors:
            what = "a predictor of this model"
            raise unknown("active", other, what, "Its predictors", predictors)
        listed = wanted if pd.api.types.is_list_like(wanted) else [wanted]
        mask &= np.isin(rows.values[other], [predictors[other].encode(v, "active") for v in listed])
    return mask


def _read_mask(model: Model, rows: Rows, name: str, given: Any) -> Bools:
    mask = np.asarray(given)
    if mask.dtype == bool and mask.ndim == 1:
        if rows.values is model.sample.values and mask.any():
            # Line it up as weights are lined up: by a Series' index, and less the dropped rows.
            with suppress(EffectError):
                return np.asarray(as_model(model, weights=given).sample.weights) > 0
        elif len(mask) == rows.size:
            return mask
    raise EffectError(
        f"active: for {name!r}, give other predictors' values, as in {{{name!r}: {{'treated': 1}}}}"
        f", or True or False for each of the {rows.size:,} rows."
    )
