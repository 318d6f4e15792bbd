"""Tests of an ordinal model's parallel slopes (Fox 2008; Brant 1990)."""

from functools import partial
from typing import Any

import numpy as np

from effectwidget.arrays import Bools
from effectwidget.documentation import documented
from effectwidget.errors import EffectError, choose
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.fitting.solver import Solution
from effectwidget.models.model import Model
from effectwidget.models.model_set import as_model_set
from effectwidget.models.reading.as_model import as_model
from effectwidget.progress import tracked, watched
from effectwidget.summaries.inference import hypotheses
from effectwidget.summaries.inference.column_labels import term_label
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.inference.rivals import Rivals
from effectwidget.summaries.summary import Summary
from effectwidget.text import fixed

_READING = (
    "The model gives each predictor one slope for all thresholds, and a small p speaks against "
    "that. Large samples reject small departures: compare the fitted probabilities with those "
    "under free slopes to see whether they matter."
)


@documented()
@watched("Refitting")
def proportional_odds_test(model: Any, *, by_term: bool = False) -> Summary:
    """Test whether an ordinal model's slopes are the same at every threshold.

    Parameters
    ----------
    model : statsmodels result or Model
        An ordinal model with three or more categories, under any link. Slopes that are free
        already stay free, and the others are tested.
    by_term : bool, default False
        Free one term at a time, to find those that need ``ew.fit(..., free_slopes=[...])``.

    Returns
    -------
    Summary
        Its table has ``test``, ``statistic``, ``df`` and ``p_value``. The tests are
        "likelihood_ratio" (against free slopes), "multinomial" (an approximation to that),
        "brant" and "score". With `by_term`, ``term`` stands in place of ``test``. One that cannot
        be computed is NaN, with a warning that says why.

    Examples
    --------
    >>> party = ew.fit("PID ~ selfLR + age", voters, kind="ordinal")
    >>> tests = ew.proportional_odds_test(party, by_term=True)
    """
    by_term, fitted = choose("by_term", by_term, (False, True)), as_model(model)
    rivals = Rivals(fitted, _free_family(fitted))
    free = _free_columns(rivals)
    base = rivals.freeing(rivals.space.within(free)[0])
    tests, notes = (_each_term if by_term else _overall)(rivals, base, free)
    if fitted.origin.survey:
        notes.append(hypotheses.design_method(fitted.inference))
        given = tests if by_term else [test for test in tests if test.name == "brant"]
        if too_wide := hypotheses.beyond_the_design(given, fitted.inference):
            rivals.doubts.doubt(too_wide)
    logit = fitted.family.link_name == "logit"
    title = "Proportional-odds test" if logit else "Test of parallel slopes"
    key, heading = ("term", "Term") if by_term else ("test", "Test")
    return Summary(
        title + ", term by term" * by_term,
        (_READING, *fitted.remarks, *notes, *rivals.doubts, *fitted.notices),
        hypotheses.table_of_tests(key, tests),
        hypotheses.printed_tests(heading, tests, "that the slopes differ"),
        as_model_set(fitted),
        partial(hypotheses.chart_of_tests, title, tests),
    )


def _free_columns(rivals: Rivals) -> Bools:
    """Mark the columns whose slopes are free already."""
    model = rivals.model
    slopes = np.array([bool(column.parts) for column in model.design.columns])
    free = slopes & ~model.parameters.tied_columns() & isinstance(model.family, FreeSlopes)
    if not rivals.space.within(free)[1].size:
        raise EffectError("This model has no parallel slopes to test. Add a predictor and refit.")
    return np.asarray(free)


def main_test(rivals: Rivals) -> tuple[HypothesisTest, Solution]:
    """Give the likelihood-ratio test, or else Brant's; and the fit whose slopes are all free."""
    model, (inside, tested) = rivals.model, rivals.space.within(_free_columns(rivals))
    base, df = rivals.freeing(inside), tested.shape[1] * (rivals.family.equations - 1)
    every, statistic = rivals.freeing(np.eye(rivals.space.axes), base), np.nan
    if base.converged and not lacks(model, "refits"):
        statistic = -2 * base.log_likelihood - rivals.deviance(every, "The free-slopes model")
    if np.isnan(statistic) and not (model.origin.survey and df > model.inference.df):
        statistic = rivals.brant(base, tested)
    return _test(model, "", "", statistic, df), every


