"""Tests of hypotheses, and how a table of them is shown."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import special

from effectwidget.arrays import Floats
from effectwidget.charts.bars import Bar, bars_chart
from effectwidget.charts.summary import SummaryChart
from effectwidget.design.spans import inverse_root
from effectwidget.models.model import Inference
from effectwidget.models.model_set import ModelSet
from effectwidget.summaries import printing
from effectwidget.summaries.inference.column_labels import term_label
from effectwidget.tables import Printed
from effectwidget.text import fixed, listing, number

_USUAL_SIZE = 0.05


class HypothesisTest(NamedTuple):
    """A χ² test, or an F test when `df_below`, the denominator's df, is finite."""

    name: str
    label: str
    statistic: float
    df: float
    df_below: float = np.inf

    @property
    def p_value(self) -> float:
        if not self.df or np.isnan(self.statistic):
            return np.nan
        if np.isinf(self.df_below):
            return float(special.chdtrc(self.df, max(self.statistic, 0)))
        return float(special.fdtrc(self.df, self.df_below, max(self.statistic, 0)))

    @property
    def critical(self) -> float:
        if not self.df:
            return np.nan
        if np.isinf(self.df_below):
            return float(special.chdtri(self.df, _USUAL_SIZE))
        return float(special.fdtri(self.df, self.df_below, 1 - _USUAL_SIZE))

    def reading(self, claim: str) -> str:
        """Say how strong the evidence for `claim` is."""
        if np.isnan(self.p_value):
            return "Cannot be tested."
        grades = ((0.001, "Very strong"), (0.01, "Strong"), (0.05, "Some"), (0.1, "Weak"))
        strength = next((word for edge, word in grades if self.p_value < edge), "Little")
        return f"{strength} evidence {claim}."


def wald(value: Floats, cov: Floats) -> float:
    """Return the χ² for `value` being 0; NaN if its covariance is singular or missing."""
    if not (np.isfinite(cov).all() and (np.diag(cov) > 0).all()):
        return np.nan
    root = inverse_root(cov, 1e-12)
    is_definite = root.shape == cov.shape and (np.diag(root.T @ cov @ root) > 0).all()
    return float(np.square(value @ root).sum()) if is_definite else np.nan


def referred(test: HypothesisTest, inference: Inference) -> HypothesisTest:
    """Restate a χ² as an F, if the fit uses t. A survey's is NaN if its df are too few."""
    if np.isinf(inference.df) or not test.df:
        return test._replace(df_below=inference.df)
    divisor, df_below = inference.joint_test(cast(int, test.df))  # a smooth's is not whole
    return test._replace(statistic=test.statistic / divisor, df_below=df_below)


def design_method(inference: Inference) -> str:
    return (
        f"Adjusted Wald F tests, with {number(inference.df)} design df: a test of k df has "
        f"{number(inference.df + 1)} − k below (Korn and Graubard)."
    )


def beyond_the_design(tests: Sequence[HypothesisTest], inference: Inference) -> str | None:
    """Say which of a survey's tests have more df than its design; None if none has."""
    names = [f"{test.name} ({test.df} df)" for test in tests if test.df > inference.df]
    if not (inference.design_based and names):
        return None
    return (
        f"There is no test of {listing(names, 8)}, because a test cannot have more df than the "
        f"survey's design, which has {number(inference.df)}. Merge levels, or test fewer terms."
    )


def table_of_tests(key: str, tests: Sequence[HypothesisTest]) -> pd.DataFrame:
    rows = [(test.name, float(test.statistic), test.df, test.p_value) for test in tests]
    return pd.DataFrame(rows, columns=[key, "statistic", "df", "p_value"])


def _symbol(tests: Sequence[HypothesisTest]) -> str:
    return "χ²" if np.isinf(tests[0].df_below) else "F"


def test_figures(tests: Sequence[HypothesisTest]) -> list[tuple[str, list[str]]]:
    return [
        (_symbol(tests), [fixed(test.statistic, 2) for test in tests]),
        ("df", [number(test.df) for test in tests]),
        ("p", [printing.p_value(test.p_value) for test in tests]),
    ]


def printed_tests(key: str, tests: Sequence[HypothesisTest], claim: str) -> Printed:
    labels = {key: [test.label for test in tests]}
    return printing.printed(labels, test_figures(tests), [test.reading(claim) for test in tests])


def chart_of_tests(
    title: str, tests: Sequence[HypothesisTest], model_set: ModelSet | None
) -> SummaryChart:
    """Draw the tests. Those of terms are named as in these models, which may have been renamed."""
    designs = [model_set.first.design] if model_set else []
    terms = {term.name: term_label(design, term) for design in designs for term in design.terms}
    bars = [
        Bar(
            f"{terms.get(test.name, test.label)} ({number(test.df)} df)",
            test.statistic,
            mark=test.critical,
        )
        for test in tests
    ]
    caption = f"{title}. A bar that passes its tick has p below {_USUAL_SIZE}."
    return bars_chart(bars, f"{_symbol(tests)} statistic", caption, decimals=2)
