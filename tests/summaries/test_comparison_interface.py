"""What people see: tables, the chart and errors."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import effectwidget as ew
from tests import cases
from tests.summaries.test_comparison_oracle import compared, people

FRAME = people()


@cache
def model():
    fit = smf.logit("event ~ x + g + s + k", FRAME).fit(disp=0)
    return ew.as_model(fit, outcomes=["no", "yes"], labels={"x": "<b>size</b>"})


def chart_rows(result):
    spec = result.chart().to_dict()
    return spec["data"].get("values") or next(iter(spec["datasets"].values()))


def test_columns():
    numbers = ["estimate", "std_error", "conf_low", "conf_high", "sampling_error"]
    table = compared(model(), draws=20)
    assert list(table) == ["term", "contrast", "kind", "outcome", *numbers]
    assert set(table.outcome) == {"yes"}
    assert list(table.query("term == 'g'").kind) == ["rms", "pair", "pair", "pair"]
    assert list(table.query("term == 'x'").kind) == ["signed", "absolute"]
    linear = compared(smf.ols("y ~ x", FRAME).fit(), draws=20)
    assert list(linear) == ["term", "contrast", "kind", *numbers]


def test_outcomes_add_to_nothing_and_print_abreast():
    frame = FRAME.assign(grade=np.take(cases.POVERTY, FRAME.grade))
    result = ew.predictive_comparisons(ew.fit("grade ~ x + g", frame, order=cases.POVERTY))
    signed = result.table().query("kind in ('signed', 'pair')")
    assert list(signed.outcome[:3]) == cases.POVERTY
    assert signed.groupby(["term", "contrast"]).estimate.sum().abs().max() < 1e-12
    assert all(outcome in repr(result).splitlines()[1] for outcome in cases.POVERTY)


def test_the_chart_has_every_input_from_largest_to_smallest(tmp_path):
    result = ew.predictive_comparisons(model(), draws=50)
    rows = chart_rows(result)
    sizes = [abs(row["estimate"]) for row in rows]
    assert sizes == sorted(sizes, reverse=True)
    assert {row["label"].split(":")[0] for row in rows} == {"<b>size</b>", "g", "s", "k"}
    assert all(row["low"] < row["estimate"] < row["high"] for row in rows)
    assert "<b>size" not in result._repr_html_()
    result.save(tmp_path / "chart.svg")
    assert "&lt;b&gt;size" in (tmp_path / "chart.svg").read_text()
    pairs = chart_rows(ew.predictive_comparisons(model(), "g", kinds="pair", draws=0))
    assert {row["label"] for row in pairs} == {"g: b vs a", "g: c vs a", "g: c vs b"}


def test_the_absolute_form_is_shown_when_signs_cancel():
    frame = people(200).assign(y=lambda f: f.x**2 + f.k + f.y / 10)
    result = ew.predictive_comparisons(smf.ols("y ~ I(x**2) + k + z", frame).fit(), draws=40)
    shown = [row["label"] for row in chart_rows(result) if "absolute" in row["label"]]
    assert shown == ["x: per unit, absolute"]


def test_the_users_data_is_not_changed():
    population, weights = FRAME.copy(), np.arange(60.0)
    compared(model(), draws=20, population=population, weights=weights, normalize=True)
    pd.testing.assert_frame_equal(population, FRAME)
    assert (weights == np.arange(60)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predictors": "xx"}, "Did you mean 'x'"),
        ({"predictors": []}, "none to compare"),
        ({"draws": -1}, "whole number"),
        ({"draws": 10.5}, "whole number"),
        ({"draws": 1}, "Take 2 to"),
        ({"draws": 10**9}, "Take 2 to"),
        ({"draws": np.zeros((5, 6))}, "as_model"),
        ({"seed": "a"}, "seed"),
        ({"per": "SD"}, "Did you mean 'sd'"),
        ({"level": 95}, "0.95"),
        ({"max_rows": 5}, "at least 100"),
        ({"kinds": "pairs"}, "Did you mean 'pair'"),
        ({"kinds": "rms", "predictors": "x"}, "applies to none of x"),
        ({"active": ["x"]}, "not a mapping"),
        ({"active": {"w": True}}, "not a predictor"),
        ({"active": {"x": {"g": "d"}}}, "not a level"),
        ({"active": {"x": {"k": 99}}}, "fewer than two rows"),
        ({"active": {"x": [True, False]}}, "each of the 60 rows"),
        ({"active": {"x": "g == 'a'"}}, "each of the 60 rows"),
        ({"weights": [1, 2]}, "weights: there are 2"),
        ({"weights": -FRAME.z, "population": FRAME}, "not negative"),
        ({"weights": [1, 2], "population": FRAME}, "has 60 rows"),
        ({"weights": "g", "population": FRAME}, "must be numbers"),
        ({"weights": "zz", "population": FRAME}, "not a column"),
        ({"population": FRAME.drop(columns="k")}, "no column k"),
        ({"population": FRAME[:1]}, "two rows"),
        ({"population": FRAME.assign(g="d")}, "not a level"),
        ({"population": FRAME.assign(x=np.nan)}, "missing values"),
        ({"population": FRAME.assign(x="1")}, "finite numbers"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.predictive_comparisons(model(), **options)


def test_an_input_that_does_not_vary():
    with pytest.warns(ew.EffectWarning, match="only one value"):
        result = ew.predictive_comparisons(model(), ["k", "s"], population=FRAME.assign(k=2))
    assert list(result.table().estimate.isna()) == [True, True, False, False]
    assert "nan" not in repr(result)
