"""Columns and terms as they come from files and habits: narrow integers, dates, z-scores."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats  # noqa: F401 - formulas read it

import effectwidget as ew
from tests.charts.drawn import picture, texts
from tests.models.helpers import NUMBERS, assert_same, at_point, curve, quietly


@pytest.fixture
def stata(data):
    return data.assign(age=(8 * data.x + 10).round().astype(np.int8), k=data.k.astype(np.int8))


def test_the_log_of_a_narrow_integer(engine, stata):
    wide = smf.ols("y ~ np.log(age) + z", stata.astype({"age": float})).fit()
    narrow = smf.ols("y ~ np.log(age) + z", stata).fit()
    assert_allclose(curve(narrow, "age").estimate, curve(wide, "age").estimate, atol=2e-3)
    assert_same(ew.fit("y ~ np.log(age) + z", stata), wide, "age")


def test_the_log_of_a_narrow_response_has_its_own_units(stata):
    fit = smf.ols("np.log(age) ~ z", stata).fit()
    assert_allclose(curve(fit, "z", "original").estimate, np.exp(curve(fit, "z").estimate))


def test_a_stored_square_that_overflowed_is_named(stata):
    with pytest.warns(ew.EffectWarning, match=r"made is age², but it overflowed.*8 bits"):
        ew.as_model(smf.ols("y ~ age + made", stata.assign(made=stata.age**2)).fit())


def test_a_square_that_overflowed_is_named(engine, stata):
    with pytest.raises(
        ew.EffectError, match="overflowed in the fit, because 'age' is stored as int8"
    ):
        ew.as_model(smf.ols("y ~ age + I(age**2)", stata).fit())
    wide = smf.ols("y ~ age + I(age**2)", stata.astype({"age": float})).fit()
    assert_same(ew.fit("y ~ age + I(age**2)", stata), wide, "age")


@pytest.mark.parametrize("term", ["I(age & 1)", "C(age & 3)"])
def test_a_term_that_needs_whole_numbers(engine, stata, term):
    fit = smf.ols(f"y ~ {term} + z", stata).fit()
    found = curve(fit, "age", held={"z": 0})
    assert_allclose(found.estimate, fit.predict(found.assign(age=found.age.astype(int), z=0)))
    typical = round(stata.age.mean())
    assert_allclose(curve(fit, "z")[NUMBERS], curve(fit, "z", held={"age": typical})[NUMBERS])
    with pytest.raises(ew.EffectError, match="needs a whole number"):
        ew.effect(fit, "z", held={"age": 30.5})


@pytest.mark.parametrize(
    ("term", "plain"),
    [
        ("I((x - x.mean()) / x.std())", "x"),
        ("stats.zscore(x)", "x"),
        ("I(x / x.max()) * g", "x * g"),
        ("x + I((x - np.mean(x)) ** 2)", "x + I(x**2)"),
        ("stats.zscore(x) + I(stats.zscore(x) ** 2)", "x + I(x**2)"),
        ("stats.zscore(np.log(x))", "np.log(x)"),
        ("np.log(x / x.mean())", "np.log(x)"),
        ("x + I(flag - flag.mean())", "x + flag"),
        ("I(x > x.quantile(0.3))", "I(x > cut)"),
    ],
)
def test_a_term_that_summarises_its_column(engine, data, term, plain):
    data.loc[:20, "y"] = np.nan
    cut = data.x.quantile(0.3)  # noqa: F841 - a formula reads it
    fit, twin = smf.ols(f"y ~ {term} + z", data).fit(), smf.ols(f"y ~ {plain} + z", data).fit()
    focal = ["x", "g"] if "* g" in term else "x"
    assert_same(fit, twin, focal, rtol=1e-6)
    if "cut" not in plain:
        assert_same(ew.fit(f"y ~ {term} + z", data), twin, focal, rtol=1e-6)


def test_a_quoted_name_inside_a_transform(engine, data):
    name = "`my col`" if engine == "formulaic" else "Q('my col')"
    fit = smf.ols(f"y ~ center({name}) + z", data.assign(**{"my col": data.x})).fit()
    assert_allclose(curve(fit, "my col")[NUMBERS], curve(ew.fit("y ~ x + z", data))[NUMBERS])


@pytest.fixture(params=[None, "America/Chicago"])
def dated(data, request):
    days = pd.bdate_range("2020-03-02", periods=len(data) // 2, tz=request.param).repeat(2)
    return data.assign(date=days, day=(days.tz_localize(None) - pd.Timestamp(0)).days)


@pytest.mark.parametrize(
    "term", ["C(date)", "C(date.dt.month)", "C(date.dt.dayofweek)", 'I(date >= "2020-06-01")']
)
def test_terms_of_a_date(engine, dated, term):
    if term == "C(date)":  # patsy cannot take a time zone there
        dated["date"] = dated.date.dt.tz_localize(None)
    fit = smf.ols(f"y ~ {term} + z", dated).fit()
    found = curve(fit, "date", held={"z": 0})
    assert_allclose(found.estimate, fit.predict(found.assign(z=0)), atol=1e-9)
    assert_same(ew.fit(f"y ~ {term} + z", dated), fit, "z")
    one = at_point(fit, {"date": "2020-06-01", "z": 0}).estimate
    assert_allclose(one, fit.predict(dated[dated.date == "2020-06-01"].assign(z=0))[:1])
    assert np.isfinite(ew.explore(fit, "z").effect.table().estimate).all()


@pytest.mark.parametrize("right", ["{} + z", "g * {}", "poly({}, 2) + z", "(z + {}) * h"])
def test_a_plain_date_is_a_trend(engine, dated, right):
    model, twin = (ew.fit(f"y ~ {right.format(name)}", dated) for name in ("date", "day"))
    focal = [name for name in model.predictors if name != "date"]
    found = curve(model, ["date", *focal], at={"date": ["2020-04-01", np.datetime64("2020-07-01")]})
    expected = curve(twin, ["day", *focal], at={"day": [18353, 18444]})
    assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-6)
    assert str(found.date[0].date()) == "2020-04-01"
    slope = ew.marginal_effects(model, "date").table()
    assert slope.contrast[0] == "per day"
    assert_allclose(slope.estimate, ew.marginal_effects(twin, "day").table().estimate, rtol=1e-6)


def test_dates_are_shown_as_dates(dated):
    model = ew.fit("y ~ date + z", dated)
    assert {"Apr 2020", "Sep 2020"} <= set(texts(picture(ew.effect(model, "date").chart())))
    explorer = ew.explore(model, "z", held={"date": "2020-05-05"})
    assert "date 2020-05-05" in " ".join(texts(picture(explorer.chart)))
    assert "held={'date': '2020-05-05'}" in explorer.code
    with pytest.raises(ew.EffectError, match=r"needs a date.*2020-03-02 to 2020-09-25"):
        explorer.held = {"date": "soon"}
    with pytest.warns(ew.EffectWarning, match="date = 2021-01-01 is outside the data"):
        ew.effect(model, "z", held={"date": "2021-01-01"})


@pytest.fixture
def drugs(data):
    drug = np.random.default_rng(1).choice(list("abcde"), len(data), p=[0.1, 0.2, 0.3, 0.15, 0.25])
    return data.assign(drug=drug, route=np.where(np.isin(drug, ["a", "b"]), "oral", "vein"))


def test_nested_factors_give_the_cell_means(drugs):
    fit = quietly(smf.ols("y ~ route + drug", drugs).fit)
    means = drugs.groupby("drug").y.mean()
    for over in ("typical", "sample"):
        assert_allclose(curve(fit, "drug", over=over).estimate, means)
        assert_allclose(curve(fit, "route", over=over).estimate, drugs.groupby("route").y.mean())
    equal = curve(fit, "route", factors="equal").estimate
    assert_allclose(equal, [means[:2].mean(), means[2:].mean()])
    assert_allclose(ew.marginal_effects(fit, "drug").table().estimate, means[1:] - means["a"])
    gap = np.diff(drugs.groupby("route").y.mean())
    assert_allclose(ew.marginal_effects(fit, "route").table().estimate, gap)
    with pytest.warns(ew.EffectWarning, match="cannot determine"):
        found = curve(fit, "drug", held={"route": "oral"})
    assert found.estimate.notna().tolist() == [True, True, False, False, False]
    assert ew.as_model(fit).remarks == ("In this model, drug is nested in route.",)


def test_a_flag_that_a_factor_determines_is_nested_too(drugs):
    fit = quietly(smf.ols("y ~ oral + drug", drugs.assign(oral=(drugs.route == "oral") * 1)).fit)
    assert_allclose(curve(fit, "drug").estimate, drugs.groupby("drug").y.mean())
    assert_allclose(curve(fit, "oral").estimate, drugs.groupby("route").y.mean()[::-1])


def test_a_held_nested_factor_brings_its_partner(drugs):
    fit, twin = quietly(smf.ols("y ~ route + drug + x", drugs).fit), ew.fit("y ~ drug + x", drugs)
    for held in (None, {"drug": "c"}, {"drug": {"a": 0.7, "e": 0.3}}, {"drug": "equal"}):
        assert_same(fit, twin, held=held)
        assert_same(fit, twin, held=held, over="sample")
    shares = {"a": 3, "b": 3, "c": 2, "d": 2, "e": 2}
    assert_allclose(
        curve(fit, factors="equal")[NUMBERS], curve(twin, held={"drug": shares})[NUMBERS]
    )
    ours, theirs = (ew.predictive_comparisons(m, "drug", draws=0).table() for m in (fit, twin))
    assert_allclose(ours.estimate, theirs.estimate)


@pytest.mark.parametrize("own_names", [True, False])
def test_counties_within_states(engine, data, own_names):
    county = np.where((data.g == "a") & (data.k == 3), 2, data.k).astype(str)
    data = data.assign(state=data.g, county=data.g + county if own_names else county)
    fit = quietly(smf.ols("y ~ C(state)/C(county) + x", data).fit)
    assert_same(fit, ew.fit("y ~ cell + x", data.assign(cell=data.g + county)))
    expected = fit.predict(data.assign(x=data.x.mean())).groupby(data.state).mean()
    assert_allclose(curve(fit, "state", held={"county": "proportional"}).estimate, expected)


@pytest.mark.parametrize("term", ["grade", "C(grade)", "C(grade, Poly)"])
def test_rs_names_for_polynomial_contrasts(data, term):
    grades = ["poor", "fair", "good", "fine", "best"]
    data["grade"] = pd.cut(data.x, 5, labels=grades)
    # Against 1 to 5, R's contr.poly has these columns, each scaled to length 1.
    trends = np.array([[-2, -1, 0, 1, 2], [2, -1, -2, -1, 2], [-1, 2, 0, -2, 1], [1, -4, 6, -4, 1]])
    slopes = {"grade.L": 0.5, "grade.Q": -0.2, "grade.C": 0.1, "grade^4": 0.3}
    params = {"(Intercept)": 1, "z": 0, **slopes}
    model = ew.from_coefficients(f"y ~ {term} + z", data, params, np.eye(6), kind="linear")
    expected = 1 + [*slopes.values()] @ (trends / np.linalg.norm(trends, axis=1)[:, None])
    assert_allclose(curve(model, "grade").estimate, expected)
    with pytest.raises(ew.EffectError, match="ordered Categorical"):
        ew.from_coefficients(
            "y ~ grade + z", data.astype({"grade": str}), params, None, kind="linear"
        )
