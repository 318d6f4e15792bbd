"""Adapters for Logit, Probit, Poisson, NegativeBinomial, MNLogit and OrderedModel."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.families.laws import LOGISTIC, NORMAL, law_of
from effectwidget.families.links import EXP, cdf
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import POISSON, Binary, Single, negative_binomial
from effectwidget.models.assumptions import Assumption
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading.adapters.statsmodels import shared
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.contract import Convergence

_NEWTON = 'Refit with .fit(method="newton", maxiter=200), or use ew.fit.'
_BFGS = 'Refit with .fit(method="bfgs", maxiter=2000)'


def _read(
    result: Any,
    family: Family,
    honours: Collection[str],
    remedy: str = _NEWTON,
    invalid: str | None = None,
) -> Draft:
    draft = shared.basic_draft(result, family, invalid=invalid, honours=honours)
    penalised = shared.is_penalised(result)
    plain = not penalised and draft.constraints is None
    maximum, reach = plain and not invalid, shared.lasso_reach(result, len(draft.params))
    search = Convergence(
        shared.converged(result), remedy, maximum, penalised=penalised, reach=reach
    )
    return replace(draft, search=search, needs_full_rank=plain)


def read_binary(result: Any) -> Draft:
    law = NORMAL if type(result.model).__name__ == "Probit" else LOGISTIC
    return replace(_read(result, Binary(cdf(law)), ["offset"]), categories=(0, 1))


def read_poisson(result: Any) -> Draft:
    draft = _read(result, Single("count", EXP, POISSON), shared.OFFSETS)
    return draft.with_known_likelihood(result, None)


def read_negative_binomial(result: Any) -> Draft:
    form = result.model.loglike_method
    alpha = 1.0 if form == "geometric" else float(np.asarray(result.params)[-1])
    noise, invalid = negative_binomial(max(alpha, 1e-12)), None
    if form == "nb1":
        noise = replace(POISSON, name="nb1", variance=lambda mu: mu * (1 + alpha))
        invalid = "the nb1 model cannot be refitted as a generalised linear model"
    draft = _read(result, Single("count", EXP, noise), shared.OFFSETS, f"{_BFGS}.", invalid)
    draft = draft.with_known_likelihood(result, None)
    power = {"nb1": "p=1", "nb2": "p=2", "geometric": "alpha=1"}[form]
    draft = draft.assuming(Assumption("distribution", f"negative binomial with {power}"))
    return replace(draft, search=draft.search and replace(draft.search, complete=False))


def _codes(draft: Draft, model: Any) -> Array:
    """Return each row's category as a position, even after `remove_data`."""
    y = np.asarray(draft.y)
    if model.endog is not None:
        return y
    return np.asarray(y.argmax(axis=1) if y.ndim == 2 else np.unique(y, return_inverse=True)[1])


def read_multinomial(result: Any) -> Draft:
    model = result.model
    if model.wendog is not None and np.count_nonzero(model.wendog) != model.wendog.sum():
        raise EffectError(
            "This MNLogit was given counts or shares, which statsmodels does not fit correctly. "
            'Use ew.fit("a + b + c ~ x", data) with one column of counts for each outcome.'
        )
    draft = _read(result, Multinomial(model.J), ())
    if model.wendog is not None and (missing := int((~model.wendog.any(axis=1)).sum())):
        draft = draft.with_notice(
            f"The response is missing in {missing:,} rows, which statsmodels' MNLogit counts as "
            'the baseline category even with missing="drop", so the fit is wrong. Drop those rows '
            "yourself and refit, or use ew.fit."
        )
    labels = [str(model._ynames_map[j]) for j in range(model.J)]
    names = tuple(f"{label}:{column}" for label in labels[1:] for column in model.data.xnames)
    categories = _multinomial_categories(model, labels)
    return replace(
        draft, stored=ParameterLayout(names), y=_codes(draft, model), categories=categories
    )


def _multinomial_categories(model: Any, labels: list[str]) -> tuple[Hashable, ...]:
    """Recover the values that statsmodels turned into text."""
    given = pd.DataFrame(model.data.orig_endog)
    if given.shape[1] > 1:
        return (shared.dummy_levels(labels) or ("", tuple(labels)))[1]
    column = given.iloc[:, 0]
    if isinstance(column.dtype, pd.CategoricalDtype):
        values = list(column.cat.categories)
    else:
        values = sorted(column.dropna().unique())
    return tuple(values if len(values) == len(labels) else labels)


def read_ordinal(result: Any) -> Draft:
    model = result.model
    family = Ordinal(model.k_levels, law_of(model.distr))
    draft = _read(result, family, ["offset"], f"{_BFGS}, or use ew.fit.")
    stored = ordered_layout(draft.stored, draft.params, family.thresholds)
    return replace(draft, stored=stored, y=_codes(draft, model), categories=tuple(model.labels))


def ordered_layout(layout: ParameterLayout, params: Floats, thresholds: int) -> ParameterLayout:
    """Say that the first threshold is stored, and then the logs of the steps between them."""
    first = len(params) - thresholds

    def convert(stored: Floats) -> Floats:
        steps = np.concatenate([stored[..., first, None], np.exp(stored[..., first + 1 :])], -1)
        return np.concatenate([stored[..., :first], steps.cumsum(axis=-1)], axis=-1)

    jacobian, step_slopes = np.eye(len(params)), np.append(1, np.exp(params[first + 1 :]))
    jacobian[first:, first:] = np.tri(thresholds) * step_slopes
    return replace(layout, convert=convert, jacobian=jacobian)
