"""Fit a model with our own solver: plainly, to a survey, with a penalty, or with free slopes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Bools, Floats
from effectwidget.design.checks import null_space
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.families.nested import Nested
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import Single
from effectwidget.models.fitting.coded_response import CodedResponse
from effectwidget.models.fitting.information import expected_information, row_blocks
from effectwidget.models.fitting.remedies import Remedies
from effectwidget.models.fitting.solver import Solution, maximise, restricted_inverse
from effectwidget.models.model import Inference
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.parameters import Parameters
from effectwidget.models.reading.adapters.contract import Convergence, FitContents
from effectwidget.models.reading.estimation_data import EstimationData, without_intercept
from effectwidget.models.reading.parameter_names import parameter_names
from effectwidget.models.survey import Survey

REMEDY = "Rescale very large predictors, simplify the model, or choose another link."
_LINKS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "sqrt": np.sqrt,
    "inverse": np.reciprocal,
    "identity": np.asarray,
}


def plain_source(target: CodedResponse, family: Family, all_levels: bool = False) -> EstimationData:
    """Build the design, with no model to fit. Thresholds take the place of an intercept."""
    source = target.table.design(all_levels)
    return without_intercept(source) if family.thresholds else source


def own_contents(
    target: CodedResponse,
    family: Family,
    source: EstimationData,
    params: Floats,
    cov: Floats | None,
) -> FitContents:
    """Describe parameters that are already in our terms."""
    stored = ParameterLayout(tuple(parameter_names(source.design.columns, family, target.response)))
    return FitContents(family, stored, params, cov, target.y, counts=target.cases)


def as_fitted(contents: FitContents, converged: bool) -> FitContents:
    cases = len(np.asarray(contents.y)) if contents.counts is None else contents.counts.sum()
    return replace(contents, search=Convergence(converged, REMEDY, maximum=True), residuals=cases)


def lost_directions(exog: Floats) -> Floats:
    """List the directions that a model matrix does not determine."""
    directions = null_space(exog.__getitem__, len(exog), np.ones(exog.shape[1], dtype=bool))
    return np.zeros((exog.shape[1], 0)) if directions is None else directions


def dichotomy_rows(
    target: CodedResponse, family: Nested, exog: Floats
) -> list[tuple[Bools, Bools]]:
    """Mark each dichotomy's rows and its events, if those rows determine its coefficients."""
    sides, lost, found = family.sides[target.y].T, lost_directions(exog).shape[1], []
    for name, side in zip(family.equation_names(target.response), sides, strict=True):
        if lost_directions(exog[side != 0]).shape[1] > lost:
            raise EffectError(
                f"The rows of the dichotomy {name!r} do not determine all its coefficients, as "
                "when a level never occurs in them. Merge sparse levels, or drop a term."
            )
        found.append((side != 0, side > 0))
    return found


def fit_own(
    target: CodedResponse, family: Family, remedies: Remedies
) -> tuple[FitContents, EstimationData]:
    moves = constraints = None
    if isinstance(family, Ordinal) and remedies.frees_slopes:
        family = FreeSlopes(family.size, family.latent_law)
    source, table, y = plain_source(target, family), target.table, np.asarray(target.y)
    exog, weights = source.exog, table.weights if target.cases is None else target.cases
    if isinstance(family, Nested):
        dichotomy_rows(target, family, exog)
    if isinstance(family, FreeSlopes):
        moves, constraints = _parallel(source, family, remedies.free_columns(source.design))
    counted = _independent(exog, family) if remedies.penalty else None
    start = _start(family, exog, y, weights, counted)
    solution = maximise(
        family, exog, y, weights, start, moves if counted is None else counted, counted
    )
    values, cov = solution.parameters.values, solution.parameters.cov
    each = np.ones(len(y)) if weights is None else weights
    # R's glm, svyglm and brglm2 use the expected information. Its polr, clm and svyolr do not.
    if counted is not None or (family.link_name != "logit" and not family.ordered):
        with np.errstate(all="ignore"):
            information = expected_information(family, exog.__getitem__, y, each, values)
        cov = restricted_inverse(information, counted)
    contents = as_fitted(own_contents(target, family, source, values, cov), solution.converged)
    contents = replace(contents, counts=weights, constraints=constraints)
    if table.survey:
        contents = _design_based(contents, table.survey, solution, exog, each)
    if counted is not None:
        search = Convergence(solution.converged, REMEDY, penalised=True)
        inference = Inference(penalised=True)
        contents = replace(contents, search=search, inference=inference)
    if isinstance(family, FreeSlopes):
        contents = replace(contents, notices=_crossings(family, solution.parameters.inputs(exog)))
    return contents, source


