"""Fits to imputed data are pooled as R's mice pools them."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.imputation import mice
from statsmodels.stats.multitest import multipletests

import effectwidget as ew
from effectwidget.models.model_set import as_model_set
from effectwidget.widget.row_finder import RowFinder

REFERENCE = Path(__file__).parents[1] / "reference"
MICE = pd.read_csv(REFERENCE / "imputations.csv").set_index("case")
LONG = pd.read_csv(REFERENCE / "imputed.csv").eval("top = (grade == 'top') * 1", engine="python")
FRAMES = [frame.set_index(".id") for _, frame in LONG.groupby(".imp")]
LINEAR = "y ~ g + x + np.log(z)"


def pooled(formula, **options):
    return ew.pool([ew.fit(formula, frame, **options) for frame in FRAMES])


@pytest.fixture(scope="module")
def linear():
    return ew.pool(smf.ols(LINEAR, frame).fit() for frame in FRAMES)


@pytest.mark.parametrize(
    ("case", "formula", "options", "precision"),
    [
        ("linear", LINEAR, {}, 1e-9),
        ("binary", "top ~ g + x", {}, 1e-6),
        # R's optimisers, and its numerical Hessian, stop at about these many digits.
        ("multinomial", "grade ~ z + x", {}, 1e-4),
        ("ordinal", "grade ~ g + x", {"order": ["low", "mid", "top"]}, 1e-3),
    ],
)
def test_coefficients_are_those_of_mice(case, formula, options, precision):
    found, theirs = ew.coefficients(pooled(formula, **options)).table(), MICE.loc[case]
    assert_allclose(found[["estimate", "std_error"]], theirs.iloc[:, :2], precision)
    critical = (found.conf_high - found.estimate) / found.std_error
    assert_allclose(stats.t.sf(critical, theirs.df), 0.025, precision)
    assert_allclose(found.p_value, 2 * stats.t.sf(found.statistic.abs(), theirs.df), 10 * precision)


def test_a_curve_pools_the_predictions_on_the_fewest_df(linear):
    found = ew.effect(linear, "x", at={"x": [7, 13]}, held={"z": 3, "g": "b"}).table()
    assert_allclose(found[["estimate", "std_error"]], MICE.loc["curve"].iloc[:, :2])
    critical = stats.t.ppf(0.975, MICE.loc["linear"].df.min())
    assert_allclose(found.conf_high - found.estimate, critical * found.std_error)


def test_a_marginal_effect_has_its_own_df(linear):
    columns = ["estimate", "conf_low", "p_value"]
    slope = ew.coefficients(linear).table().set_index("term").loc[["x"], columns]
    assert_allclose(ew.marginal_effects(linear, "x").table()[columns], slope)


def test_terms_get_the_pooled_wald_test(linear):
    tests = ew.deviance_table(linear).table().set_index("term")
    assert tests.statistic["g"] == pytest.approx(MICE.estimate["D1"])
    assert tests.p_value["g"] == pytest.approx(stats.f.sf(MICE.estimate["D1"], 2, MICE.df["D1"]))
    alone = ew.coefficients(linear).table().set_index("term")
    assert tests.p_value["x"] == pytest.approx(alone.p_value["x"])


def test_another_baseline_is_as_if_refitted():
    turned = ew.coefficients(pooled("grade ~ x"), baseline="top").table()
    refitted = pooled("grade ~ x", kind="multinomial", order=["top", "low", "mid"])
    assert_allclose(turned.conf_low, ew.coefficients(refitted).table().conf_low, 1e-6)


def test_typical_values_and_averages_come_from_every_imputation():
    fits = [smf.logit("top ~ x + z", frame).fit(disp=False) for frame in FRAMES]
    model, (a, b, c) = ew.pool(fits), np.mean([fit.params for fit in fits], axis=0)
    for over, z in (("typical", LONG.z.mean()), ("sample", LONG.z)):
        found = ew.effect(model, "x", at={"x": [9]}, over=over).table().estimate
        assert_allclose(found, np.mean(stats.logistic.cdf(a + 9 * b + c * z)))
    assert "80 rows" in repr(model)


def test_a_survey_keeps_its_weights_and_design_df():
    frames = [f.assign(w=1 + f.index % 4, psu=f.index % 12) for f in FRAMES]
    fits = [ew.fit("y ~ x + z", frame, weights="w", cluster="psu") for frame in frames]
    model, each = ew.pool(fits), [ew.coefficients(fit).table() for fit in fits]
    within = np.mean([table.std_error**2 for table in each], axis=0)
    between = np.var([table.estimate for table in each], axis=0, ddof=1)
    assert_allclose(ew.coefficients(model).table().std_error ** 2, within + 1.2 * between)
    assert model.inference.df < 11
    every = pd.concat(frames)
    assert model.design.predictors["z"].mean == pytest.approx(np.average(every.z, weights=every.w))


def test_columns_made_by_hand_stay_tied():
    model = ew.pool([smf.ols("y ~ x + x2", f.assign(x2=f.x**2)).fit() for f in FRAMES])
    tables = [ew.effect(m, "x").table() for m in (model, pooled("y ~ x + I(x**2)"))]
    assert_allclose(*tables)


def test_imputations_may_be_cut_from_a_long_frame(linear):
    model = ew.pool([smf.ols(LINEAR, frame).fit() for _, frame in LONG.groupby(".imp")])
    assert_allclose(model.parameters.cov, linear.parameters.cov)


def test_every_display_says_that_it_is_pooled(linear, tmp_path):
    model = pickle.loads(pickle.dumps(ew.as_model(linear, labels={"x": "Size"})))
    for shown in (ew.effect(model, "x"), ew.effects(model), ew.what_if(model)):
        assert "imputations" in shown.chart().to_json()
    assert "pooled over 5 imputations" in repr(ew.coefficients(model))
    assert ew.explain(model).table().contribution.notna().all()
    ew.explore(model, controls=["term", "held"]).save(tmp_path / "page.html")


def test_only_a_complete_row_is_a_case(linear):
    rows, spread = RowFinder(as_model_set(linear)), LONG.groupby(".id")[["x", "z", "g"]].nunique()
    complete = spread.index[(spread == 1).all(axis=1)][0]
    assert rows.values(str(complete))["x"] == FRAMES[0].x[complete]
    with pytest.raises(ew.EffectError, match="imputed values of"):
        rows.values(str(spread.x.idxmax()))


@pytest.mark.parametrize(
    "call",
    [
        ew.check,
        ew.fit_measures,
        lambda model: ew.deviance_table({"a": model, "b": model}),
        lambda model: ew.effect(model, "x").chart(overlay="adjusted"),
        lambda model: ew.effect(model, "x", bands="prediction"),
        lambda model: ew.as_model(model, dispersion=2),
        lambda model: ew.pool([model, model]),
    ],
)
def test_what_needs_one_data_set_is_refused(linear, call):
    with pytest.raises(ew.EffectError, match="pool"):
        call(linear)


@pytest.mark.parametrize(
    ("formula", "frame", "message"),
    [
        ("y ~ g + x + z", FRAMES[1], "their terms: none against z"),
        ("z ~ g + x", FRAMES[1], "their response: y against z"),
        ("y ~ g + x", FRAMES[1].iloc[1:], "number of rows: 80 against 79"),
        ("y ~ g + x", FRAMES[1].replace({"g": {"c": "d"}}), "levels of 'g': c against d"),
        ("y ~ g + x", FRAMES[1].iloc[::-1].set_axis(range(100, 180)), "their rows"),
    ],
)
def test_a_difference_is_named(formula, frame, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.pool([smf.ols("y ~ g + x", FRAMES[0]).fit(), smf.ols(formula, frame).fit()])


@pytest.mark.parametrize("term", ["poly(x, 2)", "bs(x, 4)", "scale(x)", "I(x - x.mean())"])
def test_a_basis_that_differs_between_imputations_is_refused(term):
    with pytest.raises(ew.EffectError, match="the meaning of"):
        pooled(f"y ~ {term}")


def test_a_spline_with_fixed_knots_is_pooled():
    assert pooled("y ~ ns(x, knots=[9, 11], boundary_knots=[6, 14])").predictors == ("x",)


def test_mistaken_calls_get_advice():
    fit = smf.ols(LINEAR, FRAMES[0]).fit()
    with pytest.raises(ew.EffectError, match=r"ew\.pool\(fits\)"):
        ew.effect([fit, fit], "x")
    for fits in (fit, [fit]):
        with pytest.raises(ew.EffectError, match="imputation"):
            ew.pool(fits)
    with pytest.warns(ew.EffectWarning, match="same in every imputation"):
        ew.pool([fit, fit])


def imputer(formula, seen):
    """Set up statsmodels' MICE, which appends a copy of each frame that it fits to `seen`."""

    class Recorded:
        @staticmethod
        def from_formula(formula, data):
            seen.append(data.copy())
            return sm.OLS.from_formula(formula, data)

    frame = FRAMES[0][["y", "x", "z"]].assign(k=FRAMES[0].g.map({"a": 1.0, "b": 2.0, "c": 3.0}))
    gaps = np.random.default_rng(0).random(frame.shape) < 0.2
    return mice.MICE(formula, Recorded, mice.MICEData(frame.mask(gaps)), n_skip=0)


