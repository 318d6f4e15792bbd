"""One adapter for each statsmodels class: a function from its result to a `FitContents`."""

from collections.abc import Callable
from typing import Any

from effectwidget.errors import EffectError
from effectwidget.models.reading.adapters import (
    categorical_gee,
    counts,
    discrete,
    glm,
    linear,
    mixed,
)
from effectwidget.models.reading.adapters.contract import FitContents
from effectwidget.models.reading.adapters.unsupported import unsupported

# By exact class: a subclass may have another mean.
_ADAPTERS: dict[str, Callable[[Any], FitContents]] = {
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
    "Logit": discrete.read_logit,
    "Probit": discrete.read_probit,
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


def read_fit(fit: Any) -> FitContents:
    """Hand a statsmodels result to its adapter."""
    if type(fit).__name__ in _ADAPTERS:
        raise EffectError(
            f"This {type(fit).__name__} has not been fitted. Call .fit() and pass its result."
        )
    name = type(getattr(fit, "model", fit)).__name__
    if name not in _ADAPTERS or not hasattr(fit, "params"):
        raise unsupported(fit)
    return _ADAPTERS[name](fit)
