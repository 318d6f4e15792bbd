"""The analysis of deviance, of Types II and III (Fox 2008)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from effectwidget.arrays import Ints, chunks
from effectwidget.design.basis import decode
from effectwidget.design.columns import Piece, evaluate_piece
from effectwidget.design.design import Design, Term
from effectwidget.documentation import documented
from effectwidget.errors import EffectError, choose
from effectwidget.families.links import cdf
from effectwidget.families.nested import Nested
from effectwidget.families.single import Binary
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.model import Model, Sample
from effectwidget.models.model_set import as_model_set
from effectwidget.models.parameters import Parameters
from effectwidget.models.reading.as_model import as_model
from effectwidget.progress import tracked, watched
from effectwidget.summaries import printing
from effectwidget.summaries.inference import hypotheses, misfits, refits
from effectwidget.summaries.inference.column_labels import term_label
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.inference.nested_models import compare_models
from effectwidget.summaries.printing import Notes
from effectwidget.summaries.summary import Summary
from effectwidget.text import fixed, listing, number, with_article

TestType: TypeAlias = Literal[2, 3]
_TYPES = {
    2: "Type II: each term is tested after all others, except interactions that contain it.",
    3: "Type III: each term is tested after all others. Where it interacts, it is averaged "
    "equally over its partners' levels, with numeric partners at 0.",
}


@documented()
@watched("Analysis of deviance")
def deviance_table(model: Any, *, type: TestType = 2, by_dichotomy: bool = False) -> Summary:
    """Test each term of a model, by refitting it without that term; or test models in turn.

    The tests are likelihood ratios, or F tests where the dispersion is estimated, as in a linear
    model. Where a likelihood is not valid, they are Wald tests. The notes say which.

    Parameters
    ----------
    model : statsmodels result, Model, or dict of them by name
        Several models must be nested, and fitted to the same rows. Each is tested against the one
        before it.
    type : {2, 3}, default 2
        Type II leaves out the interactions that contain a term. Type III keeps them, and codes
        factors to sum to zero, whatever contrasts the fit used.
    by_dichotomy : bool, default False
        For nested dichotomies, test the terms in each dichotomy, and not in all together.

    Returns
    -------
    Summary
        Its table has ``term``, ``statistic``, ``df`` and ``p_value``, and then any ``dichotomy``.
        Several models have ``model`` in place of ``term``, and then ``deviance``, ``aic`` and
        ``parameters``.

    Examples
    --------
    >>> terms = ew.deviance_table(fit)
    >>> smaller = smf.logit("vote ~ selfLR", voters).fit(disp=False)
    >>> comparison = ew.deviance_table({"smaller": smaller, "full": fit})
    """
    kind = choose("type", type, get_args(TestType))
    apart = choose("by_dichotomy", by_dichotomy, (False, True))
    if isinstance(model, Mapping):
        if kind != 2 or apart:
            raise EffectError("type and by_dichotomy are for one model's terms. Leave them out.")
        return compare_models({str(name): as_model(fit) for name, fit in model.items()})
    fitted = as_model(model)
    require(fitted, "coefficients", "An analysis of deviance")
    if not fitted.design.terms:
        raise EffectError("This model has no terms to test, only a constant. Add one and refit.")
    _check_residuals(fitted)
    parts = _dichotomies(fitted) if apart else _equations(fitted)
    found = {name: _tests(part, kind) for name, part in tracked(parts.items())}
    tests = [
        test._replace(
            name=f"{name}: {test.name}" if name and not apart else test.name,
            label=f"{name}: {test.label}" if name else test.label,
        )
        for name, (terms, _) in found.items()
        for test in terms
    ]
    table = hypotheses.table_of_tests("term", tests)
    if apart:
        table["dichotomy"] = [name for name, (terms, _) in found.items() for _ in terms]
    doubts = _doubts(fitted, tests)
    omnibus = [_omnibus(fitted, name, whole) for name, (_, whole) in found.items()]
    title = f"Analysis of deviance, Type {'I' * kind}"
    return Summary(
        title,
        (_TYPES[kind], misfits.method(fitted), *filter(None, omnibus), *doubts, *fitted.footnotes),
        table,
        hypotheses.printed_tests("Term", tests, "that it matters"),
        as_model_set(fitted),
        partial(hypotheses.chart_of_tests, title, tests),
    )


def _omnibus(model: Model, part: str, test: HypothesisTest) -> str:
    if np.isnan(test.p_value):
        return hypotheses.beyond_the_design([test], model.inference) or ""
    symbol, df = "χ²", str(test.df)
    if not np.isinf(test.df_below):
        symbol, df = "F", f"{test.df} and {number(test.df_below)}"
    p = printing.p_value(test.p_value)
    subject = f"All terms together ({part})" if part else "All terms together"
    return f"{subject}: {symbol} {fixed(test.statistic, 2)} on {df} df, p {p}."


def _block(parameters: Parameters, places: Ints) -> Parameters:
    both = np.ix_(places, places)
    between = None if parameters.between is None else parameters.between[both]
    return Parameters(parameters.values[places], parameters.cov[both], between=between)


def _dichotomies(model: Model) -> dict[str, Model]:
    """Split nested dichotomies into binary models, each of its own rows."""
    family, parameters, sample = model.family, model.parameters, model.sample
    if not isinstance(family, Nested):
        raise EffectError(
            f"by_dichotomy: this is {with_article(model.kind)} model, which has none. Leave it out."
        )
    parts = {}
    for k, name in enumerate(family.equation_names(model.response)):
        places = np.arange(k * parameters.width, (k + 1) * parameters.width)
        block = _block(parameters, places)
        subsample = sample
        if sample.y is not None:
            rows = np.flatnonzero(side := family.sides[sample.y, k])
            counts = None if sample.counts is None else sample.counts[rows]
            subsample = Sample(len(rows), sample.rows(rows), (side[rows] > 0) * 1.0, counts)
        parts[str(name)] = replace(
            model, family=Binary(cdf(family.law)), parameters=block, sample=subsample
        )
    return parts


def _equations(model: Model) -> dict[str, Model]:
    """Make a model of each equation, if the equations have different columns."""
    design, parameters = model.design, model.parameters
    if design.is_shared:
        return {"": model}
    parts = {}
    for k, name in enumerate(model.family.equation_names(model.response) or ()):
        columns = np.flatnonzero(design.entering(parameters.equations, "estimated")[k])
        subdesign = replace(design, columns=tuple(design.columns[i] for i in columns))
        places = k * design.width + columns
        block = _block(parameters, places)
        if subdesign.terms:
            parts[str(name)] = replace(model, design=subdesign, parameters=block)
    return parts


def _tests(model: Model, kind: int) -> tuple[list[HypothesisTest], HypothesisTest]:
    """Test each term, and then all of them against a constant."""
    design = model.design
    space = refits.span(model, _sum_coded(model) if kind == 3 else None)
    tester, tests = misfits.Tester(space), []

    @cache
    def without(terms: frozenset[Term]) -> misfits.Split:
        kept = design.has_role("estimated")
        for term in terms:
            kept[term.columns] = False
        return space.within(kept)

    for term in tracked(sorted(design.terms, key=lambda term: len(term.codes))):
        above = frozenset(t for t in design.terms if kind == 2 and term.codes < t.codes)
        pair = without(above), without(above | {term})
        tests.append(tester.test(term.name, term_label(design, term), *pair))
    # A model with a column for every level has a constant too.
    constant = space.matrix[:, :-1].mean(axis=0)[:, None]
    null = refits.split(constant if np.linalg.norm(constant) > 1 - 1e-9 else 0 * constant)
    return tests, tester.test("all terms together", "", without(frozenset()), null)


def _check_residuals(model: Model) -> None:
    """Refuse an exact fit, whose F tests would divide rounding error by rounding error."""
    inference, y = model.inference, model.sample.y
    if y is None or not inference.dispersion_estimated or model.family.link_name != "identity":
        return
    size = np.mean(y**2 * (1 if model.sample.precisions is None else model.sample.precisions))
    if model.inference.no_likelihood is None and not 1e-28 * size < inference.dispersion < np.inf:
        raise EffectError(
            "The model fits the response exactly, so there is no error to test its terms against. "
            "Drop a term, or check that the response is not computed from the predictors."
        )


def _sum_coded(model: Model) -> Design:
    """Centre each factor's contrasts over its levels, which makes any coding sum to zero."""
    design, sample = model.design, model.sample

    @cache
    def centred(piece: Piece) -> Piece:
        if piece.categories is None:
            return _centred_flag(design, piece)
        codings = []
        for rows in chunks(sample.size, len(piece.categories)):
            seen = pd.DataFrame({n: sample.values[n][rows] for n in piece.reads}).drop_duplicates()
            values = {n: decode(n, seen[n].to_numpy(), design.levels) for n in piece.reads}
            codings.append(np.unique(evaluate_piece(piece, pd.DataFrame(values)), axis=0))
        levels = np.unique(np.vstack(codings), axis=0)
        if levels.shape[1] >= len(piece.categories):
            return piece  # a column for every level, which also stands for a missing lower term
        return replace(piece, evaluate=lambda rows: piece.evaluate(rows) - levels.mean(axis=0))

    columns = [
        replace(c, parts=tuple((centred(p), i) for p, i in c.parts)) if c.role == "estimated" else c
        for c in design.columns
    ]
    return replace(design, columns=tuple(columns))


