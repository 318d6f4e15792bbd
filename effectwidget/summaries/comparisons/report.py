"""Predictive comparisons as their reader gets them: tables, a chart, and the notes below."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from effectwidget.charts.dots import Dot, dots_chart
from effectwidget.charts.summary import RowName, SummaryChart
from effectwidget.design.frames import column_names
from effectwidget.design.predictors import named
from effectwidget.models.interval_words import interval_name
from effectwidget.models.model_set import ModelSet
from effectwidget.summaries import printing
from effectwidget.summaries.comparisons.estimates import Comparison, InputRequest
from effectwidget.summaries.contrasts import shown
from effectwidget.summaries.estimates import label_column
from effectwidget.tables import Printed
from effectwidget.text import listing, number, percent, word

_FORMS = {"absolute": ", absolute", "rms": ", RMS"}
_MEANINGS = {
    "signed": "Each is the average change in the prediction when one input changes, "
    "with the others at their own values.",
    "absolute": "Absolute: the average size of the change, whatever its sign.",
    "rms": "RMS: the typical size of the change between two levels. Uncertainty in the "
    "draws adds to it, so its interval is no test of zero.",
}


def tidy(model_set: ModelSet, comparisons: Sequence[Comparison]) -> pd.DataFrame:
    table = pd.DataFrame([row[1:-1] for row in comparisons], columns=Comparison._fields[1:-1])
    table.insert(0, "term", [row.job.u.name for row in comparisons])
    if model_set.named:
        table.insert(0, "model", [row.job.model_name for row in comparisons])
    by = list(comparisons[0].job.group)
    for predictor, name in zip(by, column_names([p.name for p in by], list(table)), strict=True):
        values = label_column([row.job.group[predictor] for row in comparisons])
        table.insert(list(table).index("outcome"), name, values)
    return table if _outcomes(model_set) else table.drop(columns="outcome")


def headlines(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Keep one comparison for each input, and the absolute one too where signs clearly cancel."""
    signed = {(row.job, row.outcome): row for row in comparisons if row.kind == "signed"}

    def cancels(row: Comparison) -> bool:
        # Uncertainty alone lifts the absolute form by up to 0.8 SEs.
        net = signed[row.job, row.outcome]
        return bool(row.estimate > 1.1 * abs(net.estimate) + 2 * np.nan_to_num(net.std_error))

    mixed = {row.job.u.name for row in comparisons if row.kind == "absolute" and cancels(row)}
    return [
        row
        for row in comparisons
        if row.kind in ("signed", "rms") or (row.kind == "absolute" and row.job.u.name in mixed)
    ]


def quantity(model_set: ModelSet, scale_name: str) -> str:
    scale = model_set.first.scales["probability"]
    if scale.outcomes or scale_name in ("latent", "mean"):
        return scale.phrase()
    return f"fitted {scale.title}"


def printed(model_set: ModelSet, comparisons: Sequence[Comparison]) -> Printed:
    """Give each comparison one line, with a column for each outcome unless there are many."""
    name = partial(_name, model_set=model_set)
    outcomes, order = _outcomes(model_set), list(dict.fromkeys(map(name, comparisons)))
    abreast = 1 < len(outcomes) <= printing.MOST_OUTCOMES_ABREAST
    lines: dict[object, dict[object, Comparison]] = {}
    for row in sorted(comparisons, key=lambda row: order.index(name(row))):
        line = (row.job, row.kind, row.contrast, None if abreast else row.outcome)
        lines.setdefault(line, {})[row.outcome] = row
    firsts = [next(iter(line.values())) for line in lines.values()]
    labels = {
        "Input": printing.without_repeats(row.job.u.shown.label for row in firsts),
        "Change": [_change(row) for row in firsts],
    }
    if comparisons[0].job.group:
        labels["Subgroup"] = [_group(row, model_set) for row in firsts]
    if model_set.named:
        labels["Model"] = [row.job.model_name for row in firsts]
    if abreast:
        cells = [printing.abreast([line[o].interval for o in outcomes]) for line in lines.values()]
        columns = zip(*cells, strict=True)
        return printing.printed(labels, zip(map(word, outcomes), columns, strict=True))
    if len(outcomes) > 1:
        labels["Outcome"] = [word(row.outcome) for row in firsts]
    heading = "Comparison"
    if any(np.isfinite(row.std_error) for row in firsts):
        models = [row.job.u.model for row in firsts]
        heading += f" [{interval_name(firsts[0].job.settings.level, models)}]"
    alike = groupby(firsts, name)
    figures = [cell for _, rows in alike for cell in printing.abreast([r.interval for r in rows])]
    return printing.printed(labels, [(heading, figures)])


def chart(
    model_set: ModelSet, comparisons: Sequence[Comparison], scale: str, caption: str
) -> SummaryChart:
    """Draw the inputs from the largest comparison to the smallest."""
    sizes: dict[str, float] = {}
    for row in comparisons:
        sizes[row.job.u.name] = max(sizes.get(row.job.u.name, 0), np.nan_to_num(abs(row.estimate)))
    several, response = len(_outcomes(model_set)) > 1, model_set.first.response
    dots = [
        Dot(
            _name(row, model_set), *row.interval,
            series=row.job.model_name if model_set.named else response.named(row.outcome),
            panel=response.named(row.outcome) if model_set.named and several else "",
        )
        for row in sorted(comparisons, key=lambda row: -sizes[row.job.u.name])
    ]  # fmt: skip
    return dots_chart(
        dots,
        f"Average change in {quantity(model_set, scale)}",
        caption,
        series_title="Model" if model_set.named else response.label,
        ordered_series=model_set.first.family.ordered and not model_set.named,
        listed=list(response.names.values()),
    )


