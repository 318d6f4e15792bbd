"""Formulas as people write them: powers, bars, awkward headers and the frame's own name."""

import ast
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.models.helpers import ENGINES, assert_same, people, quietly, using
from tests.models.test_loaded_columns import said


def offered(message):
    return ast.literal_eval(re.search(r"""(?:meant|Write) ('.*?'|".*?")\.( |$)""", message)[1])


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("x + x**2", "x + I(x**2)"),
        ("x + x*x", "x + I(x**2)"),
        ("x + x:x + z", "x + I(x**2) + z"),
        ("x * x * g", "(x + I(x**2))*g"),
        ("(x + x ** 2 + x**3) * g - 1", "(x + I(x**2) + I(x**3)) * g - 1"),
        ("np.log(x)**2", "I(np.log(x)**2)"),
    ],
)
def test_a_dropped_power_is_noticed(data, engine, written, meant):
    (ours,) = said(ew.fit, f"event ~ {written}", data)
    (theirs,) = said(ew.as_model, smf.ols(f"y ~ {written}", data).fit())
    assert (offered(ours), offered(theirs)) == (f"event ~ {meant}", f"y ~ {meant}")
    assert ew.fit(offered(ours), data).notices == ()


def test_powers_elsewhere_are_noticed(data):
    cases = [
        (said(ew.fit, "y ~ (x - 5)**2", data), "y ~ I((x - 5)**2)"),
        (said(ew.fit, "y ~ x**-0.5", data), "y ~ I(x**-0.5)"),
        (said(ew.from_coefficients, "y ~ x**2", data, [1, 2], None, kind="linear"), "y ~ I(x**2)"),
        (said(ew.from_coefficients, "y ~ x + x**2", data, [1, 2, 3], None, kind="linear"), None),
        (said(ew.as_model, smf.ols("y**2 ~ x", data).fit()), "I(y**2) ~ x"),
        (said(ew.as_model, smf.ols("y ~ k + I(k^2)", data).fit()), "y ~ k + I(k**2)"),
    ]
    for messages, meant in cases:
        assert offered(messages[0]) == (meant or "y ~ x + I(x**2)")


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ (x + z)**2",
        "y ~ (x + z) * (x + g)",
        "y ~ x*z + x*g",
        "y ~ g*g + C(k)**2 + event:event",
        "y ~ I(k | count) + I(x*x)",
        "y**2 ~ x",
    ],
)
def test_deliberate_operators_stay_quiet(data, engine, formula):
    assert ew.fit(formula, data).notices == ()


def test_a_bar_is_not_taken_for_fixed_effects(data, engine):
    for formula in ("y ~ count | k + g", "y ~ z + x | g"):
        with pytest.raises(ew.EffectError) as caught:
            ew.fit(formula, data)
        assert offered(str(caught.value)) == re.sub(r"[|+] ([kg])", r"+ C(\1)", formula)


def test_empty_parts_between_bars_do_not_hide_them(data):
    assert offered(said(ew.fit, "y ~ event | 0 | k", data)[0]) == "y ~ event + C(k)"


def test_a_bar_that_was_fitted_is_noticed(data):
    (notice,) = said(ew.as_model, smf.ols("y ~ count | k", data).fit())
    assert offered(notice) == "y ~ count + C(k)"
    with pytest.warns(ew.EffectWarning, match=r"write I\(flag \| event\)"):
        either = ew.fit("y ~ flag | event", data)
    assert_allclose(either.result.params, smf.ols("y ~ I(flag | event)", data).fit().params)


@pytest.mark.parametrize(
    "name", ["two words", "a-b", "class", "2nd", "pay ($)", "आयु", "µg", "it's", "z-score", 2020]
)
def test_an_awkward_name_gets_a_formula_that_works(data, engine, name):
    renamed = data.rename(columns={"x": name})
    for template in ("y ~ z + {}", "np.log({}) ~ z"):
        formula = template.format(name)
        formula = next(map(offered, said(ew.fit, formula, renamed)), formula)
        expected = smf.ols(template.format("x"), data).fit().params
        assert_allclose(ew.fit(formula, renamed).result.params, expected)


