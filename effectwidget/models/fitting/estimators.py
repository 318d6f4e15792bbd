"""Fit each kind of model: with statsmodels where it can, and with our solver where it cannot."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.checks import null_space
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.models.fitting.coded_response import CodedResponse
from effectwidget.models.fitting.solver import Solution, maximise
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading.adapters import read_fit
from effectwidget.models.reading.adapters.contract import Convergence, FitContents
from effectwidget.models.reading.adapters.discrete import threshold_jacobian
from effectwidget.models.reading.estimation_data import EstimationData, without_intercept
from effectwidget.models.reading.parameter_names import parameter_names

Estimate: TypeAlias = tuple[FitContents, EstimationData, Any]

_REMEDY = "Rescale very large predictors, simplify the model, or choose another link."
_LINK_CLASSES = {"cloglog": "CLogLog", "loglog": "LogLog", "inverse": "InversePower"}
_NOISE_CLASSES = {"linear": "Gaussian", "count": "Poisson"}
_DISTRIBUTIONS = {
    "logit": "logistic",
    "probit": "norm",
    "cloglog": "gumbel_l",
    "loglog": "gumbel_r",
}


def _glm_family(family: Family) -> Any:
    from statsmodels.genmod import families

    link = getattr(families.links, _LINK_CLASSES.get(family.link_name, family.link_name.title()))
    return getattr(families, _NOISE_CLASSES.get(family.kind, "Binomial"))(link())


def _fit_glm(model: Any, family: Family) -> Any:
    try:
        return model.fit(maxiter=200, atol=1e-11, rtol=1e-13, use_t=family.kind == "linear")
    except (ValueError, np.linalg.LinAlgError) as error:
        raise EffectError(
            f"The model cannot be fitted with the {family.link_name} link ({error}). {_REMEDY}"
        ) from error


def fit_single(target: CodedResponse, family: Family) -> Estimate:
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import OLS

    table, y, name = target.table, np.asarray(target.y), target.response.name
    if family.kind == "linear" and family.link_name == "identity" and table.counts is None:
        model = table.build(OLS, {name: y})
        source, result = table.source(model), model.fit()
        return read_fit(result), source, result
    responses = {name: y}
    weights: dict[str, Any] = {"freq_weights": table.counts}
    if target.trials is not None:
        events = y * target.trials
        events = np.where(np.isclose(events, np.rint(events), 1e-14, 0), np.rint(events), events)
        responses = {name: events, str(target.response.categories[0]): target.trials - events}
    elif family.kind == "binary" and (y % 1).any():
        weights = {"var_weights": table.counts}
    model = table.build(GLM, responses, family=_glm_family(family), **weights)
    source, result = table.source(model), _fit_glm(model, family)
    contents = read_fit(result)
    search = contents.search and replace(contents.search, remedy=_REMEDY)
    return replace(contents, search=search), source, result


def plain_source(target: CodedResponse, family: Family, all_levels: bool = False) -> EstimationData:
    """Build the design, with no model to fit. Thresholds take the place of an intercept."""
    from statsmodels.base.model import Model

    table = target.table
    source = table.source(table.build(Model, {"y": np.zeros(len(table.rows))}, all_levels))
    return without_intercept(source) if family.thresholds else source


def own_contents(
    target: CodedResponse, family: Family, source: EstimationData, params: Floats, cov: Any
) -> FitContents:
    """Describe parameters that are already in our terms."""
    stored = ParameterLayout(tuple(parameter_names(source.design.columns, family, target.response)))
    return FitContents(family, stored, params, cov, target.y, counts=target.cases)


def _fitted(contents: FitContents, converged: bool) -> FitContents:
    cases = len(np.asarray(contents.y)) if contents.counts is None else contents.counts.sum()
    return replace(contents, search=Convergence(converged, _REMEDY, maximum=True), residuals=cases)


def fit_categories(target: CodedResponse, family: Family) -> Estimate:
    """Solve first. statsmodels then starts at the answer, if it can fit this model at all."""
    source, y = plain_source(target, family), np.asarray(target.y)
    shares = np.bincount(y, target.cases)
    start = np.zeros(source.design.width * family.equations)
    start = np.append(start, family.start_thresholds(shares / shares.sum()))
    solution = maximise(family, source.exog, y, target.cases, start)
    found = solution.parameters
    own = _fitted(own_contents(target, family, source, found.values, found.cov), solution.converged)
    if target.cases is not None or not solution.converged or _lost(source.exog):
        return own, source, None
    try:
        result = (_ordered_model if family.thresholds else _mnlogit)(target, family, solution)
    except (ValueError, np.linalg.LinAlgError):  # as with no predictors, or separation
        return own, source, None
    contents = read_fit(result)
    if contents.cov is None or not np.allclose(
        contents.stored.convert(contents.params), found.values
    ):
        return own, source, None
    return replace(contents, search=own.search), source, result


def _lost(exog: Floats) -> int:
    """Count the directions that a model matrix does not determine."""
    directions = null_space(exog.__getitem__, len(exog), np.ones(exog.shape[1], dtype=bool))
    return 0 if directions is None else directions.shape[1]


def _mnlogit(target: CodedResponse, family: Family, solution: Solution) -> Any:
    from statsmodels.discrete.discrete_model import MNLogit

    model = target.table.build(MNLogit, {target.response.name: target.y})
    return model.fit(solution.parameters.values, method="newton", maxiter=3, disp=False)


def _ordered_model(target: CodedResponse, family: Family, solution: Solution) -> Any:
    import pandas as pd
    from scipy import stats
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    labels = [str(category) for category in target.response.categories]
    response = {target.response.name: pd.Categorical.from_codes(target.y, labels, ordered=True)}
    law = getattr(stats, _DISTRIBUTIONS[family.link_name])
    model = target.table.build(OrderedModel, response, distr=law)
    values, first = solution.parameters.values, solution.parameters.width
    start = np.append(values[: first + 1], np.log(np.diff(values[first:])))
    # Its own derivatives are numerical, and can improve on neither the answer nor its covariance.
    result = model.fit(start, method="bfgs", gtol=np.inf, disp=False, skip_hessian=True)
    back = np.linalg.inv(threshold_jacobian(start, first))
    result._results.normalized_cov_params = back @ solution.parameters.cov @ back.T
    return result


def fit_nested(target: CodedResponse, family: Family) -> Estimate:
    """Fit each dichotomy to its own rows, all with the basis and levels of the whole sample."""
    import pandas as pd
    from scipy.linalg import block_diag
    from statsmodels.genmod.generalized_linear_model import GLM

    source, pulls = plain_source(target, family), family.pulls(np.asarray(target.y))
    names, lost = [column.name for column in source.design.columns], _lost(source.exog)
    results = []
    for k, name in enumerate(family.equation_names(target.response) or ()):
        event, other = (next(rows for rows, c in pulls if c[k] == sign) for sign in (1, -1))
        rows = event | other
        if _lost(source.exog[rows]) > lost:
            raise EffectError(
                f"The rows of the dichotomy {name!r} do not determine all its coefficients, as "
                "when a level never occurs in them. Merge sparse levels, or drop a term."
            )
        model = GLM(
            pd.Series(event[rows], name=name, dtype=float),
            pd.DataFrame(source.exog[rows], columns=names),
            _glm_family(family),
            freq_weights=None if target.cases is None else target.cases[rows],
        )
        results.append(_fit_glm(model, family))
    params = np.concatenate([result.params for result in results])
    cov = block_diag(*(result.cov_params() for result in results))
    contents = own_contents(target, family, source, params, cov)
    return _fitted(contents, all(result.converged for result in results)), source, tuple(results)
