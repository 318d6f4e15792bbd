"""A case's predictions in words. js/what_if/answer.ts is the twin."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.intervals import Curves
from effectwidget.models.model_set import ModelSet
from effectwidget.text import decimals_for, fixed, in_order

HEADINGS = ("This case", "Reference", "Difference")
OnScale: TypeAlias = Callable[[str], Curves]  # gives the cases' predictions on a scale


def in_a_hundred(probability: float) -> str:
    """Write ``about 7 in 100``, with a larger crowd where that would round to none or all."""
    for crowd in (100, 1000, 10_000):
        count = math.floor(probability * crowd + 0.5)
        if 0 < count < crowd:
            return f"about {count:,} in {crowd:,}"
    return "fewer than 1 in 10,000" if probability < 0.5 else "more than 9,999 in 10,000"


def with_interval(interval: Sequence[float], signed: bool = False) -> str:
    estimate, low, high = interval
    if math.isnan(estimate):
        return "not determined by the data"
    decimals = decimals_for(estimate, low, high)
    # A headline can spare a fourth figure.
    decimals -= decimals > 0 and abs(estimate) * 10**decimals >= 1000
    limits = "" if math.isnan(low) else f" ({fixed(low, decimals)} to {fixed(high, decimals)})"
    return f"{'+' if signed and estimate > 0 else ''}{fixed(estimate, decimals)}{limits}"


def answer_scales(model_set: ModelSet) -> list[str]:
    """List the scales of the answer: the response's, after its own units if it was transformed."""
    return ["original"] * ("original" in model_set.usable_scales) + ["probability"]


def series_names(model_set: ModelSet, scale_name: str) -> dict[int, str]:
    """Name each model's predictions on one of the answer's scales, by their positions."""
    scale, response = model_set.first.scales[scale_name], model_set.first.response
    outcomes = scale.outcomes or ()
    names = [*map(response.named, outcomes)] if len(outcomes) > 1 else [scale.title]
    if model_set.of_means:
        names = [f"One case's {scale.title}"]
    elif not outcomes and scale_name != "original":  # transformed back, it is no longer a mean
        names = [f"Expected {scale.title}"]
    return {
        i * len(names) + names.index(name): f"{name} ({model})" if model_set.named else name
        for i, model in enumerate(model_set.models)
        for name in in_order(names, response.names.values())
    }


def _answers(model_set: ModelSet, on: OnScale) -> Iterator[tuple[str, list[list[float]]]]:
    """Give each answer's name, and its interval for each case and for any difference."""
    for scale in answer_scales(model_set):
        cases = on(scale)
        intervals = np.array([cases.estimate, cases.conf_low, cases.conf_high]).transpose(1, 2, 0)
        yield from ((n, intervals[i].tolist()) for i, n in series_names(model_set, scale).items())


def answers(model_set: ModelSet, on: OnScale) -> Iterator[str]:
    """Give a sentence for each outcome, with its difference from the reference if there is one."""
    for name, cases in _answers(model_set, on):
        parts = [with_interval(cases[0])]
        if model_set.first.outcomes and 0 <= cases[0][0] <= 1:
            parts.append(in_a_hundred(cases[0][0]))
        if len(cases) > 1:
            parts.append(f"{with_interval(cases[2], signed=True)} against the reference")
        yield f"{name}: {', '.join(parts)}."


def side_by_side(
    case: PreparedGrid, cases: Sequence[Mapping[str, Any]], on: OnScale
) -> list[Sequence[str]]:
    """Tabulate what differs between two cases, and then each one's answer."""
    settings = (
        (predictor.label, *(case.held_values.setting(name, each) for each in cases), "")
        for name, predictor in case.model_set.predictors.items()
    )
    numbers = (
        (name, with_interval(held), with_interval(versus), with_interval(gap, signed=True))
        for name, (held, versus, gap) in _answers(case.model_set, on)
    )
    return [("", *HEADINGS), *(row for row in settings if row[1] != row[2]), *numbers]