def _centred_flag(design: Design, piece: Piece) -> Piece:
    """Centre a True/False factor that the formula took as a number, if the fit stays the same."""
    if not piece.plain or piece.reads[0] not in design.levels:
        return piece
    present = {term.codes for term in design.terms}
    present |= {frozenset() for column in design.columns if not column.parts}
    if not all(codes - {piece.code} in present for codes in present):
        return piece
    middle = design.levels[piece.reads[0]].astype(float).mean()
    return replace(piece, evaluate=lambda rows: piece.evaluate(rows) - middle, plain=False)


def _doubts(model: Model, tests: list[HypothesisTest]) -> Notes:
    doubts, by_wald = Notes(), lacks(model, "refits")
    if model.parameters.null_space is not None:
        doubts.doubt(
            "The model has empty cells or collinear columns. Each test covers only the part of "
            "its term that the data can tell from the others, and a term with 0 df has none."
        )
    if model.parameters.constraints is not None and not model.family.ordered:
        spent = [test.name for test in tests if not test.df]
        doubts.append(
            "The fit is constrained, and each test covers only what that leaves free."
            + (f" Nothing is left of {listing(spent, 8)}." if spent else "")
        )
    if too_wide := hypotheses.beyond_the_design(tests, model.inference):
        doubts.doubt(too_wide)
        tests = [test for test in tests if test.df <= model.inference.df]
    if failed := [test.name for test in tests if test.df and np.isnan(test.statistic)]:
        cause = "the covariance is singular or missing" if by_wald else "a refit did not converge"
        doubts.doubt(f"There is no test of {listing(failed, 8)}, because {cause}.")
    return doubts
