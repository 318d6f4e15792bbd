"""Adapters for generalised linear, additive and beta models, and estimating equations."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.engines import attached_spec
from effectwidget.families import links as steps
from effectwidget.families.laws import LAWS, law_of
from effectwidget.families.single import BINOMIAL, GAUSSIAN, POISSON, Binary, Noise, Single
from effectwidget.models.assumptions import SMOOTHED, Assumption, Smoothing, grouping_marks
from effectwidget.models.notices import DispersionNotice, fractional_notices
from effectwidget.models.reading.adapters.statsmodels import shared
from effectwidget.models.reading.adapters.statsmodels.linear import normal_log_likelihood
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.contract import Convergence
from effectwidget.models.reading.further_columns import FurtherColumns

_PEARSON_WITHOUT_TRIALS = DispersionNotice(
    'statsmodels leaves the numbers of trials out of scale="X2", so the intervals are wrong. '
    'Refit without scale=, and call ew.as_model(fit, dispersion="pearson").'
)


def read_glm(result: Any) -> Draft:
    model, family = result.model, glm_family(result.model.family)
    if model.exog is None and (model._has_freq_weights or model._has_var_weights):
        raise shared.stripped("weights")
    scale, free = getattr(result, "scale", 1), family.kind == "linear"
    estimated = (free or scale != 1) and _scale_is_estimated(result)
    invalid = None
    if quasi := not _deviance_suits_variance(family):
        invalid = "the family was given another variance function"
    elif not free and scale != 1:
        invalid = f"the dispersion is {'estimated' if estimated else 'given'}"
    draft = shared.basic_draft(
        result, family, estimated=estimated, invalid=invalid, honours=shared.OFFSETS
    )
    penalised = shared.is_penalised(result)
    plain = not penalised and draft.constraints is None
    normal = family.noise is GAUSSIAN and family.link_name == "identity" and estimated
    loglike = copy.deepcopy(model.family).loglike  # a copy outlives changes to the model

    def log_likelihood(y: Floats, mean: Floats, counts: Floats, precisions: Floats) -> float:
        return float(loglike(y, mean, precisions, counts, scale))

    draft = replace(
        draft,
        counts=shared.unless_ones(model.freq_weights),
        precisions=shared.unless_ones(model.var_weights),
        notices=draft.notices + fractional_notices(model.freq_weights, "freq_weights="),
        search=Convergence(
            shared.converged(result), maximum=plain and not quasi, penalised=penalised
        ),
    ).with_inference(log_likelihood=normal_log_likelihood if normal else log_likelihood)
    draft, counts = draft.assuming(*_variance_function(model.family)), draft.counts
    if free and not estimated:
        draft = draft.assuming(Assumption("fixed scale", f"{scale:g}"))
    if family.kind == "binary":
        draft = _binomial(draft, model)
    if plain and result.cov_type == "nonrobust":
        weighted = draft.rows_with_weight()
        rows = np.ones(len(np.asarray(draft.y))) if counts is None else counts
        draft = replace(draft, residuals=(rows if weighted is None else rows[weighted]).sum())
    if _leaves_out_trials(result):
        draft = draft.with_notice(_PEARSON_WITHOUT_TRIALS)
    return draft


def _variance_function(family: Any) -> list[Assumption]:
    """Describe a variance function, unless it is the only one that its family has."""
    means = np.array([0.2, 0.6])
    variances = np.array(family.variance(means), dtype=float)
    settings = [name for name in ("var_power", "alpha") if hasattr(family, name)]
    if not settings and _deviance_suits_variance(glm_family(family)):
        return []
    words = ", ".join(f"{name}={getattr(family, name):g}" for name in settings)
    return [Assumption("variance function", words or "one of its own", variances)]


def _pearson_scale(result: Any) -> float:
    """Estimate the scale as statsmodels does, which is without a binomial's trials."""
    model, mean = result.model, np.asarray(result.model.predict(np.asarray(result.params)))
    with np.errstate(all="ignore"):
        squares = (model.endog - mean) ** 2 / model.family.variance(mean)
        return float(np.sum(squares * model.freq_weights * model.var_weights) / result.df_resid)


