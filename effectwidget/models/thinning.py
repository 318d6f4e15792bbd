"""Cut models' draws down to what a page can carry, and a browser can compute with at each move."""

from dataclasses import replace

import numpy as np

from effectwidget.arrays import Array, Floats
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet

_MOST_DRAWS, _FEWEST_DRAWS = 1000, 400
_MOST_NUMBERS = 300_000  # in single precision, which add about 1.5 MB to a page
_ROUNDING = 1e-4  # of a linear predictor's SD, the most that single precision may move it
_ROWS_TRIED = 200


def thinned(model_set: ModelSet) -> ModelSet | None:
    """Thin the models that have draws; None if none has, or a page could not use them."""
    models = dict(model_set.models)
    drawn = {name: model for name, model in models.items() if model.parameters.draws is not None}
    for name, model in drawn.items():
        if (fewer := _thinned(model, _MOST_NUMBERS // len(drawn))) is None:
            return None
        models[name] = fewer
    if not drawn or any(lacks(model, "browser twin") for model in models.values()):
        return None
    return replace(model_set, models=models)


def _thinned(model: Model, room: int) -> Model | None:
    before = model.parameters
    assert before.draws is not None
    total, moves = len(before.draws), draw_moves(model)
    count = min(total, _MOST_DRAWS, room * 4 // moves[0].nbytes)
    if count < min(total, _FEWEST_DRAWS):
        return None
    # Evenly spaced draws come from every chain, and are the least alike.
    kept, sds = np.arange(count) * total // count, model.origin.group_sds
    unkept = tuple(
        each._replace(roots=each.roots[np.append(0, kept + 1)]) if len(each.roots) > 1 else each
        for each in model.origin.unkept
    )
    sds = sds and sds._replace(draws=sds.draws[kept])
    origin = replace(model.origin, group_sds=sds, unkept=unkept)
    parameters = replace(before, draws=before.values + moves[kept], thinned_from=total)
    return replace(model, parameters=parameters, origin=origin)


def draw_moves(model: Model) -> Array:
    """Give each draw less the estimates, as compactly as is safe."""
    assert model.parameters.draws is not None
    return compact(model, model.parameters.draws - model.parameters.values)


def compact(model: Model, moves: Floats) -> Array:
    """Put moves of the parameters in single precision, if that changes no curve.

    It does where columns nearly cancel, as the powers of a year do.
    """
    parameters = model.parameters
    singles, rows = moves.astype(np.float32), model.matrix(slice(0, _ROWS_TRIED))
    error = np.abs(parameters.inputs(rows, singles - moves)).max(axis=1)
    is_harmless = (error <= _ROUNDING * parameters.inputs(rows, moves).std(axis=1)).all()
    return singles if is_harmless else moves