def test_statsmodels_mice_is_read_although_it_overwrote_its_frame():
    formula, seen = "np.log(y) ~ x * C(k) + np.log(z)", []
    result = imputer(formula, seen).fit(1, 3)
    found = ew.coefficients(result).table()
    assert_allclose(found[["estimate", "std_error"]].T, [result.params, result.bse])
    twin = ew.pool([smf.ols(formula, frame).fit() for frame in seen])
    assert_allclose(*(ew.effect(m, "x:k").table("original") for m in (result, twin)))
    assert result.model.data.data.equals(seen[-1])


def test_statsmodels_mice_is_refused_when_its_imputations_are_lost():
    with pytest.raises(ew.EffectError, match=r"overwritten.*\.copy\(\)"):
        ew.as_model(imputer("y ~ x + x:z", []).fit(1, 3))
    again = imputer("y ~ x", [])
    stale, _ = again.fit(1, 2), again.fit(1, 2)
    with pytest.raises(ew.EffectError, match="fitted again"):
        ew.as_model(stale)


def test_adjusted_comparisons_keep_their_own_df():
    effects = ew.marginal_effects(pooled("y ~ x * g"), "x", by="g")
    plain, found = effects.differences().table(), effects.differences(adjust="holm").table()
    assert_allclose(found.p_value, multipletests(plain.p_value, method="holm")[1])
    # Bonferroni's limits are the usual ones at a stricter level.
    strict = ew.marginal_effects(pooled("y ~ x * g"), "x", by="g", level=1 - 0.05 / 3)
    assert_allclose(found.conf_low, strict.differences().table().conf_low)