@given(st.text("aé 1\n\t'\"`~^|+-*:(){}[]\\#,.$", min_size=1, max_size=6), st.sampled_from(ENGINES))
@example(2020, "patsy")
@example(2020, ENGINES[-1])
@example("Q", "patsy")
def test_backquotes_take_any_header(header, engine):
    data = people(40)
    renamed = data.rename(columns={"x": header})
    with using(engine):
        right, left = ew.fit(f"y ~ `{header}` + z", renamed), ew.fit(f"`{header}` ~ z", renamed)
    assert (right.predictors, left.response.name) == ((str(header), "z"), str(header))
    assert_allclose(right.result.params, smf.ols("y ~ x + z", data).fit().params)
    assert header in renamed and renamed.shape == data.shape


@pytest.mark.parametrize(
    "right", ["df['x']", "df.x", """np.log(df['x']) + C(df["g"])""", "bs(df['x'], df=4) + df['g']"]
)
def test_the_frame_may_be_named_in_a_formula(data, engine, right):
    if engine == "formulaic" and right == "df.x":
        right = "I(df.x)"  # formulaic takes df.x for one name
    df = data.assign(amount=data.amount.mask(data.z > 2))
    bare = re.sub(r"df\.(\w+)|df\[.(\w+).\]", r"\1\2", right)
    formulas = (f"np.log(df['amount']) ~ {right}", f"np.log(amount) ~ {bare}")
    theirs = ew.as_model(smf.ols(formulas[0], df).fit()), smf.ols(formulas[1], df).fit()
    for named, expected in (theirs, (ew.fit(formulas[0], df), ew.fit(formulas[1], df))):
        assert named.response.label == "log(amount)"
        assert_same(pickle.loads(pickle.dumps(named)), expected, scale="original")
        for summary in (ew.coefficients, ew.deviance_table, ew.marginal_effects):
            pd.testing.assert_frame_equal(summary(named).table(), summary(expected).table())


def test_a_text_response_may_name_its_frame(data, engine):
    fit = smf.glm("data['h'] ~ data['x']", data, family=sm.families.Binomial()).fit()
    model = ew.as_model(fit)
    assert (model.response.name, model.outcomes) == ("h", ("v", "u"))


def test_another_frames_column_is_not_taken_for_the_datas(data):
    other = data.assign(x=data.x**2)
    with pytest.raises(ew.EffectError):
        ew.fit("y ~ other['x']", data)
    with pytest.raises(ew.EffectError):
        ew.as_model(smf.ols("y ~ other['x']", data).fit())
    centred = ew.fit("y ~ I(x - other.x.mean())", data)
    assert_allclose(centred.result.model.exog[:, 1], data.x - other.x.mean())


@pytest.mark.parametrize("labels", [np.arange(10), np.arange(10, dtype="float32") / 10])
@pytest.mark.parametrize("missing", ["none", "drop"])
def test_a_mixed_models_groups_keep_their_name_and_labels(data, labels, missing):
    data = data.assign(site=np.tile(labels, 30), y=data.y + np.tile(np.arange(10) % 4, 30))
    data = data.assign(y=data.y.mask(data.z > 2)) if missing == "drop" else data
    fit = quietly(smf.mixedlm("y ~ x", data, groups="site", missing=missing).fit)
    shown = ew.effect(fit, "x", at={"x": [2]}, held={"site": float(str(labels[3]))}).table()
    expected = fit.fe_params @ [1, 2] + fit.random_effects[labels[3]].iloc[0]
    assert_allclose(shown.estimate, expected)


def test_float32_labels_name_a_bayesian_models_groups(data):
    data = data.assign(site=np.tile(np.arange(10, dtype="float32") / 10, 30))
    model = sm.BinomialBayesMixedGLM.from_formula("event ~ x", {"site": "0 + C(site)"}, data)
    fit = model.fit_vb()
    with pytest.warns(ew.EffectWarning, match="fit_vb"):
        shown = ew.effect(fit, "x", at={"x": [2]}, held={"site": 0.3}).table("link")
    assert_allclose(shown.estimate, fit.fe_mean @ [1, 2] + fit.vc_mean[3])
