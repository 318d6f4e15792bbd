import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

import effectwidget as ew
from tests import cases
from tests.summaries.published import from_r, mental, pick, same_numbers, simulated

DATA = simulated()


def check_against_r(model, case):
    table = ew.proportional_odds_test(model).table().set_index("test")
    assert_allclose(table.statistic[:3], from_r(case).statistic[table.index[:3]], rtol=1e-6)
    return table


def test_published_wvs_test():
    table = check_against_r(cases.wvs(), "wvs_parallel")
    assert table.index.tolist() == ["likelihood_ratio", "multinomial", "brant", "score"]
    assert_allclose(table.statistic.iloc[0], 388.49, atol=5e-3)
    assert table.df.tolist() == [16] * 4
    words = "parallel slopes 10350.12; free slopes 9961.63; multinomial 9961.26"
    assert words in repr(ew.proportional_odds_test(cases.wvs()))


def test_the_score_test_is_the_one_that_sas_prints():
    # Agresti 2002, Categorical Data Analysis, Table 7.6.
    last = ew.proportional_odds_test(mental()).table().iloc[-1]
    assert (last.test, last.df) == ("score", 4)
    assert_allclose([last.statistic, last.p_value], [2.3255, 0.6761], atol=1e-4)


def test_five_categories_match_r():
    frame = cases.beps_data()
    frame["economy"] = pd.Categorical(frame.economic_cond_national, ordered=True)
    table = check_against_r(
        cases.fit_ordered("economy ~ gender + age + Europe", frame), "beps_parallel"
    )
    assert_allclose(table.p_value, stats.chi2.sf(table.statistic, 9))


@pytest.mark.parametrize("link", ["probit", stats.gumbel_l])
def test_free_slopes_saturate_a_table_under_any_link(link):
    fit = cases.fit_ordered("grade ~ g", DATA, link)
    saturated = pick(ew.lack_of_fit(fit), "statistic", test="deviance")[0]
    found = pick(ew.proportional_odds_test(fit), "statistic")
    assert_allclose(found[:2], saturated, rtol=1e-6)
    # In a saturated table, Brant's test is weighted least squares on the empirical links.
    law, counts = fit.model.distr, pd.crosstab(DATA.g, DATA.grade).to_numpy()
    sizes, shares = counts.sum(axis=1), (counts.cumsum(axis=1).T / counts.sum(axis=1)).T[:, :-1]
    cov = np.zeros((3, 3, 3, 3))
    for i, p in enumerate(shares):
        slope = 1 / law.pdf(law.ppf(p))
        cov[i, :, i] = (np.minimum.outer(p, p) - np.outer(p, p)) * np.outer(slope, slope) / sizes[i]
    steps = np.kron(*[np.diff(np.eye(3), axis=0)] * 2)
    gaps = steps @ law.ppf(shares).ravel()
    assert_allclose(found[2], gaps @ np.linalg.solve(steps @ cov.reshape(9, 9) @ steps.T, gaps))


def test_counts_act_as_repeated_rows():
    repeated = DATA.loc[DATA.index.repeat(DATA.repeats)]
    same_numbers(
        ew.proportional_odds_test(ew.fit("grade ~ x + d", DATA, counts="repeats")),
        ew.proportional_odds_test(ew.fit("grade ~ x + d", repeated)),
    )


def test_negative_probabilities_leave_the_other_tests():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    latent = x + rng.logistic(size=300)
    grade = np.where(latent < 0, 0, np.where(latent < 1.2 - 0.8 * x, 1, 2))
    fit = cases.fit_ordered(
        "grade ~ x", pd.DataFrame({"x": x, "grade": pd.Categorical(grade, ordered=True)})
    )
    with pytest.warns(ew.EffectWarning, match="negative probabilities"):
        found = ew.proportional_odds_test(fit)
    assert np.isnan(pick(found, "statistic")).tolist() == [True, False, False, False]
    assert found.chart().to_dict()


def test_without_a_likelihood_only_brants_test_is_given():
    model = ew.as_model(mental(), cov=mental().result.cov_params())
    with pytest.warns(ew.EffectWarning, match="not valid"):
        assert np.isnan(pick(ew.proportional_odds_test(model), "statistic")).tolist() == [
            True,
            True,
            False,
            True,
        ]


def test_other_models_are_refused():
    with pytest.raises(ew.EffectError, match="three or more ordered categories"):
        ew.proportional_odds_test(cases.beps())


def test_the_rivals_keep_an_offset():
    frame = DATA.assign(grade=pd.Categorical(DATA.code.clip(0, 2), ordered=True))
    model = OrderedModel.from_formula("grade ~ d", frame, distr="logit", offset=DATA.z.to_numpy())
    fit, y = model.fit(method="bfgs", gtol=1e-8, disp=False), frame.grade.cat.codes

    def deviance(values):
        cuts = np.cumsum([values[:2], np.exp(values[2:])], axis=0)[:, DATA.d]
        shares = np.diff(special.expit(cuts - DATA.z.to_numpy()), axis=0, prepend=0, append=1)
        return -2 * np.log(shares[y, DATA.index]).sum()

    with pytest.warns(ew.EffectWarning, match="no place for this model's offset"):
        found = pick(ew.proportional_odds_test(fit), "statistic")
    assert_allclose(
        found[0], -2 * fit.llf - optimize.minimize(deviance, np.zeros(4)).fun, atol=1e-6
    )
