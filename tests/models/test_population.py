"""Averaged over the sample, a mixed model's groups stand for their population."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.cases import dataset
from tests.models.helpers import curve, quietly


@pytest.fixture(scope="module")
def sleep():
    frame = dataset("sleepstudy", "lme4")
    return smf.mixedlm("Reaction ~ Days", frame, groups="Subject", re_formula="~Days").fit()


def test_sleepstudy_has_lme4s_errors(sleep):
    assert_allclose(ew.marginal_effects(sleep).table().std_error, 1.546, atol=1e-3)
    margin = curve(sleep, "Days", at={"Days": [9]}, over="sample")
    assert_allclose(margin.std_error, 14.63, atol=1e-2)
    compared = ew.predictive_comparisons(sleep, "Days", kinds="signed").table()
    assert_allclose(compared.std_error, 1.546, rtol=0.01)


def test_draws_are_for_the_population_too(sleep):
    draws = np.random.default_rng(0).multivariate_normal(
        sleep.fe_params, sleep.cov_params().iloc[:2, :2], 4000
    )
    found = ew.marginal_effects(ew.as_model(sleep, draws=draws)).table()
    assert_allclose(found.std_error, 1.546, rtol=0.04)


def test_one_chosen_group_keeps_its_own_interval(sleep):
    held = {"Subject": 308}
    pd.testing.assert_frame_equal(
        curve(sleep, "Days", held=held, over="sample"), curve(sleep, "Days", held=held)
    )
    own = ew.marginal_effects(sleep, held=held, over="typical").table().std_error[0]
    assert_allclose(ew.marginal_effects(sleep, by="Subject").table().std_error[0], own)


def test_a_true_null_slope_is_covered_in_unequal_groups():
    rng, statistics = np.random.default_rng(0), []
    group = np.repeat(np.arange(24), [60] * 3 + [5] * 21)
    for _ in range(100):
        x, (level, slope) = rng.normal(size=len(group)), rng.normal(size=(2, 24))
        y = level[group] + slope[group] * x + rng.normal(size=len(x))
        model = smf.mixedlm("y ~ x", pd.DataFrame({"y": y, "x": x}), groups=group, re_formula="~x")
        found = quietly(ew.marginal_effects, quietly(model.fit))
        statistics.append(found.table().statistic[0])
    # Of 100 tests at 5%, more than 11 reject once in 200 times.
    assert (np.abs(statistics) > 1.96).sum() <= 11
    assert 0.85 < np.std(statistics) < 1.2


def test_a_trend_in_the_grouping_column(data):
    data["year"] = 2000 + data.index % 15
    data["y"] += 0.1 * data.year + np.random.default_rng(0).normal(size=15)[data.index % 15]
    fit = smf.mixedlm("y ~ year + x", data, groups="year").fit()
    model = ew.as_model(fit)
    assert model.predictors == ("year", "x", "year_group")
    slope = ew.marginal_effects(model, "year").table()
    assert_allclose([slope.estimate[0], slope.std_error[0]], [fit.params.year, fit.bse.year])
    row = np.array([1, 2003, data.x.mean()])
    error = np.sqrt(row @ fit.cov_params().iloc[:3, :3] @ row)
    assert_allclose(curve(model, "year", at={"year": [2003]}).std_error, error, rtol=1e-6)


def test_groups_that_are_dates(data):
    data["day"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(data.index % 12, "D")
    data["y"] += np.sin(data.index % 12)
    fit = smf.mixedlm("y ~ x", data, groups="day").fit()
    gap = curve(fit, held={"day": "2021-01-03"}).estimate - curve(fit).estimate
    assert_allclose(gap, list(fit.random_effects.values())[2].iloc[0])
