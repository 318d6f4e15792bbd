"""Match an estimator's columns to a frame's, by name wherever its library keeps names."""

import re
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.design.frames import to_frame
from effectwidget.errors import EffectError
from effectwidget.models.reading.estimators.calls import Estimator
from effectwidget.text import listing

# What LightGBM, glum and CatBoost call the columns of an array.
_PLACEHOLDER = re.compile(r"(Column_|_col_)?\d+")


def match_columns(fitted: Any, data: Any) -> tuple[Estimator, pd.DataFrame, list[str] | None]:
    """Give the estimator, the whole frame, and its columns in order; None if it keeps no names."""
    if data is None:
        raise EffectError(
            f"This {type(fitted).__name__} needs its data. Pass the predictors that it was "
            "fitted to, with ew.as_model(estimator, data=X)."
        )
    is_array = isinstance(data, np.ndarray) and data.ndim == 2
    frame = pd.DataFrame(data) if is_array else to_frame(data)
    headers = list(frame.columns)
    kept = _kept_names(fitted, headers)
    # LightGBM writes a space as an underscore, and the boosters turn numbers into text.
    places = {re.sub(r"\s", "_", str(header)): i for i, header in enumerate(headers)}
    places |= {str(header): i for i, header in enumerate(headers)}
    is_named = all(isinstance(header, str) for header in headers)
    if not is_named:
        frame = frame.set_axis([f"x{i}" for i in range(len(headers))], axis=1)
    lost = [name for name in kept if name not in places]
    if not kept or (lost and all(map(_PLACEHOLDER.fullmatch, kept))):
        as_array = not is_named or hasattr(fitted, "n_features_in_")
        return Estimator(fitted, as_array), frame, None
    if lost:
        raise EffectError(
            f"data: it lacks {listing(map(repr, lost), 8)}. Pass the frame that the "
            f"{type(fitted).__name__} was fitted to, with any dummies or other columns you made."
        )
    renamed = {} if is_named else dict(zip(frame.columns, headers, strict=True))
    return Estimator(fitted, False, renamed), frame, [frame.columns[places[name]] for name in kept]


def _kept_names(fitted: Any, headers: list[Any]) -> list[str]:
    """List the names that an estimator remembers from fitting, if it does."""
    if (spec := getattr(fitted, "X_model_spec_", None)) is not None:  # glum, from a formula
        return [header for header in headers if header in spec.required_variables]
    # scikit-learn and its imitators; glum; CatBoost; an XGBoost Booster; a LightGBM Booster.
    for attribute in (
        "feature_names_in_",
        "term_names_",
        "feature_names_",
        "feature_names",
        "feature_name",
    ):
        names = getattr(fitted, attribute, None)
        if names is not None:
            return list(dict.fromkeys(map(str, names() if callable(names) else names)))
    return []
