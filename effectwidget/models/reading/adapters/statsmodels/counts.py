"""Adapters for counts beyond the Poisson and NB2: flexible, inflated, hurdle and truncated."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.engines import attached_spec
from effectwidget.errors import EffectError
from effectwidget.families import counts
from effectwidget.families.counts import Counts, Distribution
from effectwidget.families.expressions import linear_predictor
from effectwidget.families.laws import LOGISTIC, NORMAL
from effectwidget.families.links import EXP
from effectwidget.families.single import POISSON, Single, negative_binomial
from effectwidget.models.assumptions import Assumption
from effectwidget.models.fitting.solver import distance_to_maximum, invert
from effectwidget.models.notices import CovarianceNotice
from effectwidget.models.reading.adapters.statsmodels import shared
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.contract import Convergence
from effectwidget.models.reading.further_columns import FurtherColumns

_Parts = dict[str, Sequence[int]]  # where each equation lies in the fit's parameters
_REMEDY = (
    'Refit with .fit(method="newton") or .fit(method="nm", maxiter=5000), and rescale large '
    "predictors."
)
_NO_ROWS = "this library does not refit such counts"
_WHOLE_HESSIAN = "errors come from the whole Hessian, and so differ from statsmodels' summary"
_WRONG_SANDWICH = CovarianceNotice(
    "statsmodels leaves out part of a ZeroInflatedPoisson's Hessian, so its robust intervals are "
    "wrong. Refit without cov_type=, or pass bootstrap draws= to ew.as_model."
)
_HIGHEST_CUT = 20  # past it, the mean is a small difference of long sums


def _with_search(draft: Draft, result: Any, no_rows: str | None = _NO_ROWS) -> Draft:
    """Add how the search ended, and the fit's own log-likelihood."""
    penalised, distance = shared.is_penalised(result), None
    params, cov = np.asarray(result.params), shared.if_kept(lambda: np.asarray(result.cov_params()))
    # These searches often misreport their convergence, and our families cannot score their rows.
    if not (penalised or cov is None or result.model.exog is None) and (np.diag(cov) > 0).all():
        score = _central_differences(result.model.loglike, params, 1e-4 * np.sqrt(np.diag(cov)))
        distance = distance_to_maximum(score, cov) if np.isfinite(score).all() else np.inf
    search = Convergence(shared.converged(result), _REMEDY, distance=distance, penalised=penalised)
    draft = replace(draft, search=search, needs_full_rank=not penalised)
    return draft.with_known_likelihood(result, no_rows)


def _central_differences(function: Callable[[Floats], Any], at: Floats, steps: Floats) -> Floats:
    with np.errstate(all="ignore"):
        rises = np.array([function(at + step) - function(at - step) for step in np.diag(steps)])
    return np.asarray(rises.T / (2 * steps)).T


def _with_whole_hessian(draft: Draft, result: Any) -> Draft:
    """Correct a ZeroInflatedPoisson's covariance, whose Hessian omits the cross terms."""
    model, params = result.model, np.asarray(result.params)
    if draft.cov is None or not np.isfinite(draft.cov).all():
        return draft
    theirs = model.hessian(params)
    if theirs[: model.k_inflate, model.k_inflate :].any():
        return draft
    if getattr(result, "cov_type", "nonrobust") != "nonrobust":
        return draft.with_notice(_WRONG_SANDWICH)
    hessian = _central_differences(model.score, params, 1e-4 / np.sqrt(np.abs(np.diag(theirs))))
    cov = invert(-(hessian + hessian.T) / 2)
    return replace(draft, cov=cov).with_inference(remark=_WHOLE_HESSIAN)


def read_flexible(result: Any) -> Draft:
    """Read a NegativeBinomialP or a GeneralizedPoisson, whose mean does not depend on α."""
    model, alpha = result.model, float(np.asarray(result.params)[-1])
    is_nb2 = type(model).__name__ == "NegativeBinomialP" and model.parameterization == 2
    noise = negative_binomial(max(alpha, 1e-12)) if is_nb2 else POISSON
    draft = shared.basic_draft(result, Single("count", EXP, noise), honours=shared.OFFSETS)
    draft = _with_search(draft, result, None if is_nb2 else _NO_ROWS)
    return draft.assuming(_assumed(_distribution(model, 0, 1)))


def _distribution(model: Any, equation: int, alpha_equation: int) -> Distribution:
    """Describe the plain count model that statsmodels keeps inside a larger one."""
    eta, alpha, name = linear_predictor(equation), linear_predictor(alpha_equation), type(model)
    if name.__name__ == "Poisson":
        return Distribution("Poisson", eta)
    if name.__name__ == "GeneralizedPoisson":
        return Distribution("generalised Poisson", eta, alpha, model.parameterization + 1)
    return Distribution("negative binomial", eta, alpha, model.parameterization)


