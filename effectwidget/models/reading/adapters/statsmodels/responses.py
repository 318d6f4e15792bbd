"""Name a statsmodels fit's response, and give its categories the user's own values."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.design.formulas import column_of
from effectwidget.design.frames import plain_value
from effectwidget.families.family import Response
from effectwidget.models.reading.adapters.statsmodels.shared import Draft, dummy_levels
from effectwidget.models.reading.estimation_data import EstimationData
from effectwidget.models.reading.responses import numeric_response, shares_of


def read_response(names: Any, draft: Draft, source: EstimationData) -> Response:
    """Describe the response. `names` is its name, or a list with one for each of its columns."""
    code, counted = _response_code(names, draft)
    y = draft.y if source.kept is None or draft.y is None else draft.y[source.kept]
    if not draft.categories:
        return numeric_response(code, np.asarray(y), source.frame, source.rows)
    column = column_of(code, source.frame)
    name, categories = column or code, draft.categories
    if counted:
        categories = tuple(column_of(str(c), source.frame) or c for c in categories)
    elif draft.family.kind == "binary" and draft.event and np.any(np.asarray(y) % 1):
        categories = shares_of(name)
    else:
        categories = _users_values(categories, None if column is None else source.frame[column])
    return Response(name, name, categories if draft.event else categories[::-1])


def _response_code(names: Any, draft: Draft) -> tuple[str, bool]:
    """Return the response as written, and whether it is columns of counts."""
    if not isinstance(names, list | tuple):
        return str(names), False
    if dummies := dummy_levels([str(name) for name in names]):
        return dummies[0], False
    return (str(names[0]), True) if draft.family.kind == "binary" else ("outcome", False)


def _users_values(labels: Sequence[Hashable], column: Any) -> tuple[Hashable, ...]:
    """Undo statsmodels' conversion of categories to floats or text."""
    labels = [plain_value(label) for label in labels]
    if isinstance(column, pd.Series):
        values = [plain_value(value) for value in column.dropna().unique()]
        found = {key: value for value in values for key in (str(value), value)}
        if all(label in found for label in labels):
            return tuple(found[label] for label in labels)
    if labels == ["False", "True"]:
        return False, True
    whole = all(isinstance(label, float) and label.is_integer() for label in labels)
    return tuple(map(int, labels) if whole else labels)
