"""Lack of fit in grouped data: observed against fitted, in each pattern of the predictors."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from effectwidget.arrays import Floats
from effectwidget.charts.agreement import Point, agreement_spec
from effectwidget.charts.summary import SummaryChart
from effectwidget.design.frames import column_names
from effectwidget.design.predictors import Factor
from effectwidget.documentation import documented
from effectwidget.errors import EffectError, choose
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet, as_model_set
from effectwidget.models.patterns import Groups, grouped
from effectwidget.models.reading.as_model import as_model
from effectwidget.progress import watched
from effectwidget.summaries import printing
from effectwidget.summaries.contrasts import shown
from effectwidget.summaries.estimates import label_column
from effectwidget.summaries.inference import hypotheses
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.summary import Summary
from effectwidget.tables import Printed
from effectwidget.text import fixed, number, percent, word

_CLAIM = "that the model misses something"
_MOST_PRINTED, _MOST_DRAWN = 40, 5000


@documented()
@watched("Lack of fit")
def lack_of_fit(model: Any, *, patterns: bool = False) -> Summary:
    """Compare a model of grouped data with the saturated model, which fits every group exactly.

    A group, or covariate pattern, is all the cases that share the values of the model's
    predictors. They may come as counts or as separate rows. Where the model fits every
    pattern exactly, the groups are the data's own rows of counts.

    Parameters
    ----------
    model : statsmodels result or Model
        A model of a categorical response.
    patterns : bool, default False
        List each pattern instead of the tests.

    Returns
    -------
    Summary
        Its table has ``test`` ("deviance" and "pearson"), ``statistic``, ``df`` and ``p_value``.
        With `patterns` it has the predictors, ``outcome``, ``cases``, ``observed``, ``expected``,
        ``empirical_logit``, ``fitted_logit`` and ``deviance_residual``. Either way, its chart
        sets the empirical logits against the fitted ones.

    Examples
    --------
    >>> grouped = smf.logit("vote ~ educ", voters).fit(disp=False)
    >>> tests, patterns = ew.lack_of_fit(grouped), ew.lack_of_fit(grouped, patterns=True)
    """
    listed, fitted = choose("patterns", patterns, (False, True)), as_model(model)
    groups = _group(fitted)
    tests = [
        HypothesisTest("deviance", "Deviance", float(groups.deviances.sum()), groups.df),
        HypothesisTest("pearson", "Pearson", groups.pearson, groups.df),
    ]
    notes = (*_notes(groups, tests[0], listed), *fitted.footnotes)
    if listed:
        return Summary(
            "Fit in each pattern",
            notes,
            groups.table,
            groups.printed(),
            as_model_set(fitted),
            groups.chart,
        )
    table = hypotheses.table_of_tests("test", tests)
    printed = hypotheses.printed_tests("Test", tests, _CLAIM)
    return Summary("Lack of fit", notes, table, printed, as_model_set(fitted), groups.chart)


def _group(model: Model) -> "_Groups":
    numeric = not model.outcomes or model.kind == "linear"
    if numeric or model.design.has_role("random", "absorbed").any():
        has = "a numeric response" if numeric else "group effects"
        raise EffectError(
            "Lack of fit compares counts of categories with a model of fixed effects, and this "
            f"model has {has}. Use ew.fit_measures."
        )
    if model.origin.survey:
        raise EffectError(
            "Lack of fit compares counts of independent cases, and this data is a survey's. Add "
            "a term, and test it with ew.deviance_table."
        )
    require(model, "responses", "Lack of fit")
    remedy = "Use ew.fit_measures, or add a term and test it with ew.deviance_table."
    found = grouped(model, "Lack of fit", remedy)
    if found.df <= 0:
        found = grouped(model, "Lack of fit", remedy, own_rows=True)
    return _Groups(**vars(found))


class _Groups(Groups):
    """Groups as a table and a chart."""

    @cached_property
    def deviances(self) -> Floats:
        return np.asarray(2 * np.maximum(special.kl_div(self.observed, self.expected), 0))

    @cached_property
    def numbers(self) -> pd.DataFrame:
        """One row for each pattern and outcome; a binary model has only its event."""
        observed, expected, binary = self.observed, self.expected, self.model.kind == "binary"
        others = 1 - np.eye(len(observed))
        rest = others @ observed
        added = 0.5 * ((observed == 0) | (rest == 0))
        deviances = self.deviances.sum(axis=0) if binary else self.deviances
        with np.errstate(divide="ignore"):
            columns = {
                "cases": observed + rest,
                "observed": observed,
                "expected": expected,
                "empirical_logit": np.log((observed + added) / (rest + added)),
                "fitted_logit": np.log(expected / (others @ expected)),
                "deviance_residual": np.sign(observed - expected) * np.sqrt(deviances),
            }
        numbers = pd.DataFrame({name: v[int(binary) :].T.ravel() for name, v in columns.items()})
        outcomes = self.model.outcomes[int(binary) :]
        numbers.insert(0, "outcome", label_column(outcomes * len(self.rows)))
        return numbers

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = np.repeat(self.rows, len(self.numbers) // len(self.rows))
        names, columns = column_names(self.model.predictors, list(self.numbers)), {}
        for name, predictor in zip(names, self.model.design.predictors.values(), strict=True):
            values = self.model.sample.values[predictor.name][rows]
            levels = predictor.levels if isinstance(predictor, Factor) else None
            columns[name] = label_column([levels[i] for i in values]) if levels else values
        return pd.concat([pd.DataFrame(columns, self.numbers.index), self.numbers], axis=1)

    def _worst(self, most: int) -> tuple[pd.DataFrame, Sequence[str]]:
        """Choose the rows with the largest residuals, in their own order, and name them."""
        kept = np.sort(np.argsort(-self.numbers.deviance_residual.abs().to_numpy())[:most])
        predictors = list(self.model.design.predictors.values())
        values = self.table.iloc[kept, : len(predictors)].astype(object).to_numpy()
        names = [", ".join(map(shown, predictors, row)) or "all" for row in values]
        return self.numbers.iloc[kept], names

    @property
    def _heading(self) -> str:
        return ", ".join(p.label for p in self.model.design.predictors.values()) or "Pattern"

    def printed(self) -> Printed:
        rows, names = self._worst(_MOST_PRINTED)
        labels = {self._heading: names}
        if self.model.kind != "binary":
            labels["Outcome"] = [word(outcome) for outcome in rows.outcome]
        counts = [
            f"{number(o)} of {number(n)}" for o, n in zip(rows.observed, rows.cases, strict=True)
        ]
        numbers = rows.empirical_logit, rows.fitted_logit, rows.deviance_residual
        figures = [[fixed(value, 2) for value in column] for column in numbers]
        headings = "Observed", "Logit", "Fitted", "Residual"
        return printing.printed(labels, zip(headings, [counts, *figures], strict=True))

    def chart(self, model_set: ModelSet) -> SummaryChart:
        (rows, names), response = self._worst(_MOST_DRAWN), model_set.first.response
        points = [
            Point(
                name, row.fitted_logit, row.empirical_logit, row.cases, response.named(row.outcome)
            )
            for name, row in zip(names, rows.itertuples(), strict=True)
        ]
        caption = "Each point is a pattern of the predictors, sized by its cases."
        if len(self.numbers) > _MOST_DRAWN:
            caption += f" Only the {_MOST_DRAWN:,} with the largest residuals are drawn."
        plot = partial(
            agreement_spec,
            points,
            "Fitted logit",
            "Empirical logit",
            description="Empirical logit against fitted logit",
            label_title=self._heading,
            series_title=response.label,
            ordered_series=self.model.family.ordered,
            listed=list(response.names.values()),
        )
        return SummaryChart(plot, f"{caption} A model that fits keeps them near the line.")


def _notes(groups: _Groups, test: HypothesisTest, listed: bool) -> printing.Notes:
    cases, count = number(groups.observed.sum()), len(groups.rows)
    pooled = (
        f"The {cases} cases are pooled into {count} patterns of the model's predictors. The "
        "saturated model fits each pattern exactly."
    )
    apart = (
        f"The model fits each pattern of its predictors exactly, so the {cases} cases are kept in "
        f"the data's own {count} rows. A misfit then means that rows which look alike differ."
    )
    notes = printing.Notes([pooled if groups.are_patterns else apart])
    if listed:
        notes.append(
            "Logits are of an outcome against the rest, with 0.5 added to both where one is "
            "empty. A deviance residual beyond ±2 marks a poor fit."
        )
        if len(groups.numbers) > _MOST_PRINTED:
            notes.append(f"The {_MOST_PRINTED} largest residuals are shown; .table() has all.")
    if not test.df:
        notes.append("This model is itself saturated, so there is nothing to test.")
        return notes
    if listed:
        statistic, p = fixed(test.statistic, 2), printing.p_value(test.p_value)
        notes.append(f"Deviance {statistic} on {test.df} df (p {p}). {test.reading(_CLAIM)}")
    if (sparse := float((groups.expected < 5).mean())) > 0.2:
        notes.doubt(
            f"{percent(sparse)} of the expected counts are below 5, so the p-values are rough."
        )
    if reason := lacks(groups.model, "refits"):
        notes.doubt(f"These tests take the cases as independent, although {reason}.")
    return notes
