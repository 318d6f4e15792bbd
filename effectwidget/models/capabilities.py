"""What a model has, and why it lacks the rest. Controls, summaries and errors all ask here."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.text import with_article

Capability: TypeAlias = Literal[
    "responses",  # the observed values of the response
    "coefficients",  # linear predictors, and parameters behind them
    "covariance",
    "likelihood",  # one that AIC and likelihood ratios can rest on
    "row likelihood",  # the family can score each row, as deviances and residuals need
    "refits",  # likelihood-ratio tests and profiles, with any penalty
    "latent scale",
    "browser twin",
]


def _responses(model: Model) -> str | None:
    if model.sample.y is not None:
        return None
    return _coefficients(model) or "the model has coefficients but no responses"


def _coefficients(model: Model) -> str | None:
    return "the model can only predict" if model.estimator else None


def _covariance(model: Model) -> str | None:
    if not np.isnan(model.parameters.cov).all():
        return None
    return _coefficients(model) or "the fit has no valid covariance"


def _likelihood(model: Model) -> str | None:
    return _objective(model) or ("the fit is penalised" if model.inference.penalised else None)


def _objective(model: Model) -> str | None:
    grouped = "the model has group effects" if model.design.has_role("random").any() else None
    return model.inference.no_likelihood or _responses(model) or grouped


def _row_likelihood(model: Model) -> str | None:
    return _coefficients(model) or model.inference.no_row_likelihood


def _latent_scale(model: Model) -> str | None:
    if model.family.latent_law:
        return None
    kind = f"this is {with_article(model.kind)} model ({model.family.link_name} link)"
    return _coefficients(model) or kind


def _browser_twin(model: Model) -> str | None:
    if model.estimator:
        return "only Python can call the model"
    if model.parameters.draws is not None:
        return "the intervals come from draws"
    for scale in model.scales.values():
        unnamed = scale.contrast is None and not scale.formula and not model.family.recipe()
        if unnamed or any(step.recipe is None for step in scale.steps):
            return "the link is not one of those built in"
    return None


_REASONS: dict[Capability, Callable[[Model], str | None]] = {
    "responses": _responses,
    "coefficients": _coefficients,
    "covariance": _covariance,
    "likelihood": _likelihood,
    "row likelihood": _row_likelihood,
    "refits": lambda model: _objective(model) or _row_likelihood(model),
    "latent scale": _latent_scale,
    "browser twin": _browser_twin,
}
_NEEDS: dict[Capability, tuple[str, str]] = {
    "responses": ("the observed responses", "Fit it with statsmodels or ew.fit."),
    "coefficients": ("coefficients", "Use ew.effect, ew.marginal_effects or ew.range_effects."),
}


def lacks(model: Model, capability: Capability) -> str | None:
    """Give the reason that a model lacks something, as a clause; None if it has it."""
    return _REASONS[capability](model)


def require(model: Model, capability: Capability, purpose: str) -> None:
    """Refuse a `purpose`, such as "Lack of fit", for which the model lacks something."""
    if reason := lacks(model, capability):
        needed, remedy = _NEEDS[capability]
        raise EffectError(f"{purpose} needs {needed}, and {reason}. {remedy}")
