"""What `ew.check` costs, and on simulated data how often it is right."""

import effectwidget as ew
from benchmarks.flights import TERMS, flights
from benchmarks.timing import Row, growth, interleaved, within
from tests.checking.simulated import FAMILIES, rates

_RUNS = 400


def _cost() -> list[Row]:
    frame, formula = flights(), f"late ~ {TERMS}"
    model, small = ew.fit(formula, frame), ew.fit(formula, flights(len(frame) // 10))
    times = interleaved([lambda _: ew.check(model), lambda _: ew.fit(formula, frame)], 3)
    return [
        within("`ew.check`, 327,000 flights", "`ew.fit`", *times, 3),
        *growth("`ew.check`", ew.check, small, model),
    ]


def _errors(family: str) -> Row:
    alarms, power, coverage = rates(family, _RUNS)
    found = f"{alarms:.1%} false alarms", f"{power:.0%} power", f"{coverage:.1%} coverage"
    return Row(
        f"Checks and adjusted points: {family}", "the truth", *found, "about 5%", alarms < 0.08
    )


def run() -> list[Row]:
    return [*_cost(), *map(_errors, FAMILIES)]