def _assumed(count: Distribution, subject: str = "distribution") -> Assumption:
    power = f" with p={count.power:g}" if count.alpha else ""
    return Assumption(subject, count.name + power)


def _check_above_zero(count: Distribution) -> None:
    if count.name == "negative binomial" and count.power != 2:
        raise EffectError(
            "statsmodels' own predictions are wrong for a negative binomial that is cut at 0, "
            "unless p=2, so this fit cannot be checked. Refit with p=2."
        )


def _column_names(model: Any, fallback: Sequence[str]) -> list[str]:
    """Name the count part's columns: these classes overwrite the model's own list."""
    given = getattr(model.data.orig_exog, "columns", fallback)
    return [str(name) for name in given][: model.exog.shape[1]]


def _read_parts(
    result: Any, family: Counts, names: list[str], parts: _Parts, *further: FurtherColumns
) -> Draft:
    """Read a fit of several equations. Those beyond the count's and any `further` are each an α."""
    order, ones = [*chain(*parts.values())], np.ones((len(result.model.data.endog), 1))
    further += tuple(
        FurtherColumns(ones, ["alpha"], k) for k in range(1 + len(further), len(parts))
    )
    draft = shared.basic_draft(result, Single("count", EXP), honours=shared.OFFSETS)
    draft = draft.reordered(result, np.eye(len(order))[order])
    matrix = shared.fitted_matrix(result.model, names=names)
    return _with_search(replace(draft, family=family, further=further, matrix=matrix), result)


def read_zero_inflated(result: Any) -> Draft:
    model = shared.whole_model(result)
    inflate, count = model.k_inflate, _distribution(model.model_main, 0, 2)
    names, width = _column_names(model, model.data.xnames[inflate:]), model.exog.shape[1]
    zero = model.model_infl.data
    further = FurtherColumns(model.exog_infl, zero.xnames, 1, attached_spec(zero.orig_exog))
    parts: _Parts = {"count": range(inflate, inflate + width), "inflation": range(inflate)}
    if count.alpha:
        parts["dispersion"] = [inflate + width]
    law = NORMAL if model.inflation == "probit" else LOGISTIC
    draft = _read_parts(result, counts.zero_inflated([*parts], count, law), names, parts, further)
    draft = _with_whole_hessian(draft, result)
    return draft.assuming(_assumed(count), Assumption("link for inflation", model.inflation))


def read_hurdle(result: Any) -> Draft:
    model = shared.whole_model(result)
    names, width = _column_names(model, model.model2.exog_names), model.exog.shape[1]
    count = _distribution(model.model2.model_main, 0, 2)
    zero = _distribution(model.model1.model_main, 1, 3 if count.alpha else 2)
    _check_above_zero(count)
    # statsmodels stores the zero part, its α, the count part, and then its α.
    start = width + (1 if zero.alpha else 0)
    parts: _Parts = {"count": range(start, start + width), "hurdle": range(width)}
    if count.alpha:
        parts["dispersion"] = [start + width]
    if zero.alpha:
        parts["hurdle's dispersion"] = [width]
    family = counts.hurdle([*parts], count, zero)
    draft = _read_parts(result, family, names, parts, FurtherColumns(model.exog, names, 1))
    return draft.assuming(_assumed(count), _assumed(zero, "distribution for the hurdle"))


def read_truncated(result: Any) -> Draft:
    model = shared.whole_model(result)
    if model.truncation > _HIGHEST_CUT:
        raise EffectError(
            f"Counts truncated above {_HIGHEST_CUT} cannot be read accurately. Use "
            "ew.from_coefficients for the count before truncation."
        )
    exposure = getattr(model, "exposure", None)
    if exposure is not None and not np.array_equal(exposure, model.model_main.exposure):
        raise EffectError(
            "statsmodels takes the log of a truncated count's exposure twice, so this fit is "
            "wrong. Refit with offset=np.log(exposure)."
        )
    count, given = _distribution(model.model_main, 0, 1), model.data
    if model.truncation == 0:
        _check_above_zero(count)
    names, kept = _column_names(model, given.xnames), given.endog > model.truncation
    parts: _Parts = {"count": range(len(names))}
    if count.alpha:
        parts["dispersion"] = [len(names)]
    draft = _read_parts(result, counts.truncated([*parts], count, model.truncation), names, parts)
    draft = draft.assuming(_assumed(count), Assumption("truncation", f"{model.truncation}"))

    # The model has dropped the other rows, and its frame has not.
    def in_all_rows(values: Floats) -> Floats:
        whole = np.ones(len(kept))
        whole[kept] = values
        return whole

    return replace(
        draft,
        y=given.endog,
        kept=None if kept.all() else kept,
        offsets={name: in_all_rows(offset) for name, offset in draft.offsets.items()},
        matrix=shared.fitted_matrix(model, values=given.exog, names=names),
        predicted=in_all_rows(np.asarray(model.predict(np.asarray(result.params)))),
    )