def _scale_is_estimated(result: Any) -> bool:
    """Judge by the scale's value: the model's `scaletype` is that of its latest fit."""
    if result.model.exog is None or shared.is_penalised(result) or not np.isfinite(result.scale):
        return not isinstance(result.model.scaletype, float)
    estimates = (lambda: _pearson_scale(result), lambda: result.deviance / result.df_resid)
    if np.isclose(result.scale, [shared.if_kept(scale) or 0 for scale in estimates], 1e-4, 0).any():
        return True
    # People give short numbers.
    given = isinstance(result.model.scaletype, float) and result.model.scaletype == result.scale
    return not (given or float(f"{result.scale:.6g}") == result.scale != 0)


def _leaves_out_trials(result: Any) -> bool:
    model = result.model
    if model.exog is None or shared.is_penalised(result) or result.scale == 1:
        return False
    has_trials = shared.unless_ones(model.n_trials) is not None
    wrong = has_trials and np.isclose(result.scale, _pearson_scale(result), rtol=1e-4)
    return bool(wrong and not np.isclose(result.scale, result.pearson_chi2 / result.df_resid))


def _deviance_suits_variance(family: Single) -> bool:
    """Check that the variance function is the one behind the deviance, whose slope gives it."""
    y, mean, step = np.full(2, 0.9), np.array([0.2, 0.6]), 1e-6
    noise = family.noise
    slope = (noise.deviance(y, mean + step) - noise.deviance(y, mean - step)) / (2 * step)
    return bool(np.allclose(slope * noise.variance(mean), 2 * (mean - y), rtol=1e-5))


def _binomial(draft: Draft, model: Any) -> Draft:
    """Count each row's cases, and find the event. Variance weights on a share are its trials."""
    y, trials = np.asarray(draft.y), model.n_trials
    if y.ndim == 2:
        trials = y.sum(axis=1)
        y = y[:, 0] / np.where(trials, trials, 1)
    weights = draft.counts, draft.precisions, shared.unless_ones(trials)
    counts = np.prod([np.ones(len(y)), *(w for w in weights if w is not None)], axis=0)
    shares = weights[2] is None and bool((y % 1).any())
    frequencies = (weights[0], weights[1] if shares else None, weights[2])
    draft = replace(
        draft,
        y=y,
        counts=shared.unless_ones(counts),
        frequencies=tuple(factor for factor in frequencies if factor is not None),
        precisions=None,
        categories=(0, 1),
    )
    names = model.data.ynames
    if isinstance(names, str):
        return draft
    # Of two columns, counts or the dummies of a text response, the first is the event.
    names = [str(name) for name in names]
    return replace(draft, categories=(shared.dummy_levels(names) or ("", tuple(names)))[1], event=0)


def read_gee(result: Any) -> Draft:
    model, family = shared.whole_model(result), glm_family(result.model.family)
    invalid = "estimating equations have no likelihood"
    estimated = family.kind == "linear"
    draft = shared.basic_draft(
        result, family, estimated=estimated, invalid=invalid, honours=shared.OFFSETS
    )
    draft = draft.assuming(*_variance_function(model.family), *working_correlation(model))
    draft = replace(_with_given_offset(draft, model), search=Convergence(shared.converged(result)))
    weights = shared.unless_ones(model.weights)
    if family.kind == "binary":
        return _binomial(replace(draft, precisions=weights), model)
    return replace(draft, counts=weights, frequencies=())


def working_correlation(model: Any) -> list[Assumption]:
    """Describe a GEE's groups, and the correlation that it assumes within them."""
    structure, y = model.cov_struct, np.ravel(model.endog)
    name = type(structure).__name__
    words = f"{name} with max_lag={structure.max_lag}" if hasattr(structure, "max_lag") else name
    marks = np.zeros(0)
    if name.startswith(("Autoregressive", "Stationary", "Unstructured")):  # these read `time`
        times = np.reshape(model.time, (len(y), -1))[:, 0]
        marks = np.array([(times - times.min()) @ np.square(y)], dtype=float)
    groups = grouping_marks(np.asarray(model.groups), y)
    return [
        Assumption("working correlation", words, marks),
        Assumption("grouping", f"{groups[0]:,.0f} groups", groups),
    ]


def _with_given_offset(draft: Draft, model: Any) -> Draft:
    """Take a constraint back out of a GEE's offset, to which statsmodels adds it in place."""
    if model.constraint is None or "offset" not in draft.offsets:
        return draft
    logged_exposure = np.log(draft.offsets.get("exposure", 1))
    total = model._offset_exposure - model.constraint.offset_increment()
    if np.allclose(draft.offsets["offset"] + logged_exposure, total, 1e-12, 1e-12):
        return draft
    offset = (total - logged_exposure).round(12)  # so that equal offsets are equal again
    predicted = model.family.link.inverse(model.exog @ draft.params + total)
    return replace(draft, offsets={**draft.offsets, "offset": offset}, predicted=predicted)


