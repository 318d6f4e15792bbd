"""The analysis of deviance, of Types II and III (Fox 2008)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import linalg

from effectwidget.arrays import Floats, chunks
from effectwidget.design.basis import decode
from effectwidget.design.columns import Piece
from effectwidget.design.design import Design, Term
from effectwidget.design.engines import evaluate_piece
from effectwidget.errors import EffectError, choose
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters
from effectwidget.models.reading.as_model import as_model
from effectwidget.progress import tracked, watched
from effectwidget.summaries.inference import hypotheses, refits
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.printing import Notes, piece_label
from effectwidget.summaries.summary import Summary
from effectwidget.text import listing, number

# Takes the directions that a smaller model keeps and drops, to its misfit and degrees of freedom.
_Misfit: TypeAlias = Callable[[Floats, Floats], tuple[float, int]]
_TYPES = {
    2: "Type II: each term is tested after all others, except interactions that contain it.",
    3: "Type III: each term is tested after all others. Where it interacts, it is averaged "
    "equally over its partners' levels, with numeric partners at 0.",
}


@watched("Analysis of deviance")
def deviance_table(model: Any, *, type: int = 2) -> Summary:
    """Test each term of a model, by refitting it without that term.

    The tests are likelihood ratios, or F tests where the dispersion is estimated, as in a linear
    model. Where a likelihood is not valid, they are Wald tests. The notes say which.

    Parameters
    ----------
    model : Model or statsmodels result
    type : {2, 3}
        Type II leaves out the interactions that contain a term. Type III keeps them, and codes
        factors to sum to zero, whatever contrasts the fit used.

    Returns
    -------
    Summary
        Its table has ``term``, ``statistic``, ``df`` and ``p_value``.
    """
    kind, own, doubts = choose("type", type, _TYPES), as_model(model), Notes()
    require(own, "coefficients", "An analysis of deviance")
    if not own.design.terms:
        raise EffectError("This model has no terms to test, only a constant. Add one and refit.")
    _check_residuals(own)
    reason = lacks(own, "refits")
    df_below = own.inference.df if reason else _residual_df(own)
    tests = [
        test._replace(name=prefix + test.name, label=prefix + test.label)
        for prefix, part in _equations(own).items()
        for test in _tests(part, kind, df_below)
    ]
    _doubt(own, tests, bool(reason), doubts)
    title = f"Analysis of deviance, Type {'I' * kind}"
    return Summary(
        title,
        (_TYPES[kind], _method(own, df_below), *doubts, *own.footnotes),
        hypotheses.table_of_tests("term", tests),
        hypotheses.printed_tests("Term", tests, "that it matters"),
        lambda: hypotheses.chart_of_tests(title, tests),
    )


def _equations(model: Model) -> dict[str, Model]:
    """Split equations that have their own columns into models, each under its terms' prefix."""
    design, parameters = model.design, model.parameters
    if design.is_shared:
        return {"": model}
    parts = {}
    for k, name in enumerate(model.family.equation_names(model.response) or ()):
        columns = np.flatnonzero(design.entering(parameters.equations, "estimated")[k])
        own = replace(design, columns=tuple(design.columns[i] for i in columns))
        places = k * design.width + columns
        block = Parameters(parameters.values[places], parameters.cov[np.ix_(places, places)])
        if own.terms:
            parts[f"{name}: "] = replace(model, design=own, parameters=block)
    return parts


def _tests(model: Model, kind: int, df_below: float) -> Iterator[HypothesisTest]:
    design = model.design
    space = refits.span(model, _sum_coded(model) if kind == 3 else None)
    misfit = _wald_misfit(space) if lacks(model, "refits") else _refit_misfit(space)

    @cache
    def without(terms: frozenset[Term]) -> tuple[float, int]:
        kept = design.has_role("estimated")
        for term in terms:
            kept[term.columns] = False
        return misfit(*space.within(kept))

    for term in tracked(sorted(design.terms, key=lambda term: len(term.codes))):
        above = frozenset(t for t in design.terms if kind == 2 and term.codes < t.codes)
        (before, df_before), (after, df_after) = without(above), without(above | {term})
        df = df_after - df_before
        gain = float(np.maximum(after - before, 0)) if df else np.nan
        statistic = gain if np.isinf(df_below) or not df else gain / df
        yield HypothesisTest(term.name, _label(design, term), statistic, df, df_below)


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


