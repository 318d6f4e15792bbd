"""Penalised fits, against R's brglm2 and the penalised likelihood written out."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import effectwidget as ew
from tests import cases
from tests.charts.drawn import picture, rows, texts
from tests.models.helpers import assert_is_r

CARS = cases.dataset("mtcars", "datasets").eval("power = vs * (gear == 4) * hp")
FITS = {
    "firth logit": ("am ~ wt + C(carb)", {}),  # two levels have one car each
    "firth probit": ("am ~ wt + C(gear)", {"link": "probit"}),
    "firth cloglog": ("vs ~ C(cyl) + wt", {"link": "cloglog"}),
    "firth count": ("power ~ C(cyl) + wt", {"kind": "count"}),
    "firth multinomial": ("gear ~ wt + C(cyl)", {"kind": "multinomial"}),
}


@pytest.mark.parametrize("case", FITS)
def test_the_notices_call_gives_brglm2s_fit(case):
    formula, options = FITS[case]
    with pytest.warns(ew.EffectWarning, match="Separation") as caught:
        ew.fit(formula, CARS, **options)
    call = str(caught[0].message).split("refit with ")[1].split(". Or")[0]
    model = eval(call, {"ew": ew, "formula": formula, "data": CARS})
    assert_is_r(ew.coefficients(model).table(), case, 1e-5)
    assert "penalised" in " ".join(texts(picture(ew.effect(model, "wt").chart())))


def penalised(probabilities, y, values):
    """Write the objective out for any categories, with numerical derivatives."""
    steps = 1e-5 * np.eye(len(values))
    slopes = np.array([probabilities(values + h) - probabilities(values - h) for h in steps]) / 2e-5
    chances = probabilities(values)
    information = np.einsum("pjn,qjn->pq", slopes / chances, slopes)
    return np.log(chances[y, np.arange(len(y))]).sum() + np.linalg.slogdet(information)[1] / 2


def peak(objective, start):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 20_000}
    return optimize.minimize(
        lambda own: -objective(own), start, method="Nelder-Mead", options=options
    )


def test_an_ordinal_fit_is_the_maximum():
    x, y = np.column_stack([CARS.am, CARS.wt - 3]), CARS.gear.to_numpy() - 3

    def probabilities(values):
        return np.diff(
            special.expit(values[2:, None] - x @ values[:2]), axis=0, prepend=0, append=1
        )

    model = ew.fit("gear ~ am + I(wt - 3)", CARS, kind="ordinal", penalty="firth")
    found = peak(lambda own: penalised(probabilities, y, own), [3, 0, 1, 4])
    assert_allclose(ew.coefficients(model).table().estimate, found.x, atol=2e-4)


def test_profiles_and_tests_use_the_penalised_likelihood():
    x, y = np.column_stack([np.ones(32), CARS.gear > 3, CARS.wt - 3]), CARS.am.to_numpy()

    def deviance(slope=None):
        def objective(own):
            values = own if slope is None else np.insert(own, 1, slope)
            return penalised(lambda v: special.expit(np.outer([-1, 1], x @ v)), y, values)

        return 2 * peak(objective, np.zeros(2 + (slope is None)) - 1).fun

    model = ew.fit("am ~ I(gear > 3) + I(wt - 3)", CARS, penalty="firth")
    slope, least = ew.coefficients(model, interval="profile").table().iloc[1], deviance()
    rises = [deviance(at) - least for at in (slope.conf_low, slope.conf_high, 0)]
    assert_allclose(rises[:2], stats.chi2.ppf(0.95, 1), 1e-5)
    assert_allclose(ew.deviance_table(model).table().statistic[0], rises[2], 1e-5)
    assert_allclose(slope.p_value, stats.chi2.sf(rises[2], 1), 1e-4)
    smaller = ew.fit("am ~ I(wt - 3)", CARS, penalty="firth")
    assert_allclose(
        ew.deviance_table({"a": smaller, "b": model}).table().statistic[1], rises[2], 1e-5
    )


def test_nested_dichotomies_are_their_separate_fits():
    table = ew.coefficients(
        ew.fit("gear ~ am + wt", CARS, dichotomies=(3, (4, 5)), penalty="firth")
    ).table()
    second = ew.coefficients(ew.fit("gear ~ am + wt", CARS[CARS.gear > 3], penalty="firth")).table()
    assert_allclose(table[["estimate", "std_error"]][3:], second[["estimate", "std_error"]], 1e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(
        st.lists(st.integers(0, 4), min_size=4, max_size=4).filter(any), min_size=2, max_size=5
    )
)
def test_a_saturated_table_gains_half_a_case_in_each_cell(counts):
    counts = np.array([*counts, [1, 1, 1, 1]])
    frame = pd.DataFrame(counts).stack().rename_axis(["g", "y"]).rename("n").reset_index()
    model = ew.fit("y ~ C(g)", frame, kind="multinomial", counts="n", penalty="firth")
    expected = (counts + 0.5) / (counts + 0.5).sum(axis=1, keepdims=True)
    assert_allclose(ew.effect(model, "g").table().estimate, expected.T.ravel(), 1e-5)


def test_an_aliased_column_changes_nothing():
    frame = CARS.assign(twice=2 * CARS.am + CARS.vs)
    formulas = ("gear ~ wt + am + vs", "gear ~ wt + am + vs + twice")
    models = [
        ew.as_model(ew.fit(own, frame, kind="ordinal", penalty="firth"), derived=False)
        for own in formulas
    ]
    pd.testing.assert_frame_equal(*(ew.effect(own, "wt").table() for own in models), rtol=1e-5)


def test_eleven_outcomes_get_finite_bands():
    everyone = cases.dataset("gss_wages", "stevedata")
    wages, formula = everyone.sample(3000, random_state=0), "occrecode ~ age + gender + educcat"
    with pytest.warns(ew.EffectWarning, match="Separation"):
        ew.fit(formula, wages)
    drawn = rows(ew.effect(ew.fit(formula, wages, penalty="firth"), "educcat").chart())
    assert drawn.outcome.nunique() == 11 and (drawn.high - drawn.low).astype(float).max() < 0.2
    # With all the rows, a plain Newton step throws the rare occupations far out.
    table = everyone.value_counts(["occrecode", "gender", "educcat", "maritalcat"]).reset_index()
    formula = "occrecode ~ gender + educcat + maritalcat"
    fits = [ew.fit(formula, table, counts="count", penalty=own) for own in (None, "firth")]
    assert_allclose(*(ew.effect(own, "educcat").table().estimate for own in fits), atol=0.002)


@given(st.integers(0, 10_000), st.sampled_from(["multinomial", "ordinal"]))
def test_tiny_cells_beside_huge_ones(seed, kind):
    """In a saturated multinomial model, the penalty adds a half to every cell."""
    counts = np.random.default_rng(seed).lognormal(2, 4, (4, 5)).astype(int) + np.eye(4, 5, 1, int)
    counts[0, 0] += 1
    cells = pd.DataFrame(counts, list("abcd")).rename_axis(index="g", columns="y").stack()
    frame = cells.rename("n").reset_index().query("n > 0")
    model = ew.fit("y ~ g", frame, kind=kind, counts="n", penalty="firth")
    assert model.notices == ()
    if kind == "multinomial":
        expected = (counts + 0.5) / (counts + 0.5).sum(axis=1, keepdims=True)
        assert_allclose(ew.effect(model, "g").table().estimate, expected.ravel("F"), 1e-5)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("mpg ~ wt", {}, "always finite"),
        ("am ~ wt", {"link": "log"}, "no maximum"),
        ("gear ~ wt", {"kind": "ordinal", "free_slopes": True}, "cannot be combined"),
        ("am ~ wt", {"penalty": "ridge"}, "penalty: 'ridge'"),
    ],
)
def test_what_cannot_be_penalised_is_refused(formula, options, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.fit(formula, CARS, **{"penalty": "firth"} | options)
