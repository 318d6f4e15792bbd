"""Powers, logs and products that were made by hand behave as their formulas do."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.cases import dataset
from tests.models.helpers import NUMBERS, curve, ordered, people, quietly
from tests.ties.twins import assert_twins, ties

MROZ = "inlf ~ nwifeinc + educ + exper + {} + age + kidslt6 + kidsge6"


def test_mroz_has_the_curve_and_effect_of_its_formula():
    mroz = dataset("mroz", "wooldridge")
    fit, twin = (smf.logit(MROZ.format(t), mroz).fit(disp=0) for t in ("expersq", "I(exper**2)"))
    found = curve(fit, "exper", at={"exper": [0, 10, 30, 45]})
    assert_allclose(found.estimate, [0.215, 0.611, 0.885, 0.830], atol=5e-4)
    assert_allclose(ew.marginal_effects(fit, "exper").table().estimate, 0.0254, atol=5e-5)
    assert_twins(fit, twin)
    remark = "In this model, expersq follows exper²."
    assert remark in " ".join(ew.effect(fit, "educ").chart().to_dict()["title"]["text"])
    assert remark in ew.marginal_effects(fit).notes


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("x ** 2", "x²"),
        ("x ** 2 / 100", "x²"),
        ("x ** 3", "x³"),
        ("(x - 5) ** 2", "(x − 5)²"),
        ("(x - x.mean()) ** 2", "(x − 5.32)²"),
        ("((x - x.mean()) / x.std()) ** 3", "(x − 5.32)³"),
        ("(x**2 - (x**2).mean()) / (x**2).std()", "x²"),
        ("x * (x - 1) / 2", "(x − 0.5)²"),
        ("x**3 - 4 * x", "a polynomial of degree 3 in x"),
        ("np.log(x)", "log(x)"),
        ("np.log10(x)", "log(x)"),
        ("np.log(x + 1)", "log(x + 1)"),
        ("np.log(x + 0.5)", "log(x + 0.5)"),
        ("np.log(x) - np.log(x).mean()", "log(x)"),
        ("np.sqrt(x)", "√x"),
        ("x ** (1 / 3)", "∛x"),
        ("1 / x", "1/x"),
        ("np.exp(x)", "exp(x)"),
    ],
)
def test_a_function_of_one_column(data, rule, words):
    data["made"] = eval(rule, {"np": np}, data)
    fit = smf.logit("event ~ x + made + z", data).fit(disp=False)
    assert_twins(fit, smf.logit(f"event ~ x + I({rule}) + z", data).fit(disp=False))
    assert ew.as_model(fit).remarks == (f"In this model, made follows {words}.",)


@pytest.mark.parametrize("rule", ["x ** 2", "np.log(x)", "np.sqrt(x)", "x * z"])
@pytest.mark.parametrize(
    "store",
    [
        lambda frame: frame.assign(made=frame.made.round(2)),
        lambda frame: frame.round(3),
        lambda frame: frame.astype(np.float32),
        lambda frame: frame.map(lambda value: float(f"{value:.5g}")),
    ],
    ids=["two decimals", "all rounded", "float32", "five digits"],
)
def test_rounding_does_not_hide_a_tie(data, rule, store):
    stored = store(data[["y", "x", "z"]].assign(made=eval(rule, {"np": np}, data)))
    fit = smf.ols("y ~ x + made + z", stored).fit()
    assert ties(fit) == {"made": {"x", "z"} if "z" in rule else {"x"}}
    at = {"x": np.array([2.0, 5, 8]), "z": 1.0}
    expected = fit.predict(pd.DataFrame(at).assign(made=eval(rule, {"np": np}, at)))
    found = curve(fit, "x", at={"x": at["x"]}, held={"z": 1})
    assert_allclose(found.estimate, expected, atol=1e-3)


@pytest.mark.parametrize("rule", ["a ** 2", "np.sqrt(a)", "np.log(a)", "a ** 3"])
@pytest.mark.parametrize("whole", [True, False])
def test_the_source_is_told_without_names_or_order(data, rule, whole):
    a = (10 * data.x).round() if whole else data.x
    matrix = np.column_stack([np.ones(len(a)), eval(rule, {"np": np, "a": a}), a])
    assert ties(sm.OLS(data.y.to_numpy(), matrix).fit()) == {"x1": {"x2"}}


def test_a_hand_made_interaction_has_the_sign_of_its_formula(data):
    data = data.assign(female=data.flag * 1, age=(8 * data.x + 10).round())
    data["female_age"] = data.female * data.age
    data["y"] += data.female * (data.age - 40) / 10
    fit = smf.ols("y ~ female + age + female_age", data).fit()
    assert fit.params["female"] < 0 < ew.marginal_effects(fit, "female").table().estimate[0]
    assert_twins(fit, smf.ols("y ~ female * age", data).fit())
    assert ew.explore(fit).focal == ["age", "female"]


@pytest.mark.parametrize(
    ("made", "right", "twin", "tests"),
    [
        ({"m": "x * z"}, "m + x + z", "x * z", True),
        ({"m": "x * z / 10"}, "x + z + m", "x * z", True),
        ({"m": "(x - x.mean()) * (z - 1)"}, "x + z + m", "x * z", False),
        ({"m": "(x * z - (x * z).mean()) / 3"}, "x + z + m", "x * z", True),
        ({"m": "flag * x"}, "flag + x + m", "flag * x", True),
        ({"m": "(1 - f) * x"}, "f + x + m", "f * x", False),
        ({"m": "f * e"}, "f + e + m + x", "f * e + x", True),
        ({"m": "(1 - f) * e"}, "f + e + m + x", "f * e + x", False),
        ({"m": "(h == 'v') * x"}, "h + x + m", "h * x", True),
        ({"m": "(g == 'b') * x", "n": "(g == 'c') * x"}, "g + x + m + n", "g * x", True),
        ({"m": "x**2", "n": "f * x", "o": "f * x**2"}, "f + x + m + n + o", "f * (x + I(x**2))", 1),
        ({"m": "x**2"}, "g * (x + m)", "g * (x + I(x**2))", True),
        ({"m": "np.log(x)", "n": "np.log(x) ** 2"}, "x + m + n", "x + log(x) + I(log(x)**2)", True),
        ({"m": "x * z * amount"}, "x + z + amount + m", "x + z + amount + x:z:amount", True),
        ({"m": "amount / x"}, "m + x + amount", "x + amount + I(amount / x)", True),
        ({"m": "amount / x**2"}, "x + amount + m", "x + amount + I(amount / x**2)", True),
        ({"m": "f * np.log(x)"}, "np.log(x) + f + m", "np.log(x) * f", True),
        ({"m": "z * np.log(x)"}, "np.log(x) + z + m", "np.log(x) * z", True),
        ({"m": "f * x**2"}, "x + f + m", "x + f + f:I(x**2)", True),
        ({"m": "k * x"}, "C(k) + x + m", "C(k) + x + I(k * x)", False),
        ({"m": "np.maximum(f, e)"}, "f + e + m + x", "f * e + x", False),
        ({"m": "(f == e) * 1"}, "f + e + m + x", "f * e + x", False),
        ({"m": "x - 5"}, "x + f + m:f", "x * f", False),
        ({"m": "f * x"}, "x + m", "x + x:flag", False),
        ({"m": "(g == 'b') * 1"}, "g + x + m:x", "g + x + I((g == 'b') * 1):x", False),
    ],
)
def test_products_and_chains(data, made, right, twin, tests):
    data = data.assign(f=data.flag * 1.0, e=(data.k > 1) * 1)
    data = data.assign(**{name: eval(rule, {"np": np}, data) for name, rule in made.items()})
    fit, formula = smf.ols(f"y ~ {right}", data).fit(), ew.fit(f"y ~ {twin}", data)
    assert_twins(fit, formula, tests=tests)


def test_a_centred_product_still_contains_its_factors(data):
    data["m"] = (data.x - data.x.mean()) * (data.z - data.z.mean())
    ours, theirs = (smf.ols(f"y ~ x + z + {t}", data).fit() for t in ("m", "x:z"))
    assert_allclose(*(ew.deviance_table(fit).table().statistic for fit in (ours, theirs)))


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize(("count", "degree"), [(1, 5), (2, 2), (2, 3), (3, 3)])
def test_an_array_of_polynomial_features(data, count, degree, scaled):
    def features(raw):
        sets = (combinations_with_replacement(range(count), d) for d in range(1, degree + 1))
        return np.column_stack([raw[:, own].prod(axis=1) for each in sets for own in each])

    raw = data[["x", "z", "amount"]].to_numpy()[:, :count]
    centre, size = (features(raw).mean(axis=0), features(raw).std(axis=0)) if scaled else (0, 1)
    fit = sm.OLS(data.y.to_numpy(), sm.add_constant((features(raw) - centre) / size)).fit()
    model = ew.as_model(fit)
    assert model.predictors == ("x1", "x2", "x3")[:count]
    new = np.column_stack([[2.0, 5, 8], np.tile(raw.mean(axis=0)[1:], (3, 1))])
    rows = (features(new) - centre) / size
    expected = fit.get_prediction(np.column_stack([np.ones(3), rows]))
    found = curve(
        model,
        ["x1"],
        at={"x1": rows[:, 0]},
        held=dict(zip(model.predictors[1:], rows[0, 1:], strict=False)),
    )
    assert_allclose(found.estimate, expected.predicted_mean, rtol=1e-6)
    assert_allclose(found.std_error, expected.se_mean, rtol=1e-6)


def test_polynomial_features_of_a_flag(data):
    x, f = data.x, data.flag * 1.0
    matrix = np.column_stack([x**0, x, f, x * x, x * f, f * f, x**3, x * x * f, x * f * f, f**3])
    fit = quietly(sm.OLS(data.y.to_numpy(), matrix).fit)
    twin = smf.ols("y ~ f * (x + I(x**2)) + I(x**3)", data.assign(f=f)).fit()
    found, expected = curve(fit, "x1", held={"x2": 0.4}), curve(twin, "x", held={"f": 0.4})
    assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-6)


def test_every_kind_of_model_follows_its_ties(data):
    data["x2"] = data.x**2
    makers = [
        lambda t: smf.mnlogit(f"level ~ x + {t}", data).fit(disp=False),
        lambda t: ordered(f"level ~ x + {t}", data),
        lambda t: smf.poisson(f"count ~ x + {t}", data, exposure=data.amount).fit(disp=False),
        lambda t: quietly(smf.mixedlm(f"y ~ x + {t}", data, groups="g").fit),
        lambda t: ew.fit(f"level ~ x + {t}", data, dichotomies="continuation"),
    ]
    for make in makers:
        assert_twins(make("x2"), make("I(x**2)"), 1e-4)


def test_calendar_years_and_their_square(data):
    data["year"] = 1990 + (3 * data.x).round()
    data["year2"] = data.year**2
    assert ties(smf.ols("y ~ year + year2", data).fit()) == {"year2": {"year"}}


def test_a_column_that_is_nearly_always_zero():
    data = people(5000)
    data["dose"] = data.amount * (data.z > 2.3)
    data["rare"] = (data.z < -2.4) * 1
    data = data.assign(dose2=data.dose**2, both=data.rare * data.x)
    fit = smf.ols("y ~ dose + dose2 + rare + x + both", data).fit()
    assert ties(fit) == {"dose2": {"dose"}, "both": {"rare", "x"}}


def test_a_rule_must_hold_in_every_row():
    data = people(5000)
    data["x2"] = data.x**2
    data.loc[4321, "x2"] += 3
    with pytest.warns(ew.EffectWarning, match="x2 seems to be made from x"):
        assert ties(smf.ols("y ~ x + x2", data).fit()) == {}


@given(
    seed=st.integers(0, 1000),
    size=st.sampled_from([1e-3, 1, 1e4]),
    centre=st.floats(-2, 2),
    times=st.sampled_from([1, 0.01, -3.7]),
    power=st.integers(2, 4),
)
def test_any_centred_and_scaled_power_is_followed(seed, size, centre, times, power):
    rng = np.random.default_rng(seed)
    x, other, y = rng.normal(size=(3, 80))

    def matrix(x, other):
        made = times * (x - centre) ** power
        return np.column_stack([np.ones(len(x)), x * size, other, made])

    fit = sm.OLS(y, matrix(x, other)).fit()
    at = np.quantile(x, [0.1, 0.5, 0.9])
    found = curve(fit, "x1", at={"x1": at * size})
    assert_allclose(found.estimate, fit.predict(matrix(at, np.full(3, other.mean()))), atol=1e-5)


@pytest.mark.parametrize(
    ("rule", "remedy"),
    [
        ("np.sin(x)", "an expression of x"),
        ("np.maximum(x - 4, 0)", "an expression of x"),
        ("np.minimum(x, 6)", "an expression of x"),
        ("np.abs(x - 5)", "an expression of x"),
        ("x.rank()", "an expression of x"),
        ("x * (z > 0)", "an expression of x"),
        ("(x > 5) * 1", "x > 4.9"),
        ("pd.cut(x, [0, 3, 6, 9]).astype(str)", "an expression of x"),
    ],
)
def test_a_rule_that_we_do_not_know_is_noticed(data, rule, remedy):
    data["made"] = eval(rule, {"np": np, "pd": pd}, data)
    fit = smf.ols("y ~ x + made", data).fit()
    with pytest.warns(ew.EffectWarning, match=f"made seems to be made from x.*derived=.*{remedy}"):
        model = ew.as_model(fit)
    assert set(model.predictors) == {"x", "made"}
    assert ew.as_model(fit, derived=False).notices == ()


def test_a_flag_for_the_zeros_of_a_number_is_only_remarked(data):
    fit = smf.ols("y ~ flag + dose", data.assign(dose=data.flag * data.x, x=0)).fit()
    assert ew.as_model(fit).remarks == ("In this model, flag marks where dose is not 0.",)


def test_a_sine_and_its_cosine_are_noticed(data):
    angle = (data.x * 3).round() / 24 * 2 * np.pi
    fit = smf.ols("y ~ s + c", data.assign(s=np.sin(angle), c=np.cos(angle))).fit()
    with pytest.warns(ew.EffectWarning, match="the same angle"):
        ew.as_model(fit)
