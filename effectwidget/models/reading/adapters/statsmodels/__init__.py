"""The adapter for statsmodels. A function for each class makes a `Draft`, and `read` the rest."""

from collections.abc import Callable
from typing import Any

from effectwidget.errors import EffectError
from effectwidget.models.reading.adapters.statsmodels import (
    categorical_gee,
    counts,
    discrete,
    glm,
    linear,
    mixed,
    shared,
)
from effectwidget.models.reading.adapters.statsmodels.responses import read_response
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.adapters.unsupported import unsupported
from effectwidget.models.reading.contract import FitContents
from effectwidget.models.reading.estimation_data import read_estimation_data
from effectwidget.models.reading.further_columns import with_further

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
    names = model.data.ynames if draft.response_name is None else draft.response_name
    return FitContents(
        draft,
        with_further(source, draft.further),
        read_response(names, draft, source),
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