def _start(
    family: Family, exog: Floats, y: Floats, weights: Floats | None, counted: Bools | None
) -> Floats:
    """Start from the response's own mean, or its categories' shares."""
    levels = np.zeros(family.equations)
    if family.ordered:
        shares = np.bincount(y, weights)
        parallel = family.parallel if isinstance(family, FreeSlopes) else family
        cuts = parallel.start_thresholds(shares / shares.sum())
        if family.thresholds:
            return np.append(np.zeros(exog.shape[1]), cuts)
        levels = -cuts
    elif isinstance(family, Single) and family.link.law is None:
        with np.errstate(all="ignore"):
            levels = _LINKS[family.link_name](np.array([np.average(y, weights=weights)]))
    if not (np.isfinite(levels) & (levels != 0)).any():
        return np.zeros(exog.shape[1] * family.equations)
    used = np.ones(exog.shape[1], dtype=bool) if counted is None else counted[: exog.shape[1]]
    constant = (exog == 1).all(axis=0) & used
    if not constant.any():
        constant = restricted_inverse(exog.T @ exog, used) @ exog.sum(axis=0)
    return np.outer(levels, constant).ravel()


def _independent(exog: Floats, family: Family) -> Bools:
    """Mark the parameters that are left once aliased columns are set to 0."""
    from scipy import linalg

    whole = np.column_stack([exog, np.ones(len(exog))]) if family.thresholds else exog
    lost, kept = lost_directions(whole)[: exog.shape[1]], np.ones(exog.shape[1], dtype=bool)
    if lost.size:
        sized = lost.T * (np.abs(exog).max(axis=0) + ~exog.any(axis=0))
        kept[linalg.qr(sized, mode="r", pivoting=True)[1][: lost.shape[1]]] = False
    return np.append(np.tile(kept, family.equations), np.ones(family.thresholds, dtype=bool))


def _parallel(source: EstimationData, family: FreeSlopes, free: Bools) -> tuple[Floats, Floats]:
    """Give the ways in which the parameters may move, and the constraints that leave those."""
    if (lost := lost_directions(source.exog)).size:
        size = np.abs(lost[:, 0]) * (np.abs(source.exog).max(axis=0) + ~source.exog.any(axis=0))
        name = source.design.columns[int(size.argmax())].term
        raise EffectError(
            f"free_slopes: it needs columns that the data can tell apart, and {name!r} has an "
            "empty cell or is collinear with others. Drop it, or merge sparse levels."
        )
    columns, each = np.eye(len(free)), np.eye(family.equations)
    together = np.kron(np.ones((family.equations, 1)), columns[:, ~free])
    moves = np.hstack([np.kron(each, columns[:, free]), together])
    return moves, np.asarray(np.kron(np.diff(each, axis=0), columns[~free]))


def _crossings(family: FreeSlopes, inputs: Floats) -> tuple[str, ...]:
    if not (count := int(family.is_crossed(inputs).sum())):
        return ()
    return (
        f"The thresholds cross in {count:,} of the {inputs.shape[1]:,} fitted rows, which have no "
        "probabilities. Free fewer slopes, or fit a multinomial model.",
    )


def _design_based(
    contents: FitContents, survey: Survey, solution: Solution, exog: Floats, weights: Floats
) -> FitContents:
    """Put the covariance of the total score between two inverses of the information."""
    family, y, bread = contents.family, np.asarray(contents.y), np.asarray(contents.cov)
    with np.errstate(all="ignore"):
        cov = (
            bread @ score_covariance(survey, family, solution.parameters, exog, y, weights) @ bread
        )
    linear = family.kind == "linear"
    inference = Inference(
        df=survey.df,
        dispersion=(-2 * solution.log_likelihood / len(y) or 1.0) if linear else 1.0,
        dispersion_estimated=linear,
        no_likelihood="the data is a survey's",
        remark=survey.remark,
    )
    return replace(
        contents, cov=(cov + cov.T) / 2, inference=inference, residuals=None, survey=survey
    )


def score_covariance(
    survey: Survey,
    family: Family,
    parameters: Parameters,
    matrix: Floats,
    y: Floats,
    weights: Floats,
) -> Floats:
    def scores(rows: slice) -> Floats:
        found = family.likelihood(parameters.inputs(matrix[rows]), y[rows])
        return np.asarray(
            parameters.gradient(matrix[rows], (found.score * weights[rows])[None])[0].T
        )

    return survey.covariance((rows, scores(rows)) for rows in row_blocks(parameters, len(y)))
