"""Ratios of a transformed response, and p-values that agree with their limits."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import effectwidget as ew
from tests import cases, zoo

WAGES = cases.dataset("CPS1985", "AER")
BACK = {"log": np.exp, "log10": lambda y: 10**y, "log1p": np.expm1, "sqrt": np.square}


@pytest.mark.parametrize("transform", BACK)
def test_ratios_are_in_the_responses_own_units(transform):
    fit = smf.ols(f"np.{transform}(wage) ~ gender * union + education", WAGES).fit()
    means = [
        BACK[transform](fit.predict(WAGES.assign(gender=gender, union=union))).mean()
        for union in ("no", "yes")
        for gender in ("female", "male")
    ]
    ratios = ew.effect(fit, ["gender", "union"], over="sample").differences("gender", kind="ratio")
    expected = np.divide(means[1::2], means[::2])
    for scale in (None, "response", "original"):
        assert_allclose(ratios.table(scale).estimate, expected)
    assert_allclose(ratios.differences("union").table().estimate, expected[1] / expected[0])
    assert "Ratio: wage" in ratios.chart().to_json()


def test_a_logged_ratio_is_the_coefficient_whatever_the_unit():
    fit = smf.ols("np.log(wage) ~ gender", WAGES.assign(wage=WAGES.wage / 1000)).fit()
    row = ew.effect(fit, "gender").differences("gender", kind="ratio").table().iloc[0]
    assert_allclose([row.conf_low, row.conf_high], np.exp(fit.conf_int().iloc[1]))
    assert_allclose(row.p_value, fit.pvalues.iloc[1])


@pytest.mark.parametrize("response", ["np.log(wage + 5)", "pay", "log_other"])
def test_a_ratio_of_logs_is_never_silent(response):
    frame = WAGES.assign(pay=np.log(WAGES.wage).round(3), log_other=np.log(WAGES.wage * 7))
    effect = ew.effect(smf.ols(f"{response} ~ gender", frame).fit(), "gender")
    with pytest.warns(ew.EffectWarning, match="ratio of the transformed values"):
        effect.differences("gender", kind="ratio")


def test_simultaneous_p_values_are_scheffes():
    fit = smf.ols("wage ~ occupation", WAGES).fit()
    table = ew.effect(fit, "occupation", bands="simultaneous").differences("occupation").table()
    assert_allclose(table.p_value, stats.f.sf(table.statistic**2 / 6, 6, fit.df_resid))


@pytest.mark.parametrize("bands", ["pointwise", "simultaneous"])
@pytest.mark.parametrize("name", ["multinomial", "survey", "draws"])
def test_limits_reach_no_effect_just_at_the_p_value(name, bands):
    if name == "draws":
        fit = smf.ols("np.log(wage) ~ occupation + age", WAGES).fit()
        draws = np.random.default_rng(0).multivariate_normal(fit.params, fit.cov_params(), 401)
        model, focal, held = ew.as_model(fit, draws=draws), "occupation", {}
    else:
        model, focal, held = zoo.model(name), "g", {"x": 1.5}

    def table(level):
        effect = ew.effect(model, focal, held=held, bands=bands, level=level)
        return effect.differences(focal, kind="ratio").table()

    p_values = table(0.95).p_value
    telling = p_values[p_values.between(1e-6, 0.9998)]
    assert len(telling)
    for size in (0.5, 0.05, 1e-5, *(telling * 0.9999), *(telling * 1.0001)):
        found = table(1 - size)
        assert list((found.conf_low > 1) | (found.conf_high < 1)) == list(p_values < size)


def test_a_response_that_was_logged_in_place():
    fit = smf.ols("wage ~ gender", WAGES.assign(wage=np.log(WAGES.wage))).fit()
    effect = ew.effect(ew.as_model(fit, data=WAGES), "gender")
    with pytest.warns(ew.EffectWarning, match=r"derived=\{'wage': 'np.log\(wage\)'\}"):
        effect.differences("gender", kind="ratio")
    model = ew.as_model(fit, data=WAGES, derived={"wage": "np.log(wage)"})
    ratio = ew.effect(model, "gender").differences("gender", kind="ratio").table().estimate
    assert_allclose(ratio, np.exp(fit.params.iloc[1]))
