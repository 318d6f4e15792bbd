"""What the search for ties costs, on many rows and on many columns."""

from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf

import effectwidget as ew
from benchmarks.flights import TERMS, flights
from benchmarks.timing import Row, growth, interleaved, within
from effectwidget.models.reading.ties import find_ties, tied

ROWS, WIDE_ROWS, COLUMNS = 1_000_000, 10_000, 200
RIGHT = "a + b + np.log(income) + age + female"
MADE = "agesq + female_age + region_1 + region_2 + region_3"


def _frame(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["a", "b", "y"])
    frame["income"], frame["age"] = rng.lognormal(10, 1, rows), rng.integers(18, 90, rows)
    frame["female"], frame["region"] = rng.integers(0, 2, rows), rng.integers(0, 4, rows)
    frame = frame.assign(agesq=frame.age**2, female_age=frame.female * frame.age)
    return frame.join(pd.get_dummies(frame.region, prefix="region", dtype=float))


def _search(fit: Any, expected: int) -> Any:
    untied = ew.as_model(fit, derived=False)
    assert len(find_ties(untied, {}).follows) == expected
    return lambda _: tied(untied, find_ties(untied, {}))


def _long(name: str, right: str, frame: pd.DataFrame, expected: int) -> Row:
    fit = smf.ols(f"y ~ {right}", frame).fit()
    times = interleaved([_search(fit, expected), lambda _: ew.as_model(fit, derived=False)], 5)
    return within(f"Search for ties, {ROWS:,} rows, {name}", "the rest of as_model", *times, 0.2)


def _wide(name: str, matrix: np.ndarray, expected: int) -> Row:
    y, matrix = np.random.default_rng(1).normal(size=len(matrix)), sm.add_constant(matrix)
    search = _search(sm.OLS(y, matrix).fit(), expected)
    times = interleaved([search, lambda _: sm.OLS(y, matrix).fit()], 7)
    work = f"Search for ties, {WIDE_ROWS:,} rows of {COLUMNS} columns, {name}"
    return within(work, "the OLS fit", *times, 1)


def _on_flights() -> list[Row]:
    def untied(rows: int) -> ew.Model:
        frame = flights(rows).assign(hoursq=lambda own: own.hour**2)
        formula = f"late ~ {TERMS.replace('I(hour**2)', 'hoursq')}"
        model = ew.as_model(ew.fit(formula, frame), derived=False)
        assert list(find_ties(model, {}).follows) == ["hoursq"]
        return model

    def search(model: ew.Model) -> None:
        tied(model, find_ties(model, {}))

    return growth("Search for ties, 300,000 flights", search, untied(30_000), untied(300_000))


def run() -> list[Row]:
    frame, rng = _frame(ROWS), np.random.default_rng(0)
    numbers = rng.normal(size=(WIDE_ROWS, COLUMNS))
    some = numbers[:, :100]
    dummies = np.eye(91)[rng.integers(0, 91, WIDE_ROWS)][:, 1:]
    mixed = np.column_stack([some, some[:, :5] ** 2, some[:, :5] * some[:, 5:10], dummies])
    return [
        _long("none to find", f"{RIGHT} + C(region)", frame, 0),
        _long("5 tied columns", f"{RIGHT} + {MADE}", frame, 5),
        _wide("none to find", numbers, 0),
        _wide("100 tied", mixed, 100),
        *_on_flights(),
    ]
