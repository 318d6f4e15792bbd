"""The check that an ordinal model's slopes are the same at every threshold."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from effectwidget.design.design import Term
from effectwidget.design.grid import lay_out
from effectwidget.errors import warnings_caught
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.models.capabilities import lacks
from effectwidget.models.fitting.solver import Solution
from effectwidget.models.model import Model
from effectwidget.summaries.checking.finding import Finding, as_written, ordinal_code
from effectwidget.summaries.checking.refit import free_terms, refitted
from effectwidget.summaries.checking.scores import Scores, moves_visibly
from effectwidget.summaries.inference import hypotheses
from effectwidget.summaries.inference.column_labels import term_label
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.inference.proportional_odds import main_test
from effectwidget.summaries.inference.rivals import Rivals


def _parallel_terms(model: Model) -> list[Term]:
    return [term for term in model.design.terms if term.name not in free_terms(model)]


def has_parallel_slopes(model: Model) -> bool:
    is_ordinal = model.family.ordered and model.family.latent_law and len(model.outcomes) > 2
    is_testable = not model.inference.penalised and not model.origin.clusters
    return bool(is_ordinal and is_testable and _parallel_terms(model))


def _strongest(rivals: Rivals, every: Solution) -> Term:
    """Find the term whose free slopes differ most, by their Wald statistics."""
    between = np.diff(np.eye(rivals.family.equations), axis=0)

    def evidence(term: Term) -> tuple[float, float]:
        steps = np.kron(between, np.pad(rivals.space.from_axes[term.columns], [(0, 0), (1, 1)]))
        cov = steps @ every.parameters.cov @ steps.T
        square = hypotheses.wald(steps @ every.parameters.values, cov)
        return (
            (HypothesisTest("", "", square, len(steps)).p_value, -square) if square > 0 else (1, 0)
        )

    # An interaction shares out what its main effect would show by itself.
    terms = _parallel_terms(rivals.model)
    return min(terms, key=evidence)


def parallel(scores: Scores) -> Iterator[Finding]:
    model = scores.model
    assert model.family.latent_law
    rivals = Rivals(model, FreeSlopes(len(model.outcomes), model.family.latent_law))
    with warnings_caught():  # a test that cannot be made is left out
        test, every = main_test(rivals)
    if np.isnan(test.p_value):
        return
    with np.errstate(all="ignore"):
        before = model.family.mean(scores.inputs[:, scores.some])
        after = rivals.family.mean(every.parameters.inputs(rivals.matrix[scores.some]))
    term = _strongest(rivals, every)
    names = [*free_terms(model), term.name]
    freed = [n for t in model.design.terms if t.name in names for n in as_written(model, t)]
    code = ordinal_code(model, model.family.link_name, f"free_slopes={freed!r}")
    columns = (
        replace(c, role="estimated") if c.role == "anchor" else c for c in model.design.columns
    )
    design = replace(model.design, columns=tuple(columns))
    yield Finding(
        "proportional_odds",
        None,
        test.statistic,
        test.df,
        test.p_value,
        moves_visibly(before, after),
        f"The slopes differ from one threshold to the next, most of all for "
        f"{term_label(model.design, term)}, so free that term and check again.",
        code,
        None
        if lacks(model, "row likelihood")
        else partial(refitted, model, design, rivals.family, free=names),
        about=lay_out(term.predictors, design.predictors),
    )
