"""A case's predictions in words. js/what_if/answer.ts is the twin."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from effectwidget.intervals import Curves
from effectwidget.models.model_set import ModelSet
from effectwidget.text import decimals_for, fixed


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


def series_names(model_set: ModelSet) -> list[str]:
    """Name each model's predictions on the response's own scale."""
    scale = model_set.first.scales["probability"]
    outcomes = scale.outcomes or ()
    names = [*map(model_set.first.response.named, outcomes)] if len(outcomes) > 1 else [scale.title]
    names = names if outcomes else [f"Expected {scale.title}"]
    return [
        f"{name} ({m})" if model_set.named else name for m in model_set.models for name in names
    ]


def answers(model_set: ModelSet, cases: Curves) -> Iterator[str]:
    """Give a sentence for each outcome, with its difference from the reference if there is one."""
    intervals = np.array([cases.estimate, cases.conf_low, cases.conf_high]).transpose(1, 2, 0)
    for name, cases in zip(series_names(model_set), intervals.tolist(), strict=True):
        parts = [with_interval(cases[0])]
        if model_set.first.outcomes and 0 <= cases[0][0] <= 1:
            parts.append(in_a_hundred(cases[0][0]))
        if len(cases) > 1:
            parts.append(f"{with_interval(cases[2], signed=True)} against the reference")
        yield f"{name}: {', '.join(parts)}."
