"""Adapters for mixed models, whose group effects get a joint covariance with the coefficients.

With group effects b ~ N(0, G), their design Z and row weights W, Henderson's equations give
Var(b | β) = C = (Z′WZ + G⁻¹)⁻¹, and E(b | β) moves with β by S = −CZ′WX. Over samples of groups,
the estimated effects have the covariance G − C − SVS′, where V is that of β.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.groups import GroupDesign
from effectwidget.families.single import Single
from effectwidget.models.fitting.solver import invert
from effectwidget.models.model import Inference
from effectwidget.models.notices import CovarianceNotice
from effectwidget.models.origin import Component, GroupSpread, ParameterLayout, roots_of_cov
from effectwidget.models.reading.adapters.multilevel import (
    MOST_GROUP_EFFECTS,
    NO_LIKELIHOOD,
    slopes_of,
    too_many,
)
from effectwidget.models.reading.adapters.statsmodels import shared
from effectwidget.models.reading.adapters.statsmodels.glm import glm_family
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.contract import Convergence, GroupEffects, GroupLaw

_COLLAPSED_SD = 0.01
_VARIATIONAL = CovarianceNotice(
    "fit_vb's own variances are too small, so the intervals come from a Laplace approximation "
    "at its estimates. They are wider than its summary suggests."
)
_UNBALANCED = (
    "The coefficients do not fit the model's own data. scale_fe=True does this, by leaving the "
    "intercept on another scale: scale the columns yourself and refit."
)


def read_linear_mixed(result: Any) -> Draft:
    model = shared.whole_model(result, "groups")
    draft = shared.basic_draft(result, Single("linear"), estimated=True, invalid=NO_LIKELIHOOD)
    nuisance = tuple(map(str, model.data.param_names[model.k_fe :]))
    remedy = 'Refit with .fit(method=["lbfgs", "powell"]), or simplify the random effects.'
    draft = replace(
        draft,
        stored=replace(draft.stored, nuisance=nuisance),
        search=Convergence(shared.converged(result), remedy),
        components=_linear_components(result),
    )
    count = sum(block.shape[1] for block in model._aex_r)
    if count > MOST_GROUP_EFFECTS:
        return replace(draft, group_laws=_linear_laws(result)).with_notice(too_many(count))
    return replace(draft, groups=_linear_effects(result, draft.params))


def _linear_laws(result: Any) -> list[GroupLaw]:
    """Give the laws of the group effects, if each variance component is a nested intercept."""
    model, ones = result.model, np.ones((len(result.model.endog), 1))
    blocks = (block for component in model.exog_vc.mats for block in component)
    if not all((b.sum(axis=1) == 1).all() and ((b != 0).sum(axis=1) == 1).all() for b in blocks):
        return []
    laws = [GroupLaw(ones, roots_of_cov(np.array([[variance]]))) for variance in result.vcomp]
    return laws + ([GroupLaw(model.exog_re, roots_of_cov(result.cov_re))] if model.k_re else [])


def _by_group(result: Any) -> Iterator[tuple[Floats, Floats]]:
    """Give each group's Z and G."""
    from scipy import linalg, sparse

    for i, block in enumerate(result.model._aex_r):
        components = np.diag(result.model._expand_vcomp(result.vcomp, i))
        yield sparse.csr_array(block).toarray(), linalg.block_diag(result.cov_re, components)


