"""Sets of dummies become one factor, and unrelated flags do not."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.cases import dataset
from tests.models.helpers import NUMBERS, curve, people
from tests.ties.twins import assert_twins, ties


@pytest.fixture
def titanic():
    frame = dataset("TitanicSurvival").dropna().rename(columns={"passengerClass": "cls"})
    return frame.assign(survived=(frame.survived == "yes") * 1, sex=(frame.sex == "male") * 1)


def dummy_fit(frame):
    matrix = pd.get_dummies(frame[["age", "sex", "cls"]], drop_first=True, dtype=float)
    return sm.Logit(frame.survived, sm.add_constant(matrix)).fit(disp=False)


def test_get_dummies_gives_one_factor_with_its_omitted_level(titanic):
    twin = smf.logit("survived ~ age + sex + cls", titanic).fit(disp=False)
    found = curve(dummy_fit(titanic), "cls")
    assert found.cls.tolist() == ["other", "2nd", "3rd"]
    assert_allclose(found[NUMBERS], curve(twin, "cls")[NUMBERS], rtol=1e-7)
    assert_twins(dummy_fit(titanic), twin)
    named = ew.as_model(dummy_fit(titanic), data=titanic, labels={"cls": "Class"})
    assert curve(named, "cls").cls.tolist() == ["1st", "2nd", "3rd"]
    assert named.remarks == ("In this model, cls stands for cls_2nd and cls_3rd.",)
    assert "Class" in repr(ew.deviance_table(named))
    assert ew.deviance_table(named).table().term.tolist() == ["age", "sex", "cls"]


@pytest.mark.parametrize("dtype", [bool, int, float])
@pytest.mark.parametrize(
    ("right", "twin"),
    [
        ("mid + top + x", "g + x"),
        ("(mid + top) * x", "g * x"),
        ("C(mid) + C(top) + x", "g + x"),
        ("mid + top + x + mid_x + top_x", "g * x"),
        ("mid + top + f + mid_f + top_f", "g * f"),
        ("(mid + top) * h", "g * h"),
    ],
)
def test_dummies_of_a_column_in_the_frame(data, engine, dtype, right, twin):
    data = data.assign(mid=data.g == "b", top=data.g == "c", f=data.flag * 1)
    data = data.astype({"mid": dtype, "top": dtype})
    data = data.assign(**{f"{a}_{b}": data[a] * data[b] for a in ("mid", "top") for b in "xf"})
    assert_twins(smf.ols(f"y ~ {right}", data).fit(), smf.ols(f"y ~ {twin}", data).fit())


@pytest.mark.parametrize("coding", ["first dropped", "all kept", "effects", "standardised"])
def test_unnamed_dummies_are_known_by_never_coinciding(data, coding):
    dummies = pd.get_dummies(data.g, dtype=float).to_numpy()
    block = {
        "first dropped": dummies[:, 1:],
        "all kept": dummies,
        "effects": dummies[:, 1:] - dummies[:, :1],
        "standardised": ((dummies - dummies.mean(axis=0)) / dummies.std(axis=0))[:, 1:],
    }[coding]
    constant = [] if coding == "all kept" else [np.ones(len(data))]
    model = ew.as_model(
        sm.OLS(data.y.to_numpy(), np.column_stack([*constant, block, data.x])).fit()
    )
    factor, _ = model.predictors
    expected = curve(smf.ols("y ~ g + x", data).fit(), "g")
    assert_allclose(curve(model, [factor])[NUMBERS], expected[NUMBERS])


def test_many_rare_levels_are_one_factor():
    data = people(600)
    dummies = np.eye(40)[np.random.default_rng(0).integers(0, 40, 600)][:, 1:]
    fit = sm.OLS(data.y.to_numpy(), np.column_stack([np.ones(600), dummies, data.x])).fit()
    assert ew.as_model(fit).predictors == ("x1/…/x39", "x40")


def test_two_sets_and_a_lone_flag_are_told_apart(data):
    matrix = pd.get_dummies(data[["g", "k", "h"]].astype(str), drop_first=True, dtype=int)
    model = ew.as_model(sm.OLS(data.y, sm.add_constant(matrix)).fit())
    assert model.predictors == ("g", "k", "h_v")
    assert ew.effect(model, "g", held={"k": 2}).held == {"k": 2}


def test_levels_that_begin_alike(data):
    state = data.g.map({"a": "Iowa", "b": "New York", "c": "New Jersey"})
    matrix = pd.get_dummies(state, prefix="home state", drop_first=True, dtype=int)
    found = curve(sm.OLS(data.y, sm.add_constant(matrix)).fit(), "home state")
    assert found["home state"].tolist() == ["other", "New Jersey", "New York"]


def test_levels_without_a_dummy_are_pooled(data):
    data["region"] = data.g + data.h
    data = data.assign(first=(data.region == "au") * 1, second=(data.region == "bv") * 1)
    fit = smf.ols("y ~ first + second", data).fit()
    assert curve(fit, "region").region.tolist() == ["other", "au", "bv"]
    assert_allclose(curve(fit, "region").estimate, fit.params.iloc[0] + [0, *fit.params[1:]])


def rare_flags(data, names):
    rows = np.arange(len(data))
    return data.assign(**{name: (rows % 60 == i) * 1 for i, name in enumerate(names)}, id=rows)


@pytest.mark.parametrize(
    "names", [("asthma", "twin"), ("has_asthma", "has_twin"), ("x1", "x2"), ("a", "b", "c")]
)
def test_rare_flags_that_happen_never_to_coincide_stay_apart(data, names):
    assert ties(smf.ols(f"y ~ x + {' + '.join(names)}", rare_flags(data, names)).fit()) == {}


def test_a_shared_prefix_is_evidence_unless_its_family_overlaps(data):
    data = rare_flags(data, ["job_judge", "job_pilot"])
    assert set(ties(smf.ols("y ~ job_judge + job_pilot", data).fit())) == {"job_judge", "job_pilot"}
    data["job_any"] = (data.id % 2 == 0) * 1
    assert ties(smf.ols("y ~ job_judge + job_pilot + job_any", data).fit()) == {}
