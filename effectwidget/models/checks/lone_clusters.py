"""Find what a survey's fit learns from one cluster alone.

The fit leaves that cluster no residual in such a direction, so the design-based variance there is
0, however uncertain the estimate is.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Floats, Ints, chunks
from effectwidget.design.predictors import Factor
from effectwidget.design.spans import gram_of, inverse_root
from effectwidget.models.fitting.objective import objective_of
from effectwidget.models.fitting.solver import restricted_inverse
from effectwidget.models.model import Model
from effectwidget.text import listing

_WHOLE = 1 - 1e-7  # a leverage of 1, but for rounding
# A variance below this share of what those rows would have if they were independent is no
# estimate at all: its interval would be under half its true width even with no clustering.
_CREDIBLE = 0.25


def with_lone_clusters(model: Model, matrix: Callable[[slice], Floats]) -> Model:
    """Give a survey's model a notice and a least variance, if one cluster decides anything."""
    survey, parameters = model.origin.survey, model.parameters
    if survey is None:
        return model
    directions = _lone_directions(model, matrix, survey.unit)
    if not directions.size:
        return model
    moves = np.kron(np.eye(parameters.equations), directions)
    information = objective_of(model, matrix).derivatives(parameters.values)[2]
    unseen = restricted_inverse(information, np.pad(moves, [(0, parameters.thresholds), (0, 0)]))
    floor = _CREDIBLE * model.inference.dispersion * np.nan_to_num(unseen)
    unit = "row" if survey.cluster is None else "cluster"
    notice = (
        f"Only one {unit} has {_culprits(model, survey.unit)}, so intervals that rest on it are "
        f"missing or too narrow. The design cannot measure one {unit}'s error, which tests leave "
        "out too. Merge it with another level, or drop the term."
    )
    return replace(
        model, parameters=replace(parameters, floor=floor), notices=(*model.notices, notice)
    )


def _lone_directions(model: Model, matrix: Callable[[slice], Floats], unit: Ints) -> Floats:
    """List in columns the changes of coefficients that move the rows of one cluster only."""
    width, used = model.design.width, model.design.has_role("estimated", "anchor")
    parts = list(chunks(model.sample.size, width))
    # Weaker directions would not give leverage to the precision of `_WHOLE`.
    whiten = inverse_root(gram_of(map(matrix, parts), width) * np.outer(used, used), 1e-9)
    leverage = np.concatenate([np.square(matrix(rows) @ whiten).sum(axis=1) for rows in parts])
    # A cluster's leverage in any one direction is at most the sum of its rows'.
    suspects = np.bincount(unit, leverage) > _WHOLE
    members = np.flatnonzero(suspects[unit])
    found = [np.zeros((width, 0))]
    if len(members):
        whitened = np.vstack([matrix(rows)[suspects[unit[rows]]] @ whiten for rows in parts])
        for cluster in np.flatnonzero(suspects):
            block = whitened[unit[members] == cluster]
            _, roots, turn = np.linalg.svd(block, full_matrices=False)
            found.append(whiten @ turn[roots**2 > _WHOLE].T)
    return np.hstack(found)


def _culprits(model: Model, unit: Ints) -> str:
    """Name the levels, or the values of a 0/1 column, that lie within one cluster."""
    named, count = [], int(unit.max()) + 1
    for name, predictor in model.design.predictors.items():
        values, codes = np.unique(model.sample.values[name], return_inverse=True)
        if isinstance(predictor, Factor):
            labels = [str(predictor.keys[i]) for i in values]
        elif len(values) == 2:
            labels = [f"{value:g}" for value in values]
        else:
            continue
        clusters = np.bincount(np.unique(codes * count + unit) // count)
        named += [f"{name} = {labels[i]}" for i in np.flatnonzero(clusters == 1)]
    return listing(named, 5) or "some combination of the predictors"
