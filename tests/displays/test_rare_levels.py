"""Levels that cannot be estimated spoil nothing else, and are named."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import zoo

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
NUMBERS = ["estimate", "std_error"]


@cache
def fits(kind, lone="east"):
    """Fit with a level that has one row, or is separated by x; and then without its rows."""
    common = zoo.data()
    rare = common.head(4).assign(g=lone, x=[-1, -0.2, 0.4, 1], yes=[0, 0, 1, 1])
    whole = pd.concat([common, rare if kind == "separated" else rare.head(1)], ignore_index=True)
    with warnings.catch_warnings(action="ignore"):
        if kind == "linear":
            return [smf.ols("y ~ x * g + z", frame).fit() for frame in (whole, common)]
        if kind == "count":
            return [
                smf.glm("I(count + 1) ~ x * g + z", frame, family=sm.families.Poisson()).fit()
                for frame in (whole, common)
            ]
        return [ew.fit("yes ~ x * g + z", frame) for frame in (whole, common)]


@settings(max_examples=12)
@given(
    st.sampled_from(["linear", "count", "separated"]),
    st.sampled_from(["east", "yonder"]),  # the reference level, or the last
    st.sampled_from(["typical", "sample"]),
    st.sampled_from(["proportional", "equal"]),
)
def test_results_are_those_without_the_level(kind, lone, over, factors):
    arguments = {"held": {"z": 10}, "over": over, "factors": factors}
    for table in (
        lambda fit: ew.effect(fit, "x", at={"x": [-2, 0.5]}, **arguments).table(),
        lambda fit: ew.what_if(fit, {"x": 1, "z": 10}, factors=factors).table(),
        lambda fit: ew.marginal_effects(
            fit, "x", **arguments | {"held": {"x": 1, "z": 10}}
        ).table(),
    ):
        found, expected = map(table, fits(kind, lone))
        assert_allclose(found.estimate, expected.estimate, 1e-6)
        # Against an infinite reference level, every variance is a difference of huge numbers.
        cancels = (kind, lone) == ("separated", "east")
        assert_allclose(found.std_error, expected.std_error, 2e-3 if cancels else 1e-6)


@pytest.mark.parametrize("kind", ["linear", "separated"])
def test_the_level_is_named(kind):
    fit = fits(kind)[0]
    with pytest.warns(ew.EffectWarning, match="Mixes of g leave out east.* that set x"):
        effect = ew.effect(fit, "z")
    assert "g as in the sample (without east)" in " ".join(effect._table_notes())
    assert any("east" in notice for notice in ew.what_if(fit).notices)
    assert any("east" in note for note in ew.marginal_effects(fit).notes)


def test_averages_keep_the_rows_that_they_can():
    fit = fits("count")[0]
    found = ew.effect(fit, "z", at={"z": [5]}, over="sample").table()
    assert_allclose(found.estimate, fit.predict(fit.model.data.frame.assign(z=5)).mean())


def test_a_separated_level_leaves_the_bands_over_the_sample():
    frame = zoo.data().assign(g=lambda rows: rows.g.where(rows.yes.eq(1) | rows.w.lt(5), "none"))
    model = ew.fit("yes ~ x + g", frame)
    for over in "typical", "sample":
        drawn = pd.DataFrame(ew.effect(model, "x", over=over).chart().data.values)
        assert drawn.query("kind == 'curve'").eval("high - low").between(0, 0.3).all()


def test_the_matrix_of_an_average_leaves_out_the_same_rows():
    fit = fits("linear", "yonder")[0]
    effect = ew.effect(fit, "x", over="sample")
    assert_allclose(effect.matrix() @ fit.params, effect.table().estimate, atol=1e-12)


def test_a_separated_levels_interval_does_not_set_the_axis():
    effects = ew.marginal_effects(fits("separated", "yonder")[0], over="typical", held={"x": 0.1})
    drawn = pd.DataFrame(effects.chart().data.values)
    assert drawn.high.isna().sum() == 1
    assert drawn.high.max() < 1


def test_predictive_comparisons_keep_their_rows():
    whole, common = (ew.predictive_comparisons(fit, draws=0).table() for fit in fits("linear"))
    assert whole.contrast.str.contains("east").sum() == 3
    both = whole.merge(common, on=["term", "contrast", "kind"]).query("kind != 'pair'")
    assert_allclose(both.estimate_x, both.estimate_y)


def test_a_level_that_is_asked_for_stays_blank():
    fit = fits("linear")[0]
    for held in "east", {"east": 1, "north": 1}:
        assert ew.effect(fit, "z", held={"g": held}).table().estimate.isna().all()
    by_level = ew.marginal_effects(fit, "x", by="g").table().set_index("g").estimate
    assert by_level.isna().tolist() == [True, False, False, False]


def test_a_common_level_is_never_left_out():
    assert ew.effect(zoo.model("empty cell"), "x").table().estimate.isna().all()


@pytest.mark.parametrize("over", ["typical", "sample"])
def test_an_estimable_difference_of_sides_that_are_not(over):
    fit, held = fits("linear")[0], {"g": "east", "x": 2}
    effect = ew.effect(fit, "z", at={"z": [5, 6]}, held=held, over=over)
    assert effect.table().estimate.isna().all()
    case = ew.what_if(fit, held | {"z": 6}, held | {"z": 5})
    for table in effect.differences("z").table(), effect.slopes("z").table(), case.table():
        assert_allclose(table[NUMBERS].iloc[-1], [fit.params["z"], fit.bse["z"]])
    assert effect.slopes("x").table().estimate.isna().all()
    assert (
        ew.effect(fit, "x", held={"g": "east"}, at={"x": [0, 1]}, over=over)
        .differences("x")
        .table()
        .estimate.isna()
        .all()
    )


def test_a_ratio_under_a_log_link_is_estimable_and_a_difference_is_not():
    fit = fits("count")[0]
    effect = ew.effect(fit, "z", at={"z": [5, 6]}, held={"g": "east"})
    assert_allclose(effect.differences("z", kind="ratio").table().estimate, np.exp(fit.params["z"]))
    assert effect.differences("z").table().estimate.isna().all()
