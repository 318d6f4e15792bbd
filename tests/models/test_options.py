import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.cases import dataset
from tests.models.helpers import (
    assert_same,
    at_point,
    curve,
    errors,
    from_r,
    ordered,
    people,
    quietly,
)

FITS = {
    "logit": lambda d: smf.logit("event ~ x + g", d).fit(disp=False),
    "mnlogit": lambda d: smf.mnlogit("level ~ x + g", d).fit(disp=False),
    "ordered": lambda d: ordered("level ~ x + g", d),
    "nb2": lambda d: smf.negativebinomial("count ~ x + g", d, exposure=d.k).fit(disp=False),
}


def test_outcomes_follow_the_fits_own_order(data):
    fit = smf.glm("h ~ x", data, family=sm.families.Binomial()).fit()
    model = ew.as_model(fit, outcomes=np.array(["U", "V"]))
    assert set(curve(model).outcome) == {"U"}
    assert ew.as_model(model, outcomes=["no", "yes"]).outcomes == ("no", "yes")
    with pytest.raises(ew.EffectError, match="on another category"):
        ew.as_model(fit, outcomes=["v", "u"])


def test_options_apply_to_a_model_and_leave_it_alone(data):
    model = ew.as_model(FITS["mnlogit"](data))
    assert ew.as_model(model) is model
    other = ew.as_model(model, outcomes=[1, 2, 3], labels={"x": "Age", "level": "Vote"})
    other = ew.as_model(other, weights="k")
    assert (other.outcomes, model.outcomes) == ((1, 2, 3), (0, 1, 2))
    assert [m.design.predictors["x"].label for m in (other, model)] == ["Age", "x"]
    assert other.scales["probability"].title == "Probability of each category of Vote"


def test_weights_set_the_typical_values(data):
    data.loc[:9, "z"] = np.nan
    data.index = data.index[::-1]
    fit, used = smf.ols("y ~ x + z + g", data).fit(), data.dropna()
    shares = used.groupby("g").amount.sum().to_dict()
    expected = curve(fit, held={"z": np.average(used.z, weights=used.amount), "g": shares})
    for source in (fit, ew.fit("y ~ x + z + g", data)):
        for weights in (
            "amount",
            data.amount.sort_index(),
            data.amount.to_numpy(),
            list(used.amount),
        ):
            assert_allclose(curve(ew.as_model(source, weights=weights)), expected)


def test_pearson_dispersion_equals_rs_quasibinomial():
    frame, expected = dataset("esoph", "datasets"), from_r()["esoph_dispersion"][0]
    model = ew.fit("ncases + ncontrols ~ agegp", frame)
    scaled = ew.as_model(model, dispersion="pearson")
    assert_allclose(scaled.parameters.cov, expected * model.parameters.cov, rtol=1e-6)
    assert_same(ew.as_model(scaled, dispersion=1), model, "agegp")
    assert scaled.inference.no_likelihood


def test_statsmodels_own_pearson_scale_is_right_or_flagged():
    frame = dataset("esoph", "datasets")
    fit = smf.glm("ncases + ncontrols ~ agegp", frame, family=sm.families.Binomial())
    fit = fit.fit(scale="X2")
    expected = from_r()["esoph_dispersion"][0]
    assert bool(quietly(ew.as_model, fit).notices) != np.isclose(fit.scale, expected)
    assert_allclose(ew.as_model(fit, dispersion="pearson").inference.dispersion, expected, 1e-6)


def test_pearson_dispersion_of_counts(data):
    model = smf.glm("count ~ x + g", data, family=sm.families.Poisson(), freq_weights=data.k)
    assert_same(ew.as_model(model.fit(), dispersion="pearson"), model.fit(scale="X2"), rtol=1e-5)


@pytest.mark.parametrize("name", FITS)
def test_cov_is_in_the_fits_own_terms(data, name):
    fit = FITS[name](data)
    cov, expected = 4 * fit.cov_params(), 2 * errors(ew.as_model(fit))
    for given in (cov, cov.to_numpy(), cov.iloc[::-1], cov.iloc[::-1, ::-1]):
        assert_allclose(errors(ew.as_model(fit, cov=given)), expected)


