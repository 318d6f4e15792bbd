"""What a model has, and why it lacks the rest. Controls, summaries and errors all ask here."""

from typing import Literal, TypeAlias

import numpy as np

from effectwidget.errors import EffectError
from effectwidget.families.over_groups import OverGroups
from effectwidget.models.model import Model
from effectwidget.text import with_article

Capability: TypeAlias = Literal[
    "responses",  # the observed values of the response
    "coefficients",  # linear predictors, and parameters behind them
    "covariance",
    "likelihood",  # one that AIC and likelihood ratios can rest on
    "row likelihood",  # the family can score each row, as deviances and residuals need
    "refits",  # likelihood-ratio tests and profiles, with any penalty
    "known errors",  # its rows are independent, or in known clusters, strata or groups
    "latent scale",
    "browser twin",
]
_NEEDS: dict[Capability, tuple[str, str]] = {
    "responses": ("the observed responses", "Fit it with statsmodels or ew.fit."),
    "coefficients": ("coefficients", "Use ew.effect, ew.marginal_effects or ew.range_effects."),
}


def lacks(model: Model, capability: Capability) -> str | None:
    """Give the reason that a model lacks something, as a clause; None if it has it."""
    inference = model.inference
    only_predicts = "the model can only predict" if model.estimator else None
    match capability:
        case "coefficients":
            return only_predicts
        case "responses" if inference.imputations:
            return "a model pooled over imputations has no one set of responses"
        case "responses" if model.sample.y is None:
            return only_predicts or "the model has coefficients but no responses"
        case "covariance" if np.isnan(model.parameters.cov).all():
            return only_predicts or "the fit has no valid covariance"
        case "likelihood":
            return _objective(model) or ("the fit is penalised" if inference.penalised else None)
        case "row likelihood":
            return only_predicts or inference.no_row_likelihood
        case "refits":
            return _objective(model) or lacks(model, "row likelihood")
        case "known errors":
            return _known_errors(model)
        case "latent scale" if not model.family.latent_law:
            link = model.family.link_name
            return only_predicts or f"this is {with_article(model.kind)} model ({link} link)"
        case "browser twin":
            return _browser_twin(model)
    return None


def _objective(model: Model) -> str | None:
    """Say why the model has no likelihood to maximise, with or without a penalty."""
    grouped = "the model has group effects" if model.design.has_role("random").any() else None
    return model.inference.no_likelihood or lacks(model, "responses") or grouped


def _known_errors(model: Model) -> str | None:
    origin, inference = model.origin, model.inference
    is_linear_mixed = origin.spread is not None and model.kind == "linear"
    is_known = origin.residuals is not None or origin.survey or origin.clusters or is_linear_mixed
    if is_known and not inference.smoothing:
        return None
    return inference.no_likelihood or lacks(model, "row likelihood") or "they are not known"


def _browser_twin(model: Model) -> str | None:
    if model.estimator:
        return "only Python can call the model"
    if model.parameters.draws is not None and not model.parameters.thinned_from:
        return "only the kernel has all the draws"
    if isinstance(model.family, OverGroups) and model.parameters.draws is not None:
        return "every draw would have to be averaged over the groups"
    for scale in model.scales.values():
        unnamed = scale.contrast is None and not scale.formula and not model.family.recipe()
        if unnamed or any(step.recipe is None for step in scale.steps):
            return "the link is not one of those built in"
    return None


def require(model: Model, capability: Capability, purpose: str) -> None:
    """Refuse a `purpose`, such as "Lack of fit", for which the model lacks something."""
    if reason := lacks(model, capability):
        needed, remedy = _NEEDS[capability]
        remedy = "Use each imputation's own fit." if model.inference.imputations else remedy
        raise EffectError(f"{purpose} needs {needed}, and {reason}. {remedy}")
