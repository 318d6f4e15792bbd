"""Slopes through users' own expressions, against calculus."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

import effectwidget as ew
from tests.summaries.published import binomial, pick, simulated

EVEN = np.linspace(0, 1, 60)
WHOLE = np.arange(60.0) % 11


def fitted(terms, x, **more):
    y = np.random.default_rng(0).normal(size=len(x)) + 5 * EVEN
    return smf.ols(f"y ~ {terms}", pd.DataFrame({"x": x, "y": y, **more})).fit()


@pytest.mark.parametrize(
    ("term", "x", "slope"),
    [
        ("np.log(x)", np.geomspace(1e-12, 1e3, 60), lambda x: 1 / x),
        ("np.log(x)", np.geomspace(1e3, 1e12, 60), lambda x: 1 / x),
        ("np.log(x - 1e9)", 1e9 + np.geomspace(0.01, 100, 60), lambda x: 1 / (x - 1e9)),
        ("np.log(1 - x)", 1 - np.geomspace(1e-9, 1, 60), lambda x: 1 / (x - 1)),
        ("I(1 / x)", np.geomspace(1e-6, 10, 60), lambda x: -(x**-2)),
        ("I((x - 2 ** 30) ** 3)", 2**30 + EVEN / 7 - 0.03, lambda x: 3 * (x - 2**30) ** 2),
        ("I(x ** 1.5)", EVEN, lambda x: 1.5 * np.sqrt(x)),
        ("np.sin(40 * x)", EVEN, lambda x: 40 * np.cos(40 * x)),
        ("np.maximum(x - 4, 0)", WHOLE, lambda x: (x > 4) + (x == 4) / 2),
        ("np.abs(x - 0.271)", EVEN, lambda x: np.sign(x - 0.271)),
    ],
)
def test_slopes_of_hard_functions(term, x, slope):
    fit = fitted(term, x)
    beta = fit.params.iloc[1]
    assert_allclose(pick(ew.marginal_effects(fit)), beta * slope(x).mean(), rtol=1e-8)
    for at in (x[1], x[30], x[-1]):
        found = pick(ew.marginal_effects(fit, over="typical", held={"x": at}))
        assert_allclose(found, beta * slope(at), rtol=1e-8)


@pytest.mark.parametrize("degree", [2, 3])
def test_a_spline_is_differentiated_up_to_its_outer_knots(degree):
    fit = fitted(f"bs(x, knots=[3, 6], degree={degree})", WHOLE)
    knots = [0] * (degree + 1) + [3, 6] + [10] * (degree + 1)
    slope = BSpline(knots, [0, *fit.params.iloc[1:]], degree).derivative()
    assert_allclose(pick(ew.marginal_effects(fit)), slope(WHOLE).mean(), rtol=1e-7)
    for edge in (0, 10):
        assert_allclose(pick(ew.marginal_effects(fit, held={"x": edge})), slope(edge), rtol=1e-7)


def test_a_term_of_two_predictors_stays_in_its_domain():
    gap = np.geomspace(1e-5, 1, 60)
    fit = fitted("np.log(x - z)", WHOLE + gap, z=WHOLE)
    expected = fit.params.iloc[1] * np.mean(1 / (WHOLE + gap - WHOLE))
    assert_allclose(pick(ew.marginal_effects(fit)), [expected, -expected], rtol=1e-8)


def test_a_held_mix_inside_an_expression():
    fit = fitted("I(x ** 2 * (g == 'a'))", WHOLE, g=["a", "b", "c"] * 20)
    effects = ew.marginal_effects(fit, "x", held={"g": {"a": 0.25, "b": 0.75}})
    assert_allclose(pick(effects), fit.params.iloc[1] * 0.25 * 2 * WHOLE.mean())


@pytest.mark.filterwarnings("ignore:.*lost to rounding")  # statsmodels' own covariance is
def test_a_cubic_in_calendar_years():
    frame = simulated()
    terms = "y ~ x + I(x ** 2) + I(x ** 3)"
    frame["x"] = np.rint(10 * frame.x)
    near, far = (smf.ols(terms, frame.assign(x=frame.x + shift)) for shift in (0, 1930))
    assert_allclose(
        pick(ew.marginal_effects(far.fit("qr"))), pick(ew.marginal_effects(near.fit())), rtol=1e-7
    )


@settings(max_examples=10)
@given(st.integers(-9, 9), st.sampled_from([0, -1e3, 1e6]))
def test_shifts_and_units_cost_no_accuracy(power, shift):
    frame, unit = simulated(150), 10.0**power
    plain, moved = (
        ew.marginal_effects(binomial("y ~ bs(x, df=4) * d", own), "x")
        for own in (frame, frame.assign(x=(frame.x + shift) * unit))
    )
    for column in ("estimate", "std_error"):
        assert_allclose(pick(moved, column) * unit, pick(plain, column), rtol=1e-7)


@pytest.mark.parametrize("step", ["I(x > 4)", "I(1.0 * (x >= 4))", "np.floor(x / 4.5)"])
def test_a_jump_is_left_out_with_a_warning(step):
    fit = fitted(f"x + {step}", WHOLE)
    with pytest.warns(ew.EffectWarning, match="jumps"):
        assert_allclose(pick(ew.marginal_effects(fit)), fit.params["x"])
    with pytest.warns(ew.EffectWarning, match="jumps"):
        assert np.isnan(pick(ew.marginal_effects(fitted(step, WHOLE)))).all()


def test_an_infinite_slope_is_missing():
    fit = fitted("np.sqrt(x)", WHOLE)
    with pytest.warns(ew.EffectWarning, match="not finite"):
        assert np.isnan(pick(ew.marginal_effects(fit))).all()
    assert_allclose(pick(ew.marginal_effects(fit, held={"x": 4})), fit.params.iloc[1] / 4)
