"""Restate models so that they predict on another scale, such as the log-odds."""

from collections.abc import Mapping
from dataclasses import replace

from effectwidget.arrays import Floats
from effectwidget.families import scales
from effectwidget.families.family import Family, Response, Scale
from effectwidget.models.model_set import ModelSet


class _OnScale(Family):
    """Another family, seen on one of its scales."""

    def __init__(self, family: Family, scale: Scale) -> None:
        self.family, self.scale = family, scale
        for name in ("kind", "link_name", "equations", "thresholds", "ordered", "why_blank"):
            setattr(self, name, getattr(family, name))

    def mean(self, inputs: Floats) -> Floats:
        return scales.display(self.family, self.scale, inputs)

    def jacobian(self, inputs: Floats) -> Floats:
        return scales.displayed(self.family, self.scale, inputs)[1]

    def scales(self, response: Response, baseline: int = 0) -> Mapping[str, Scale]:
        return {"probability": self.scale}


def on_scale(model_set: ModelSet, name: str) -> ModelSet:
    if name == "probability":
        return model_set
    models = {
        label: replace(
            model.for_scale(model.scales[name]), family=_OnScale(model.family, model.scales[name])
        )
        for label, model in model_set.models.items()
    }
    return replace(model_set, models=models)
