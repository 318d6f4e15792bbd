"""Each supported class against its own predictions, and the labels of its response."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import effectwidget as ew
from tests.models.helpers import assert_same, at_point, curve, ordered, quietly

POINT = {"x": 3.5, "z": -0.4, "g": "b", "exposure": 2.5, "offset": 0.3}
ROW = pd.DataFrame([POINT])
FAMILIES, LINKS = sm.families, sm.families.links
GLMS = {
    "cloglog": ("event", FAMILIES.Binomial(LINKS.CLogLog())),
    "loglog": ("event", FAMILIES.Binomial(LINKS.LogLog())),
    "cauchy": ("event", FAMILIES.Binomial(LINKS.Cauchy())),
    "sqrt": ("count", FAMILIES.Poisson(LINKS.Sqrt())),
    "negative binomial": ("count", FAMILIES.NegativeBinomial(alpha=0.3)),
    "gamma": ("amount", FAMILIES.Gamma()),
    "inverse gaussian": ("amount", FAMILIES.InverseGaussian(LINKS.Log())),
    "tweedie": ("count", FAMILIES.Tweedie(var_power=1.4)),
    "log-normal mean": ("amount", FAMILIES.Gaussian(LINKS.Log())),
}


@pytest.mark.parametrize("name", GLMS)
def test_glms_give_statsmodels_limits(data, name):
    response, family = GLMS[name]
    fit = quietly(lambda: smf.glm(f"{response} ~ x + g", data, family=family).fit())
    expected, found = fit.get_prediction(ROW), at_point(fit, POINT)
    assert_allclose(found.estimate, expected.predicted_mean)
    assert_allclose(found[["conf_low", "conf_high"]], np.sort(expected.conf_int()))


OTHERS = {
    "wls": lambda d: smf.wls("y ~ x + g", d, weights=d.k).fit(),
    "hc3": lambda d: smf.ols("y ~ x + g", d).fit(cov_type="HC3"),
    "cluster": lambda d: smf.ols("y ~ x + g", d).fit(
        cov_type="cluster", cov_kwds={"groups": d.index % 12}, use_t=True
    ),
    "rlm": lambda d: smf.rlm("y ~ x + g", d).fit(),
    "quantile": lambda d: smf.quantreg("y ~ x + g", d).fit(0.25),
    "probit": lambda d: smf.probit("event ~ x + g", d).fit(disp=False, cov_type="HC0"),
    "gee": lambda d: smf.gee(
        "event ~ x + g", d.index % 30, d, family=FAMILIES.Binomial(),
        cov_struct=sm.cov_struct.Exchangeable(),
    ).fit(),
    "nb2": lambda d: smf.negativebinomial("count ~ x + g", d).fit(disp=False),
    "nb1": lambda d: smf.negativebinomial("count ~ x + g", d, loglike_method="nb1").fit(disp=False),
}  # fmt: skip


@pytest.mark.parametrize("name", OTHERS)
def test_other_models_give_their_own_predictions_and_tests(data, name):
    fit = OTHERS[name](data)
    model = ew.as_model(fit)
    assert_allclose(at_point(model, POINT).estimate, fit.predict(ROW))
    row = {"Intercept": 1, "g[T.b]": 1, "x": POINT["x"]}
    test = fit.t_test(np.array([row.get(term, 0) for term in fit.params.index]))
    assert_allclose(at_point(model, POINT, "link")[["conf_low", "conf_high"]], test.conf_int())
    assert (model.inference.no_likelihood is None) == (name in ("wls", "nb2"))


def test_a_quantile_is_named(data):
    assert ew.as_model(OTHERS["quantile"](data)).scales["probability"].title == "0.25 quantile of y"


@pytest.mark.parametrize("distr", ["logit", "probit", stats.gumbel_l, stats.gumbel_r, stats.cauchy])
def test_ordered_models(data, distr):
    fit = ordered("level ~ x + z", data, distr)
    assert_allclose(at_point(fit, POINT).estimate, np.ravel(fit.predict(ROW)))


@pytest.mark.parametrize("make", [smf.poisson, smf.negativebinomial, smf.glm, smf.gee])
def test_offsets_and_exposure_are_predictors(data, make):
    data.loc[4, "x"] = np.nan
    data = data.dropna() if make is smf.gee else data
    options = {"family": FAMILIES.Poisson()} if make in (smf.glm, smf.gee) else {}
    options |= {"groups": "g"} if make is smf.gee else {}
    fit = make("count ~ x", data=data, exposure=data.k, offset=data.z / 2, **options).fit()
    model = ew.as_model(fit)
    assert model.predictors == ("x", "offset", "exposure")
    expected = 2.5 * np.exp(0.3 + fit.params["Intercept"] + 3.5 * fit.params["x"])
    assert_allclose(at_point(model, POINT).estimate, expected)
    assert_allclose(model.design.predictors["exposure"].mean, data.dropna().k.mean())


@pytest.mark.parametrize("response", ["h", "flag", "C(event)", "I(x > 5)"])
def test_a_binomial_glm_names_the_event_that_it_models(engine, data, response):
    observed = {"h": data.h, "flag": data.flag, "C(event)": data.event, "I(x > 5)": data.x > 5}
    table = curve(smf.glm(f"{response} ~ g", data, family=FAMILIES.Binomial()).fit(), "g")
    (event,) = set(table.outcome)
    assert_allclose(table.estimate, (observed[response] == event).groupby(data.g).mean())


def test_outcomes_keep_the_users_values(engine, data):
    data["level"] -= 1
    for fit in (smf.mnlogit("level ~ x", data).fit(disp=False), ordered("level ~ x", data)):
        assert repr(ew.as_model(fit).outcomes) == "(-1, 0, 1)"
    assert repr(ew.as_model(smf.logit("event ~ x", data).fit(disp=False)).outcomes) == "(0, 1)"
    flag = smf.glm("flag ~ x", data, family=FAMILIES.Binomial()).fit()
    assert {type(value) for value in ew.as_model(flag).outcomes} == {bool}


def test_a_multinomial_fit_to_a_text_series(data):
    text = data.level.map({0: "low", 1: "mid", 2: "high"}).rename("answer")
    model = ew.as_model(sm.MNLogit(text, sm.add_constant(data[["x"]])).fit(disp=False))
    assert model.outcomes == ("high", "low", "mid")
    expected = at_point(smf.mnlogit("level ~ x", data).fit(disp=False), POINT).estimate
    assert_allclose(at_point(model, POINT).estimate, expected[[2, 0, 1]])


def test_grouped_counts_give_the_curve_of_the_expanded_rows(data):
    formula, binomial = "~ k + g + h", FAMILIES.Binomial
    expected = smf.glm(f"event {formula}", data, family=binomial()).fit(tol=1e-12)
    cells = data.groupby(["k", "g", "h"]).event.agg(yes="sum", n="size").reset_index()
    cells = cells.assign(no=cells.n - cells.yes, share=cells.yes / cells.n)
    long = data.groupby(["k", "g", "h", "event"]).size().reset_index(name="n")
    fits = [
        smf.glm(f"yes + no {formula}", cells, family=binomial()),
        smf.glm(f"share {formula}", cells, family=binomial(), var_weights=cells.n),
        smf.glm(f"event {formula}", long, family=binomial(), freq_weights=long.n),
    ]
    for fit, event in zip(fits, ["yes", "share", 1], strict=True):
        model = ew.as_model(fit.fit(tol=1e-12))
        assert model.outcomes[1] == event
        assert_same(model, expected, "g", typical="median")
        assert_same(model, expected, "k")


@pytest.mark.parametrize(
    ("response", "back"),
    [
        ("np.log(amount)", np.exp),
        ("np.log10(amount)", lambda v: 10**v),
        ("np.sqrt(amount)", np.square),
        ("np.log(amount + 1)", np.expm1),
    ],
)
def test_a_transformed_response_in_its_own_units(engine, data, response, back):
    fit = smf.ols(f"{response} ~ x", data).fit()
    for source in (fit, ew.fit(f"{response} ~ x", data)):
        model = ew.as_model(source, labels={"amount": "Spending"})
        limits = back(fit.get_prediction(ROW).conf_int())
        assert_allclose(at_point(model, POINT, "original")[["conf_low", "conf_high"]], limits)
        assert model.scales["original"].title.startswith("Spending (back-transformed")


@pytest.mark.parametrize("response", ["amount", "np.log(amount + 5)", "I(-np.sqrt(amount))"])
def test_other_responses_have_no_way_back(data, response):
    assert "original" not in ew.as_model(smf.ols(f"{response} ~ x", data).fit()).scales


def test_limits_respect_the_scale(data):
    data["rare"] = data.index.isin([3, 90, 200]).astype(int)
    assert (curve(smf.logit("rare ~ x", data).fit(disp=False)).conf_low > 0).all()
    table = curve(quietly(lambda: smf.glm("amount ~ x", data, family=FAMILIES.Gamma()).fit()))
    assert ((table.conf_low < table.estimate) & (table.estimate < table.conf_high)).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d: smf.ols("y ~ x", d), "has not been fitted"),
        (lambda d: d, "DataFrame is not a supported model"),
        (lambda d: None, "it is None"),
        (lambda d: sm.GLSAR(d["y"], d[["x"]]).fit(), "GLSAR is not a supported model"),
        (lambda d: sm.OLS(d[["y", "z"]], d[["x"]]).fit(), "several columns"),
    ],
)
def test_what_is_not_supported_is_refused(data, make, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.as_model(quietly(make, data))