def _outcomes(model_set: ModelSet) -> Sequence[object]:
    return model_set.first.scales["probability"].outcomes or ()


def _change(row: Comparison) -> str:
    return row.contrast + _FORMS.get(row.kind, "")


def _name(row: Comparison, model_set: ModelSet) -> RowName:
    """Name a comparison in the words of these models, which may have been renamed."""
    predictor = model_set.predictors[row.job.u.name]
    change = " vs ".join(named(predictor, side) for side in row.sides) or row.contrast
    change = "RMS" if row.kind == "rms" else change + _FORMS.get(row.kind, "")
    group = f" ({_group(row, model_set)})" if row.job.group else ""
    return RowName(predictor.label, change + group)


def _group(row: Comparison, model_set: ModelSet) -> str:
    splits = ((model_set.predictors[by.name], value) for by, value in row.job.group.items())
    return ", ".join(f"{by.label} {shown(by, value)}" for by, value in splits)


def meanings(comparisons: Sequence[Comparison]) -> list[str]:
    kinds = {"signed" if row.kind == "pair" else row.kind for row in comparisons}
    return [text for kind, text in _MEANINGS.items() if kind in kinds]


def by_model(
    jobs: Sequence[InputRequest], words: Callable[[list[InputRequest]], Iterable[str]]
) -> list[str]:
    """Word notes for each model, and name the model unless a note holds for all."""
    names = list(dict.fromkeys(job.model_name for job in jobs))
    holders: dict[str, list[str]] = {}
    for name in names:
        for note in dict.fromkeys(words([job for job in jobs if job.model_name == name])):
            holders.setdefault(note, []).append(name)
    return [note if some == names else f"{listing(some)}: {note}" for note, some in holders.items()]


def intervals(jobs: Sequence[InputRequest]) -> Iterator[str]:
    draws, level = jobs[0].draws, percent(jobs[0].settings.level, 6)
    count, name = f"{len(draws.values):,}", interval_name(jobs[0].settings.level, [jobs[0].u.model])
    yield {
        "normal": f"{level} intervals from {count} normal draws of the parameters.",
        "model": f"{name}s from the model's own {count} draws.",
        "estimate": "Computed at the estimates, without intervals.",
        "no covariance": "The fit has no valid covariance, so there are no intervals.",
    }[draws.source]
    if jobs[0].u.model.origin.survey and len(draws.values) > 1:
        yield (
            "They take the survey's rows as fixed, and so leave out the sampling of the rows. "
            "ew.marginal_effects allows for it."
        )


def method(jobs: Sequence[InputRequest]) -> Iterator[str]:
    """Say how one model's comparisons were computed."""
    if crossed := jobs[0].draws.crossed:
        yield f"The thresholds crossed in {crossed:,} of the draws, and were put back in order."
    for job in jobs:
        u = job.u
        if u.rows.size < job.rows:
            pooled = u.model.inference.imputations
            rows = f"{u.rows.size:,} rows" + " of all the imputations" * bool(pooled)
            yield f"{u.shown.label} is compared over the {rows} where it is active."
        if u.grouping and job.draws.source == "normal":
            yield f"The draws take the variance of the {u.shown.label} effects as known."
        if u.carried:
            carried = listing(u.model.design.predictors[name].label for name in u.carried)
            yield f"A change of {u.shown.label} brings its {carried} with it."
    if jobs[0].group:
        yield "Rows are paired only within their own subgroup."
    if jobs[0].settings.normalize:
        yield "Each row's weights on the other rows are scaled to add to 1."


def sampling(comparisons: Sequence[Comparison]) -> list[str]:
    sampled = [row for row in comparisons if row.job.sampled]
    if not sampled:
        return ["All pairs of rows are summed."]
    settings = sampled[0].job.settings
    note = f"Pairs are sampled: {settings.max_rows:,} rows against as many (seed {settings.seed})."
    shares = [row.sampling_error / row.std_error for row in sampled if row.std_error > 0]
    if not shares:
        largest = max((row.sampling_error for row in sampled if row.sampling_error > 0), default=0)
        return [f"{note} The sampling error is at most {number(largest, 2)}."]
    worst = round(max(shares), 2)
    size = f"at most {percent(worst)} of an SE" if worst else "under 1% of an SE"
    remedy = " Raise max_rows= to shrink it." if worst > 0.5 else ""
    return [f"{note} The sampling error is {size}, and the intervals allow for it.{remedy}"]


def gaps(comparisons: Sequence[Comparison]) -> list[str]:
    """Say why some comparisons have no estimate."""
    missing = dict.fromkeys(row.job for row in comparisons if np.isnan(row.estimate))
    return [
        f"{job.model_name and job.model_name + ': '}Comparisons of {job.u.shown.label} are "
        f"missing, because {_why_missing(job)}."
        for job in missing
    ]


def _why_missing(job: InputRequest) -> str:
    u = job.u
    if u.values.min() == u.values.max():
        return "it takes only one value in the rows that they average over"
    if u.model.family.why_blank:
        return "the thresholds cross in some rows or draws. Try draws=0, or free fewer slopes"
    if u.model.parameters.null_space is not None:
        return (
            "they need combinations of predictors that the data cannot estimate. "
            "Drop the redundant terms or merge the empty cells, and refit"
        )
    unsampled = ", or the sample of pairs missed a level (raise max_rows=)" if job.sampled else ""
    return (
        "the model has no finite prediction for some draws or for some of its values in "
        f"other rows{unsampled}"
    )
