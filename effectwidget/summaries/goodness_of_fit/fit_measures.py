"""`fit_measures`: how well a model fits, with a reading of each measure."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.charts.bars import Bar, bars_chart
from effectwidget.charts.summary import SummaryChart
from effectwidget.documentation import documented
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet, as_model_set
from effectwidget.models.patterns import count_cases
from effectwidget.models.population import groupings
from effectwidget.progress import watched
from effectwidget.summaries import printing
from effectwidget.summaries.estimates import label_column
from effectwidget.summaries.goodness_of_fit.measures import Measures, measures_of
from effectwidget.summaries.summary import Summary
from effectwidget.tables import Printed
from effectwidget.text import decimals_for, fixed, in_order, number, percent, word

_WORDS = {
    "r2": ("R²", "Share of the variance that the model explains."),
    "deviance_r2": ("Deviance R²", "Share of a constant model's deviance that is explained."),
    "concordance": ("Concordance", "Share of unequal pairs put in the right order; 0.5 is chance."),
    "latent_r2": ("Latent R²", "Share of the latent response's variance that is explained."),
    "latent_correlation": ("Latent correlation", "Of the latent response with its prediction."),
    "ridit_correlation": ("Ridit correlation", "Of the observed ranks with the predicted ranks."),
    "ridit_r2": ("Ridit R²", "Share of the variance in ranks that is explained."),
    "mcfadden_r2": ("McFadden's R²", "Share of a constant model's deviance that is explained."),
    "cramer_lambda": ("Cramer's λ", "How far from guessing (0) to perfect prediction (1)."),
    "deviance": ("Deviance", "Misfit that is left; smaller is better on the same data."),
    "aic": ("AIC", "Misfit plus 2 for each parameter; smaller is better."),
    "bic": ("BIC", "Like AIC, but harder on extra parameters."),
    "somers_d": ("Somers' d", "Unequal pairs in the right order, less those in the wrong one."),
    "icc": ("Intraclass correlation", "Share of the unexplained variance that is between groups."),
}
_IN_DATA_UNITS = ("deviance", "aic", "bic")
_UNCHARTED = (*_IN_DATA_UNITS, "icc")  # for which 1 is not a perfect fit


@documented()
@watched("Measures of fit")
def fit_measures(model: Any) -> Summary:
    """Measure how well a model fits, as a whole and category by category.

    Returns
    -------
    Summary
        Its table has ``measure``, ``outcome`` (missing for the whole model) and ``estimate``,
        with a row for each measure that is defined for the model. Several models add ``model``.

    Examples
    --------
    >>> measures = ew.fit_measures(fit)
    """
    model_set = as_model_set(model)
    values = {name: measures_of(fitted) for name, fitted in model_set.models.items()}
    rows = [(name, *line, value) for name in values for line, value in values[name].items()]
    rows.sort(key=lambda row: row[1] in ("somers_d", "icc"))
    if not rows:
        require(model_set.first, "responses", "A measure of fit")
    table = pd.DataFrame(rows, columns=["model", "measure", "outcome", "estimate"])
    table["outcome"] = label_column([row[2] for row in rows])
    return Summary(
        "Measures of fit",
        (*_notes(model_set, values), *model_set.footnotes),
        table if model_set.named else table.drop(columns="model"),
        _printed(model_set, values),
        model_set,
        lambda named: _chart(named, values),
    )


def _lines(model_set: ModelSet, values: Mapping[str, Measures]) -> list[tuple[str, Hashable]]:
    wanted = [
        (measure, outcome)
        for measure in _WORDS
        for outcome in (None, *(model_set.first.outcomes if measure == "cramer_lambda" else ()))
    ]
    return [line for line in wanted if any(line in measures for measures in values.values())]


def _printed(model_set: ModelSet, values: Mapping[str, Measures]) -> Printed:
    def cell(measures: Measures, line: tuple[str, Hashable]) -> str:
        value = measures.get(line, np.nan)
        return fixed(value, max(1, decimals_for(value)) if line[0] in _IN_DATA_UNITS else 3)

    def reading(measure: str, outcome: Hashable) -> str:
        if outcome is None:
            return _WORDS[measure][1]
        if model_set.named:
            return f"The same, among the cases of {word(outcome)}."
        mean, share = (values[""][name, outcome] for name in ("mean_probability", "share"))
        return f"Its own cases get {percent(mean)} on average; guessing gives {percent(share)}."

    lines = _lines(model_set, values)
    labels = [_WORDS[m][0] if outcome is None else f"λ for {word(outcome)}" for m, outcome in lines]
    figures = [(name or "Value", [cell(values[name], line) for line in lines]) for name in values]
    return printing.printed({"Measure": labels}, figures, [reading(*line) for line in lines])


def _notes(model_set: ModelSet, values: Mapping[str, Measures]) -> printing.Notes:
    notes = printing.Notes()
    correlations = [
        abs(value)
        for measures in values.values()
        for (measure, _), value in measures.items()
        if measure.startswith("residual_correlation") and np.isfinite(value)
    ]
    if correlations:
        notes.append(
            "λ reads as an R² if fitted probabilities are uncorrelated with residuals. "
            f"The largest correlation here is {fixed(max(correlations), 3)}."
        )
    for name, model in model_set.models.items():
        which = f"{name}: " if model_set.named else ""
        notes += [which + note for note in _caveats(model)]
        if not np.isfinite(values[name].get(("aic", None), 0)):
            notes.doubt(
                f"{which}There is no AIC or BIC, because the family has no likelihood at these "
                "responses and means, as a Tweedie family with some powers has none. Compare "
                "deviances instead."
            )
    sizes = [count_cases(m) for m in model_set.models.values() if not m.inference.imputations]
    if not np.allclose(sizes, sizes[:1], rtol=1e-9):
        notes.doubt(
            f"The models have different numbers of cases ({', '.join(number(s) for s in sizes)}), "
            "so their deviance, AIC and BIC cannot be compared. Refit them to the same rows."
        )
    return notes


def _caveats(model: Model) -> Iterator[str]:
    if model.sample.y is None:
        yield "The other measures need the observed responses, which this model lacks."
        return
    if model.sample.counts is not None and model.origin.survey:
        yield "Rows count by their sampling weights, scaled to a mean of 1."
    elif model.sample.counts is not None and model.outcomes:
        yield "Grouped rows count as their separate cases, in the deviance too."
    if model.family.equations > 1 and model.outcomes:
        yield "Concordance, latent R² and ridits need one linear predictor."
    if model.design.has_role("random", "absorbed").any():
        yield "Predictions include each group's own effect."
    if groupings(model) and model.kind != "linear" and model.family.equations == 1:
        yield "The intraclass correlation is on the link's scale."
    if reason := lacks(model, "likelihood"):
        yield f"There is no AIC or BIC, because {reason}."


def _chart(model_set: ModelSet, values: Mapping[str, Measures]) -> SummaryChart:
    """Draw λ by category, or for a model without it, the measures that run from 0 to 1."""
    lines = [line for line in _lines(model_set, values) if line[0] not in _UNCHARTED]
    labelled = {line: _WORDS[line[0]][0] for line in lines}
    title, caption = "Measure of fit", "1 is a perfect fit."
    if ("cramer_lambda", None) in labelled:
        response = model_set.first.response
        outcomes = {response.named(outcome): outcome for outcome in response.categories}
        shown = in_order(list(outcomes), response.names.values())
        labelled = {("cramer_lambda", outcomes[name]): name for name in shown}
        labelled["cramer_lambda", None] = "All categories"
        title = f"Cramer's λ for {model_set.first.response.label}"
        caption = "0 is no better than guessing from the categories' shares; 1 is perfect."
    bars = [
        Bar(label, measures[line], name)
        for line, label in labelled.items()
        for name, measures in values.items()
        if line in measures
    ]
    return bars_chart(bars, title, caption, series=[*values], series_title="Model", reach=1)
