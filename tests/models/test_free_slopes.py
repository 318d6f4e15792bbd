"""The partial proportional-odds model, against R's ordinal."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import effectwidget as ew
from tests import cases, zoo
from tests.charts.drawn import picture, texts

CLM = cases.reference("remedies").set_index("case")
FORMULA = "poverty ~ gender + religion + age + country"
WVS = cases.wvs_data()


@cache
def model(link="logit", free=("country",)):
    return ew.fit(FORMULA, WVS, link=link, free_slopes=free)


@pytest.mark.parametrize("link", ["logit", "cloglog"])
def test_coefficients_are_clms(link):
    table, expected = ew.coefficients(model(link)).table(), CLM.loc[f"free {link}"]
    assert list(table.contrast.dropna().unique()) == [
        "above Too Little",
        "above About Right",
        "threshold",
    ]
    # clm lists thresholds, free slopes and the rest, and adds the free ones to its thresholds.
    order, signs = [9, 10, 3, 6, 4, 7, 5, 8, 0, 1, 2], [1] * 2 + [-1] * 6 + [1] * 3
    assert_allclose(table.estimate[order] * signs, expected.estimate, 1e-6)
    assert_allclose(table.std_error[order], expected.std_error, 1e-6)


def test_probabilities_and_tests_are_clms():
    table = ew.effect(
        model(), "country", held={"gender": "male", "religion": "yes", "age": 30}
    ).table()
    columns = ["estimate", "std_error"]
    assert_allclose(table[columns], CLM.loc["free probabilities", columns], 1e-6)
    tests = ew.deviance_table(model()).table().set_index("term")
    assert_allclose(
        tests.statistic[["gender", "religion", "age"]], CLM.loc["free tests"].estimate, 1e-6
    )
    assert dict(tests.df) == {"gender": 1, "religion": 1, "country": 6, "age": 1}
    measures = ew.fit_measures(model()).table().set_index("measure").estimate
    assert_allclose([measures.deviance, measures.aic - 22], CLM.loc["free deviance"].estimate)


def test_each_term_is_tested_and_the_rest_can_be_afterwards():
    parallel = model(free=())
    found, expected = (
        ew.proportional_odds_test(parallel, by_term=True),
        CLM.loc["by term"].set_index("term").estimate,
    )
    table = found.table().set_index("term")
    assert_allclose(table.statistic, expected[table.index], 1e-5)
    assert "free_slopes=['country'])" in found.notes[-1]
    against = ew.deviance_table(
        {"parallel": parallel, "free": model(), "all": model(free=True)}
    ).table()
    assert_allclose(against.statistic[1], expected["country"], 1e-6)
    rest = ew.proportional_odds_test(model()).table().iloc[0]
    assert_allclose([rest.statistic, rest.df], against[["statistic", "df"]].iloc[2], 1e-6)


def test_all_free_is_the_published_model():
    free = ew.fit(cases.WVS_FORMULA, WVS, free_slopes=True)
    assert_allclose(
        ew.fit_measures(free).table().query("measure == 'deviance'").estimate, 9961.63, atol=5e-3
    )


def test_profile_limits_keep_the_other_slopes_parallel():
    frame = zoo.data().assign(y=zoo.data().grade.cat.codes.clip(0, 2))
    table = ew.coefficients(
        ew.fit("y ~ x + h", frame, kind="ordinal", free_slopes="h"), interval="profile"
    ).table()

    def deviance(own):
        eta = own[0] * frame.x.values + np.outer(own[1:3], frame.h) - np.c_[own[3:]]
        chances = np.diff(special.expit(-eta), axis=0, prepend=0, append=1)
        return -2 * np.log(chances[frame.y, frame.index].clip(1e-300)).sum()

    best = table.estimate.to_numpy()
    for i, limit in enumerate(table.conf_high):
        found = optimize.minimize(
            lambda own, i=i, at=limit: deviance(np.insert(own, i, at)), np.delete(best, i)
        )
        assert_allclose(found.fun - deviance(best), stats.chi2.ppf(0.95, 1), 1e-5)


def test_the_latent_view_has_thresholds_that_move_and_give_the_probabilities():
    effect = ew.effect(model(), ["age", "country"], at={"age": [20, 60]})
    latent = effect.table("latent").pivot(
        index=["age", "country"], columns="outcome", values="estimate"
    )
    lower = latent["Too Little/About Right"]
    assert np.ptp(lower[20]) > 0.5 and np.allclose(lower[20], lower[60])
    first = effect.table().query("outcome == 'Too Little'").set_index(["age", "country"]).estimate
    assert_allclose(special.expit(lower - latent.latent), first[latent.index])
    assert "Threshold Too Little/About Right" in texts(picture(effect.chart("latent")))


def test_crossed_thresholds_give_nan_and_a_notice():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    latent = x + rng.logistic(size=300)
    frame = pd.DataFrame(
        {"x": x, "y": np.where(latent < 0, 0, np.where(latent < 1.2 - 0.8 * x, 1, 2))}
    )
    with pytest.warns(ew.EffectWarning, match=r"thresholds cross in \d+ of the 300"):
        crossed = ew.fit("y ~ x", frame, kind="ordinal", free_slopes=True)
    for call in (
        ew.marginal_effects,
        lambda m: ew.what_if(m, {"x": 2}),
        lambda m: ew.effect(m, "x"),
    ):
        with pytest.warns(ew.EffectWarning, match="thresholds cross there"):
            found = call(crossed)
        assert found.table().estimate.isna().any() and picture(found.chart()) is not None
    chances = found.table().pivot(index="x", columns="outcome", values="estimate")
    apart = found.table("link").pivot(index="x", columns="outcome", values="estimate") @ [1, -1] > 0
    assert (chances[apart] > 0).all(axis=None) and chances[~apart].isna().all(axis=None)


def test_superiority_needs_a_parallel_slope():
    slope = ew.coefficients(model()).table().estimate[0]
    assert_allclose(
        ew.superiority(model(), "gender").table().estimate, special.expit(slope / 2**0.5)
    )
    with pytest.raises(ew.EffectError, match="has free slopes"):
        ew.superiority(model(), "country")


@pytest.mark.parametrize(
    ("formula", "free", "message"),
    [
        (FORMULA, ["contry"], "Did you mean 'country'"),
        ("gender ~ age", True, "three or more ordered categories"),
        ("poverty ~ 0 + country", True, "need a constant"),
        ("poverty ~ age + I(2 * age) + gender", "gender", "collinear"),
    ],
)
def test_bad_free_slopes_are_refused(formula, free, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.fit(formula, WVS, free_slopes=free)
