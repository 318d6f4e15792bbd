"""`data=` gives a fit its columns' names and units, and `derived=` its response's."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.cases import dataset
from tests.models.helpers import NUMBERS, curve
from tests.ties.twins import assert_twins


def standardised(table):
    return (table - table.mean(axis=0)) / table.std(axis=0)


@pytest.mark.parametrize("scale", [np.asarray, standardised, lambda x: x.astype(np.float32)])
def test_the_frame_names_an_arrays_columns_by_their_values(data, scale):
    data["x_sq"] = data.x**2
    data = data.join(pd.get_dummies(data.g, prefix="g", drop_first=True))
    array = data[["z", "x", "x_sq", "g_b", "g_c"]].to_numpy(float)
    fit = sm.OLS(data.y.to_numpy(), sm.add_constant(scale(array))).fit()
    model = ew.as_model(fit, data=data[data.columns[::-1]])
    assert_twins(model, smf.ols("y ~ z + x + I(x**2) + g", data).fit(), 1e-4, tests=False)
    assert ew.coefficients(model).table().term.tolist()[1:4] == ["z", "x", "x_sq"]
    assert ew.as_model(fit, data=data, derived=False).predictors[:3] == ("z", "x", "x_sq")


@pytest.mark.parametrize("scale", [np.asarray, standardised])
def test_calls_may_still_use_the_arrays_own_names(data, scale):
    data["lx"] = np.log(data.x)
    array = scale(np.column_stack([data.z, data.z**2, data.lx]))
    fit = sm.OLS(data.y.to_numpy(), sm.add_constant(array)).fit()
    named = ew.as_model(fit, data=data, weights="amount")
    plain = ew.as_model(fit, weights=data.amount.to_numpy())
    assert named.predictors == ("z", "lx")
    pd.testing.assert_frame_equal(*(curve(m, "x1", held={"x3": 1}) for m in (named, plain)))
    assert ew.explore(named, "x1").focal == ["x1"]
    labelled = ew.as_model(fit, data=data, labels={"x1": "Height"})
    assert labelled.design.predictors["x1"].label == "Height"
    if scale is np.asarray:
        assert ew.as_model(fit, data=data, derived={"x3": "np.log(x)"}).predictors == ("x1", "x")


def test_a_frame_whose_own_names_are_x0_and_x1(data):
    frame = pd.DataFrame({"x0": data.x, "x2": data.z})
    fit = sm.OLS(data.y.to_numpy(), np.column_stack([data.x, data.amount, data.z])).fit()
    table = ew.marginal_effects(ew.as_model(fit, data=frame)).table()
    assert table.term.tolist() == ["x0", "x2_", "x2"]
    assert_allclose(table.estimate, fit.params)


def test_a_frame_that_matches_no_column_is_noticed(data):
    fit = sm.OLS(data.y.to_numpy(), sm.add_constant(data[["x", "z"]].to_numpy())).fit()
    with pytest.warns(ew.EffectWarning, match="No column of data="):
        assert ew.as_model(fit, data=data.sample(frac=1, random_state=0)).predictors == ("x1", "x2")


@pytest.mark.parametrize("right", ["x + z", "x * g + I(x**2) + z", "bs(x, 4) + x:z"])
def test_a_formulas_columns_that_were_standardised_in_place(data, engine, right):
    data.loc[5, "z"] = np.nan
    scaled = data.assign(**standardised(data[["x", "z"]]))
    fit = smf.logit(f"event ~ {right}", scaled).fit(disp=False)
    model = ew.as_model(fit, data=data)
    rows = pd.DataFrame({"x": [2.0, 6], "z": 0.5, "g": "b"})
    units = (rows[["x", "z"]] - data[["x", "z"]].mean()) / data[["x", "z"]].std()
    held = {name: rows[name][0] for name in model.predictors if name != "x"}
    found = curve(model, "x", at={"x": rows.x}, held=held)
    assert_allclose(found.estimate, fit.predict(rows.assign(**units)))
    assert_allclose(ew.coefficients(model).table().estimate, fit.params)
    assert "the units of x and z are the data's" in model.remarks[0]


def test_a_matrix_of_some_rows_that_was_standardised_in_place(data):
    train = data.sample(200, random_state=0)
    fits = [
        sm.Logit(train.event, sm.add_constant(scale(train[["x", "z"]]))).fit(disp=False)
        for scale in (standardised, pd.DataFrame)
    ]
    assert_twins(ew.as_model(fits[0], data=data), fits[1], tests=False)


def test_a_column_that_was_recoded_in_place_is_named(data):
    fit = sm.OLS(data.y, sm.add_constant(data[["z"]].assign(x=np.log(data.x)))).fit()
    with pytest.raises(ew.EffectError, match="its column 'x' is not what was fitted"):
        ew.as_model(fit, data=data)


def test_a_response_that_was_logged_beforehand():
    wages = dataset("wage1", "wooldridge")
    fit, twin = (smf.ols(f"{y} ~ educ + female", wages).fit() for y in ("lwage", "np.log(wage)"))
    model = ew.as_model(fit, derived={"lwage": "np.log(wage)"}, labels={"wage": "Hourly pay"})
    found, expected = (ew.effect(m, "educ").table("original")[NUMBERS] for m in (model, twin))
    assert_allclose(found, expected, rtol=1e-5)
    assert "Hourly pay" in model.scales["original"].title


@pytest.mark.parametrize(
    ("rule", "message"),
    [("np.log10(amount)", "does not give 'y'"), ("2 * np.log(np.sqrt(amount)) + 0 * x", "must be")],
)
def test_a_wrong_rule_for_the_response_is_refused(data, rule, message):
    fit = smf.ols("y ~ x", data.assign(y=np.log(data.amount))).fit()
    with pytest.raises(ew.EffectError, match=message):
        ew.as_model(fit, derived={"y": rule})
