"""Held values that stand for all that the sliders can reach."""

from typing import Any

import numpy as np

from effectwidget.arrays import Array
from effectwidget.design.predictors import Factor
from effectwidget.errors import EffectError
from effectwidget.models.model_set import ModelSet

_TRIED = 300
_FEWEST, _MOST = 6, 24
_STEP = 1.0  # in η: curves this far apart leave no stretch of x where one could bend unseen


def probes(model_set: ModelSet) -> list[dict[str, Any]]:
    """Choose settings, mostly at the sliders' ends, that sweep the linear predictor evenly."""
    model, rng = model_set.first, np.random.default_rng(0)
    values: dict[str, Array] = {}
    for name, own in model.design.predictors.items():
        if isinstance(own, Factor):
            values[name] = rng.integers(len(own.levels), size=_TRIED)
        else:
            shares = rng.uniform(-0.7, 1.7, _TRIED).clip(0, 1)
            evenly = own.low + shares * (own.high - own.low)
            by_rank = np.interp(100 * shares, np.arange(101), own.quantiles)
            values[name] = own.nearest(np.where(rng.random(_TRIED) < 0.5, evenly, by_rank))
    try:
        eta = model.parameters.inputs(model.design.matrix(values, _TRIED))[: model.family.equations]
    except EffectError:
        return []
    eta = np.nan_to_num(eta[np.nan_to_num(eta).std(axis=1).argmax()])
    bends = model.family.link_name != "identity"
    count = int(np.clip(bends * np.ptp(eta) / _STEP, _FEWEST, _MOST))
    rows = {int(np.abs(eta - at).argmin()) for at in np.linspace(eta.min(), eta.max(), count)}
    return [
        {
            name: own.levels[values[name][row]]
            if isinstance(own, Factor)
            else float(values[name][row])
            for name, own in model.design.predictors.items()
        }
        for row in sorted(rows)
    ]
