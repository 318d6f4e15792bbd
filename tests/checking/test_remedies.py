"""A remedy's code runs, and fits the model that Try it draws."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import effectwidget as ew
from effectwidget.summaries.checking.checker import Checker

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(3000, 5)), columns=list("xzabe"))
DATA = DATA.assign(k=DATA.index % 3, logistic=RNG.logistic(size=3000), gumbel=RNG.gumbel(size=3000))


def flagged(fit):
    return {each.check: each for each in Checker(ew.as_model(fit)).findings if each.flagged}


def assert_fits_the_same(found, by_hand, focal="x", **given):
    ours, theirs = (ew.effect(each, focal, **given).table() for each in (found.refit(), by_hand))
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(ours[columns], theirs[columns], rtol=1e-5, atol=1e-7)


def cut(low, high, error):
    return np.where(low + error < -1, 0, np.where(high + error < 2, 1, 2))


def test_an_interaction_with_hand_made_dummies_names_them():
    data = DATA.assign(south=(DATA.k == 1) * 1, west=(DATA.k == 2) * 1)
    data["y"] = data.x * (1 + data.k) + 2 * data.k + data.e
    found = flagged(smf.ols("y ~ x + south + west", data).fit())["link"]
    by_hand = smf.ols(f"y ~ x + south + west + {found.remedy}", data).fit()
    assert found.remedy == "x:(south + west)"
    assert_fits_the_same(found, by_hand)


def test_a_spline_keeps_the_free_slopes_of_the_line_that_it_replaces():
    bend = np.sin(2 * DATA.x)
    data = DATA.assign(y=cut(bend + 0.2 * DATA.x, bend, DATA.logistic))
    found = flagged(ew.fit("y ~ x + z", data, kind="ordinal", free_slopes=["x"]))["shape"]
    by_hand = ew.fit(f"y ~ {found.remedy} + z", data, kind="ordinal", free_slopes=["x"])
    assert_fits_the_same(found, by_hand)


def test_a_factor_brings_a_constant_to_a_model_that_has_none():
    data = DATA.assign(y=DATA.x + np.array([3, 0, 4])[DATA.k] + DATA.e)
    found = next(f for f in Checker(ew.fit("y ~ 0 + x + k", data)).findings if f.term == "k")
    at = {"k": [0, 1, 2]}
    assert_fits_the_same(found, smf.ols(f"y ~ 0 + x + {found.remedy}", data).fit(), "k", at=at)


def test_free_slopes_keep_a_probit_s_link():
    data, formula = DATA.assign(y=cut(0.6 * DATA.x, 0, DATA.e)), "y ~ x + z"
    fit = OrderedModel.from_formula(formula, data).fit(method="bfgs", disp=False)
    found = flagged(fit)["proportional_odds"]
    assert_fits_the_same(found, eval(found.remedy, {"ew": ew, "formula": formula, "data": data}))


def test_a_wrong_ordinal_link_is_not_hidden_behind_the_slopes():
    eta = DATA.eval("x + z + a + b")
    data = DATA.assign(y=cut(eta, eta, DATA.gumbel))
    assert flagged(ew.fit("y ~ x + z + a + b", data, kind="ordinal"))["link"].remedy == (
        'link="loglog"'
    )


def test_another_link_offers_no_call_that_would_lose_the_clusters():
    data = DATA.assign(y=(DATA.eval("x + z + a + b + gumbel") > 0) * 1, school=DATA.index // 10)
    fit = smf.gee("y ~ x + z + a + b", "school", data, family=sm.families.Binomial()).fit()
    remedy = next(
        each.remedy for each in Checker(ew.as_model(fit)).findings if each.check == "link"
    )
    assert remedy == "family=sm.families.Binomial(link=sm.families.links.CLogLog())"


def test_thresholds_that_cross_are_refused_and_their_page_is_still_saved(tmp_path):
    data = DATA.assign(y=cut(2.5 * DATA.x, 0.3 * DATA.x, DATA.logistic)).head(800)
    model = ew.fit("y ~ x + z", data, kind="ordinal", free_slopes=["x"])
    with pytest.raises(ew.EffectError, match="thresholds cross"):
        ew.check(model)
    ew.explore(model, "x", controls=["tabs"]).save(tmp_path / "page.html")
    assert (tmp_path / "page.html").exists()
