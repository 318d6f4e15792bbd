import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from effectwidget.summaries.goodness_of_fit.measures import _by_category, concordance
from tests import cases
from tests.summaries.published import (
    binomial,
    from_r,
    mental,
    pick,
    same_numbers,
    simulated,
    turnout,
    turnout_cases,
    womenlf,
    womenlf_parts,
)

DATA = simulated()


def whole(model):
    table = ew.fit_measures(model).table()
    return table[table.outcome.isna()].set_index("measure").estimate


def by_pairs(score, y, weights):
    pairs = np.outer(weights, weights) * (y[:, None] > y)
    return (pairs * (1 + np.sign(score[:, None] - score)) / 2).sum() / pairs.sum()


def test_published_ordinal_measures():
    found = whole(mental())
    names = ["concordance", "mcfadden_r2", "latent_r2", "ridit_correlation"]
    assert_allclose(found[names], [0.70474, 0.091196, 0.22376, 0.47939], atol=5e-6)
    assert_allclose(found.latent_correlation**2, found.latent_r2)
    assert_allclose(found.ridit_correlation**2, found.ridit_r2)
    assert_allclose(whole(cases.wvs()).deviance, 10350.12, atol=5e-3)


def test_published_lambdas():
    measures = ew.fit_measures(cases.beps())
    found = [pick(measures, measure="cramer_lambda", outcome=o)[0] for o in (*cases.PARTIES, None)]
    assert_allclose(found, [0.48158, 0.32742, 0.12178, 0.32223], atol=5e-6)
    assert list(measures.table()) == ["measure", "outcome", "estimate"]
    assert not {"concordance", "latent_r2", "ridit_r2"} & set(measures.table().measure)


def test_cramers_car_ownership_table():
    shares, own = np.array([0.358, 0.335, 0.245, 0.062]), np.array([0.567, 0.429, 0.313, 0.180])
    mean = np.where(np.eye(4), own, (1 - own) / 3)
    found = [
        estimate
        for (measure, _), estimate in _by_category("abcd", mean, np.diag(shares)).items()
        if measure == "cramer_lambda"
    ]
    assert_allclose(found, [0.187, 0.325, 0.141, 0.090, 0.125], atol=1e-3)  # from rounded inputs


def test_measures_by_category_match_their_definitions():
    fit, measures = cases.beps_fit(), ew.fit_measures(cases.beps())
    p, y = fit.predict(), fit.model.wendog
    assert_allclose(pick(measures, measure="share"), y.mean(axis=0))
    assert_allclose(pick(measures, measure="mean_probability"), (p * y).sum(axis=0) / y.sum(axis=0))
    expected = np.corrcoef(p.T, (y - p).T)[:3, 3:]
    for party, column in zip(cases.PARTIES, expected.T, strict=True):
        assert_allclose(pick(measures, measure=f"residual_correlation[{party}]"), column)


@pytest.mark.parametrize("make", [cases.arrests_fit, cases.beps_fit, cases.wvs_fit])
def test_likelihood_measures_match_statsmodels(make):
    fit = make()
    expected = [fit.aic, fit.bic, -2 * fit.llf, fit.prsquared]
    assert_allclose(whole(fit)[["aic", "bic", "deviance", "mcfadden_r2"]], expected, rtol=1e-7)


def test_nested_deviances_add():
    found = whole(womenlf())
    assert_allclose(found.aic, sum(part.aic for part in womenlf_parts()))


def test_grouped_data_counts_as_its_cases():
    terms = "closeness + preference"
    grouped, expanded = whole(turnout(terms)), whole(binomial(f"voted ~ {terms}", turnout_cases()))
    pd.testing.assert_series_equal(grouped, expanded, rtol=1e-7)
    weighted = binomial("y ~ x + g", DATA, freq_weights=DATA.repeats)
    repeated = binomial("y ~ x + g", DATA.loc[DATA.index.repeat(DATA.repeats)])
    same_numbers(ew.fit_measures(weighted), ew.fit_measures(repeated))


