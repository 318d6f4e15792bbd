"""Plain fits, each with the statsmodels result that it has."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.families.nested import Nested
from effectwidget.families.single import Single
from effectwidget.models.fitting.axes import lost_directions
from effectwidget.models.fitting.coded_response import CodedResponse
from effectwidget.models.fitting.own_fits import REMEDY, fit_directly
from effectwidget.models.fitting.remedies import Remedies
from effectwidget.models.model import Deferred
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading.adapters.statsmodels import read_estimates
from effectwidget.models.reading.adapters.statsmodels.discrete import ordered_layout
from effectwidget.models.reading.contract import Estimates
from effectwidget.models.reading.estimation_data import EstimationData

Fitted: TypeAlias = tuple[Estimates, EstimationData, Any]  # the last is for `Model.result`

_LINK_CLASSES = {"cloglog": "CLogLog", "loglog": "LogLog", "inverse": "InversePower"}
_NOISE_CLASSES = {"linear": "Gaussian", "count": "Poisson"}
_LAWS = {"logit": "logistic", "probit": "norm", "cloglog": "gumbel_l", "loglog": "gumbel_r"}


def _glm_family(family: Family) -> Any:
    from statsmodels.genmod import families

    link = getattr(families.links, _LINK_CLASSES.get(family.link_name, family.link_name.title()))
    return getattr(families, _NOISE_CLASSES.get(family.kind, "Binomial"))(link())


def _fit_glm(model: Any, family: Family) -> Any:
    try:
        return model.fit(maxiter=200, atol=1e-11, rtol=1e-13, use_t=family.kind == "linear")
    except (ValueError, np.linalg.LinAlgError) as error:
        raise EffectError(
            f"The model cannot be fitted with the {family.link_name} link ({error}). {REMEDY}"
        ) from error


def fit_plainly(target: CodedResponse, family: Family) -> Fitted:
    y = np.asarray(target.y)
    is_ungrouped = target.kind == "binary" and target.trials is None and not (y % 1).any()
    if isinstance(family, Single) and not (is_ungrouped and family.is_unbounded):
        return _fit_single(target, family)
    estimates, source = fit_directly(target, family, Remedies())
    kept = replace(target, table=target.table.detached())
    if isinstance(family, Single):
        return estimates, source, Deferred(lambda: _fit_glm(_glm(kept, family), family))
    if isinstance(family, Nested):
        return estimates, source, Deferred(partial(_dichotomy_results, kept, family))
    usable = target.cases is None and estimates.search and estimates.search.converged
    if not usable or not source.matrix.size or lost_directions(source.matrix).size:
        return estimates, source, None
    return _as_statsmodels_would(kept, estimates, source)


def _fit_single(target: CodedResponse, family: Family) -> Fitted:
    from statsmodels.regression.linear_model import OLS

    table = target.table
    if family.kind == "linear" and family.link_name == "identity" and table.counts is None:
        model = table.build(OLS, {target.response.name: target.y})
        source, result = table.source(model), model.fit()
        return read_estimates(result), source, result
    model = _glm(target, family)
    source, result = table.source(model), _fit_glm(model, family)
    estimates = read_estimates(result)
    search = estimates.search and replace(estimates.search, remedy=REMEDY)
    # Its only possible notice is of fractional counts, which `fit` gives in its own terms.
    return replace(estimates, search=search, notices=()), source, result


def _glm(target: CodedResponse, family: Family) -> Any:
    from statsmodels.genmod.generalized_linear_model import GLM

    table, y, name = target.table, np.asarray(target.y), target.response.name
    responses = {name: y}
    weights: dict[str, Any] = {"freq_weights": table.counts}
    if target.trials is not None:
        events = y * target.trials
        events = np.where(np.isclose(events, np.rint(events), 1e-14, 0), np.rint(events), events)
        responses = {name: events, str(target.response.categories[0]): target.trials - events}
    elif family.kind == "binary" and (y % 1).any():
        weights = {"var_weights": table.counts}
    return table.build(GLM, responses, family=_glm_family(family), **weights)


def _as_statsmodels_would(
    target: CodedResponse, estimates: Estimates, source: EstimationData
) -> Fitted:
    """Store a multinomial or ordinal model's parameters as its statsmodels result does."""
    names = [column.name for column in source.design.columns]
    family, values = estimates.family, estimates.params
    if not family.thresholds:
        numbered = tuple(f"{j + 1}:{name}" for j in range(family.equations) for name in names)
        result = Deferred(lambda: _unless_it_fails(partial(_mnlogit, target), values))
        return replace(estimates, stored=ParameterLayout(numbered)), source, result
    names += [f"{a}/{b}" for a, b in pairwise(target.response.categories)]
    first = source.design.width
    stored = np.append(values[: first + 1], np.log(np.diff(values[first:])))
    layout = ordered_layout(ParameterLayout(tuple(names)), stored, family.thresholds)
    back = np.linalg.inv(np.asarray(layout.jacobian))
    cov = back @ np.asarray(estimates.cov) @ back.T
    result = Deferred(
        lambda: _unless_it_fails(partial(_ordered_model, target, family, cov), stored)
    )
    return replace(estimates, stored=layout, params=stored, cov=cov), source, result


def _unless_it_fails(make: Callable[[Floats], Any], params: Floats) -> Any:
    """Make a result, unless statsmodels cannot stay at the answer, as under separation."""
    with suppress(ValueError, np.linalg.LinAlgError):
        result = make(params)
        if np.allclose(np.asarray(result.params).ravel("F"), params):
            return result
    return None


def _mnlogit(target: CodedResponse, start: Floats) -> Any:
    from statsmodels.discrete.discrete_model import MNLogit

    model = target.table.build(MNLogit, {target.response.name: target.y})
    return model.fit(start, method="newton", maxiter=3, disp=False)


def _ordered_model(target: CodedResponse, family: Family, cov: Floats, start: Floats) -> Any:
    from scipy import stats
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    labels = [str(category) for category in target.response.categories]
    response = {target.response.name: pd.Categorical.from_codes(target.y, labels, ordered=True)}
    law = getattr(stats, _LAWS[family.link_name])
    model = target.table.build(OrderedModel, response, distr=law)
    # Its own derivatives are numerical, and can improve on neither the answer nor its covariance.
    result = model.fit(start, method="bfgs", gtol=np.inf, disp=False, skip_hessian=True)
    result._results.normalized_cov_params = cov.copy()
    return result


def _dichotomy_results(target: CodedResponse, family: Nested) -> tuple[Any, ...]:
    """Fit each dichotomy to its own rows, all with the basis and levels of the whole sample."""
    from statsmodels.genmod.generalized_linear_model import GLM

    source, results, sides = target.table.design(), [], family.sides[target.y].T
    exog = pd.DataFrame(source.matrix, columns=[column.name for column in source.design.columns])
    for name, side in zip(family.equation_names(target.response), sides, strict=True):
        rows = side != 0
        model = GLM(
            pd.Series(side[rows] > 0, name=name, dtype=float),
            exog[rows].reset_index(drop=True),
            _glm_family(family),
            freq_weights=None if target.cases is None else target.cases[rows],
        )
        results.append(_fit_glm(model, family))
    return tuple(results)