def read_additive(result: Any) -> Draft:
    """Read a GLMGam. Its covariance is the Bayesian one, for the given penalty."""
    model, draft = shared.whole_model(result), read_glm(result)
    width, smoother = model.k_exog_linear, model.smoother
    spec = attached_spec(model, "_linear")
    terms = zip(smoother.smoothers, smoother.variable_names, smoother.x.T, strict=True)
    smooths = [
        FurtherColumns(term.basis, term.col_names, smooth=(name, x, term.transform))
        for term, name, x in terms
    ]
    penalty = np.asarray(model.penal.penalty_matrix(alpha=model.alpha))
    strengths, directions = np.linalg.eigh(penalty)
    reach = directions.T[strengths > 1e-12 * strengths.max()]  # the rest is rounding
    reason = draft.inference.no_likelihood or SMOOTHED
    smoothing = _smoothing(result, penalty[width:, width:])
    return replace(
        draft.with_inference(no_likelihood=reason, smoothing=smoothing),
        search=Convergence(shared.converged(result), penalised=True, reach=reach),
        residuals=None,
        further=smooths,
        matrix=shared.fitted_matrix(model, values=model.exog[:, :width], spec=spec),
    )


def _smoothing(result: Any, penalty: Floats) -> Smoothing:
    model = result.model
    weights = model.family.weights(np.asarray(result.mu)) * model.freq_weights * model.var_weights
    shrinkage = np.asarray(result.normalized_cov_params) @ (model.exog.T * weights) @ model.exog
    parameters = float(np.trace(shrinkage))
    test_df = 2 * parameters - float((shrinkage * shrinkage.T).sum())
    variables = ", ".join(model.smoother.variable_names)
    return Smoothing(parameters, test_df, Assumption("penalty", variables, penalty))


def read_beta(result: Any) -> Draft:
    """Read a beta regression's mean. Its precision is a nuisance."""
    model = result.model
    draft = shared.basic_draft(result, Single("linear", _link(copy.deepcopy(model.link))))
    draft = draft.with_inference(precision_columns=np.array(model.exog_precision, dtype=float))
    draft = replace(draft, search=Convergence(shared.converged(result)), needs_full_rank=True)
    words = f"beta, with the {_link(copy.deepcopy(model.link_precision)).name} link for precision"
    draft = draft.assuming(Assumption("distribution", words))
    return draft.with_known_likelihood(result, "this library does not refit a beta regression")


def glm_family(family: Any) -> Single:
    """Translate a statsmodels family and its link."""
    from statsmodels.genmod import families

    family = copy.deepcopy(family)
    link, probes = _link(family.link), np.array([0.2, 0.6])

    def noise(usual: Noise) -> Noise:
        same = np.allclose(family.variance(probes), usual.variance(probes))
        return usual if same else replace(usual, variance=family.variance)

    if isinstance(family, families.Binomial):
        return Binary(link, noise(BINOMIAL))
    if isinstance(family, families.Gaussian):
        return Single("linear", link, noise(GAUSSIAN))
    if isinstance(family, families.Poisson):
        return Single("count", link, noise(POISSON))
    kind = "count" if isinstance(family, families.NegativeBinomial) else "linear"
    return Single(
        kind, link, Noise(type(family).__name__.lower(), family.variance, family._resid_dev)
    )


def _link(link: Any) -> steps.Step:
    """Recognise a link by its values: statsmodels' link classes inherit from unrelated ones."""
    from statsmodels.genmod.families import links

    known = [steps.IDENTITY, steps.EXP, steps.ONE_MINUS_EXP, *map(steps.cdf, LAWS.values())]
    if isinstance(link, links.Power) and link.power:
        known.append(steps.power(float(link.power)))
    if hasattr(link, "dbn"):
        known.append(steps.cdf(law_of(link.dbn)))
    probes = np.array([0.2, 0.7, 1.9])
    with np.errstate(all="ignore"):
        for step in known:
            if np.allclose(link.inverse(probes), step.apply(probes), rtol=1e-10, atol=0):
                return step
    pole = (0.0,) if isinstance(link, links.NegativeBinomial) else ()
    return steps.Step(type(link).__name__.lower(), link.inverse, link.inverse_deriv, breaks=pole)
