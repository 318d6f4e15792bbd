"""Fit a model with our own solver: plainly, to a survey, with a penalty, or with free slopes."""

from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.arrays import Bools, Floats
from effectwidget.design.design import Design
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.nested import Nested
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import Single
from effectwidget.models.assumptions import Assumption, grouping_marks
from effectwidget.models.fitting.axes import choose_axes, lost_directions
from effectwidget.models.fitting.coded_response import CodedResponse
from effectwidget.models.fitting.objective import Objective
from effectwidget.models.fitting.remedies import Remedies
from effectwidget.models.fitting.solver import invert, maximise
from effectwidget.models.model import Inference
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading.contract import Convergence, Estimates
from effectwidget.models.reading.estimation_data import EstimationData
from effectwidget.models.reading.parameter_names import parameter_names
from effectwidget.models.survey import Survey

REMEDY = "Rescale very large predictors, simplify the model, or choose another link."
_LINKS: dict[str, Any] = {"log": np.log, "sqrt": np.sqrt, "inverse": np.reciprocal}


def plain_source(target: CodedResponse, family: Family, all_levels: bool = False) -> EstimationData:
    """Build the design, with no model to fit. Thresholds take the place of an intercept."""
    source = target.table.design(all_levels)
    if not family.thresholds:
        return source
    wanted = [bool(column.parts) for column in source.design.columns]
    design = replace(source.design, columns=tuple(c for c in source.design.columns if c.parts))
    return replace(source, design=design, matrix=source.matrix[:, wanted])


def plain_estimates(
    target: CodedResponse, family: Family, design: Design, params: Floats, cov: Any
) -> Estimates:
    """Describe parameters that run equation by equation, with true thresholds last."""
    stored = ParameterLayout(tuple(parameter_names(design.columns, family, target.response)))
    return Estimates(family, stored, params, cov, target.y, counts=target.cases)


def _check_dichotomies(target: CodedResponse, family: Nested, exog: Floats) -> None:
    sides, lost = family.sides[target.y].T, lost_directions(exog).shape[1]
    for name, side in zip(family.equation_names(target.response), sides, strict=True):
        if lost_directions(exog[side != 0]).shape[1] > lost:
            raise EffectError(
                f"The rows of the dichotomy {name!r} do not determine all its coefficients, as "
                "when a level never occurs in them. Merge sparse levels, or drop a term."
            )


def fit_directly(
    target: CodedResponse, family: Family, remedies: Remedies
) -> tuple[Estimates, EstimationData]:
    moves = constraints = None
    if isinstance(family, Ordinal) and remedies.frees_slopes:
        family = FreeSlopes(family.size, family.latent_law)
    source, table, y = plain_source(target, family), target.table, np.asarray(target.y)
    exog, weights = source.matrix, table.weights if target.cases is None else target.cases
    if isinstance(family, Nested):
        _check_dichotomies(target, family, exog)
    if isinstance(family, FreeSlopes):
        moves, constraints = _parallel(source, family, remedies.free_columns(source.design))
    axes, each = choose_axes(exog, family), np.ones(len(y)) if weights is None else weights
    start = _start(family, axes.matrix, y, weights)
    penalised = np.ones(len(start), dtype=bool) if remedies.penalty else None
    objective = Objective(family, axes.matrix.__getitem__, y, each, penalised)
    solution = maximise(objective, start, axes.moves(moves))
    values, cov = solution.parameters.values, solution.parameters.cov
    with np.errstate(all="ignore"):
        # R's glm, svyglm and brglm2 use the expected information. Its polr, clm and svyolr do not.
        if remedies.penalty or (family.link_name != "logit" and not family.ordered):
            cov = invert(objective.expected_information(values))
        if survey := table.survey:
            influence = survey.deviations(objective.scores(values)) @ (cov @ axes.back.T)
            # As cross-products, the covariance stays valid where a variance is 0.
            survey, cov = replace(survey, influence=influence), influence.T @ influence
        else:
            cov = axes.back @ cov @ axes.back.T
    firth, cases = bool(remedies.penalty), len(y) if target.cases is None else target.cases.sum()
    estimates = replace(
        plain_estimates(target, family, source.design, axes.back @ values, (cov + cov.T) / 2),
        counts=weights,
        constraints=constraints,
        residuals=cases,
        search=Convergence(solution.converged, REMEDY, maximum=not firth, penalised=firth),
        inference=Inference(penalised=firth),
    )
    if survey:
        estimates = _design_based(estimates, survey, solution.log_likelihood / len(y))
    if isinstance(family, FreeSlopes):
        crossed = family.is_crossed(solution.parameters.inputs(axes.matrix)).sum()
        notice = (
            f"The thresholds cross in {crossed:,} of the {len(y):,} fitted rows, which have no "
            "probabilities. Free fewer slopes, or fit a multinomial model."
        )
        estimates = replace(estimates, notices=(notice,) if crossed else ())
    return estimates, source


