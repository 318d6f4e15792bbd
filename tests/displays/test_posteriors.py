"""A posterior's estimates are means over its draws, checked against brute force."""

import numpy as np
import patsy
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import effectwidget as ew
from tests import zoo

pytestmark = pytest.mark.filterwarnings("ignore:No case in the data")
TERMS, DATA = "x * g + w", zoo.data().head(90)
COLUMNS = ["estimate", "std_error", "conf_low", "conf_high"]
A, B = {"x": 2, "g": "south", "w": 1}, {"x": 2, "g": "north", "w": 1}


@pytest.fixture(scope="module")
def model():
    return zoo.as_posterior(ew.as_model(smf.logit(f"yes ~ {TERMS}", DATA).fit(disp=False)))


def eta(model, **values):
    """Give η for each row and draw, with these values imposed."""
    design = patsy.dmatrix(TERMS, DATA).design_info
    return np.asarray(patsy.dmatrix(design, DATA.assign(**values))) @ model.parameters.draws.T


def assert_summarises(table, draws):
    expected = [draws.mean(), draws.std(ddof=1), *np.quantile(draws, [0.025, 0.975])]
    np.testing.assert_allclose(table[COLUMNS].iloc[-1].astype(float), expected, rtol=1e-7)


def test_curves_and_contrasts(model):
    a, b = eta(model, **A)[0], eta(model, **B)[0]
    effect = ew.effect(model, ["x", "g"], at={"x": [2], "g": ["north", "south"]}, held={"w": 1})
    assert_summarises(effect.table(), expit(a))
    assert_summarises(effect.table("odds"), np.exp(a))
    assert_summarises(effect.differences("g").table(), expit(a) - expit(b))
    assert_summarises(effect.differences("g", kind="ratio").table(), expit(a) / expit(b))
    assert_summarises(effect.differences("g", kind="odds_ratio").table(), np.exp(a - b))
    speed = eta(model, **A | {"x": 3})[0] - a
    assert_summarises(effect.slopes("x").table(), speed * expit(a) * expit(-a))
    assert_summarises(ew.what_if(model, A, B).table(), expit(a) - expit(b))


def test_averages(model):
    margins = ew.effect(model, "w", at={"w": [1]}, over="sample")
    means = expit(eta(model, w=1)).mean(axis=0)
    assert_summarises(margins.table(), means)
    assert_summarises(margins.table("odds"), means / (1 - means))
    slopes = (expit(eta(model)) * expit(-eta(model))).mean(axis=0) * model.parameters.draws[:, -1]
    table = ew.marginal_effects(model).table().query("term == 'w'")
    assert_summarises(table, slopes)
    tail = min((slopes > 0).mean(), (slopes < 0).mean())
    assert table.p_value.item() == pytest.approx(2 * tail, abs=2 / len(slopes))


def test_averages_of_an_ordinal_model():
    model = zoo.as_posterior(ew.fit("grade ~ x + w", DATA), 50)
    drawn = dict(
        zip((c.name for c in model.design.columns), model.parameters.draws.T, strict=False)
    )
    of_x, of_w, top = drawn["x"], drawn["w"], model.parameters.draws[:, -1]
    best = expit(np.outer(DATA.x, of_x) + 2 * of_w - top)
    margins = ew.effect(model, "w", at={"w": [2]}, over="sample")
    assert_summarises(margins.table(), best.mean(axis=0))
    assert_summarises(margins.slopes("w").table(), (best * (1 - best)).mean(axis=0) * of_w)


def test_odds_ratios_and_superiority(model):
    ratios, row = np.exp(model.parameters.draws[:, -1]), ew.coefficients(model).table().iloc[-1]
    expected = [ratios.mean(), *np.quantile(ratios, [0.025, 0.975])]
    np.testing.assert_allclose(row["odds_ratio":].astype(float), expected)
    gap = eta(model, **A)[0] - eta(model, **B)[0]
    table = ew.superiority(model, "g", held={"x": 2}).table().head(1)
    assert_summarises(table, expit(gap / 2**0.5))


def test_explain_keeps_to_its_own_arithmetic(model):
    steps = ew.explain(model, A)
    readings = steps._working.readings("probability")
    assert readings["shown"] == pytest.approx(expit(steps.table().contribution.sum()))
    assert readings["low"] == pytest.approx(np.quantile(expit(eta(model, **A)[0]), 0.025))
    assert "uses the mean coefficients" in steps.caption()


def test_words(model):
    effect = ew.effect(model, ["x", "g"])
    tested = [ew.coefficients(model), ew.marginal_effects(model), ew.superiority(model, "g")]
    tested += [effect.differences("g"), ew.range_effects(model)]
    for result in (*tested, effect, ew.what_if(model), ew.predictive_comparisons(model)):
        text = " ".join(result._table_notes())
        assert "credible interval" in text
        assert not any(word in text for word in ("onfidence", "pointwise", "from draws", "Wald"))
        assert ("twice its smaller tail" in text) == (result in tested)
    assert "take the posterior to be normal" in " ".join(ew.deviance_table(model).notes)
    both = ew.effect({"bayes": model, "plain": ew.as_model(model.result)}, "w")
    assert "For “bayes”, they are credible intervals" in both.caption()
