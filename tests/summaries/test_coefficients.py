import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import effectwidget as ew
from tests import cases
from tests.summaries.published import (
    binomial,
    from_r,
    mental,
    mental_data,
    pick,
    simulated,
    womenlf,
)

DATA = simulated()
LIMITS = ["conf_low", "conf_high"]
CUTOFF = stats.chi2.ppf(0.95, 1)


def profiled(model):
    return ew.coefficients(model, interval="profile").table().set_index("term")


def test_published_ordinal_coefficients():
    table = ew.coefficients(mental()).table().set_index("term")
    expected = [[-1.1112, 0.6109], [0.3189, 0.1210]]
    assert_allclose(table.loc[["ses", "life"], ["estimate", "std_error"]], expected, atol=5e-5)
    cuts = ew.coefficients(cases.wvs()).table().query("contrast == 'threshold'")
    assert cuts.term.tolist() == ["Too Little/About Right", "About Right/Too Much"]
    assert_allclose(
        cuts[["estimate", "std_error"]], [[0.7699, 0.1491], [2.5882, 0.1537]], atol=1e-4
    )
    assert cuts.odds_ratio.isna().all()


def test_published_chile_lines():
    frame = cases.dataset("Chile").query("vote in ['Y', 'N']")
    frame = frame.assign(yes=1 * (frame.vote == "Y"))
    logit = ew.coefficients(smf.logit("yes ~ statusquo", frame).fit(disp=False))
    assert_allclose(pick(logit), [0.2153, 3.2055], atol=5e-5)
    line = ew.coefficients(smf.ols("yes ~ statusquo", frame).fit())
    assert_allclose(pick(line), [0.492, 0.394], atol=5e-4)
    assert not {"outcome", "odds_ratio"} & set(line.table())


def test_published_nested_coefficients():
    table = ew.coefficients(womenlf()).table()
    terms = ["Intercept", "hincome", "children[T.present]"]
    found = [
        own.set_index("term").estimate[terms] for _, own in table.groupby("contrast", sort=False)
    ]
    expected = [[1.33583, -0.04231, -1.57565], [3.47777, -0.10727, -2.65146]]
    assert_allclose(found, expected, atol=1e-5)


def test_multinomial_table_matches_statsmodels():
    fit, table = cases.beps_fit(), ew.coefficients(cases.beps(), level=0.9).table()
    assert table.contrast.unique()[1] == "Liberal Democrat vs Conservative"
    assert table.term.tolist() == list(fit.params.index) * 2
    assert_allclose(table.p_value, fit.pvalues.to_numpy().ravel("F"))
    assert_allclose(table[LIMITS], fit.conf_int(0.1))
    slopes = (table.term != "Intercept").to_numpy()
    assert_allclose(table.odds_ratio_high[slopes], np.exp(fit.conf_int(0.1).iloc[slopes, 1]))


def test_profile_limits_match_r():
    frame = cases.dataset("Cowles").eval("joins = volunteer == 'yes'").astype({"joins": int})
    found = profiled(binomial("joins ~ sex + neuroticism * extraversion", frame))
    expected = from_r("cowles").rename({"(Intercept)": "Intercept", "sexmale": "sex[T.male]"})
    assert_allclose(found.loc[expected.index, LIMITS], expected[LIMITS], rtol=1e-5)
    for name, link in [("logit", "logit"), ("cloglog", stats.gumbel_l)]:
        expected = from_r(f"mental_{name}")
        assert_allclose(
            profiled(mental(link)).loc[expected.index, LIMITS], expected[LIMITS], atol=1e-4
        )


def test_the_likelihood_falls_by_the_cutoff_at_a_thresholds_limits():
    frame, table = mental_data(), profiled(mental())
    x, y = frame[["ses", "life"]].to_numpy(), frame.impair.cat.codes.to_numpy()

    def deviance(values, middle):
        cuts = np.array(
            [-np.inf, middle - np.exp(values[2]), middle, middle + np.exp(values[3]), np.inf]
        )
        eta = x @ values[:2]
        return -2 * np.log(special.expit(cuts[y + 1] - eta) - special.expit(cuts[y] - eta)).sum()

    for limit in table.loc["2/3", LIMITS]:
        best = optimize.minimize(deviance, np.zeros(4), (limit,)).fun
        assert_allclose(best + 2 * mental().result.llf, CUTOFF, atol=1e-5)


def test_profiles_keep_weights_and_offsets():
    options = {"family": sm.families.Poisson(), "freq_weights": DATA.repeats}
    fit = smf.glm("count ~ x + z", DATA, exposure=DATA.hours, **options).fit()
    for limit in profiled(fit).loc["x", LIMITS]:
        held = smf.glm(
            "count ~ z", DATA, offset=np.log(DATA.hours) + limit * DATA.x, **options
        ).fit()
        assert_allclose(held.deviance - fit.deviance, CUTOFF, atol=1e-5)


def test_a_two_category_multinomial_profiles_as_a_logit():
    one, other = (profiled(f("y ~ x + g", DATA).fit(disp=False)) for f in (smf.logit, smf.mnlogit))
    assert_allclose(one[LIMITS], other[LIMITS], rtol=1e-6)


