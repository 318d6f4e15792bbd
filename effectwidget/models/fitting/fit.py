"""`fit`: a formula and a frame in, a converged `Model` out."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

from effectwidget.errors import EffectError
from effectwidget.models.fitting.coded_response import make_family, read_target
from effectwidget.models.fitting.complete_cases import read_table
from effectwidget.models.fitting.estimators import fit_categories, fit_nested, fit_single
from effectwidget.models.model import Model
from effectwidget.models.reading.as_model import finish
from effectwidget.models.reading.assemble import assemble
from effectwidget.progress import watched

_ESTIMATORS = {"multinomial": fit_categories, "ordinal": fit_categories, "nested": fit_nested}


@watched("Fitting")
def fit(
    formula: str,
    data: Any,
    *,
    kind: str | None = None,
    link: str | None = None,
    order: Sequence[Hashable] | None = None,
    counts: str | None = None,
    dichotomies: Any = None,
) -> Model:
    """Fit a regression by maximum likelihood, keeping the response's own labels.

    Parameters
    ----------
    formula : str
        Such as ``"vote ~ poly(age, 2) * sex"``. The response may be text, boolean or categorical,
        or one column of counts for each category, as in ``"yes + no ~ x"``.
    data : DataFrame
        pandas or Polars. Rows that lack a value which the formula names are left out.
    kind : {"linear", "binary", "count", "multinomial", "ordinal", "nested"}, optional
        Inferred from the response, unless that holds whole numbers with more than two values.
    link : str, optional
        "logit", "probit", "cloglog" or "loglog" for categories; "identity", "log", "sqrt" or
        "inverse" where the kind allows it.
    order : sequence, optional
        The categories, from lowest to highest. The first is a multinomial model's baseline, and
        the last is a binary model's event.
    counts : str, optional
        A column that says how many cases each row stands for.
    dichotomies : nested pairs or "continuation", optional
        Such as ``("not.work", ("parttime", "fulltime"))``. The second of a pair is its event.

    Returns
    -------
    Model
        Its `result` is the statsmodels result, wherever statsmodels can fit the model.

    Warns
    -----
    EffectWarning
        If the fit does not converge, or the data is separated.
    """
    if dichotomies is not None:
        if kind not in (None, "nested"):
            raise EffectError(f'dichotomies: they need kind="nested", not {kind!r}.')
        kind = "nested"
    continuation = isinstance(dichotomies, str) and dichotomies == "continuation"
    target = read_target(read_table(formula, data, counts), kind, order, continuation)
    family = make_family(target.kind, link, target.response.categories, dichotomies)
    # Whatever statsmodels would warn of comes back as a notice, with its remedy.
    with warnings.catch_warnings(action="ignore"):
        contents, source, result = _ESTIMATORS.get(target.kind, fit_single)(target, family)
    return finish(assemble(contents, source, target.response, result))