def _residual_df(model: Model) -> float:
    inference, sample = model.inference, model.sample
    if not inference.dispersion_estimated:
        return np.inf
    cases = sample.size if sample.counts is None else float(sample.counts.sum())
    return inference.df if np.isfinite(inference.df) else cases - model.rank


def _refit_misfit(space: refits.ColumnSpace) -> _Misfit:
    def misfit(inside: Floats, outside: Floats) -> tuple[float, int]:
        found = space.fit(inside)
        df = outside.shape[1] * space.model.family.equations
        return -2 * found.log_likelihood if found.converged else np.nan, df

    return misfit


def _wald_misfit(space: refits.ColumnSpace) -> _Misfit:
    """Measure how far the estimate is from a smaller model. Differences give Type II tests too."""
    parameters = space.model.parameters
    slopes, each = slice(parameters.equations * parameters.width), np.eye(parameters.equations)
    to_axes, movable = np.kron(each, space.to_axes), None
    values = to_axes @ parameters.values[slopes]
    if parameters.constraints is not None:
        allowed = linalg.null_space(parameters.constraints[:, slopes])
        moves = to_axes @ allowed
        movable = linalg.orth(moves / np.maximum(np.linalg.norm(moves, axis=0), 1e-300))

    def misfit(inside: Floats, outside: Floats) -> tuple[float, int]:
        tested = np.kron(each, outside.T)
        if movable is not None and len(tested):
            # Only what the constraints leave free can be tested, and the rest must already be 0.
            turn, sizes, _ = np.linalg.svd(tested @ movable)
            tested, fixed = np.split(turn.T @ tested, [int((sizes > 1e-8).sum())])
            if np.abs(fixed @ values).max(initial=0) > 1e-8 * np.abs(values).max():
                return np.nan, len(tested)
        contrasts = tested @ to_axes
        cov = contrasts @ parameters.cov[slopes, slopes] @ contrasts.T
        return hypotheses.wald(contrasts @ parameters.values[slopes], cov), len(tested)

    return misfit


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


def _label(design: Design, term: Term) -> str:
    pieces = dict.fromkeys(piece for i in term.columns for piece, _ in design.columns[i].parts)
    return " × ".join(dict.fromkeys(piece_label(design, piece) for piece in pieces))


def _method(model: Model, df_below: float) -> str:
    over = "" if np.isinf(df_below) else f", with {number(df_below)} residual df"
    if reason := lacks(model, "refits"):
        status = "not valid" if lacks(model, "likelihood") else "not given"
        tests = "Wald χ² tests" if np.isinf(df_below) else "Wald F tests"
        return f"{tests}{over}. Likelihood ratios are {status}, because {reason}."
    if over:
        return f"F tests{over}, because the dispersion is estimated."
    return "Likelihood-ratio tests, from refits to the same rows."


def _doubt(model: Model, tests: list[HypothesisTest], by_wald: bool, doubts: Notes) -> None:
    if model.parameters.null_space is not None:
        doubts.doubt(
            "The model has empty cells or collinear columns. Each test covers only the part of "
            "its term that the data can tell from the others, and a term with 0 df has none."
        )
    if model.parameters.constraints is not None:
        fixed = [own.name for own in tests if not own.df]
        doubts.append(
            "The fit is constrained, and each test covers only what that leaves free."
            + (f" Nothing is left of {listing(fixed, 8)}." if fixed else "")
        )
    if failed := [own.name for own in tests if own.df and np.isnan(own.statistic)]:
        cause = "the covariance is singular or missing" if by_wald else "a refit did not converge"
        doubts.doubt(f"There is no test of {listing(failed, 8)}, because {cause}.")
