"""Find a row of the data by its index label, as the What if tab's starting point."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Ints
from effectwidget.design.held import held_form
from effectwidget.errors import EffectError, unknown
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet
from effectwidget.text import listing, word

_MOST_SUGGESTED, _MOST_COMPARED = 30, 2000


def _as_text(index: pd.Index, rows: Ints | None = None) -> pd.Index:
    index = index if rows is None else index[rows]
    return index.astype(str) if index.dtype.kind in "iu" else pd.Index(list(map(word, index)))


class RowFinder:
    """Labels travel as text, and only when the user asks for them."""

    def __init__(self, model_set: ModelSet) -> None:
        self._models = list(model_set.models.values())

    @cached_property
    def _labels(self) -> dict[Model, pd.Index]:
        return {m: _as_text(m.origin.frame.index, m.origin.rows) for m in self._models}

    def suggest(self, start: str) -> list[str]:
        labels = self._labels[self._models[0]]
        found = labels[labels.str.contains(start, case=False, regex=False)]
        return list(found.unique()[:_MOST_SUGGESTED])

    def values(self, label: str) -> dict[str, Any]:
        """Give every predictor's value in one row, as `held` takes them."""
        held: dict[str, Any] = {}
        for model in reversed(self._models):
            row = self._position(model, label)
            for name, predictor in model.design.predictors.items():
                held[name] = held_form(predictor, model.sample.values[name][row])
        return held

    def _position(self, model: Model, label: str) -> int:
        labels, rows = self._labels[model], model.origin.rows
        found = np.flatnonzero(labels == label)
        if (pooled := model.inference.imputations) and len(found) == pooled.count:
            if imputed := [n for n, v in model.sample.rows(found).items() if np.ptp(v)]:
                raise EffectError(
                    f"row: {label!r} has imputed values of {listing(imputed)}, and so is no one "
                    "case. Choose a complete row, or set the values yourself."
                )
            return int(found[0])
        # A table of counts is fitted as several rows for each of its own.
        if (count := len(found if rows is None else set(rows[found]))) > 1:
            raise EffectError(
                f"row: {count:,} rows have the label {label!r}. Give the frame an index without "
                "repeats, as reset_index() does, and refit."
            )
        if count:
            return int(found[0])
        if label in _as_text(model.origin.frame.index):
            raise EffectError(
                f"row: {label!r} was left out of the fit, as rows with a missing value or no "
                "weight are. Choose another."
            )
        raise unknown("row", label, "an index label of the data", "They", labels[:_MOST_COMPARED])
