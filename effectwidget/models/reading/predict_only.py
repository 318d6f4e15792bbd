"""Read a model that can only predict, such as a scikit-learn estimator or pipeline."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.design.basis import decode
from effectwidget.design.columns import Column, lookup_piece, plain_piece
from effectwidget.design.design import Design
from effectwidget.design.frames import plain_value, read_values, summarise, take, to_frame
from effectwidget.errors import EffectError
from effectwidget.families.family import Response
from effectwidget.families.predicted import Predicted
from effectwidget.models.model import UNNAMED, Model, Sample
from effectwidget.models.origin import FitOrigin, ParameterLayout
from effectwidget.models.parameters import Parameters
from effectwidget.text import listing

_PROBE_ROWS = 200
_MOST_CODES = 100  # of a numeric column that may really be categories


def is_estimator(fit: Any) -> bool:
    """Tell a thing that only predicts from a statsmodels result, which is read or refused."""
    modules = {kind.__module__.partition(".")[0] for kind in type(fit).__mro__}
    predicts = hasattr(fit, "predict") or hasattr(fit, "predict_proba")
    return predicts and "statsmodels" not in modules and not isinstance(fit, type)


@dataclass(frozen=True, eq=False)
class _Caller:
    """Hands predictors' values to an estimator, as the table that it was fitted to."""

    estimator: Any
    names: list[str]
    levels: Mapping[str, pd.Series]
    as_array: bool

    def __call__(self, values: Mapping[str, Array]) -> Floats:
        rows = pd.DataFrame({name: decode(name, values[name], self.levels) for name in self.names})
        method = getattr(self.estimator, "predict_proba", None) or self.estimator.predict
        try:
            found = np.array(method(rows.to_numpy() if self.as_array else rows), dtype=float)
            found = found.reshape(len(rows), -1).T
        except Exception as error:
            cause = (str(error).splitlines() or [type(error).__name__])[0]
            raise EffectError(
                f"The {type(self.estimator).__name__} cannot predict numbers for these rows "
                f"({cause}). Fit it first, and pass the frame that it was fitted to as data=."
            ) from error
        # Of two categories, a model gives only the event's probability.
        return found[1:] if len(found) == 2 and hasattr(self.estimator, "predict_proba") else found


def read_estimator(estimator: Any, data: Any) -> Model:
    """Take the columns of `data` as predictors."""
    frame, names, as_array = _frame_for(estimator, data)
    complete = frame[names].notna().all(axis=1).to_numpy()
    if not complete.any():
        raise EffectError("data: no row is complete. Fill in the missing values first.")
    rows = None if complete.all() else np.flatnonzero(complete)
    own = take(frame, names, rows)
    design, values = read_values([Column(n, n, ((plain_piece(n), 0),)) for n in names], own)
    if design.dates:
        raise EffectError(
            f"data: {listing(map(repr, design.dates))} holds dates, which a model that can only "
            "predict cannot take here. Make it a number, and refit."
        )
    with suppress(Exception):  # a copy, if it can be had, outlives a later refit
        estimator = copy.deepcopy(estimator)
    call = _Caller(estimator, names, design.levels, as_array)
    probe = {name: v[:: len(own) // _PROBE_ROWS + 1] for name, v in values.items()}
    categories = _categories(estimator, len(call(probe)))
    levels = dict(design.levels)
    for name in [name for name in names if name not in levels]:
        if _is_coded(call, probe, name, values[name]):
            values[name], found = pd.factorize(own[name], sort=True)
            levels[name] = pd.Series(found)
    values = {name: np.array(v) for name, v in values.items()}
    design = summarise(Design(tuple(_column(n, levels) for n in names), {}, levels), values, None)
    left_out = f"{(~complete).sum():,} rows with missing values are left out of typical values "
    return Model(
        design,
        Predicted(len(categories)),
        Parameters(np.zeros(len(names)), np.full((len(names),) * 2, np.nan)),
        Response(UNNAMED, UNNAMED, categories),
        Sample(len(own), values, None),
        notices=() if rows is None else (left_out + "and averages. Fill them in to count them.",),
        origin=FitOrigin(ParameterLayout(()), frame.copy(deep=False), rows, None, None),
        estimator=replace(call, levels=levels),
    )


def _frame_for(estimator: Any, data: Any) -> tuple[pd.DataFrame, list[str], bool]:
    """Give the frame, the columns that are predictors, and whether they go as an array."""
    if data is None:
        raise EffectError(
            f"A {type(estimator).__name__} does not keep its data. Pass the predictors that it was "
            "fitted to, with ew.as_model(estimator, data=X)."
        )
    if isinstance(data, np.ndarray) and data.ndim == 2:
        data = pd.DataFrame(data)
    frame = to_frame(data)
    known = getattr(estimator, "feature_names_in_", None)
    as_array = not all(isinstance(name, str) for name in frame.columns)
    if as_array:
        frame = frame.set_axis([f"x{i}" for i in range(frame.shape[1])], axis=1)
    if known is not None and (lost := [name for name in known if name not in frame]):
        raise EffectError(f"data: it lacks {listing(map(repr, lost), 8)}. Pass the fitted frame.")
    names = [str(name) for name in (frame.columns if known is None else known)]
    return frame, names, as_array or (known is None and hasattr(estimator, "n_features_in_"))


def _categories(estimator: Any, outputs: int) -> tuple[Any, ...]:
    name = type(estimator).__name__
    if hasattr(estimator, "predict_proba"):
        classes = getattr(estimator, "classes_", range(max(outputs, 2)))
        if np.ndim(classes[0]) == 0:
            return tuple(plain_value(own) for own in classes)
    elif hasattr(estimator, "classes_"):
        raise EffectError(
            f"A {name} gives classes but no probabilities. Wrap it in CalibratedClassifierCV."
        )
    elif outputs == 1:
        return ()
    raise EffectError(f"This {name} predicts several responses. Fit one for each.")


def _is_coded(call: _Caller, probe: Mapping[str, Array], name: str, values: Array) -> bool:
    """Tell whether the estimator takes a column's numbers as categories, as an encoder does.

    It then fails beside each value, or jumps to one unknown category on both sides of it.
    """
    if len(np.unique(values)) > _MOST_CODES:
        return False
    step = 1e-6 * np.maximum(np.abs(probe[name]), np.ptp(values) or 1)
    usual = call(probe)
    try:
        below, above = (call({**probe, name: probe[name] + s}) for s in (-step, step))
    except EffectError:
        return True
    slight = 1e-4 * np.ptp(usual)
    return bool(np.abs(above - below).max() <= slight < np.abs(above - usual).max() / 10)


def _column(name: str, levels: Mapping[str, pd.Series]) -> Column:
    """Give a predictor one column, which only says that the model reads it."""
    if name not in levels:
        return Column(name, name, ((plain_piece(name), 0),))
    positions = np.arange(len(levels[name]), dtype=float)[:, None]
    return Column(name, name, ((lookup_piece(name, name, levels[name], positions), 0),))