def _linear_effects(result: Any, coefficients: Floats) -> GroupEffects:
    from scipy import linalg, sparse

    model = result.model
    blocks, covs, slopes, values, designs, owners = [], [], [], [], [], []
    priors, information = [], np.zeros((len(coefficients),) * 2)
    for i, (block, prior) in enumerate(_by_group(result)):
        exog = model.exog_li[i]
        # This form needs no inverse of G, which is singular when a variance is estimated as 0.
        cov = np.linalg.solve(np.eye(len(prior)) + prior @ block.T @ block / result.scale, prior)
        gain = cov @ block.T / result.scale
        blocks.append(sparse.csr_array(block))
        covs.append((cov + cov.T) / 2)
        slopes.append(-gain @ exog)
        priors.append(prior)
        information += exog.T @ (exog + block @ slopes[-1]) / result.scale
        values.append(gain @ (model.endog_li[i] - exog @ coefficients))
        designs += [str(name) for name in model.data.exog_re_names[: model.k_re]]
        designs += [str(name) for component in model.exog_vc.colnames for name in component[i]]
        owners += [model.group_labels[i]] * len(prior)
    order = np.concatenate([model.row_indices[label] for label in model.group_labels])
    matrix = sparse.block_diag(blocks, format="csr")[np.argsort(order)].tocsc()
    groups = np.asarray(model.groups)
    design = GroupDesign(matrix, tuple(designs), groups, tuple(owners), _group_name(model))
    conditional, prior = linalg.block_diag(*covs), linalg.block_diag(*priors)
    spread = GroupSpread.given(np.vstack(slopes), conditional, prior, invert(information))
    return GroupEffects(design, np.concatenate(values), spread)


def _group_name(model: Any) -> str | None:
    """Find the column that ``groups=`` named. A formula fit calls its varying intercept so."""
    if not hasattr(model, "formula") or not model.k_re or not (model.exog_re[:, 0] == 1).all():
        return None
    name = str(model.data.exog_re_names[0])
    return None if name == "Group" else name  # statsmodels' name for groups given as an array


def read_bayes_mixed(result: Any) -> Draft:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    model, family = result.model, glm_family(result.model.family)
    exog, matrix = np.asarray(model.exog, dtype=float), sparse.csc_array(model.exog_vc)
    eta = exog @ result.fe_mean + matrix @ result.vc_mean
    weights = -family.likelihood(eta[None], model.endog).hessian[0, 0]
    precisions = np.exp(-2 * np.clip(result.vcp_mean, -100, 100))[model.ident]
    weighted = sparse.diags(weights) @ matrix
    solver = splu(sparse.csc_matrix(matrix.T @ weighted + sparse.diags(precisions)))
    cross = weighted.T @ exog
    sensitivity = -solver.solve(cross)
    information = exog.T @ (exog * weights[:, None]) + np.eye(model.k_fep) / model.fe_p**2
    cov = np.linalg.inv(information + cross.T @ sensitivity)
    variational = np.ndim(result._cov_params) == 1
    settled = _settled(result.optim_retvals)
    notices: list[str] = ([_VARIATIONAL] if variational else []) + _collapsed(result)
    if settled and _unbalanced(result, family, eta, variational):
        notices.append(_UNBALANCED)
    names = tuple(map(str, model.vc_names or (f"VC_{i + 1}" for i in range(model.k_vc))))
    groups = None
    if len(names) > MOST_GROUP_EFFECTS:
        notices.append(too_many(len(names)))
    else:
        conditional = solver.solve(np.eye(len(names)))
        spread = GroupSpread.given(sensitivity, conditional, np.diag(1 / precisions), cov)
        groups = GroupEffects(GroupDesign(matrix, names), result.vc_mean, spread)
    log_sds = zip(model.vcp_names, result.vcp_mean, result.vcp_sd, strict=True)
    remedy = "Rescale any large predictors, such as a squared age, and refit with fit_vb()."
    return Draft(
        family,
        ParameterLayout(tuple(map(str, model.fep_names)), tuple(map(str, model.vcp_names)), names),
        np.array(result.fe_mean, dtype=float),
        cov,
        model.endog,
        Inference(no_likelihood=NO_LIKELIHOOD),
        categories=(0, 1) if family.kind == "binary" else (),
        search=Convergence(settled, remedy, penalised=True),
        groups=groups,
        group_laws=() if groups else _bayes_laws(result, matrix),
        notices=tuple(notices),
        components=tuple(
            Component(str(name), float(np.exp(log)), np.nan if variational else float(error))
            for name, log, error in log_sds
        ),
    )


