"""Read the fits to imputed data, from a list or from statsmodels' MICE, and pool them."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.errors import EffectError, EffectWarning, warn
from effectwidget.models.model import Model
from effectwidget.models.reading.pooling.overwritten import KEEP_COPIES, as_it_was, frame_of
from effectwidget.models.reading.pooling.rubin import combine
from effectwidget.progress import tracked


def is_mice(fit: Any) -> bool:
    return type(fit).__name__ == "MICEResults"


def read_mice(result: Any, read: Callable[..., Model]) -> Model:
    """Pool the fits behind a ``MICEResults``, which must give its own estimates."""
    fits = result.model.results_list
    means = np.mean([np.asarray(fit.params) for fit in fits], axis=0)
    if means.shape != np.shape(result.params) or not np.allclose(means, result.params, 1e-9, 0):
        raise EffectError(
            "This MICEResults no longer has its fits, because its MICE has been fitted again. "
            "Pass the latest result."
        )
    return replace(read_fits(fits, read), _result=result)


def read_fits(fits: Sequence[Any], read: Callable[..., Model]) -> Model:
    """Pool some fits, each of which `read` makes a `Model`."""
    if len(fits) < 2:
        raise EffectError(
            f"fits: pooling needs a fit to each of two or more imputations, and has {len(fits)}."
        )
    frames, models = [frame_of(fit) for fit in fits], []
    with warnings.catch_warnings(action="ignore", category=EffectWarning):
        for fit, frame in tracked(list(zip(fits, frames, strict=True))):
            is_shared = frame is not None and sum(frame is other for other in frames) > 1
            models.append(_read_overwritten(fit, read) if is_shared else read(fit))
    # Only the last fit's frame is sure to hold its response, which shows whether that is a log.
    named = models[-1].response
    if named.own_units and all(model.response.name == named.name for model in models):
        models[0] = _with_response_of(models[0], models[-1])
    pooled = combine(models)
    for notice in pooled.notices:
        warn(notice)
    return pooled


def _with_response_of(model: Model, other: Model) -> Model:
    ties = model.ties and replace(model.ties, untied=_with_response_of(model.untied, other))
    return replace(model, response=other.response, ties=ties)


def _read_overwritten(fit: Any, read: Callable[..., Model]) -> Model:
    frame = as_it_was(fit)
    try:
        return read(fit, data=frame)
    except EffectError as error:
        if "no longer gives" not in str(error):
            raise
        cause = str(error).partition(". ")[0]
        raise EffectError(
            f"The fits share one frame, which was overwritten. {cause}. {KEEP_COPIES}"
        ) from error
