"""Prediction intervals against R (reference/checks.R) and statsmodels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import effectwidget as ew
from tests import zoo
from tests.cases import dataset, reference

pytestmark = pytest.mark.filterwarnings("ignore:The effect of", "ignore:A real case")
LIMITS = ["estimate", "conf_low", "conf_high"]


def in_r(case):
    return reference("prediction_intervals").query("case == @case")[LIMITS]


@pytest.mark.parametrize(
    ("case", "response", "scale"),
    [("plain", "prestige", None), ("logged", "np.log(prestige)", "original")],
)
def test_a_linear_model_matches_predict(case, response, scale):
    fit = smf.ols(f"{response} ~ np.log(income) + education + women", dataset("Prestige")).fit()
    held, given = {"income": 5000, "women": 30}, {"level": 0.9, "bands": "prediction"}
    effect = ew.effect(fit, "education", at={"education": [7, 11, 15]}, held=held, **given)
    np.testing.assert_allclose(effect.table(scale)[LIMITS], in_r(case), rtol=1e-10)
    one = ew.what_if(fit, held | {"education": 11}, **given)
    np.testing.assert_allclose(one.table(scale)[LIMITS], in_r(case).iloc[[1]], rtol=1e-10)
    assert "90% prediction" in effect.caption(scale)


def test_a_mixed_model_adds_a_new_groups_spread_unless_one_is_held():
    frame = dataset("sleepstudy", "lme4")
    fit = smf.mixedlm("Reaction ~ Days", frame, groups="Subject", re_formula="~Days").fit()
    given = {"at": {"Days": [0, 4, 9]}, "level": 0.9}
    new = ew.effect(fit, "Days", bands="prediction", **given).table()
    np.testing.assert_allclose(new[LIMITS], in_r("mixed"), rtol=2e-5)
    one, mean = (
        ew.effect(fit, "Days", held={"Subject": 308}, bands=bands, **given).table()
        for bands in ("prediction", "pointwise")
    )
    np.testing.assert_allclose(one.std_error**2, mean.std_error**2 + fit.scale)


def test_a_mix_of_levels_is_no_real_case():
    model = ew.fit("y ~ x + g", zoo.data())
    with pytest.warns(ew.EffectWarning, match="one level of g"):
        assert "levels that are mixed" in ew.effect(model, "x", bands="prediction").caption()
    with pytest.warns(ew.EffectWarning, match="one level of g"):
        assert "One case's y" in repr(ew.what_if(model, bands="prediction"))


def test_what_if_has_no_simultaneous_bands():
    with pytest.warns(ew.EffectWarning, match="bands is not used here"):
        ew.explore(zoo.model("linear"), view="what-if", bands="simultaneous")


def test_an_explorer_gives_the_same():
    model = zoo.model("linear")
    explorer = ew.explore(model, "x", bands="prediction")
    expected = ew.effect(model, "x", bands="prediction").table()
    np.testing.assert_allclose(explorer.effect.table()[LIMITS], expected[LIMITS])
    assert "bands='prediction'" in explorer.code


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: ew.effect(zoo.model("binary logit"), "x", bands="prediction"), "binary model"),
        (lambda: ew.effect(zoo.model("gamma inverse"), "x", bands="prediction"), "gamma errors"),
        (lambda: ew.what_if(zoo.model("multinomial"), bands="prediction"), "multinomial"),
        (lambda: ew.explore(zoo.model("poisson exposure"), bands="prediction"), "count model"),
        (
            lambda: ew.effect(zoo.model("linear"), "x", over="sample", bands="prediction"),
            "averages",
        ),
        (lambda: ew.effect(zoo.model("linear"), "x", bands="prediction").slopes("x"), "slope"),
    ],
)
def test_elsewhere_it_is_refused_with_the_reason(make, reason):
    with pytest.raises(ew.EffectError, match=reason):
        make()
