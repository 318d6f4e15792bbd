"""What an effect's reader must be told about its grid."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from effectwidget.design.derivatives import jumping_terms
from effectwidget.design.held import outside
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.intervals import Curves
from effectwidget.models.model import Model
from effectwidget.models.reading.responses import column_logged
from effectwidget.text import listing

NOT_ESTIMABLE = (
    "Some points are left blank because the data cannot determine them: a combination of levels "
    "is empty, or predictors are collinear. Hold the factors at levels that occur together, "
    "merge levels, or drop a term."
)
# js/captions.ts chooses among these as `Calculation.oddity` does.
UNUSUAL = {
    "unusualCase": "No case in the data is like this one, so the model is extrapolating.",
    "unusualChart": "No case in the data is like these held values, so the model is extrapolating.",
    "unusualMostly": "No case in the data is like those on most of this chart, so the model is "
    "extrapolating there.",
}
# As in np.log(y + 5), log_wage, logWage or lnwage, and not in logins or biology.
_NAMES_A_TRANSFORM = re.compile(
    r"(?<![A-Za-z])(?:(?i:log|sqrt|arcsinh|asinh|boxcox)(?![a-z])|(?i:ln))"
)


def derived_doubts(prepared: PreparedGrid, curves: Callable[[str], Curves]) -> list[str]:
    """Say what a slope leaves out, and where a ratio has no meaning."""
    doubts, slope, models = [], prepared.slope, prepared.model_set.models.values()
    if slope:
        stepped = [
            code
            for model in models
            for code in jumping_terms(model.design.bases, slope, prepared.resolved(model, {}))
        ]
        if stepped:
            doubts.append(
                f"The effect of {slope.name!r} includes jumps ({listing(stepped)}), which a slope "
                "leaves out. Differences count them."
            )
    may_be_negative = prepared.kind == "ratio" and not prepared.model_set.first.outcomes
    if may_be_negative and np.isnan(curves("probability").estimate).any():
        doubts.append("A ratio is left blank where a prediction is not above 0. Use a difference.")
    if may_be_negative:
        doubts += dict.fromkeys(filter(None, map(_ratio_of_logs, models)))
    return doubts


def _ratio_of_logs(model: Model) -> str | None:
    """Doubt a ratio of a response that seems transformed, when the way back is not known."""
    name = model.response.name
    if model.response.own_units:
        return None
    source = column_logged(model)
    if not (source or _NAMES_A_TRANSFORM.search(name)):
        return None
    seems = f"the log of {source[0]!r}" if source else "transformed"
    rule = {name: source[1] if source else "np.log(<its column>)"}
    remedy = f"use ew.as_model(fit, derived={rule!r})"
    if model.estimator:
        remedy = "undo the log of the difference, as np.exp does for a natural log"
    elif not source:
        remedy += " with the frame as data=, or refit with the response as np.log of one column"
    return (
        f"{name!r} seems to be {seems}, and this is a ratio of the transformed values, not of the "
        f"response in its own units. For that, {remedy}."
    )


def mixed_factors(prepared: PreparedGrid, held: Mapping[str, Any]) -> list[str]:
    """Name the factors that are held at a mix, where the intervals are for one real case."""
    values = prepared.held_values.resolve(held) if prepared.model_set.of_means else {}
    return [n for n in values if n not in prepared.grid.names and np.count_nonzero(values[n]) > 1]


def unreal_case(prepared: PreparedGrid, held: Mapping[str, Any]) -> Iterator[str]:
    """Warn where the held values describe no real case, and a user would think that they do."""
    if names := listing(mixed_factors(prepared, held)):
        yield (
            f"A real case has one level of {names}, and not a mix, so these prediction intervals "
            "may miss it. Choose its level with held=."
        )
    chosen = {*held, *prepared.grid.names}
    for inner, outer in prepared.model_set.nested_groupings:
        if inner in chosen and outer not in chosen:
            yield (
                f"{inner} lies within {outer}, whose effect is not added, so these are not those "
                f"groups' own predictions. For one's own, hold its {outer} too."
            )


def grid_extrapolations(prepared: PreparedGrid) -> list[str]:
    grid = prepared.source.grid
    ends = (
        outside(predictor, end)
        for predictor, axis in zip(grid.predictors, grid.axes, strict=True)
        for end in {axis.min(), axis.max()}
    )
    return [message for message in ends if message]


def overlap_notice(prepared: PreparedGrid) -> str:
    """Say which other predictors the focal ones interact with; nothing if there are none."""
    names = dict.fromkeys(name for term in prepared.wider_terms for name in term)
    if not names:
        return ""

    def labels(focal: bool) -> str:
        chosen = (name for name in names if (name in prepared.grid.names) == focal)
        return listing((prepared.model_set.predictors[name].label for name in chosen), 6)

    how = "held" if prepared.over == "typical" else "averaged over"
    return f"The effect of {labels(True)} also depends on {labels(False)} ({how} here)."
