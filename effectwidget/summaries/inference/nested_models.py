"""Models against one another, each tested against the one before."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from effectwidget.arrays import chunks
from effectwidget.errors import EffectError
from effectwidget.models.assumptions import SMOOTHED
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.model import Inference, Model
from effectwidget.models.model_set import ModelSet
from effectwidget.models.patterns import count_cases
from effectwidget.progress import tracked
from effectwidget.summaries import printing
from effectwidget.summaries.goodness_of_fit.measures import Measures, measures_of
from effectwidget.summaries.inference import hypotheses, misfits, refits
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.inference.nesting import Pair
from effectwidget.summaries.printing import Notes
from effectwidget.summaries.summary import Summary
from effectwidget.text import fixed, number

_LEAST_DF = 0.01  # below this, a smooth has been penalised into the smaller model


def compare_models(models: Mapping[str, Model]) -> Summary:
    if len(models) < 2:
        raise EffectError("model: a comparison needs two or more. Pass one model without a dict.")
    for name, model in models.items():
        require(model, "responses", f"Comparing {name!r}")
    measures = {name: measures_of(model) for name, model in models.items()}
    largest, methods = max(models.values(), key=_parameters), Notes()
    tests = [HypothesisTest(name := next(iter(models)), name, np.nan, 0)]
    # A smooth that is penalised to a line may have no more effective df than the line.
    sizes = {name: (round(_parameters(model), 2), model.rank) for name, model in models.items()}
    for before, after in tracked(list(pairwise(models))):
        small, large = sorted((before, after), key=sizes.__getitem__)
        test, method = _test(Pair(small, large, models[small], models[large]), measures, largest)
        tests.append(test._replace(name=after, label=after))
        methods.append(method)
    if len(set(methods)) > 1:
        methods[:] = [f"{t.name}: {method}" for t, method in zip(tests[1:], methods, strict=True)]
    if too_wide := hypotheses.beyond_the_design(tests, largest.inference):
        methods.doubt(too_wide)
    table = hypotheses.table_of_tests("model", tests)
    table.loc[0, "df"] = np.nan
    for column in ("deviance", "aic"):
        table[column] = [by_measure.get((column, None), np.nan) for by_measure in measures.values()]
    table["parameters"] = [_parameters(model) for model in models.values()]
    figures = [
        ("Parameters", map(number, table.parameters)),
        ("Deviance", [fixed(value, 1) for value in table.deviance]),
        ("AIC", [fixed(value, 1) for value in table.aic]),
        *((heading, ["", *cells]) for heading, cells in hypotheses.test_figures(tests[1:])),
    ]
    readings = ["", *(test.reading("that the larger model is better") for test in tests[1:])]
    notices = [f"{name}: {notice}" for name, model in models.items() for notice in model.footnotes]
    notes = ("Each model is tested against the one before it.", *dict.fromkeys(methods), *notices)
    title, shown = "Comparison of models", printing.printed({"Model": models}, figures, readings)
    chart = hypotheses.chart_of_tests(title, tests[1:], None)
    return Summary(title, notes, table, shown, ModelSet(models, named=True), lambda _: chart)


def _parameters(model: Model) -> float:
    """Count a model's parameters: a smooth's effective ones, and a beta model's for precision."""
    inference = model.inference
    if inference.smoothing:
        return inference.smoothing.parameters
    return model.rank + (0 if inference.precision_columns is None else inference.nuisances)


def _test(
    pair: Pair, measures: Mapping[str, Measures], largest: Model
) -> tuple[HypothesisTest, str]:
    """Make the test that suits a pair, and say which it is."""
    small, large = pair.small, pair.large
    fewer, more = (measures[name] for name in pair.names)
    falls = {line[0]: fewer[line] - more[line] for line in fewer.keys() & more.keys()}
    one, other = small.inference.smoothing, large.inference.smoothing
    if (one or other) and not (one and other and one.penalty.agrees_with(other.penalty)):
        return _on_effective_df(pair, falls["deviance"])
    df = _parameters(large) - _parameters(small)
    if not (lacks(small, "likelihood") or lacks(large, "likelihood")):
        if large.inference.dispersion_estimated and "deviance" in falls:
            judge = large if lacks(largest, "refits") else largest
            gain = falls["deviance"] / judge.inference.dispersion
            return _from_gain(gain, df, misfits.residual_df(judge)), misfits.method(judge)
        if "aic" in falls:
            # This allows for a dispersion that each fit estimated for itself.
            test = _from_gain(falls["aic"] + 2 * df, df, np.inf)
            return test, "Likelihood-ratio χ² tests, from each fit's own likelihood."
    method = misfits.method(large)
    if (reason := lacks(small, "likelihood")) and reason != lacks(large, "likelihood"):
        method += f" Only {pair.names[1]!r} enters the test, though in {pair.names[0]!r} {reason}."
    return _within_the_larger(pair, df), method


def _from_gain(gain: float, df: float, df_below: float) -> HypothesisTest:
    statistic = float(np.maximum(gain, 0)) if df else np.nan
    return hypotheses.referred(HypothesisTest("", "", statistic, df), Inference(df_below))


def _on_effective_df(pair: Pair, gain: float) -> tuple[HypothesisTest, str]:
    """Test the fall in deviance on the smooths' effective degrees of freedom, as mgcv does."""
    small, large = pair.small, pair.large
    for name, model in zip(pair.names, (small, large), strict=True):
        reason = lacks(model, "likelihood")
        if reason and not (model.inference.smoothing and reason == SMOOTHED):
            raise EffectError(
                f"{pair.both} differ in their smooths, which only their deviances can test, and "
                f"in {name!r} {reason}. Compare plain fits, or write the smooth as bs(x, df=4)."
            )
    fewer, more = (
        model.inference.smoothing.test_df if model.inference.smoothing else model.rank
        for model in (small, large)
    )
    df_below, tests = np.inf, "χ² tests"
    if large.inference.dispersion_estimated:
        df_below = count_cases(large) - more
        tests = f"F tests, with {number(df_below)} residual df,"
    df = more - fewer if more - fewer >= _LEAST_DF else 0
    method = (
        f"Approximate {tests} of the fall in deviance, on the smooths' effective df. They take "
        "the penalties as given."
    )
    return _from_gain(gain / large.inference.dispersion, df, df_below), method


def _within_the_larger(pair: Pair, df: float) -> HypothesisTest:
    """Test in the larger model, under its own covariance or penalty."""
    small, large = pair.small, pair.large
    if large.inference.smoothing:  # the smooths are the same, and the added terms unpenalised
        df = large.rank - small.rank
    offsets = [[c.name for c in m.design.columns if c.role == "offset"] for m in (small, large)]
    same_ties = small.family.equations == large.family.equations and large.design.is_shared
    if same_ties and offsets[0] == offsets[1]:
        space, used = refits.span(large), small.design.has_role("estimated")
        parts = chunks(large.sample.size, small.design.width + space.axes)
        along = sum(space.matrix[rows, :-1].T @ pair.small_rows(rows)[:, used] for rows in parts)
        sizes = np.linalg.norm(along, axis=0)
        inside = refits.split(along / np.where(sizes > 0, sizes, 1), tolerance=1e-9)
        whole = np.eye(space.axes), np.zeros((space.axes, 0))
        found = misfits.Tester(space).test("", "", whole, inside)
        if found.df == df:
            return found
    reason = lacks(large, "likelihood") or lacks(small, "likelihood")
    raise EffectError(
        f"{pair.both} differ in more than their terms, and have no likelihood ratio because "
        f"{reason}. Test the larger alone, with ew.deviance_table or ew.proportional_odds_test."
    )
