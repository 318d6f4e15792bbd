"""Adjusted pairs, mean scores and latent bands, against emmeans (reference/pairs_and_scores.R)."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import effectwidget as ew
from effectwidget.models.model import Inference
from effectwidget.models.multiplicity import adjusted_p
from tests import zoo
from tests.cases import dataset, reference
from tests.charts.drawn import assert_on_the_model, assert_panels_are_effects, rows

pytestmark = pytest.mark.filterwarnings("ignore:The effect of .* also depends")
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "p_value"]
AT = {"life": [0, 4, 9], "ses": [0, 1]}


def assert_as_emmeans(table, case, atol=1e-9):
    expected = reference("pairs_and_scores").query("case == @case")
    columns = [name for name in NUMBERS if name in table]
    assert_allclose(table[columns], expected[columns], rtol=1e-6, atol=atol)


@cache
def sprays():
    return ew.effect(smf.ols("count ~ spray", dataset("InsectSprays", "datasets")).fit(), "spray")


@cache
def looms():
    fit = smf.poisson("breaks ~ tension * wool", dataset("warpbreaks", "datasets")).fit(disp=False)
    return ew.effect(fit, ["tension", "wool"], at={"tension": ["L", "M", "H"]})


@cache
def mental():
    return ew.fit("impair ~ ses + life", reference("mental_impairment"), kind="ordinal")


@pytest.mark.parametrize("adjust", ["holm", "tukey"])
def test_adjusted_pairs(adjust):
    assert_as_emmeans(sprays().differences("spray", adjust=adjust).table(), f"sprays {adjust}")
    ratios = looms().differences("tension", kind="ratio", adjust=adjust).table()
    assert_as_emmeans(ratios.sort_values("wool", kind="stable"), f"ratios {adjust}")
    fit = smf.ols("mpg ~ wt * C(cyl)", dataset("mtcars", "datasets")).fit()
    for slopes in ew.effect(fit, "cyl").slopes("wt"), ew.marginal_effects(fit, "wt", by="cyl"):
        assert_as_emmeans(
            slopes.differences(predictor="cyl", adjust=adjust).table(), f"slopes {adjust}"
        )


def test_other_families_of_comparisons():
    against = sprays().differences("spray", reference="A", adjust="holm")
    assert_as_emmeans(against.table(), "against A")
    second = looms().differences("wool").differences("tension", adjust="holm")
    assert_as_emmeans(second.table(), "second")


def test_each_outcome_and_subgroup_is_a_family():
    effects = ew.marginal_effects(zoo.model("multinomial"), "x", by=["g", "h"])
    plain, holm = (effects.differences("g", adjust=a).table() for a in ("none", "holm"))
    by_family = plain.groupby(["h", "outcome"]).p_value
    assert_allclose(holm.p_value, by_family.transform(lambda p: multipletests(p, 0.05, "holm")[1]))


@settings(max_examples=8)
@given(st.integers(3, 40), st.sampled_from([1, 3, 11, 60, 5000, np.inf]), st.floats(0, 5))
def test_the_studentised_range(means, df, t):
    found = adjusted_p(Inference(df), np.full(means * (means - 1) // 2, t), "tukey")[0]
    assert_allclose(found, stats.studentized_range.sf(t * 2**0.5, means, df), 1e-5, 1e-10)


def test_captions_name_the_adjustment():
    for adjust, words in ("none", "not adjusted for the 15"), ("holm", "Holm"), ("tukey", "Tukey"):
        assert words in sprays().differences("spray", adjust=adjust)._table_notes()[0]


def test_refused_adjustments():
    with pytest.raises(ew.EffectError, match="Use adjust='holm'"):
        sprays().differences("spray", reference="A", adjust="tukey")
    with pytest.raises(ew.EffectError, match="adjust"):
        sprays().differences("spray", adjust="sidak")
    with pytest.warns(ew.EffectWarning, match="already allow"):
        ew.effect(mental(), "ses", bands="simultaneous").differences("ses", adjust="holm")
    with pytest.raises(ew.EffectError, match="from draws"):
        ew.effect(zoo.model("draws"), "g").differences("g", adjust="holm")


def test_mean_scores():
    # polr's Hessian is numerical.
    scores = ew.effect(mental(), ["life", "ses"], at=AT)
    assert_as_emmeans(scores.table("mean"), "mean", atol=1e-5)
    assert_as_emmeans(scores.differences("ses").table("mean"), "mean gaps", atol=1e-5)
    gaps = ew.marginal_effects(mental(), "ses", over="typical", held={"life": 4}, scale="mean")
    at_4 = scores.differences("ses").table("mean").iloc[[1]]
    assert_allclose(gaps.table()[NUMBERS], at_4[NUMBERS])
    with pytest.raises(ew.EffectError, match="needs an ordinal model"):
        sprays().table("mean")


@pytest.mark.parametrize("name", ["ordinal loglog", "free slopes", "survey"])
def test_a_mean_score_weighs_the_probabilities(name):
    model, at = zoo.model(name), {"x": [0.5]}
    for table in (
        ew.effect(model, "x", at=at, over="sample").table,
        ew.effect(model, "x", at=at).slopes("x").table,
        ew.what_if(model, {"g": "west"}).table,
        lambda scale: ew.marginal_effects(model, "x", scale=scale).table(),
        lambda scale: ew.range_effects(model, "w", scale=scale).table(),
        lambda scale: ew.predictive_comparisons(
            model, "h", scale=scale, draws=0, kinds="signed"
        ).table(),
    ):
        assert_allclose(table("mean").estimate, table(None).estimate @ np.arange(1, 5))


def test_the_latent_band_is_that_of_emmeans():
    table = ew.effect(mental(), ["life", "ses"], at=AT).table("latent")
    expected = reference("pairs_and_scores").query("case == 'latent'")
    assert list(table)[-4:] == ["conf_low", "conf_high", "band_low", "band_high"]
    for side in "low", "high":
        reach = expected[f"conf_{side}"] - expected.estimate
        assert_allclose(table[f"band_{side}"] - table.estimate, reach, 1e-5)


@settings(max_examples=4)
@given(st.floats(-100, 100), st.sampled_from(["typical", "sample"]))
def test_the_latent_band_ignores_where_zero_lies(shift, over):
    frame = reference("mental_impairment")
    moved = ew.fit("impair ~ ses + life", frame.assign(life=frame.life + shift), kind="ordinal")
    tables = (ew.effect(m, "life", over=over).table("latent") for m in (mental(), moved))
    assert_allclose(*(table.band_high - table.band_low for table in tables), 1e-6)


def test_the_latent_band_is_what_is_drawn():
    chart = ew.effect(mental(), "life").chart("latent")
    assert_on_the_model(
        rows(chart), lambda x: ew.effect(mental(), "life", at={"life": x}).table("latent")
    )
    profile = ew.what_if(mental(), {"life": 2}).chart("latent")
    assert_panels_are_effects(pd.DataFrame(profile.data.values), mental(), {"life": 2}, "latent")
    for drawn in chart, profile:
        assert "against the thresholds" in " ".join(drawn.title["text"])
