"""The adapter for statsmodels. A function for each class makes a `Draft`, and `read` the rest."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.design.formulas import column_of
from effectwidget.design.frames import plain_value
from effectwidget.errors import EffectError
from effectwidget.families.family import Response
from effectwidget.models.reading.adapters.statsmodels import (
    categorical_gee,
    counts,
    discrete,
    glm,
    linear,
    mixed,
    shared,
)
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.adapters.unsupported import unsupported
from effectwidget.models.reading.contract import FitContents
from effectwidget.models.reading.estimation_data import EstimationData, read_estimation_data
from effectwidget.models.reading.further_columns import with_further
from effectwidget.models.reading.responses import numeric_response, shares_of

# By exact class: a subclass may have another mean.
_CLASSES: dict[str, Callable[[Any], Draft]] = {
    "OLS": linear.read_least_squares,
    "WLS": linear.read_least_squares,
    "GLS": linear.read_generalised_least_squares,
    "RLM": linear.read_robust,
    "QuantReg": linear.read_quantile,
    "GLM": glm.read_glm,
    "GEE": glm.read_gee,
    "GLMGam": glm.read_additive,
    "BetaModel": glm.read_beta,
    "OrdinalGEE": categorical_gee.read_ordinal_gee,
    "NominalGEE": categorical_gee.read_nominal_gee,
    "Logit": discrete.read_binary,
    "Probit": discrete.read_binary,
    "Poisson": discrete.read_poisson,
    "NegativeBinomial": discrete.read_negative_binomial,
    "NegativeBinomialP": counts.read_flexible,
    "GeneralizedPoisson": counts.read_flexible,
    "ZeroInflatedPoisson": counts.read_zero_inflated,
    "ZeroInflatedNegativeBinomialP": counts.read_zero_inflated,
    "ZeroInflatedGeneralizedPoisson": counts.read_zero_inflated,
    "HurdleCountModel": counts.read_hurdle,
    "TruncatedLFPoisson": counts.read_truncated,
    "TruncatedLFNegativeBinomialP": counts.read_truncated,
    "TruncatedLFGeneralizedPoisson": counts.read_truncated,
    "MNLogit": discrete.read_multinomial,
    "OrderedModel": discrete.read_ordinal,
    "MixedLM": mixed.read_linear_mixed,
    "BinomialBayesMixedGLM": mixed.read_bayes_mixed,
    "PoissonBayesMixedGLM": mixed.read_bayes_mixed,
}


def read(result: Any, data: Any) -> FitContents:
    draft, model = read_estimates(result), result.model
    matrix = draft.matrix or shared.fitted_matrix(model)
    source = read_estimation_data(matrix, data, draft.rows_with_weight())
    return FitContents(
        draft,
        with_further(source, draft.further),
        _response(model.data.ynames, draft, source),
        shared.references(result, draft.predicted),
        result=result,
        formula=matrix.formula if isinstance(matrix.formula, str) else None,
        event_first=draft.event == 0,
    )


def read_estimates(fit: Any) -> Draft:
    """Hand a result to the function for its class."""
    if type(fit).__name__ in _CLASSES:
        raise EffectError(
            f"This {type(fit).__name__} has not been fitted. Call .fit() and pass its result."
        )
    name = type(getattr(fit, "model", fit)).__name__
    if name not in _CLASSES or not hasattr(fit, "params"):
        raise unsupported(fit)
    return _CLASSES[name](fit)


def _response(names: Any, draft: Draft, source: EstimationData) -> Response:
    """Describe the response. `names` is its name, or a list with one for each of its columns."""
    names = names if draft.response_name is None else draft.response_name
    code, counted = str(names), False  # whether it is columns of counts
    if isinstance(names, list | tuple):
        dummies = shared.dummy_levels([str(name) for name in names])
        counted = not dummies and draft.family.kind == "binary"
        code = dummies[0] if dummies else str(names[0]) if counted else "outcome"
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
