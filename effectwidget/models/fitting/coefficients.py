"""`from_coefficients`: a `Model` for estimates that were made elsewhere."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats, Ints
from effectwidget.design.design import Design
from effectwidget.design.formulas import column_of
from effectwidget.design.frames import sorted_codes, take, to_frame
from effectwidget.design.learning import learned_terms
from effectwidget.design.spellings import with_polynomial_contrasts
from effectwidget.documentation import choices_of, documented
from effectwidget.errors import EffectError, TermError, choose
from effectwidget.families.family import Response
from effectwidget.models.fitting.coded_response import (
    FITTING_TEXT,
    CodedResponse,
    KindFromCoefficients,
    Link,
    make_family,
    read_target,
)
from effectwidget.models.fitting.complete_cases import CompleteCases, read_table
from effectwidget.models.fitting.own_fits import plain_estimates, plain_source
from effectwidget.models.fitting.refusals import naming_the_cause
from effectwidget.models.model import Inference, Model
from effectwidget.models.reading.as_model import with_ties_and_warnings
from effectwidget.models.reading.assemble import assemble
from effectwidget.models.reading.contract import FitContents
from effectwidget.models.reading.options import distinct_values
from effectwidget.models.reading.parameter_names import ParameterNames, is_labelled, parameter_names
from effectwidget.models.reading.uncertainty import as_floats, check_cov, read_cov, with_draws
from effectwidget.progress import watched
from effectwidget.text import listing, with_article


@documented(FITTING_TEXT)
@watched("Reading the model")
def from_coefficients(
    formula: str,
    data: Any,
    params: Any,
    cov: Any = None,
    *,
    kind: KindFromCoefficients,
    link: Link | None = None,
    outcomes: Sequence[Hashable] | None = None,
    draws: Any = None,
) -> Model:
    """Make a model from estimates that came from R, Spark or a printed table.

    Parameters
    ----------
    data : DataFrame
        A sample of the model's data, which gives the predictors' levels, ranges and typical
        values. It need not hold the response.
    params : mapping, Series, DataFrame or array
        The estimates, best given by name: ``"country[T.Norway]"`` or R's ``"countryNorway"``.
        Multinomial names look like ``"Labour:age"``, or label a frame's two axes. An ordinal
        model's true thresholds are named ``"low|middle"``.
    cov : DataFrame or array, optional
        Their covariance, by name or in the order of `params`. Without it or `draws`, there are
        no intervals.
    kind : {"linear", "binary", "count", "multinomial", "ordinal"}
        The kind of model that was fitted.
    outcomes : sequence, optional
        The categories in the model's order: the baseline or lowest first, the event last.
    draws : array, DataFrame, InferenceData or xarray object, optional
        Posterior or bootstrap draws in the place of `cov`, by name or in the order of `params`.

    Returns
    -------
    Model

    Examples
    --------
    >>> params, cov = {"Intercept": -5.7, "selfLR": 1.2}, [[0.14, -0.028], [-0.028, 0.006]]
    >>> ew.from_coefficients("vote ~ selfLR", voters, params, cov, kind="binary").predictors
    ('selfLR',)
    """
    kind = choose("kind", kind, choices_of(KindFromCoefficients))
    if cov is not None and draws is not None:
        raise EffectError("cov and draws each set the uncertainty. Give only one.")
    outcomes = None if outcomes is None else distinct_values("outcomes", outcomes)
    with naming_the_cause(formula, data := to_frame(data)):
        table = read_table(formula, data, optional=True)
        right = with_polynomial_contrasts(table.right, _all_names(params), table.data)
        target = _target(replace(table, right=right), kind, outcomes)
        family = make_family(kind, link, target.response.categories)
        source = plain_source(target, family, all_levels=True)
        columns = source.design.columns
        expected = parameter_names(columns, family, target.response)
        names = ParameterNames(expected, columns, family.equation_names(target.response))
        values, labels = _flatten(params, names)
        steps = {name.replace("|", "/") for name in expected[len(columns) :] if "|" in name}
        if labels is not None and steps & set(labels):
            raise EffectError(
                "params: thresholds named 'a/b' are OrderedModel's logs of steps. Pass that fit to "
                f"ew.as_model, or give true thresholds. {names.listed()}"
            )
        order = _order("params", len(values), labels, names)
    values = values[order]
    if not np.isfinite(values).all():
        raise EffectError(
            "params: some are missing or infinite. Drop their terms from the formula."
        )
    if (np.diff(values[len(values) - family.thresholds :]) <= 0).any():
        raise EffectError(f"params: the thresholds must increase. {names.listed()}")
    if cov is not None:
        cov, cov_labels = read_cov(cov)
        cov_order = _order("cov", len(cov), cov_labels, names)
        order = order if cov_labels is None else cov_order
        cov = check_cov(cov[np.ix_(order, order)])
    notices = [
        f"The term {code!r} takes its centre, scale or knots from the data, so the curves are "
        "right only if data holds exactly the rows that were fitted. If not, write them out."
        for code in learned_terms(columns, take(source.frame, source.values, source.rows))
    ]
    if labels is None and not _in_written_order(source.design, target.table.right):
        notices.append(
            "params has no names, and the columns are not in the formula's order, so check that "
            f"they agree, or name them. {names.listed()}"
        )
    inference = Inference(no_likelihood="the model was given only its coefficients")
    estimates = plain_estimates(target, family, source.design, values, cov)
    estimates = replace(estimates, inference=inference, notices=tuple(notices))
    contents = FitContents(estimates, source, target.response, references=(), formula=formula)
    model = assemble(contents, our_formula=True, all_rows=False)
    return with_ties_and_warnings(model if draws is None else with_draws(model, draws, order))


def _all_names(params: Any) -> list[object]:
    if isinstance(params, pd.DataFrame):
        return [*params.index, *params.columns]
    if not isinstance(params, Mapping | pd.Series):
        return []
    keys = [part for key, _ in params.items() for part in (key if type(key) is tuple else [key])]
    return keys + [name for _, entry in params.items() for name in _all_names(entry)]


def _target(table: CompleteCases, kind: str, outcomes: Any) -> CodedResponse:
    """Read the response if the data has it. A sample may lack some categories, or hold codes."""
    numeric, name = kind in ("linear", "count"), table.left or "outcome"
    most = 0 if numeric else 2 if kind == "binary" else np.inf
    if outcomes is not None and not 2 <= len(outcomes) <= most:
        raise EffectError(
            f"outcomes: {with_article(kind)} model cannot have {len(outcomes)} categories."
        )
    if not table.responses:
        if outcomes is None and kind in ("multinomial", "ordinal"):
            raise EffectError("outcomes: the data lacks the response, so list its categories.")
        categories = outcomes or (() if numeric else (0, 1))
        return CodedResponse(table, kind, Response(name, name, categories), None)
    values = next(iter(table.responses.values()))
    if outcomes is None or len(table.responses) > 1:
        return read_target(table, kind, outcomes, argument="outcomes")
    y = pd.Index(outcomes, dtype=object).get_indexer(values.astype(object))
    if y.min() < 0:
        y, codes = sorted_codes(values)
        if values.dtype.kind not in "biuf" or len(codes) != len(outcomes):
            raise EffectError(
                f"outcomes: {name!r} holds {listing(codes)}, which are neither among the outcomes "
                "nor a code for each",
                "List those values, or drop the column from the data.",
                about=name,
            )
    name = column_of(name, table.data) or name
    y = y * 1.0 if kind == "binary" else y
    return CodedResponse(table, kind, Response(name, name, outcomes), y)


def _flatten(params: Any, names: ParameterNames) -> tuple[Floats, Any]:
    """List the estimates equation by equation, with their names if they have any."""
    equations = [str(equation) for equation in names.equations or ()]
    if isinstance(params, Mapping):
        nested = all(isinstance(entry, Mapping | pd.Series) for entry in params.values())
        params = pd.DataFrame(params) if nested else pd.Series(params)
    if isinstance(params, pd.DataFrame) and equations:
        # R's multinom has a row for each outcome, and statsmodels a column.
        params = params.T if set(map(str, params.index)) == set(equations) else params
        if not is_labelled(params.columns) and params.shape[1] == len(equations):
            params = params.set_axis(equations, axis=1)
        params = params.unstack() if is_labelled(params.index) else params.to_numpy()
    elif isinstance(params, pd.DataFrame) and 1 in params.shape:
        params = params.iloc[:, 0] if params.shape[1] == 1 else params.iloc[0]
    values = as_floats("params", params)
    if values.shape == (len(names.columns), len(equations)):
        values = values.ravel("F")
    if values.ndim != 1:
        raise TermError(f"params: its shape {values.shape} does not fit. {names.listed()}")
    named = isinstance(params, pd.Series) and is_labelled(params.index)
    return values, params.index if named else None


def _order(argument: str, count: int, labels: Any, names: ParameterNames) -> Ints:
    """Find each expected parameter among those given."""
    if labels is not None:
        return np.argsort(names.locate(argument, labels, range(len(names.expected))))
    if count != len(names.expected):
        raise TermError(
            f"{argument}: it has {count} parameters, but the model has {len(names.expected)}. "
            f"{names.listed()}"
        )
    return np.arange(count)


def _in_written_order(design: Design, right: str) -> bool:
    """Tell whether the terms run as R would have them. patsy puts the factors first."""
    text = right.replace(" ", "")

    def place(code: str) -> int:
        found = re.search(rf"(?<![\w.]){re.escape(code.replace(' ', ''))}(?![\w.])", text)
        return found.start() if found else 0

    keys = [(len(term.codes), sorted(map(place, term.codes))) for term in design.terms]
    return keys == sorted(keys)
