"""Adapters for OrdinalGEE and NominalGEE, which fit one row for each case and threshold."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.engines import as_spec
from effectwidget.design.engines.patsy import relearned_spec
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.families.laws import LOGISTIC, NORMAL
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import Single
from effectwidget.models.reading.adapters.statsmodels import shared
from effectwidget.models.reading.adapters.statsmodels.glm import glm_family, working_correlation
from effectwidget.models.reading.adapters.statsmodels.shared import Draft
from effectwidget.models.reading.contract import Convergence


def _read(result: Any, family: Family, categories: list[Any], to_ours: Floats) -> Draft:
    """Read the fit with one row for each case, where statsmodels has one for each threshold too."""
    model, invalid = result.model, "estimating equations have no likelihood"
    if model.constraint is not None:
        raise EffectError(f"A constrained {type(model).__name__} cannot be read. Refit without it.")
    exog = np.asarray(model.exog_orig, dtype=float)
    names = list(getattr(model.exog_orig, "columns", (f"x{i + 1}" for i in range(exog.shape[1]))))
    # These classes lose their formula's design, so it is learned again and then checked.
    formula, frame = getattr(model, "formula", None), getattr(model.data, "frame", None)
    spec = relearned_spec(formula, frame, names) or as_spec(
        getattr(model.data, "design_info", None)
    )
    endog = model.endog_orig
    response = getattr(endog, "name", None) or getattr(endog, "columns", ["y"])[0]
    draft = shared.basic_draft(result, Single("linear"), invalid=invalid, honours=["offset"])
    draft, offset = draft.assuming(*working_correlation(model)), model.offset_orig
    return replace(
        draft.reordered(result, to_ours),
        family=family,
        y=pd.Index(categories).get_indexer(np.ravel(endog)),
        categories=tuple(categories),
        offsets={} if offset is None else {"offset": np.array(offset, dtype=float)},
        search=Convergence(shared.converged(result)),
        needs_full_rank=True,
        matrix=shared.fitted_matrix(model, model.exog_orig, values=exog, names=names, spec=spec),
        response_name=response,
    )


def _by_case(result: Any) -> Floats:
    fitted = np.asarray(result.model.predict(np.asarray(result.params)))
    return fitted.reshape(len(result.model.endog_orig), -1)


def read_ordinal_gee(result: Any) -> Draft:
    model = shared.whole_model(result)
    law, categories = glm_family(model.family).link.law, list(model.endog_values)
    cuts, size = len(categories) - 1, len(result.params)
    # It models P(Y > j) = F(a_j + xβ), so under a symmetric law the thresholds are −a_j.
    if law not in (LOGISTIC, NORMAL) or (np.diff(np.asarray(result.params)[:cuts]) >= 0).any():
        raise EffectError(
            "This OrdinalGEE cannot be read: it needs a logit or probit link, and thresholds in "
            "order. Refit with the logit, and merge any category that is nearly empty."
        )
    to_ours = np.vstack([np.eye(size)[cuts:], -np.eye(size)[:cuts]])
    draft = _read(result, Ordinal(len(categories), law), categories, to_ours)
    return replace(draft, predicted=-np.diff(_by_case(result), prepend=1, append=0))


def read_nominal_gee(result: Any) -> Draft:
    # Its baseline is the last category, and ours the first.
    *others, baseline = shared.whole_model(result).endog_values
    family, fitted = Multinomial(len(others) + 1), _by_case(result)
    draft = _read(result, family, [baseline, *others], np.eye(len(result.params)))
    return replace(draft, predicted=np.column_stack([1 - fitted.sum(axis=1), fitted]))
