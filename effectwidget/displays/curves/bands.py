"""Pointwise and simultaneous bands: their multipliers, and which a model can have."""

from typing import get_args

from effectwidget.documentation import Bands
from effectwidget.errors import EffectError, choose
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet

BANDS: tuple[Bands, ...] = get_args(Bands)


def band_dimension(model: Model, bands: str) -> int:
    """Give a band's numerator df: 1 if pointwise, or the model's rank for Scheffé's."""
    by_scheffe = bands == "simultaneous" and model.parameters.draws is None
    return max(model.rank, 1) if by_scheffe else 1


def why_no_bands(model: Model, bands: str) -> str | None:
    """Give the reason that a model has no bands of this kind; None if it has them."""
    inference, dimension = model.inference, band_dimension(model, bands)
    if not inference.design_based or dimension <= inference.df:
        return None
    return (
        f"simultaneous bands cover all {dimension} of the model's parameters at once, and the "
        f"survey's design has only {inference.df:g} df. Use pointwise bands, or a smaller model."
    )


def check_bands(model_set: ModelSet, given: object) -> str:
    bands = choose("bands", given, BANDS)
    for model in model_set.models.values():
        if reason := why_no_bands(model, bands):
            raise EffectError(f"bands: {reason}")
    return bands