def _bayes_laws(result: Any, matrix: Any) -> list[GroupLaw]:
    """Give each variance component its law, unless a row has several effects of one."""
    blocks = [matrix[:, result.model.ident == i] for i in range(len(result.vcp_mean))]
    if any((block != 0).sum(axis=1).max() > 1 for block in blocks):
        return []
    return [
        GroupLaw(slopes_of(block, 0, block.shape[1], 1), np.full((1, 1, 1, 1), sd))
        for block, sd in zip(blocks, np.exp(result.vcp_mean), strict=True)
    ]


def _settled(search: Any) -> bool:
    """Count a search as converged if it says so, or if it stopped with a gradient near 0."""
    gradient = np.abs(getattr(search, "jac", np.inf)).max()
    return search is None or bool(search.success or gradient < 1e-2)


def _collapsed(result: Any) -> list[str]:
    pairs = zip(result.model.vcp_names, np.exp(result.vcp_mean), strict=True)
    return [
        f"The variance of {name!r} has collapsed to 0, so its groups look alike and the intervals "
        "are too narrow. fit_map does this even when groups differ: refit with fit_vb()."
        for name, sd in pairs
        if sd < _COLLAPSED_SD
    ]


def _unbalanced(result: Any, family: Single, eta: Floats, variational: bool) -> bool:
    """Tell whether any coefficient's posterior score is over a standard error from 0."""
    model = result.model
    spread = np.sqrt(model.exog_vc2 @ result.vc_sd**2) if variational else 0.0
    nodes, shares = np.polynomial.hermite_e.hermegauss(9)
    means = shares @ family.mean(eta + nodes[:, None] * spread) / shares.sum()
    imbalance = model.exog.T @ (model.endog - means) - result.fe_mean / model.fe_p**2
    return bool(
        (imbalance**2 > family.noise.variance(means) @ model.exog**2 + model.fe_p**-2).any()
    )


def _linear_components(result: Any) -> tuple[Component, ...]:
    """Give the standard deviations, with the standard errors of their logs."""
    model = result.model
    names = [*model.data.exog_re_names[: model.k_re], *model.exog_vc.names, "Residual"]
    variances = np.array([*np.diag(result.cov_re), *result.vcomp, result.scale], dtype=float)
    errors = shared.if_kept(lambda: _log_errors(result, variances / result.scale))
    errors = np.full(len(names), np.nan) if errors is None else errors
    sds = np.sqrt(np.maximum(variances, 0))
    return tuple(map(Component, map(str, names), sds.tolist(), errors.tolist()))


def _log_errors(result: Any, ratios: Floats) -> Floats:
    """Allow for the residual variance σ², which statsmodels profiles out.

    It estimates each variance as a multiple θ of σ². So log σ² moves with θ, as the residual sum
    of squares does, and has a variance of its own of 2 over the residual degrees of freedom.
    """
    model, (rows, columns) = result.model, np.tril_indices(result.model.k_re)
    slopes = np.zeros(len(rows) + model.k_vc)  # of the residual sum of squares, in each θ
    for i, (block, prior) in enumerate(_by_group(result)):
        residuals = model.endog_li[i] - model.exog_li[i] @ np.asarray(result.fe_params)
        shrinkage = np.eye(len(prior)) + block.T @ block @ prior / result.scale
        pull = np.linalg.solve(shrinkage, block.T @ residuals)
        which = model._expand_vcomp(np.arange(model.k_vc), i).astype(int)
        by_component = np.bincount(which, pull[model.k_re :] ** 2, model.k_vc)
        slopes -= np.append(pull[rows] * pull[columns] * (2 - (rows == columns)), by_component)
    df = len(model.endog) - model.k_fe * result.reml
    variances = np.eye(len(slopes))[np.append(rows == columns, np.ones(model.k_vc, dtype=bool))]
    gradient = np.vstack([variances, 0 * slopes]) / ratios[:, None] + slopes / (df * result.scale)
    cov = np.asarray(result.cov_params(), dtype=float)[model.k_fe :, model.k_fe :]
    return np.asarray(np.sqrt(((gradient @ cov) * gradient).sum(axis=1) + 2 / df) / 2)
