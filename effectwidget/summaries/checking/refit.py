"""The model that a remedy would give, fitted to the same rows. The user's own is not touched."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from effectwidget.arrays import Floats, Ints
from effectwidget.design.design import Design
from effectwidget.design.spans import null_space
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.families.single import Single
from effectwidget.models.fitting.objective import Objective, row_leverage
from effectwidget.models.fitting.solver import Solution, restricted_inverse
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters
from effectwidget.summaries.inference import refits


def free_terms(model: Model) -> list[str]:
    """Name the terms that have a slope for each threshold."""
    tied, is_free = model.parameters.tied_columns(), isinstance(model.family, FreeSlopes)
    return [term.name for term in model.design.terms if is_free and not tied[term.columns].any()]


def _blank(model: Model, design: Design, family: Family, free: Collection[str]) -> Model:
    """Make the new model with no estimates."""
    constraints: Any = None
    size = family.equations * design.width + family.thresholds
    if isinstance(family, FreeSlopes):
        parallel = [
            bool(c.parts) and c.term not in free and c.role != "offset" for c in design.columns
        ]
        between = np.diff(np.eye(family.equations), axis=0)
        constraints = np.kron(between, np.eye(design.width)[parallel]) if any(parallel) else None
    parameters = Parameters(
        np.zeros(size), np.zeros(0), family.equations, family.thresholds, constraints=constraints
    )
    return replace(
        model, design=design, family=family, parameters=parameters, ties=None, notices=()
    )


def _starts(model: Model, space: refits.ColumnSpace) -> list[Floats]:
    """Start as near the old fit as the new columns allow, or else from a constant."""
    family, inputs, count = space.model.family, model.inputs(), model.family.equations
    etas, cuts = inputs[:count], inputs[count:, 0]
    if family.equations > count:
        etas, cuts = etas - cuts[:, None], cuts[:0]
    if family.link_name == "log" != model.family.link_name:
        mean = model.family.mean(inputs)
        etas = np.log(np.maximum(mean, 0.1 * np.abs(mean).mean()))
    etas = etas - space.matrix[:, -1]
    cuts = cuts - etas.mean()
    level = etas.mean(axis=1, keepdims=True) + 0 * etas
    return [
        refits.pack(each @ space.matrix[:, :-1] / etas.shape[1], cuts) for each in (etas, level)
    ]


def _covariance(model: Model, rows: Objective, found: Solution, robust: bool) -> Floats:
    values, cov, family = found.parameters.values, found.parameters.cov, rows.family
    matrix = rows.matrix(slice(None))
    if isinstance(family, Single):  # as `fit` and GLM do
        cov = restricted_inverse(rows.expected_information(values), linalg.orth(cov))
    if clusters := model.origin.survey or model.origin.clusters:
        influence = clusters.deviations(rows.scores(values)) @ cov
        return np.asarray(influence.T @ influence)
    if not (isinstance(family, Single) and model.inference.dispersion_estimated):
        return cov
    inputs = found.parameters.inputs(matrix)
    if robust:
        counts = 1 if model.sample.counts is None else model.sample.counts
        curvature = family.information(inputs, rows.y)[0, 0] * rows.weights / counts
        leverage = row_leverage(found.parameters, matrix, cov)[0, 0] * curvature
        scores = np.vstack([part for _, part in rows.scores(values)])
        influence = scores / (np.maximum(1 - leverage, 1e-6) * np.sqrt(counts))[:, None] @ cov
        return np.asarray(influence.T @ influence)
    return cov * _change_in_dispersion(model, rows, found)


def _change_in_dispersion(model: Model, rows: Objective, found: Solution) -> float:
    """Give the refit's dispersion over the old one, by which the rows' weights are divided."""
    if not (isinstance(rows.family, Single) and model.inference.dispersion_estimated):
        return 1
    matrix = rows.matrix(slice(None))
    cases = (model.origin.residuals or len(matrix)) - np.count_nonzero(rows.weights == 0)
    pearson = rows.family.pearson(found.parameters.inputs(matrix), rows.y) @ rows.weights
    return float(pearson / (cases - matrix.shape[1] + 1))


def refitted(
    model: Model,
    design: Design | None = None,
    family: Family | None = None,
    *,
    free: Collection[str] | None = None,
    without: Ints | None = None,
    robust: bool = False,
) -> Model:
    """Fit a model again with other columns, another link, more `free` slopes, or fewer rows.

    Its errors are of the same kind as the model's own, or with `robust` they are HC3.
    """
    design, family = design or model.design, family or model.family
    blank = _blank(model, design, family, free_terms(model) if free is None else free)
    space = refits.span(blank)
    rows = refits.refit_objective(blank, space.matrix)
    if without is not None:
        rows = replace(rows, weights=rows.weights * ~np.isin(np.arange(len(rows.y)), without))
    starts, moves = _starts(model, space), None
    if space.movable is not None:
        moves = refits.packed_moves(family, space.movable)
        offsets = refits.pack(np.zeros((family.equations, space.axes)))
        starts = [offsets + moves @ (moves.T @ start) for start in starts]
    found = refits.fit_from_best(rows, starts, moves)
    if not found.converged:
        raise EffectError("That refit did not converge here. Make it yourself, from the remedy.")
    # From the axes and the offset, back to the design's columns and its uncentred thresholds.
    columns = np.column_stack([space.from_axes, design.has_role("offset")])
    back = linalg.block_diag(*[columns] * family.equations, np.eye(family.thresholds))
    back[len(back) - family.thresholds :, : space.axes + 1] += space.centre @ columns
    parameters = replace(
        blank.parameters,
        values=back @ found.parameters.values,
        cov=back @ _covariance(model, rows, found, robust) @ back.T,
        null_space=null_space(blank.matrix, len(rows.y), design.has_role("estimated", "anchor")),
    )
    inference = model.inference
    if not (model.origin.survey or model.origin.clusters):
        lost = replace(blank, parameters=parameters).rank - model.rank
        df = inference.df - lost - (0 if without is None else len(without))
        dispersion = inference.dispersion * _change_in_dispersion(model, rows, found)
        inference = replace(inference, df=df, dispersion=dispersion)
    return replace(blank, parameters=parameters, inference=inference, _result=None)