def _free_family(model: Model) -> FreeSlopes:
    law = model.family.latent_law
    if not model.family.ordered or len(model.outcomes) < 3 or law is None:
        has = "two categories" if model.family.cumulative else "none"
        raise EffectError(
            "The proportional-odds test compares slopes across an ordinal model's thresholds, "
            f"so it needs three or more ordered categories. This {model.kind} model has {has}."
        )
    if model.inference.penalised:
        raise EffectError(
            "The proportional-odds test frees the slopes, and penalty='firth' has no maximum "
            "there. Test the same model without the penalty."
        )
    require(model, "responses", "The proportional-odds test")
    return FreeSlopes(len(model.outcomes), law)


def _test(model: Model, name: str, label: str, statistic: float, df: int) -> HypothesisTest:
    """Make a χ² test, or for a survey an F test."""
    test = HypothesisTest(name, label, statistic, df)
    return hypotheses.referred(test, model.inference) if model.origin.survey else test


def _overall(rivals: Rivals, base: Solution, free: Bools) -> tuple[list[HypothesisTest], list[str]]:
    model, space, tested = rivals.model, rivals.space, rivals.space.within(free)[1]
    deviances = {"parallel slopes": -2 * base.log_likelihood if base.converged else np.nan}
    score, notes, doubts = np.nan, [], rivals.doubts
    if model.origin.survey:
        deviances = {"parallel slopes": np.nan}
        notes.append("Only Brant's test can allow for a survey's design, which it does here.")
    elif reason := lacks(model, "refits"):
        doubts.doubt(
            f"Likelihood ratios are not valid, because {reason}. Brant's test is given, but it "
            "too takes the cases as independent."
        )
    elif not base.converged:
        doubts.doubt("The model itself has no maximum likelihood, so only Brant's test is given.")
    else:
        every = rivals.freeing(np.eye(space.axes), base)
        deviance = rivals.deviance(every, "The free-slopes model", " Go by the others.")
        deviances |= {"free slopes": deviance, "multinomial": rivals.multinomial()}
        score = rivals.score_test(base)

    def gain(rival: str) -> float:
        return deviances["parallel slopes"] - deviances.get(rival, np.nan)

    df = tested.shape[1] * (rivals.family.equations - 1)
    too_wide = model.origin.survey and df > model.inference.df
    found = [
        ("likelihood_ratio", "Against free slopes", gain("free slopes")),
        ("multinomial", "Against the multinomial", gain("multinomial")),
        ("brant", "Brant's Wald test", np.nan if too_wide else rivals.brant(base, tested)),
        ("score", "Score test", score),
    ]
    if listed := "; ".join(f"{n} {fixed(d, 2)}" for n, d in deviances.items() if np.isfinite(d)):
        notes.append(
            f"Deviance: {listed}. The multinomial model does not contain the ordinal one, so its "
            "test is approximate. by_term=True says which terms need free slopes."
        )
    return [_test(model, *row, df) for row in found], notes


def _each_term(
    rivals: Rivals, base: Solution, free: Bools
) -> tuple[list[HypothesisTest], list[str]]:
    model, before, tests = rivals.model, rivals.space.within(free)[0], []
    if not model.origin.survey and (reason := lacks(model, "refits")):
        raise EffectError(f"by_term: it needs likelihood ratios, and {reason}. Test the plain fit.")
    for term in tracked([term for term in model.design.terms if not free[term.columns].all()]):
        wider = free.copy()
        wider[term.columns] = True
        inside = rivals.space.within(wider)[0]
        found = rivals.freeing(inside, base)
        statistic = -2 * base.log_likelihood - rivals.deviance(found, f"Freeing {term.name!r}")
        if model.origin.survey and np.isfinite(statistic):
            statistic = rivals.design_test(found, before, inside)
        df = (inside.shape[1] - before.shape[1]) * (rivals.family.equations - 1)
        tests.append(_test(model, term.name, term_label(model.design, term), statistic, df))
    kind = "design-based Wald" if model.origin.survey else "likelihood-ratio"
    notes = [f"Each {kind} test frees one term's slopes, and leaves the others as they are."]
    if needed := [test for test in tests if test.p_value < 0.05]:
        # An interaction with a term that needs free slopes seems to need them too.
        first = min(needed, key=lambda test: (test.p_value, -test.statistic)).name
        names = [term.name for term in model.design.terms if free[term.columns].all()] + [first]
        notes.append(
            f"Related terms stand in for one another, so free the strongest with ew.fit(..., "
            f"free_slopes={names!r}), and test that fit again."
        )
    return tests, notes