def _start(family: Family, exog: Floats, y: Floats, weights: Floats | None) -> Floats:
    """Start from the response's own mean, or its categories' shares."""
    levels = np.zeros(family.equations)
    if family.ordered:
        shares = np.bincount(y, weights)
        parallel = family.parallel if isinstance(family, FreeSlopes) else family
        cuts = parallel.start_thresholds(shares / shares.sum())
        if family.thresholds:
            return np.append(np.zeros(exog.shape[1]), cuts)
        levels = -cuts
    elif isinstance(family, Multinomial):
        counts = np.bincount(y, weights)
        levels = np.log(counts[1:] / counts[0])
    elif isinstance(family, Single) and family.link.law is None:
        with np.errstate(all="ignore"):
            levels = _LINKS.get(family.link_name, np.asarray)([np.average(y, weights=weights)])
    if not (np.isfinite(levels) & (levels != 0)).any():
        return np.zeros(exog.shape[1] * family.equations)
    constant = (exog == 1).all(axis=0)
    if not constant.any():
        constant = invert(exog.T @ exog) @ exog.sum(axis=0)
    return np.outer(levels, constant).ravel()


def _parallel(source: EstimationData, family: FreeSlopes, free: Bools) -> tuple[Floats, Floats]:
    """Give a basis for the parameters under parallel slopes, and the equivalent constraints."""
    if (lost := lost_directions(source.matrix)).size:
        size = np.abs(lost[:, 0]) * (np.abs(source.matrix).max(axis=0) + ~source.matrix.any(axis=0))
        name = source.design.columns[int(size.argmax())].term
        raise EffectError(
            f"free_slopes: it needs columns that the data can tell apart, and {name!r} has an "
            "empty cell or is collinear with others. Drop it, or merge sparse levels."
        )
    columns, each = np.eye(len(free)), np.eye(family.equations)
    together = np.kron(np.ones((family.equations, 1)), columns[:, ~free])
    moves = np.hstack([np.kron(each, columns[:, free]), together])
    return moves, np.asarray(np.kron(np.diff(each, axis=0), columns[~free]))


def _design_based(estimates: Estimates, survey: Survey, mean_log_likelihood: float) -> Estimates:
    if survey.df < 1:
        unit = "row" if survey.cluster is None else "cluster"
        raise EffectError(
            f"The rows that are fitted lie in only one {unit} of each stratum, which leaves no "
            "degrees of freedom for a variance. Widen the subpopulation, or merge strata."
        )
    linear, y = estimates.family.kind == "linear", np.asarray(estimates.y)
    if estimates.family.kind == "multinomial":  # whose codes depend on the baseline
        y = np.bincount(y)[y]
    marks = np.append(grouping_marks(survey.unit, y), grouping_marks(survey.stratum, y))
    inference = Inference(
        df=survey.df,
        dispersion=(-2 * mean_log_likelihood or 1.0) if linear else 1.0,
        dispersion_estimated=linear,
        no_likelihood="the data is a survey's",
        remark=survey.remark,
        design_based=True,
        assumptions=(Assumption("survey design", f"one of {survey.df:,} df", marks),),
    )
    return replace(estimates, inference=inference, residuals=None, survey=survey)
