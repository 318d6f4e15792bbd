"""linearmodels' fits give their own predictions and limits, and those of a fit to dummies."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.libraries.panel import assert_no_intervals, assert_same, panel

lm = pytest.importorskip("linearmodels")
pytestmark = pytest.mark.filterwarnings(r"ignore:\s*(Inputs contain missing|Variables have been)")
DATA = panel()
PANEL = DATA.set_index(["firm", "year"])


def assert_own_limits(model, fit):
    found = ew.coefficients(model).table().set_index("term")
    assert_allclose(found.loc[fit.params.index, ["conf_low", "conf_high"]], fit.conf_int())


@pytest.mark.parametrize("kind", ["IV2SLS", "IVLIML", "IVGMM"])
@pytest.mark.parametrize("debiased", [False, True])
def test_instrumented_fits_give_their_own_predictions(kind, debiased):
    frame = DATA.assign(z=DATA.z.mask(DATA.year == 2001))
    formula = "y ~ 1 + g + [x + I(x**2) ~ z + I(z**2) + w] + np.log(size)"
    fit = getattr(lm, kind).from_formula(formula, frame).fit(debiased=debiased)
    rows = np.array([[1, 1, 0, np.log(3), x, x**2] for x in (-1, 2)])
    for model in (ew.as_model(fit), ew.as_model(fit, data=frame)):
        assert set(model.predictors) == {"g", "x", "size"}
        found = ew.effect(model, "x", at={"x": [-1, 2]}, held={"g": "b", "size": 3}).table()
        assert_allclose(found.estimate, rows @ fit.params)
        assert_allclose(found.std_error**2, np.diag(rows @ fit.cov.to_numpy() @ rows.T))
        assert_own_limits(model, fit)


@pytest.mark.parametrize("data", [None, PANEL, DATA], ids=["alone", "indexed", "flat"])
@pytest.mark.parametrize("start", ["", "1 + "])
def test_absorbed_effects_agree_with_dummies(data, start):
    formula = f"y ~ {start}x * w + np.log(size) + EntityEffects + TimeEffects"
    model = ew.as_model(lm.PanelOLS.from_formula(formula, PANEL, weights=PANEL.w).fit(), data=data)
    twin = smf.wls("y ~ x * w + np.log(size) + C(firm) + C(year)", DATA, weights=DATA.w).fit()
    ours, theirs = (ew.effect(m, ["x", "w"], held={"firm": 6}) for m in (model, twin))
    assert_same(ours, theirs, ["estimate"])
    assert_no_intervals(ours)
    assert_same(ours.differences("w"), theirs.differences("w"))
    assert_same(ours.slopes("x"), theirs.slopes("x"))


@pytest.mark.parametrize(
    "make",
    [
        lambda: lm.RandomEffects.from_formula("y ~ 1 + x + g", PANEL),
        lambda: lm.PooledOLS(PANEL.y, PANEL[["x", "z"]].assign(const=1)),
        lambda: lm.PanelOLS(PANEL.y, PANEL[["x"]], other_effects=PANEL.g.astype("category")),
    ],
)
def test_other_panel_fits_keep_their_own_limits(make):
    fit = make().fit(cov_type="clustered", cluster_entity=True)
    assert_own_limits(fit, fit)


def test_a_column_that_was_dropped_as_absorbed_has_no_interval():
    fit = lm.PanelOLS.from_formula("y ~ x * big + EntityEffects", PANEL, drop_absorbed=True).fit()
    with pytest.warns(ew.EffectWarning, match="big cannot be told"):
        effect = ew.effect(ew.as_model(fit, data=PANEL), ["x", "big"])
    assert_no_intervals(effect.differences("big"))
    assert_allclose(effect.slopes("x").table().std_error[0], fit.std_errors["x"])


def test_a_column_that_takes_a_dropped_ones_effect_has_no_interval():
    frame = PANEL.assign(trend=DATA.year.to_numpy())
    formula = "y ~ x + age + trend + EntityEffects"
    fit = lm.PanelOLS.from_formula(formula, frame, drop_absorbed=True).fit()
    with pytest.warns(ew.EffectWarning, match="age and trend cannot be told"):
        found = ew.marginal_effects(ew.as_model(fit, data=frame)).table()
    assert found.dropna(subset="std_error").term.tolist() == ["x"]


def test_a_spline_needs_the_frame_and_the_right_one():
    before = DATA.copy()
    fit = lm.IV2SLS.from_formula("y ~ 1 + bs(size, df=4) + [x ~ z]", DATA).fit()
    with pytest.raises(ew.EffectError, match=r"give back size.*data=frame"):
        ew.as_model(fit)
    with pytest.raises(ew.EffectError, match="no longer gives"):
        ew.as_model(fit, data=DATA.assign(size=DATA.z))
    assert ew.as_model(fit, data=DATA).predictors == ("size", "x")
    pd.testing.assert_frame_equal(DATA, before)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lm.SUR.from_formula({"a": "y ~ x", "b": "z ~ x"}, DATA).fit(), "several equat"),
        (lambda: lm.BetweenOLS.from_formula("y ~ x", PANEL).fit(), "BetweenOLS.*PanelOLS"),
        (lambda: lm.PanelOLS.from_formula("y ~ x", PANEL), "has not been fitted"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(make, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.as_model(make())
