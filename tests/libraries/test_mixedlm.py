"""mixedlm's fits against lme4 (reference/multilevel.R) and statsmodels."""

from functools import cache

import mixedlm
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from mixedlm import families

import effectwidget as ew
from effectwidget.models.reading.adapters import mixedlm as adapter
from tests import zoo
from tests.cases import dataset, reference
from tests.libraries.everywhere import assert_works_everywhere

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
# The focal values, the other held values, and one group.
PLACES = {
    "cbpp": ({"period": list("1234")}, {}, {"herd": 7}),
    "sleep": ({"Days": [0, 4, 9]}, {}, {"Subject": 309}),
    "verbal": ({"Anger": [15, 25]}, {"situ": "self"}, {"id": 9}),
    "epil": ({"period": [1, 2, 3, 4]}, {}, {"subject": 25}),
}


@cache
def fitted(case):
    if case == "cbpp":
        herds = dataset("cbpp", "lme4").astype({"period": str})
        return mixedlm.glmer("incidence / size ~ period + (1 | herd)", herds, families.Binomial())
    if case == "sleep":
        return mixedlm.lmer("Reaction ~ Days + (Days | Subject)", dataset("sleepstudy", "lme4"))
    if case == "verbal":
        answers = dataset("VerbAgg", "lme4").query("id <= 80")
        return mixedlm.glmer("r2 ~ Anger + (situ | id)", answers, families.Binomial())
    seizures = dataset("epil", "MASS")
    return mixedlm.glmer("y ~ period + (period | subject)", seizures, families.Poisson())


@pytest.mark.parametrize("case", PLACES)
def test_a_typical_group_one_group_and_the_population_match_lme4(case):
    (at, held, group), expected = PLACES[case], reference("multilevel").query("case == @case")

    def table(scale=None, **more):
        return ew.effect(fitted(case), list(at), at=at, **{"held": held} | more).table(scale)

    # The two libraries' searches stop at slightly different places.
    for found, wanted in (
        (table("link").estimate, expected.eta),
        (table("link").std_error, expected.std_error),
        (table(held=held | group).estimate, expected.one_group),
        (table(groups="population").estimate, expected.population),
    ):
        np.testing.assert_allclose(found, wanted, rtol=2e-3, atol=1e-3)


def test_the_herds_population():
    found = ew.effect(fitted("cbpp"), "period", groups="population").table()
    np.testing.assert_allclose(found.estimate, [0.2161, 0.0971, 0.0862, 0.0573], atol=1e-4)


def test_lmer_is_mixedlm_from_statsmodels():
    frame = dataset("sleepstudy", "lme4")
    other = smf.mixedlm("Reaction ~ Days", frame, groups="Subject", re_formula="~Days").fit()
    for more in ({"held": {"Subject": 335}}, {"over": "sample"}, {"bands": "prediction"}):
        ours, theirs = (
            ew.effect(each, "Days", **more).table() for each in (fitted("sleep"), other)
        )
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3)
    sds = ew.coefficients(fitted("sleep")).table().query("contrast == 'sd'")
    assert sds.estimate.round(2).tolist() == [24.74, 5.92, 25.59]


def test_a_hurried_formula_is_read():
    frame = zoo.data().assign(
        x=lambda rows: rows.x.mask(rows.index % 17 == 0), room=lambda r: r.w % 2
    )
    frame = frame.query("not (g == 'west' and h)").assign(
        h=lambda r: r.h.map({True: "a", False: "b"})
    )
    fit = mixedlm.glmer(
        "count ~ g * h + x + I(x**2) + (1 | site / room)",
        frame,
        families.Poisson(),
        offset=np.log(frame.years.to_numpy()),
        contrasts={"g": "sum"},
    )
    model = ew.as_model(fit)
    assert set(model.predictors) == {"g", "h", "x", "site", "site_room", "offset"}
    table = ew.effect(model, ["g", "h"]).table()
    assert table[table.estimate.isna()][["g", "h"]].to_numpy().tolist() == [["west", "a"]]
    sds = ew.coefficients(model).table().query("contrast == 'sd'").estimate
    typical, whole = (
        ew.what_if(model, {"g": "north"}, groups=groups).table().estimate[0]
        for groups in ("typical", "population")
    )
    assert whole / typical == pytest.approx(np.exp(sds @ sds / 2))


@pytest.mark.parametrize("case", ["cbpp", "sleep"])
def test_it_works_everywhere(case, tmp_path):
    assert_works_everywhere(ew.as_model(fitted(case)), tmp_path)


def test_what_is_not_supported_is_refused_by_name():
    fit = mixedlm.glmer("positive ~ x + (1 | site)", zoo.data(), families.Gamma())
    with pytest.raises(ew.EffectError, match="Gamma family is not supported"):
        ew.as_model(fit)


def test_a_nested_group_needs_its_parent():
    pastes = dataset("Pastes", "lme4")
    fit = mixedlm.lmer("strength ~ 1 + (1 | batch / cask)", pastes)
    with pytest.warns(ew.EffectWarning, match="hold its batch too"):
        assert "is within its batch" in ew.effect(fit, "batch_cask").caption()
    found = ew.what_if(fit, {"batch": "A", "batch_cask": "A/a"}).table().estimate[0]
    assert found == pytest.approx(fit.fitted()[0])


@pytest.mark.parametrize("case", ["cbpp", "epil"])
def test_the_population_needs_no_group_s_own_effect(case):
    with zoo.without_group_effects(adapter):
        lost = ew.as_model(fitted(case))
    found = ew.effect(lost, "period", at=PLACES[case][0], groups="population").table()
    expected = reference("multilevel").query("case == @case").population
    assert lost.predictors == ("period",)
    np.testing.assert_allclose(found.estimate, expected, rtol=2e-3, atol=1e-3)


def test_weights_are_not_matched_to_rows_that_were_numbered_anew():
    frame = zoo.data().assign(x=lambda rows: rows.x.mask(rows.index == 3))
    fit, weights = mixedlm.lmer("y ~ x + z + (1 | site)", frame), (frame.z > 30) * 1.0
    with pytest.raises(ew.EffectError, match="labels of its rows"):
        ew.as_model(fit, weights=weights)
    found = ew.as_model(fit, weights=weights, data=frame).design.predictors["z"].mean
    assert found == pytest.approx(frame.dropna().query("z > 30").z.mean())
    assert ew.as_model(fit).origin.frame.index[3] == 4