def test_frequency_weights_count_in_the_latent_r2():
    frames = [f.assign(n=np.where((f.x - 10).abs() < 1, 40, 1)) for f in FRAMES[:1] * 2]
    fits = [ew.fit("top ~ x", frame, counts="n") for frame in frames]
    with pytest.warns(ew.EffectWarning, match="the same in every imputation"):
        found = ew.fit_measures(ew.pool(fits)).table().set_index("measure").estimate
    expected = ew.fit_measures(fits[0]).table().set_index("measure").estimate
    assert found["latent_r2"] == pytest.approx(expected["latent_r2"], rel=1e-3)


def test_other_rows_under_a_reset_index_and_other_weights_are_refused():
    halves = (FRAMES[0][rows].reset_index(drop=True) for rows in (slice(40), slice(40, None)))
    with pytest.raises(ew.EffectError, match="differ in their rows"):
        ew.pool([ew.fit("y ~ x", half[["y", "x", "z", "g"]]) for half in halves])
    noted = (f.reset_index(drop=True).assign(notes=[[]] * 80) for f in FRAMES)
    assert ew.pool([ew.fit("y ~ x", f[["notes", "y", "x"]]) for f in noted]).predictors == ("x",)
    first, second = FRAMES[:2]
    with pytest.raises(ew.EffectError, match="none against weights"):
        ew.pool([smf.ols("y ~ x", first).fit(), smf.wls("y ~ x", second, weights=second.z).fit()])


def test_a_linear_population_s_slope_is_its_coefficient_in_every_subgroup():
    frames = (f.assign(site=f.index % 8, y=f.y + (f.x - 8) * (f.index % 8)) for f in FRAMES)
    models = (smf.mixedlm("y ~ x + z", f, groups="site", re_formula="0 + x") for f in frames)
    model = ew.pool([each.fit() for each in models])
    found = ew.marginal_effects(model, "x", by="z", groups="population").table()
    expected = ew.coefficients(model).table().query("term == 'x'").conf_low.iloc[0]
    assert_allclose(found.conf_low, expected)
