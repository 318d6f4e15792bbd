"""What intervals and p-values are called. A posterior's are not a fit's."""

from collections.abc import Collection

from effectwidget.models.model import Model
from effectwidget.text import percent


def are_posteriors(models: Collection[Model]) -> bool:
    return all(model.is_posterior for model in models)


def interval_name(level: float, models: Collection[Model]) -> str:
    return f"{percent(level, 6)} {'credible ' * are_posteriors(models)}interval"


def interval_source(models: Collection[Model], otherwise: str) -> str:
    """Say where intervals come from."""
    sources = {
        otherwise: [model.parameters.draws is None for model in models],
        "quantiles of the draws": [
            model.parameters.draws is not None and not model.is_posterior for model in models
        ],
        "quantiles of the posterior, around its means": [model.is_posterior for model in models],
    }
    return ", or ".join(source for source, users in sources.items() if any(users))


def p_value_note(models: Collection[Model], bands: str = "pointwise") -> str:
    """Say what a posterior's p-values are; nothing if no model is one."""
    if not any(model.is_posterior for model in models):
        return ""
    adjusted = ", adjusted as the intervals are" * (bands == "simultaneous")
    return f"A posterior's p is twice its smaller tail, on either side of no effect{adjusted}."
