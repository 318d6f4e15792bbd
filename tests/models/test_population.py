"""The population of groups against brute force, each group's curve, and the ICC."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import expit

import effectwidget as ew
from effectwidget.families.laws import LAWS
from effectwidget.families.links import cdf
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.over_groups import Quadrature
from effectwidget.families.single import Binary
from effectwidget.models.reading.adapters.statsmodels import mixed
from tests import zoo
from tests.cases import dataset
from tests.charts.drawn import rows

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")


def averaged(eta, sd, inverse=expit):
    return integrate.quad_vec(lambda u: inverse(eta + sd * u) * stats.norm.pdf(u), -10, 10)[0]


@cache
def parts():
    """Give a logit whose intercepts and slopes vary, its coefficients and its two SDs."""
    model = zoo.multilevel()
    return model, model.result.fe_mean, np.exp(model.result.vcp_mean)


def by_hand(beta, x, z, sds):
    return averaged(beta[0] + beta[1] * x + beta[2] * z, np.hypot(sds[0], sds[1] * x))


@given(st.floats(-12, 12), st.floats(0, 3), st.sampled_from(["logit", "probit"]))
def test_the_quadrature_is_the_integral(eta, sd, link):
    step = cdf(LAWS[link])
    found = Quadrature(Binary(step), [0], sd).mean(np.array([[eta], [sd]]))
    assert found.item() == pytest.approx(averaged(np.array(eta), sd, step.apply), abs=1e-7)


@pytest.mark.parametrize(
    ("base", "owners", "inputs"),
    [
        (Ordinal(3, LAWS["cloglog"]), [0, 0], [0.3, 0.7, -0.5, -1, 0.8]),
        (Multinomial(3), [0, 1, 1], [0.3, -0.4, 1.1, 0.5, -0.6]),
    ],
)
def test_its_derivatives(base, owners, inputs):
    family, at = Quadrature(base, owners, 1.1), np.array(inputs)[:, None]
    steps = 1e-6 * np.eye(len(at))
    numerical = (family.log_odds(at + steps)[0] - family.log_odds(at - steps)[0]) / 2e-6
    np.testing.assert_allclose(family.log_odds(at)[1][..., 0], numerical, atol=1e-7)


def test_a_curve_and_its_errors():
    (model, beta, sds), x = parts(), np.array([-2, 0, 1.5])
    effect = ew.effect(model, "x", at={"x": x}, held={"z": 20}, groups="population")
    slopes = [
        by_hand(beta + s, x, 20, sds) - by_hand(beta - s, x, 20, sds) for s in 1e-5 * np.eye(3)
    ]
    gradient, cov = np.array(slopes) / 2e-5, model.parameters.cov[:3, :3]
    np.testing.assert_allclose(effect.table().estimate, by_hand(beta, x, 20, sds), rtol=1e-7)
    np.testing.assert_allclose(
        effect.table().std_error ** 2, np.diag(gradient.T @ cov @ gradient), 1e-5
    )
    rise = (by_hand(beta, x + 1e-5, 20, sds) - by_hand(beta, x - 1e-5, 20, sds)) / 2e-5
    np.testing.assert_allclose(effect.slopes("x").table().estimate, rise, rtol=1e-5)
    assert "site averaged over its population" in effect.caption()
    assert "spread as known" in effect.caption()
    assert list(effect.matrix()) == list(ew.effect(model, "x").matrix())


def test_over_the_sample_the_rows_own_groups_are_left_out():
    (model, beta, sds), frame = parts(), zoo.data()
    found = ew.effect(model, "z", at={"z": [10]}, over="sample", groups="population")
    assert found.table().estimate[0] == pytest.approx(by_hand(beta, frame.x, 10, sds).mean())
    ends = [by_hand(beta, frame.x + step, frame.z, sds).mean() for step in (1e-5, -1e-5)]
    slope = ew.marginal_effects(model, "x", groups="population")
    assert slope.table().estimate[0] == pytest.approx((ends[0] - ends[1]) / 2e-5, rel=1e-5)
    assert "site averaged over its population" in " ".join(slope.notes)
    assert "site at its estimated effects" in ew.effect(model, "z", over="sample").caption()


@pytest.mark.parametrize("over", ["typical", "sample"])
def test_a_chosen_group_is_itself(over):
    for arguments in ({"focal": "x", "held": {"site": "3"}}, {"focal": "site"}):
        ours, theirs = (
            ew.effect(parts()[0], **arguments, over=over, groups=groups).table()
            for groups in ("population", "typical")
        )
        pd.testing.assert_frame_equal(ours, theirs)


def test_a_case_in_one_group_against_the_population():
    model, beta, sds = parts()
    case = {"x": 1, "z": 20}
    found = ew.what_if(model, case | {"site": "3"}, case, groups="population").table().estimate
    assert found[0] == pytest.approx(ew.what_if(model, case | {"site": "3"}).table().estimate[0])
    assert found[1] == pytest.approx(by_hand(beta, 1, 20, sds))


def test_a_linear_models_population_is_its_typical_group():
    typical, whole = (
        ew.effect(zoo.model("mixed"), "z", groups=groups, bands="prediction").table()
        for groups in ("typical", "population")
    )
    pd.testing.assert_frame_equal(typical, whole)


def test_models_side_by_side_need_only_one_with_groups():
    plain = ew.fit("yes ~ x + z", zoo.data())
    both = ew.effect({"plain": plain, "mixed": parts()[0]}, "x", groups="population").table()
    np.testing.assert_allclose(
        both.query("model == 'plain'").estimate, ew.effect(plain, "x").table().estimate
    )
    with pytest.raises(ew.EffectError, match="for the population already"):
        ew.effect(plain, "x", groups="population")


def test_each_groups_curve_is_that_of_holding_it():
    model = parts()[0]
    drawn = rows(ew.effect(model, "x", groups="population").chart(overlay="groups"), "group")
    assert drawn.member.nunique() == 12
    last = drawn.query("member == 11")
    held = ew.effect(model, "x", at={"x": last.x}, held={"site": "9"}).table()
    np.testing.assert_allclose(last.estimate, held.estimate)
    with pytest.raises(ew.EffectError, match="grouping is not focal"):
        ew.effect(model, ["x", "site"]).chart(overlay="groups")


def test_a_group_is_drawn_only_at_the_levels_where_it_has_cases():
    chicks = dataset("ChickWeight", "datasets").astype({"Diet": str})
    fit = smf.mixedlm("weight ~ Time * Diet", chicks, groups="Chick").fit()
    drawn = rows(ew.effect(fit, ["Time", "Diet"]).chart(overlay="groups"), "group")
    assert drawn.groupby("group1").member.nunique().tolist() == [20, 10, 10, 10]


def test_the_intraclass_correlation():
    def icc(model):
        return ew.fit_measures(model).table().set_index("measure").estimate["icc"]

    fit = smf.mixedlm("y ~ x", zoo.data(), groups="site").fit()
    between = fit.cov_re.iloc[0, 0]
    assert icc(fit) == pytest.approx(between / (between + fit.scale))
    noisy = (zoo.data().assign(x=zoo.data().x + 1e-4 * i * zoo.data().w) for i in range(3))
    pooled = ew.pool([smf.mixedlm("y ~ x", frame, groups="site").fit() for frame in noisy])
    assert icc(pooled) == pytest.approx(icc(fit), rel=1e-3)
    model, _, sds = parts()
    between = np.mean(sds[0] ** 2 + (sds[1] * zoo.data().x) ** 2)
    assert icc(model) == pytest.approx(between / (between + np.pi**2 / 3))


def test_the_typical_group_s_error_is_not_drawn_for_the_population():
    def drawn(**given):
        return ew.effect(zoo.multilevel(), "x", **given).chart(scale="latent", error_at={"x": 0.5})

    assert "error" in str(drawn().to_dict())
    with pytest.raises(ew.EffectError, match="not for a population of groups"):
        drawn(groups="population")


@pytest.mark.parametrize("over", ["typical", "sample"])
def test_the_population_needs_no_group_s_own_effect(over):
    kept, lost = zoo.multilevel(), zoo.too_many_groups()
    assert lost.predictors == ("x", "z")
    for result in (lambda m, **given: ew.effect(m, "x", **given), ew.marginal_effects):
        expected, found = (result(m, over=over, groups="population").table() for m in (kept, lost))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-7)
    assert "for a typical group" in ew.effect(lost, "x", over=over).caption()
    assert "for the population" in ew.effect(lost, "x", over=over, groups="population").caption()


def test_observations_are_not_set_against_a_typical_group_without_their_own_effects():
    with pytest.raises(ew.EffectError, match="cannot be adjusted for their groups"):
        ew.effect(zoo.too_many_groups(), "x").adjusted()


def test_a_new_case_and_the_intraclass_correlation_need_no_group_s_own_effect():
    sleep = dataset("sleepstudy", "lme4")
    fit = smf.mixedlm("Reaction ~ Days", sleep, groups="Subject", re_formula="~Days").fit()
    with zoo.without_group_effects(mixed):
        lost = ew.as_model(fit)
    expected, found = (ew.effect(m, "Days", bands="prediction") for m in (fit, lost))
    pd.testing.assert_frame_equal(found.table(), expected.table())
    assert "in a new group." in found.caption()
    expected, found = (ew.fit_measures(m).table().iloc[-1] for m in (fit, lost))
    assert (found.measure, found.estimate) == ("icc", pytest.approx(expected.estimate))


def test_a_slope_that_varies_but_has_no_coefficient_cannot_be_averaged_over_without_groups():
    varying = {"slope": "0 + C(site):z"}
    model = sm.BinomialBayesMixedGLM.from_formula("yes ~ x", varying, zoo.data())
    fit = model.fit_vb(np.zeros(15), np.full(15, 0.5))
    with zoo.without_group_effects(mixed), pytest.raises(ew.EffectError, match="not be kept"):
        ew.effect(fit, "x", groups="population")


def test_classes_whose_labels_repeat_in_every_school_keep_their_variance():
    frame, x = zoo.data(), np.array([-1.0, 2.0])
    varying = {"site": "0 + C(site)", "class": "0 + C(site):C(g)"}
    logit = sm.BinomialBayesMixedGLM.from_formula("yes ~ x", varying, frame)
    size = logit.k_fep + logit.k_vcp + logit.k_vc
    fit = logit.fit_vb(np.zeros(size), np.full(size, 0.5))
    expected = averaged(fit.fe_mean[0] + fit.fe_mean[1] * x, np.hypot(*np.exp(fit.vcp_mean)))
    found = ew.effect(fit, "x", at={"x": x}, groups="population").table()
    np.testing.assert_allclose(found.estimate, expected, rtol=1e-6)

    frame = frame.assign(y=frame.y + np.sin(frame.groupby(["site", "g"]).ngroup() ** 2))
    fit = smf.mixedlm("y ~ x", frame, groups="site", re_formula="1", vc_formula={"g": "0 + C(g)"})
    fit = fit.fit()
    with zoo.without_group_effects(mixed):
        lost = ew.as_model(fit)
    assert fit.vcomp[0] > 0.1
    for model in (fit, lost):
        new, mean = (
            ew.what_if(model, bands=bands).table() for bands in ("prediction", "pointwise")
        )
        expected = fit.scale + fit.cov_re.iloc[0, 0] + fit.vcomp[0]
        assert (new.std_error**2 - mean.std_error**2).item() == pytest.approx(expected)


def test_a_pooled_population_keeps_each_effect_s_own_df():
    def fitted(seed):
        noise = np.random.default_rng(seed).normal(0, seed, len(zoo.data()))
        frame = zoo.data().assign(x=lambda rows: rows.x + noise)
        logit = sm.BinomialBayesMixedGLM.from_formula("yes ~ x + w", {"s": "0 + C(site)"}, frame)
        return logit.fit_vb(np.zeros(16), np.full(16, 0.5))

    found = ew.marginal_effects(ew.pool([*map(fitted, range(3))]), groups="population").table()
    imputed, complete = (found.conf_high - found.estimate) / found.std_error
    assert imputed > 3 and complete < 2.1


def test_a_scale_on_which_the_groups_cancel_says_so():
    effect, words = ew.effect(zoo.multilevel(), "x", groups="population"), "the typical group's"
    assert [words in effect.caption(s) for s in ("latent", "link", "logit")] == [True, True, False]