@pytest.mark.parametrize("name", FITS)
def test_normal_draws_give_the_delta_methods_intervals(data, name):
    fit = FITS[name](data)
    cov = fit.cov_params() / 100  # so narrow that every curve is linear in the parameters
    draws = np.random.default_rng(0).multivariate_normal(np.ravel(fit.params, "F"), cov, 4000)
    model = ew.as_model(fit, draws=draws)
    found, expected = curve(model), curve(ew.as_model(fit, cov=cov))
    assert_allclose(found.estimate, expected.estimate)
    assert_allclose(found.std_error, expected.std_error, rtol=0.05)
    assert_allclose(model.parameters.cov, np.cov(model.parameters.draws.T), atol=1e-12)
    named = pd.DataFrame(draws, columns=cov.columns).iloc[:, ::-1]
    assert_allclose(ew.as_model(fit, draws=named).parameters.draws, model.parameters.draws)


def test_limits_are_quantiles_of_the_draws(data):
    fit = smf.mnlogit("level ~ x + z", data).fit(disp=False)
    stack = fit.params.to_numpy() + np.random.default_rng(1).gamma(1, 0.1, (200, 3, 2))
    predictions = [fit.model.predict(params, np.array([[1, 2, 0.5]]))[0] for params in stack]
    found = at_point(ew.as_model(fit, draws=stack), {"x": 2, "z": 0.5})
    expected = np.quantile(predictions, [0.025, 0.975], axis=0).T
    assert_allclose(found[["conf_low", "conf_high"]], expected)


NAMES = r"Intercept, g\[T.b\], g\[T.c\], x"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcomes": ["a"]}, "2 categories"),
        ({"outcomes": ["a", "a"]}, "repeats"),
        ({"outcomes": [1, "1"]}, "repeats"),
        ({"outcomes": "ny"}, "not a list"),
        ({"outcomes": {"a", "b"}}, "not a list"),
        ({"outcomes": ["a", None]}, "text or a number"),
        ({"outcomes": [1, 0]}, "on another category"),
        ({"labels": {"evnt": "E"}}, "Did you mean 'event'"),
        ({"labels": ["x"]}, "not a mapping"),
        ({"labels": {"x": 3}}, "must be text"),
        ({"data": [1, 2]}, "not a table"),
        ({"weights": "amont"}, "Did you mean 'amount'"),
        ({"weights": "g"}, "one number for each row"),
        ({"weights": "z"}, "not negative"),
        ({"weights": [1, 2]}, "there are 2"),
        ({"dispersion": "deviance"}, "pearson"),
        ({"dispersion": -1}, "positive"),
        ({"dispersion": 2, "cov": np.eye(4)}, "only one"),
        ({"cov": np.eye(3)}, NAMES),
        ({"cov": np.ones(4)}, "square"),
        ({"cov": -np.eye(4)}, "semi-definite"),
        ({"cov": "HC3"}, "only numbers"),
        ({"draws": np.ones((9, 5))}, f"5 columns, but needs 4.*{NAMES}"),
        ({"draws": np.ones(4)}, NAMES),
        ({"draws": np.full((9, 4), np.nan)}, "missing"),
        ({"draws": pd.DataFrame({"x": [1, 2], "age": [1, 2]})}, f"recognised: age.*{NAMES}"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.as_model(FITS["logit"](people()), **options)


def test_options_that_do_not_suit_the_model(data):
    linear = smf.ols("y ~ x", data)
    for fit, options, message in [
        (linear.fit(), {"outcomes": ["a", "b"]}, "no categories"),
        (linear.fit(cov_type="HC1"), {"dispersion": 2}, "robust"),
        (ew.as_model(linear.fit()), {"data": data}, "already holds"),
        (FITS["mnlogit"](data), {"dispersion": "pearson"}, "as a number"),
    ]:
        with pytest.raises(ew.EffectError, match=message):
            ew.as_model(fit, **options)
