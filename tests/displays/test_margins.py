"""Predictive margins and differences between curves."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special

import effectwidget as ew
from tests import zoo


@pytest.mark.parametrize("name", ["linear", "binary probit", "multinomial", "ordinal logit"])
def test_margins_average_statsmodels_predictions(name):
    result = zoo.model(name).result
    table = ew.effect(zoo.model(name), "g", over="sample", held={"w": 1}).table()
    means = [np.mean(result.predict(zoo.data().assign(g=g, w=1)), axis=0) for g in table.g.unique()]
    assert_allclose(table.estimate, np.ravel(means, "F"))


def test_margins_have_delta_method_errors_and_scales_that_agree():
    model = zoo.model("binary logit")
    found = ew.effect(model, "x", at={"x": [1]}, over="sample", held={"g": {"north": 1, "west": 3}})
    gradient = 0
    for level, share in (("north", 0.25), ("west", 0.75)):
        exog = model.result._transform_predict_exog(zoo.data().assign(x=1, g=level))[0]
        fitted = special.expit(exog @ np.asarray(model.result.params))
        gradient += share * (fitted * (1 - fitted)) @ exog / len(exog)
    table, ends = found.table(), ["estimate", "conf_low", "conf_high"]
    assert_allclose(
        table.std_error, np.sqrt(gradient @ np.asarray(model.result.cov_params()) @ gradient)
    )
    assert_allclose(special.expit(found.table("logit")[ends]), table[ends])
    assert_allclose(np.log(found.table("odds")[ends]), found.table("logit")[ends])


def test_margins_of_counts_have_limits_on_the_log_scale():
    model = zoo.model("poisson exposure")
    row = ew.effect(model, "z", at={"z": [5]}, over="sample").table().iloc[0]
    frame = zoo.data().assign(z=5)
    assert_allclose(row.estimate, model.result.predict(frame, exposure=frame.years).mean())
    assert_allclose(row.conf_low * row.conf_high, row.estimate**2)


def test_margins_honour_counts():
    frame = zoo.data().assign(n=np.arange(400) % 3 + 1)
    counted = ew.fit("yes ~ x + z", frame, counts="n")
    expanded = ew.fit("yes ~ x + z", frame.loc[frame.index.repeat(frame.n)])
    first, second = (ew.effect(m, "x", over="sample").table() for m in (counted, expanded))
    assert_allclose(first, second, rtol=1e-6)


def test_margins_from_draws():
    model = zoo.model("draws")
    table = ew.effect(model, "z", at={"z": [5]}, over="sample").table("logit")
    exog = model.result._transform_predict_exog(zoo.data().assign(z=5))[0]
    drawn = special.logit(special.expit(exog @ model.parameters.draws.T).mean(axis=0))
    assert_allclose(table[["conf_low", "conf_high"]].iloc[0], np.quantile(drawn, [0.025, 0.975]))


def test_differences_are_statsmodels_contrasts():
    fit = smf.ols("y ~ x * g + z", zoo.data()).fit()
    found = ew.effect(fit, "x:g", at={"x": [2]})
    table = found.differences("g").table().set_index("contrast")
    assert list(table.index) == ["south - north", "west - north", "west - south"]
    test = fit.t_test("g[T.west] - g[T.south] + 2 * x:g[T.west] - 2 * x:g[T.south]")
    expected = [test.effect.item(), test.sd.item(), *test.conf_int()[0]]
    expected += [test.tvalue.item(), test.pvalue.item()]
    assert_allclose(table.loc["west - south"].iloc[1:].astype(float), expected)
    against = found.differences("g", reference="west").table()
    assert list(against.contrast) == ["north - west", "south - west"]
    assert_allclose(against.estimate[1], -expected[0])


def test_differences_of_probabilities_use_the_joint_covariance():
    model = zoo.model("binary logit")
    held = {"z": 9.0, "w": 1.0, "h": False}
    found = ew.effect(model, "x:g", at={"x": [-1, 1], "g": ["north", "west"]}, held=held)
    exog = model.result._transform_predict_exog(found.table().assign(**held))[0]
    fitted = special.expit(exog @ np.asarray(model.result.params))
    slopes = (fitted * (1 - fitted))[:, None] * exog
    gradient, table = slopes[2:] - slopes[:2], found.differences("g").table()
    assert_allclose(table.estimate, fitted[2:] - fitted[:2])
    cov = np.asarray(model.result.cov_params())
    assert_allclose(table.std_error, np.sqrt(np.diag(gradient @ cov @ gradient.T)))


def test_differences_refuse_what_is_not_on_the_grid():
    found = ew.effect(zoo.model("multinomial"), "x:g", at={"g": ["north", "west"]})
    with pytest.raises(ew.EffectError, match="The focal predictors are x, g"):
        found.differences("z")
    with pytest.raises(ew.EffectError, match="north, west"):
        found.differences("g", reference="south")
    with pytest.raises(ew.EffectError, match="panels"):
        found.differences("x").chart()