def test_the_null_model_keeps_the_offset():
    fit, null = (binomial(formula, DATA, offset=DATA.z) for formula in ("y ~ x", "y ~ 1"))
    assert_allclose(whole(fit).mcfadden_r2, 1 - fit.llf / null.llf)


def test_numeric_responses():
    fit = smf.wls("score ~ x + g", DATA, weights=DATA.hours).fit()
    assert_allclose(
        whole(fit)[["r2", "deviance", "aic", "bic"]], [fit.rsquared, fit.ssr, fit.aic, fit.bic]
    )
    frame = cases.dataset("Insurance", "MASS")
    counts = smf.poisson("Claims ~ C(District) + Group + Age", frame, exposure=frame.Holders)
    expected = from_r("insurance_fit").iloc[0]
    assert_allclose(whole(counts.fit(disp=False))[expected.index], expected)


@pytest.mark.filterwarnings("ignore:.*link function does not respect")
def test_concordance_follows_the_mean_under_a_decreasing_link():
    fit = smf.glm("amount ~ x + z", DATA, family=sm.families.Gamma()).fit()
    expected = by_pairs(fit.predict(), DATA.amount.to_numpy(), np.ones(len(DATA)))
    assert_allclose(whole(fit).concordance, expected)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 12), st.integers(1, 4)), max_size=40))
def test_concordance_matches_the_pairs(rows):
    score, y, weights = np.array([(2, 0, 1), (3, 5, 2), *rows], dtype=float).T
    assert_allclose(concordance(score, 0 * score, y, weights), by_pairs(score, y, weights))


def test_ties_survive_rounding():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 4, (400, 3)), columns=["a", "b", "c"])
    frame["y"] = rng.binomial(1, (frame.sum(axis=1) + 1) / 11)
    fit = binomial("y ~ I(0.1 * a + 0.2 * b + 0.3 * c)", frame)
    exact = frame.eval("a + 2 * b + 3 * c").to_numpy()
    assert len(np.unique(fit.model.exog[:, 1])) > len(np.unique(exact))
    assert_allclose(whole(fit).concordance, by_pairs(exact, frame.y.to_numpy(), np.ones(400)))


def test_a_constant_model_explains_nothing():
    found = whole(binomial("y ~ 1", DATA))
    assert found.concordance == 0.5
    assert_allclose(found[["mcfadden_r2", "latent_r2", "ridit_r2", "cramer_lambda"]], 0, atol=1e-12)


def test_models_side_by_side():
    both = ew.fit_measures({"logit": mental(), "probit": mental("probit")})
    assert_allclose(pick(both, model="probit"), pick(ew.fit_measures(mental("probit"))))
    with pytest.warns(ew.EffectWarning, match="different numbers of cases"):
        ew.fit_measures({"all": binomial("y ~ x", DATA), "some": binomial("y ~ x", DATA.head(99))})


def test_a_quasi_likelihood_has_no_aic():
    fit = smf.glm("count ~ x", DATA, family=sm.families.Poisson()).fit(scale="X2")
    assert "aic" not in whole(fit)
    assert "no AIC or BIC, because the dispersion" in repr(ew.fit_measures(fit))


def test_coefficients_alone_give_the_latent_measures():
    fit = binomial("y ~ x", DATA)
    model = ew.from_coefficients("y ~ x", DATA[["x"]], fit.params, fit.cov_params(), kind="binary")
    assert whole(model).to_dict() == pytest.approx(
        whole(fit)[["latent_r2", "latent_correlation"]].to_dict()
    )


def test_models_keep_their_colours_when_the_first_lacks_the_top_measure():
    jobs = cases.dataset("Prestige", "carData")
    gamma = smf.glm("income ~ women", jobs, family=sm.families.Gamma(sm.families.links.Log())).fit()
    chart = ew.fit_measures({"z": gamma, "a": smf.ols("income ~ women", jobs).fit()}).chart()
    assert "'domain': ['z', 'a']" in str(chart.to_dict())
