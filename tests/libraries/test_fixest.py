"""pyfixest's fits give what statsmodels gives with a dummy for every absorbed level."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import zoo
from tests.browser.conftest import browser, page, saved  # noqa: F401
from tests.libraries.panel import NUMBERS, assert_no_intervals, assert_same, panel

pf = pytest.importorskip("pyfixest")
pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")
DATA = panel()
RIGHT = "x * g + np.log(size)"


@pytest.fixture(scope="module")
def absorbed():
    exact = {"vcov": "iid", "demeaner": pf.MapDemeaner(fixef_tol=1e-12)}
    return ew.as_model(pf.feols(f"y ~ {RIGHT} | firm + year", DATA, weights="w", **exact))


@pytest.fixture(scope="module")
def dummies():
    return ew.as_model(smf.wls(f"y ~ {RIGHT} + C(firm) + C(year)", DATA, weights=DATA.w).fit())


@pytest.mark.parametrize("options", [{}, {"over": "sample"}, {"held": {"firm": 6, "size": 2}}])
def test_contrasts_have_intervals_and_levels_have_none(absorbed, dummies, options):
    ours, theirs = (ew.effect(model, ["x", "g"], **options) for model in (absorbed, dummies))
    assert_same(ours, theirs, ["estimate"])
    assert_no_intervals(ours)
    assert_same(ours.differences("g"), theirs.differences("g"))
    assert_same(ours.slopes("x"), theirs.slopes("x"))
    positive = ew.effect(absorbed, ["x", "g"], at={"x": [1, 2]}, **options)
    assert_no_intervals(positive.differences("g", kind="ratio"))


def test_the_absorbed_effects_are_drawn_without_intervals(absorbed, dummies):
    ours, theirs = (ew.effect(m, "year").differences("year") for m in (absorbed, dummies))
    assert_same(ours, theirs, ["estimate"])
    assert_no_intervals(ours)


def test_summaries_agree_with_dummies(absorbed, dummies):
    assert_same(*(ew.marginal_effects(m, ["x", "g", "size"]) for m in (absorbed, dummies)))
    ours, theirs = (ew.deviance_table(m).table().set_index("term") for m in (absorbed, dummies))
    assert_allclose(ours.p_value[["x", "g"]], theirs.p_value[["x", "g"]], 1e-4)


def test_every_display_works(absorbed):
    model = pickle.loads(pickle.dumps(absorbed))
    for shown in (ew.effects(model), ew.what_if(model)):
        assert "absorbed" in shown.chart().to_json()
    total = ew.explain(model).table().contribution.sum()
    assert_allclose(total, ew.what_if(model).table().estimate)
    ew.effect(model, "size").chart(overlay="adjusted")


def test_a_saved_page_agrees_with_python(saved):  # noqa: F811
    model = ew.as_model(pf.fepois("count ~ x * g + z | firm", DATA))
    chosen = {"at": {"x": [-1.0, 2.0]}, "held": {"z": 1, "firm": 6}}
    effect = ew.effect(model, ["x", "g"], **chosen)
    controls = ["held", "scale", "options", "export"]
    screen = saved(ew.explore(model, ["x", "g"], controls=controls, **chosen))
    screen.root.get_by_text("Options").click()
    for quantity, result in (
        ("Predictions", effect),
        ("Slopes", effect.slopes("x")),
        ("Differences", effect.differences("g", reference="a")),
    ):
        for scale in ("response", "link"):
            table = result.table(scale)[NUMBERS]
            assert table.std_error.isna().all() == (result is effect or scale == "response")
            shown = screen.check(quantity).check(scale.title()).csv()
            assert_allclose(shown[NUMBERS], table, 1e-9)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + g", {"vcov": "hetero"}),
        ("y ~ x + log(size) | firm^g", {"vcov": {"CRV1": "firm+year"}}),
        ("y ~ g | year | x ~ z", {"vcov": {"CRV1": "firm"}}),
        ("y ~ i(g, x) + i(year, ref=2003) | firm", {"weights": "w", "weights_type": "fweights"}),
        ("y ~ i(g, year, ref='a', ref2=2000) | firm", {}),
    ],
)
def test_coefficients_keep_the_fits_own_limits(formula, options):
    fit = pf.feols(formula, DATA, **options)
    found = ew.coefficients(fit).table().set_index("term")
    assert_allclose(found[["conf_low", "conf_high"]], fit.confint())
    assert_allclose(found.p_value, fit.pvalue(), atol=1e-12)


def test_with_no_absorbed_effects_levels_have_intervals():
    ours, theirs = pf.feols(f"y ~ {RIGHT}", DATA), smf.ols(f"y ~ {RIGHT}", DATA).fit()
    assert_same(ew.effect(ours, "size"), ew.effect(theirs, "size"))


@pytest.mark.parametrize("over", ["typical", "sample"])
def test_under_a_log_link_only_ratios_and_link_contrasts_have_intervals(over):
    exact = {"vcov": "iid", "ssc": pf.ssc(k_adj=False), "iwls_tol": 1e-13}
    fit = pf.fepois("count ~ x + g | firm", DATA, offset="log_size", **exact)
    twin = smf.poisson("count ~ x + g + C(firm)", DATA, offset=DATA.log_size).fit(disp=False)
    ours, theirs = (ew.effect(model, ["x", "g"], over=over) for model in (fit, twin))
    assert ew.as_model(fit).predictors == ("x", "g", "firm", "log_size")
    assert_same(ours, theirs, ["estimate"])
    assert_same(*(e.differences("g", kind="ratio") for e in (ours, theirs)), precision=1e-5)
    assert_no_intervals(ours.differences("g"))
    assert_no_intervals(ours.slopes("x"))
    assert ours.slopes("x").table("link").std_error.notna().all()


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_a_binary_models_probabilities_have_no_intervals(link):
    fit = pf.feglm("event ~ x | firm", DATA, link)
    twin = getattr(smf, link)("event ~ x + C(firm)", DATA).fit(disp=False)
    assert_same(ew.effect(fit, "x"), ew.effect(twin, "x"), ["estimate"], 1e-4)
    assert_no_intervals(ew.marginal_effects(fit))
    assert_no_intervals(ew.predictive_comparisons(fit))
    assert_allclose(ew.effect(fit, "x").slopes("x").table("link").std_error, fit.se()["x"])


@pytest.mark.parametrize("right", ["x * big", "x + x:big"])
def test_a_predictor_that_is_constant_within_groups_has_only_its_interaction(right):
    with pytest.warns(ew.EffectWarning, match="big cannot be told from the fixed effects"):
        model = ew.as_model(fit := pf.feols(f"y ~ {right} | firm", DATA))
    effect = ew.effect(model, ["x", "big"])
    assert_no_intervals(effect.differences("big"))
    gap = effect.slopes("x").differences("big").table()
    assert_allclose(gap.std_error, fit.se()["x:big"])


def test_a_predictor_that_takes_a_dropped_ones_effect_has_no_interval():
    with pytest.warns(ew.EffectWarning, match="age and year cannot be told"):
        model = ew.as_model(pf.feols("y ~ x + age + year | firm", DATA))
    found = ew.marginal_effects(model, ["x", "age"]).table()
    assert found.std_error.isna().tolist() == [False, True]


def test_a_square_follows_its_source_although_that_was_dropped():
    fit = pf.feols("y ~ x + age + age2 | firm + year", DATA.assign(age2=DATA.age**2))
    with pytest.warns(ew.EffectWarning, match="age cannot be told"):
        model = ew.as_model(fit)
    assert "age2" not in model.predictors
    assert_no_intervals(ew.marginal_effects(model, "age"))


def test_data_may_be_given_and_is_left_alone():
    frame = DATA.assign(x=DATA.x.mask(DATA.year == 2001))
    before, expected = frame.copy(), ew.effect(pf.feols("y ~ x | firm", frame), "x").slopes("x")
    for options, data in (({}, frame[["x", "firm"]]), ({"store_data": False}, frame)):
        model = ew.as_model(pf.feols("y ~ x | firm", frame, **options), data=data)
        assert model.origin.frame.index.equals(frame.index)
        assert_same(ew.effect(model, "x").slopes("x"), expected, NUMBERS)
    lean = ew.as_model(pf.feols("y ~ x", frame, lean=True), data=frame)
    assert_same(ew.effect(lean, "x"), ew.effect(smf.ols("y ~ x", frame).fit(), "x"))
    with pytest.warns(ew.EffectWarning, match="does not have the fitted rows"):
        ew.as_model(pf.feols("y ~ x", frame), data=frame.head(50))
    pd.testing.assert_frame_equal(frame, before)


def test_a_fit_that_we_cannot_reproduce_is_refused():
    fit = pf.feols("y ~ x | firm", DATA, store_data=False)
    with pytest.raises(ew.EffectError, match="This Feols cannot be read"):
        ew.as_model(fit, data=DATA.assign(x=DATA.z))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ sw(x, z) | firm", {}, "FixestMulti.*fetch_model"),
        ("y ~ 1 | firm", {}, "only fixed effects"),
        ("y ~ x | firm", {"lean": True}, "lean=False"),
        ("y ~ i(g, bin={'a': ['a', 'b']})", {}, "no bins"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(formula, options, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.as_model(pf.feols(formula, DATA, **options), data=DATA)


def test_what_would_mislead_is_refused(absorbed):
    with pytest.raises(ew.EffectError, match="instruments"):
        ew.effect(pf.feols("y ~ 1 | x ~ z", DATA), "x").chart(overlay="adjusted")
    for call in (ew.check, lambda m: ew.as_model(m, draws=np.eye(6)), lambda m: ew.pool([m, m])):
        with pytest.raises(ew.EffectError, match="absorb"):
            call(absorbed)


@pytest.mark.filterwarnings("ignore:The effect of black:effectwidget.EffectWarning")
def test_the_manuals_code_runs():
    pytest.importorskip("linearmodels")
    text, names = (Path(__file__).parents[2] / "docs/econometrics.md").read_text("utf-8"), {}
    exec("".join(re.findall(r"(?ms)^```py\n(.*?)^```", text)), names)
    study = names["gaps"].differences("year", reference=1980).table()
    assert_allclose(study[["conf_low", "conf_high"]], names["study"].confint())


def test_weights_are_not_matched_to_rows_that_were_numbered_anew():
    frame = zoo.data().sort_values("y")
    fit, weights = pf.feols("y ~ x + z | site", frame), (frame.z > 30) * 1.0
    with pytest.raises(ew.EffectError, match="labels of its rows"):
        ew.as_model(fit, weights=weights)
    found = ew.as_model(fit, weights=weights, data=frame).design.predictors["z"].mean
    assert found == pytest.approx(frame.query("z > 30").z.mean())


def test_a_logit_s_measures_of_fit_are_statsmodels():
    found = ew.fit_measures(pf.feglm("yes ~ x + z", zoo.data(), family="logit")).table()
    found = found.set_index("measure").estimate
    fit = smf.logit("yes ~ x + z", zoo.data()).fit(disp=False)
    assert (found["mcfadden_r2"], found["deviance"]) == pytest.approx((fit.prsquared, -2 * fit.llf))


@pytest.mark.filterwarnings("ignore:The effect of treat:effectwidget.EffectWarning")
def test_an_interaction_that_is_absorbed_and_not_written_has_no_interval():
    person, year = np.divmod(np.arange(800), 4)
    frame = pd.DataFrame({"id": person, "year": year, "treat": person % 2, "fem": person // 2 % 2})
    frame = frame.assign(post=(year > 1) * 1, y=np.random.default_rng(0).normal(size=800))
    fit = pf.feols("y ~ treat:post:fem | id + treat^year + fem^year", frame, vcov={"CRV1": "id"})
    twice = ew.effect(fit, ["post", "treat", "fem"]).differences("treat").differences("post")
    assert twice.table().conf_low.isna().all()
    thrice = twice.differences("fem").table()
    assert thrice.std_error.item() == pytest.approx(fit.se().item())
