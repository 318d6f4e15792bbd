"""What a reader of predictive comparisons must be told."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from effectwidget.summaries.comparisons.estimates import Comparison, InputRequest
from effectwidget.text import listing, number, percent

_MEANINGS = {
    "signed": "Each is the average change in the prediction when one input changes, "
    "with the others at their own values.",
    "absolute": "Absolute: the average size of the change, whatever its sign.",
    "rms": "RMS: the typical size of the change between two levels. Uncertainty in the "
    "draws adds to it, so its interval is no test of zero.",
}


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
    count = f"{len(draws.values):,}"
    yield {
        "normal": f"{level} intervals from {count} normal draws of the parameters.",
        "model": f"{level} intervals from the model's own {count} draws.",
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
            yield f"{u.shown.label} is compared over the {u.rows.size:,} rows where it is active."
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
