"""Rates, for models with an exposure, against statsmodels' predictions."""

from functools import cache

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import zoo
from tests.cases import dataset
from tests.charts.drawn import picture, texts

LIMITS = ["estimate", "conf_low", "conf_high"]
SIZES = {"rate": 1, "rate_per_1000": 1000}


@cache
def claims(argument="exposure"):
    frame = dataset("Insurance", "MASS")
    given = {argument: frame.Holders if argument == "exposure" else np.log(frame.Holders)}
    return smf.glm("Claims ~ Group + Age", frame, family=sm.families.Poisson(), **given).fit()


@settings(max_examples=8)
@given(st.sampled_from(["exposure", "offset"]), st.sampled_from(list(SIZES)), st.floats(0.5, 9))
def test_a_rate_is_the_prediction_at_that_exposure(argument, scale, elsewhere):
    fit, log_size = claims(argument), np.log(SIZES[scale])
    held = {"Group": "<1l", argument: elsewhere}
    table = ew.effect(fit, "Age", held=held).table(scale)
    expected = claims("offset").get_prediction(table.assign(Group="<1l"), offset=log_size)
    assert_allclose(table[LIMITS], expected.summary_frame().drop(columns="mean_se"), 1e-7)
    case = ew.what_if(fit, held | {"Age": table.Age[0]}).table(scale)
    assert_allclose(case[LIMITS], table[LIMITS].head(1))


@pytest.mark.parametrize("scale", SIZES)
def test_holding_the_exposure_gives_the_same_with_no_warning(scale):
    model = zoo.model("poisson exposure")
    for table in (
        lambda scale, **held: ew.effect(model, "g:x", over="sample", **held).table(scale),
        lambda scale, **held: ew.effect(model, "g:x", **held).differences("g").table(scale),
        lambda scale, **held: ew.effect(model, "z", **held).slopes("z").table(scale),
        lambda scale, **held: ew.marginal_effects(model, scale=scale, **held).table(),
    ):
        held = table(None, held={"exposure": SIZES[scale]})
        assert_allclose(table(scale)[LIMITS], held[LIMITS], 1e-7)


def test_an_exposure_that_is_also_a_predictor():
    frame = zoo.data()
    fit = smf.poisson("count ~ x + years", frame, exposure=frame.years).fit(disp=False)
    model = ew.as_model(fit, derived={"exposure": "years"})
    table = ew.effect(model, "years", held={"x": 0}).table("rate")
    assert_allclose(table.estimate, fit.predict(table.assign(x=0), exposure=np.ones(len(table))))


@pytest.mark.parametrize("argument", ["exposure", "offset"])
def test_the_axis_names_the_unit(argument):
    chart = ew.effect(claims(argument), "Age").chart("rate_per_1000")
    assert "Claims per 1,000 units of Holders" in texts(picture(chart))


def test_a_model_with_no_exposure_has_no_rate():
    with pytest.raises(ew.EffectError, match="proportional to an exposure"):
        ew.effect(zoo.model("hurdle"), "w").table("rate")


def test_rate_ratios():
    table, fit = ew.coefficients(claims()).table(), claims()
    expected = np.exp(np.column_stack([fit.params, fit.conf_int()]))
    expected[0] = np.nan
    assert_allclose(table[["rate_ratio", "rate_ratio_low", "rate_ratio_high"]], expected)
    parts = ew.coefficients(zoo.model("zero-inflated")).table()
    assert parts.dropna(subset="rate_ratio").contrast.unique().tolist() == [parts.contrast[0]]
