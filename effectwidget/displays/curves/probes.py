"""Choose *probes*: a few sets of held values whose curves span all that the sliders can reach.

The widget computes the curves at these to find a y range that holds still while a slider moves.
"""

from typing import Any

import numpy as np

from effectwidget.arrays import Array
from effectwidget.design.held import held_form
from effectwidget.design.predictors import Factor
from effectwidget.errors import EffectError
from effectwidget.models.model_set import ModelSet

_TRIED = 300
_FEWEST, _MOST = 6, 24
_STEP = 1.0  # in η, between probes: close enough not to miss where a curve bends


def probes(model_set: ModelSet) -> list[dict[str, Any]]:
    """Choose settings, mostly at the sliders' ends, whose linear predictors are evenly spaced."""
    model, rng = model_set.first, np.random.default_rng(0)
    values: dict[str, Array] = {}
    for name, predictor in model.design.predictors.items():
        if isinstance(predictor, Factor):
            values[name] = rng.integers(len(predictor.levels), size=_TRIED)
        else:
            shares = rng.uniform(-0.7, 1.7, _TRIED).clip(0, 1)
            evenly = predictor.low + shares * (predictor.high - predictor.low)
            by_rank = np.interp(100 * shares, np.arange(101), predictor.quantiles)
            values[name] = predictor.nearest(np.where(rng.random(_TRIED) < 0.5, evenly, by_rank))
    try:
        eta = model.parameters.inputs(model.design.matrix(values, _TRIED))[: model.family.equations]
    except EffectError:
        return []
    eta = np.nan_to_num(eta[np.nan_to_num(eta).std(axis=1).argmax()])
    bends = model.family.link_name != "identity"
    count = int(np.clip(bends * np.ptp(eta) / _STEP, _FEWEST, _MOST))
    rows = {int(np.abs(eta - at).argmin()) for at in np.linspace(eta.min(), eta.max(), count)}
    predictors = model.design.predictors.items()
    return [{n: held_form(p, values[n][row]) for n, p in predictors} for row in sorted(rows)]
