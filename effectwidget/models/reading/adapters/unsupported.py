"""Say why something cannot be read as a model, and what would work instead."""

from typing import Any

from effectwidget.errors import EffectError
from effectwidget.text import with_article

_FROM_COEFFICIENTS = "ew.from_coefficients(formula, data, fit.params, fit.cov_params(), kind=...)"
_HAZARD = (
    "it models a hazard, and its predictions depend on time. A Poisson GLM of the events, with "
    "the time at risk as exposure=, gives rates that can be drawn."
)
# By the start of the full name of the class.
_REASONS = {
    "statsmodels.duration": _HAZARD,
    "lifelines": _HAZARD,
    "statsmodels.discrete.conditional_models": (
        "it leaves the groups' intercepts unestimated, so it predicts no probabilities or means. "
        "Fit a model that has them: with C(group) in the formula if the groups are large, and a "
        "mixed model if they are small."
    ),
    "statsmodels.tsa": (
        "its predictions depend on the series' own past. Fit the regression by OLS, with "
        'cov_type="HAC", or by GLS.'
    ),
    "statsmodels.multivariate": "it has several responses. Fit a model for each.",
    "statsmodels.regression.rolling": "it has a fit for each window. Fit OLS to one window.",
    "statsmodels.nonparametric": (
        "it has no coefficients. Fit a GLMGam, or put ns(x, 4) in the formula of ew.fit."
    ),
    "statsmodels.imputation": (
        "it has no fits that can be pooled. Pass the result of MICE(...).fit(), or fit the model "
        "to a copy of each imputation and use ew.pool(fits)."
    ),
    "linearmodels.panel": (
        "it is fitted to differences, to means or period by period, and not to the rows. Use "
        "PanelOLS, PooledOLS or RandomEffects."
    ),
    "linearmodels.iv.absorbing": "its effects cannot be read. Use PanelOLS, or pyfixest's feols.",
    "linearmodels.iv": "of the instrumented models, use IV2SLS, IVLIML, IVGMM or IVGMMCUE.",
    "linearmodels": "it has several equations or fits. Fit each one alone.",
    "pyfixest.estimation.FixestMulti": (
        "it holds several estimations. Pass one, as in fit.fetch_model(0), or compare them with "
        "fit.all_fitted_models."
    ),
    "pyfixest": "pass the result of feols, fepois, feglm or quantreg, with no compression.",
    "arviz": "it holds draws, and no model. Use ew.as_model(model, draws=idata).",
}
_WHAT_TO_PASS = "Pass the result of a statsmodels .fit(), a fitted estimator, or ew.fit's model."


def unsupported(fit: Any) -> EffectError:
    """Make the refusal of anything that has no adapter and does not predict."""
    name, model = type(fit).__name__, getattr(fit, "model", None)
    for thing in (model, fit):
        path = f"{type(thing).__module__}.{type(thing).__name__}"
        if reason := next((why for start, why in _REASONS.items() if path.startswith(start)), ""):
            return EffectError(f"This {type(thing).__name__} is not a supported model: {reason}")
    if hasattr(fit, "params") and hasattr(fit, "cov_params"):
        return EffectError(
            f"This {name if model is None else type(model).__name__} is not a supported model. "
            f"If its mean is a link function of one linear predictor, use {_FROM_COEFFICIENTS}."
        )
    if fit is None:
        return EffectError(f"model: it is None, as when a function has no return. {_WHAT_TO_PASS}")
    if isinstance(fit, str):
        return EffectError("model: it is text. To fit a formula, use ew.fit(formula, data).")
    if isinstance(fit, dict):
        return EffectError("model: this takes one model at a time. Call it for each of them.")
    if isinstance(fit, list | tuple):
        return EffectError(
            f"model: it is a {name}. For fits to imputed data, use ew.pool(fits). Name several "
            'models to compare them, as in {"a": fit, ...}.'
        )
    if isinstance(fit, type) or name == "method":
        return EffectError(f"model: {fit.__name__} has not been called. {_WHAT_TO_PASS}")
    return EffectError(
        f"model: {with_article(name)} is not a supported model, and has no predict method. "
        f"{_WHAT_TO_PASS}"
    )