def test_multinomial_profiles_of_a_factor_are_those_of_each_pair():
    table = profiled(smf.mnlogit("code ~ d", DATA).fit(disp=False))
    pair = DATA[DATA.code.isin([0, 2])].eval("event = code // 2")
    expected = profiled(binomial("event ~ d", pair))[LIMITS]
    assert_allclose(table[table.outcome == 2][LIMITS], expected, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_a_linear_profile_is_the_t_interval(unit):
    fit = smf.ols("score ~ x + g", DATA.assign(score=DATA.score * unit).head(25)).fit()
    assert_allclose(profiled(fit)[LIMITS], fit.conf_int(), rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_separation_leaves_one_finite_limit():
    frame = pd.DataFrame({"d": [0] * 12 + [1] * 8, "y": [0, 1] * 6 + [1] * 8})
    fit = binomial("y ~ d", frame)
    with pytest.warns(ew.EffectWarning, match="infinite limit"):
        summary = ew.coefficients(fit, interval="profile")
    low, high = summary.table().iloc[1][LIMITS]
    assert high == np.inf
    assert_allclose(
        binomial("y ~ 1", frame, offset=low * frame.d).deviance - fit.deviance, CUTOFF, atol=1e-5
    )
    assert "∞" in repr(summary)
    assert "triangle-right" in summary.chart().to_json()


@pytest.mark.filterwarnings("ignore")
def test_separation_in_one_level_leaves_the_other_limits_alone():
    frame = DATA.assign(y=np.where(DATA.g == "c", 1, DATA.y))
    table = profiled(binomial("y ~ g + d", frame))
    rest = profiled(binomial("y ~ g + d", frame[frame.g != "c"]))
    assert_allclose(table.loc[rest.index, LIMITS], rest[LIMITS], rtol=1e-5)
    assert 0 < table.conf_low["g[T.c]"] < table.conf_high["g[T.c]"] == np.inf


def test_a_robust_fit_keeps_its_wald_limits_and_says_so():
    fit = smf.logit("y ~ x", DATA).fit(cov_type="HC0", disp=False)
    with pytest.warns(ew.EffectWarning, match="not valid, because the fit has a robust"):
        assert_allclose(profiled(fit)[LIMITS], fit.conf_int())


def test_aliased_coefficients_are_missing():
    with pytest.warns(ew.EffectWarning, match="Not estimable.*x, twice"):
        table = profiled(binomial("y ~ x + twice + z", DATA.assign(twice=2 * DATA.x)))
    assert table.estimate.isna().tolist() == [False, True, True, False]
    assert_allclose(
        table.loc["z", LIMITS].tolist(),
        profiled(binomial("y ~ x + z", DATA)).loc["z", LIMITS].tolist(),
    )


def test_published_superiority():
    assert_allclose(pick(ew.superiority(mental(), "ses"), contrast="1 over 0"), 0.31308, atol=1e-5)
    row = ew.superiority(mental("probit"), "ses", interval="profile").table().iloc[0]
    assert_allclose(row[["estimate", *LIMITS]].tolist(), [0.31447, 0.16080, 0.50749], atol=2e-5)


def test_superiority_takes_every_pair_at_the_held_values():
    fit = binomial("y ~ g * x", DATA, sm.families.links.CLogLog())
    table = ew.superiority(fit, "g", held={"x": 2}).table()
    assert table.contrast.tolist() == ["b over a", "c over a", "c over b"]
    test = fit.t_test([0, -1, 1, 0, -2, 2])
    row = table.iloc[2]
    assert_allclose(
        row[["estimate", *LIMITS]].tolist(), special.expit([*test.effect, *test.conf_int()[0]])
    )
    assert_allclose(row.p_value, test.pvalue)
    assert_allclose(row.std_error, row.estimate * (1 - row.estimate) * test.sd.item())

    recoded = binomial("y ~ C(g, Treatment('b')) * I(x - 2)", DATA, sm.families.links.CLogLog())
    expected = special.expit(profiled(recoded)[LIMITS].iloc[2])
    found = ew.superiority(fit, "g", held={"x": 2}, interval="profile").table()
    assert_allclose(found[LIMITS].iloc[2], expected, rtol=1e-6)


def test_superiority_in_an_empty_cell_is_missing():
    fit = binomial("y ~ g * d", DATA[(DATA.g != "c") | (DATA.d == 0)])
    with pytest.warns(ew.EffectWarning, match="c over a, c over b"):
        found = ew.superiority(fit, "g", held={"d": 1}, interval="profile")
    assert np.isnan(pick(found, "conf_low")).tolist() == [False, True, True]


def test_superiority_says_where_it_is_not_defined():
    with pytest.raises(ew.EffectError, match="this is a multinomial model"):
        ew.superiority(cases.beps(), "gender")
    with pytest.raises(ew.EffectError, match="more than two values"):
        ew.superiority(mental(), "life")
    with pytest.raises(ew.EffectError, match="Did you mean 'profile'"):
        ew.superiority(mental(), "ses", interval="profiles")


@pytest.mark.filterwarnings("ignore")
def test_complete_separation_still_bounds_the_slope_from_below():
    frame = DATA.assign(y=1 * (DATA.x > 5))
    low, high = profiled(binomial("y ~ x", frame)).loc["x", LIMITS]

    def deviance(cut):
        return -2 * special.log_expit((2 * frame.y - 1) * low * (frame.x - cut)).sum()

    assert high == np.inf
    assert_allclose(optimize.minimize_scalar(deviance, (4.9, 5.1)).fun, CUTOFF, atol=1e-5)
