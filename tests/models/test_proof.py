"""Every model gives its fit's own fitted values, and says how far to trust them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

import effectwidget as ew
from tests.cases import dataset
from tests.charts.drawn import rows
from tests.models.helpers import assert_same, curve, ordered, quietly

FAMILIES, LINKS = sm.families, sm.families.links


def measure(model, name):
    return ew.fit_measures(model).table().set_index("measure").estimate[name]


@pytest.mark.parametrize(
    ("make", "argument"),
    [
        (lambda d, **k: smf.ols("y ~ x", d, **k).fit(), "offset"),
        (lambda d, **k: smf.wls("y ~ x", d, **k).fit(), "exposure"),
        (lambda d, **k: smf.rlm("y ~ x", d, **k).fit(), "offset"),
        (lambda d, **k: smf.quantreg("y ~ x", d, **k).fit(), "offset"),
        (lambda d, **k: smf.mnlogit("level ~ x", d, **k).fit(disp=False), "offset"),
        (lambda d, **k: smf.logit("event ~ x", d, **k).fit(disp=False), "exposure"),
        (lambda d, **k: ordered("level ~ x", d, **k), "exposure"),
    ],
)
def test_an_offset_that_statsmodels_ignores(data, make, argument):
    with pytest.warns(ew.EffectWarning, match=f"ignores {argument}="):
        model = ew.as_model(quietly(make, data, **{argument: data.amount}))
    assert_same(model, make(data))


def test_a_fit_that_predicts_something_else_is_refused(data):
    class Poisson(sm.Poisson):
        def predict(self, *args, **kwargs):
            return 0.9 * super().predict(*args, **kwargs)

    with pytest.raises(ew.EffectError, match="This Poisson cannot be read"):
        ew.as_model(Poisson.from_formula("count ~ x", data).fit(disp=False))


def test_missing_responses_that_mnlogit_kept(data):
    y = data.level.where(data.index >= 20)
    fit = sm.MNLogit(y, sm.add_constant(data.x), missing="drop").fit(disp=False)
    with pytest.warns(ew.EffectWarning, match="missing in 20 rows.*counts as the baseline"):
        assert ew.as_model(fit).outcomes == (0, 1, 2)


@pytest.mark.parametrize("constraint", ["z = 0", "z = 0.5"])
def test_a_term_that_a_constraint_fixes_is_not_tested(data, constraint):
    model = smf.glm("count ~ x + z + g", data, family=FAMILIES.Poisson())
    fit = model.fit_constrained([constraint, "g[T.c] = 0"])
    table = ew.deviance_table(fit).table().set_index("term")
    assert table.df.to_dict() == {"g": 1, "x": 1, "z": 0}
    assert np.isnan(table.p_value["z"])
    assert_allclose(table.statistic[["g", "x"]], fit.tvalues[["g[T.b]", "x"]] ** 2)
    assert np.isnan(ew.coefficients(fit).table().set_index("term").p_value["z"])


def test_a_term_that_a_lasso_dropped_is_not_tested(data):
    fit = smf.ols("y ~ x + z + flag + h", data).fit_regularized(alpha=0.1, refit=True)
    table = ew.deviance_table(fit).table().set_index("term")
    assert fit.params[2] == 0
    assert (table.df["h"], table.df["x"]) == (0, 1)
    assert "Cannot be tested" in repr(ew.deviance_table(fit))


@pytest.mark.filterwarnings("ignore:These tests take the cases")
def test_lack_of_fit_counts_constraints(data):
    binomial = {"data": data, "family": FAMILIES.Binomial()}
    fit = smf.glm("event ~ g * h", **binomial).fit_constrained(
        ["g[T.b]:h[T.v]=0", "g[T.c]:h[T.v]=0"]
    )
    expected = ew.lack_of_fit(smf.glm("event ~ g + h", **binomial).fit()).table()
    pd.testing.assert_frame_equal(ew.lack_of_fit(fit).table(), expected)


def test_separation_under_a_constraint(data):
    data.loc[data.g == "c", "event"] = 1
    model = smf.glm("event ~ g + z", data, family=FAMILIES.Binomial())
    with pytest.warns(ew.EffectWarning, match="Separation.*'g' is c"):
        ew.as_model(quietly(model.fit_constrained, "z = 0"))
    assert ew.as_model(model.fit_constrained("g[T.c] = 0")).notices == ()


def test_separation_names_a_smallest_set():
    iris = dataset("iris", "datasets")
    iris["setosa"] = (iris.Species == "setosa") * 1
    with pytest.warns(ew.EffectWarning, match="Separation: 'Petal_Length' predicts"):
        ew.fit("setosa ~ Sepal_Length + Sepal_Width + Petal_Length + Petal_Width", iris)


def test_a_familys_own_variance_function(data):
    family = FAMILIES.Poisson()
    family.variance = FAMILIES.varfuncs.mu_squared
    fit = smf.glm("amount ~ x + z", data, family=family).fit()
    model = ew.as_model(fit, dispersion="pearson")
    assert_allclose(model.inference.dispersion, fit.pearson_chi2 / fit.df_resid)
    assert_allclose(ew.deviance_table(fit).table().statistic, fit.tvalues[1:] ** 2)


@pytest.mark.parametrize("scale", [1.0, 2.5])
def test_a_known_scale_gets_a_chi_squared_test(data, scale):
    model = smf.glm("y ~ x + z", data)
    fit = model.fit(scale=scale)
    model.fit()
    gain = (smf.glm("y ~ x", data).fit().deviance - fit.deviance) / scale
    row = ew.deviance_table(fit).table().iloc[1]
    assert_allclose([row.statistic, row.p_value], [gain, stats.chi2.sf(gain, 1)])


def test_a_notice_outlasts_a_later_fit_of_the_same_model(data):
    data = data.assign(hits=data["count"], misses=data.k + 3)
    model = smf.glm("hits + misses ~ x", data, family=FAMILIES.Binomial())
    fit = model.fit(scale="X2")
    model.fit()
    if np.isclose(fit.scale, fit.pearson_chi2 / fit.df_resid):
        pytest.skip("this statsmodels counts the trials")
    with pytest.warns(ew.EffectWarning, match="leaves the numbers of trials out"):
        ew.as_model(fit)


@pytest.mark.parametrize(
    "make",
    [
        lambda d: smf.wls("y ~ x", d, weights=d.amount).fit(),
        lambda d: smf.glm("y ~ x", d, freq_weights=d.k).fit(),
        lambda d: smf.glm(
            "amount ~ x", d, family=FAMILIES.Gamma(LINKS.Log()), var_weights=d.k
        ).fit(),
        lambda d: smf.negativebinomial("count ~ x", d).fit(disp=False),
    ],
)
def test_a_model_keeps_its_aic_through_remove_data(data, make):
    fit = make(data)
    model = ew.as_model(fit)
    quietly(fit.remove_data)
    assert_allclose(measure(model, "aic"), make(data).aic)


def test_rows_of_weight_zero_leave_the_aic_alone(data):
    weights = data.k - 1.0
    used = smf.wls("y ~ x", data[weights > 0], weights=weights[weights > 0]).fit()
    assert_allclose(measure(smf.wls("y ~ x", data, weights=weights).fit(), "aic"), used.aic)
    assert_allclose(measure(smf.glm("y ~ x", data, var_weights=weights).fit(), "aic"), used.aic)


def test_a_missing_aic_is_explained(data):
    fit = smf.glm("count ~ x", data, family=FAMILIES.Tweedie(var_power=1.5, eql=True)).fit()
    with pytest.warns(ew.EffectWarning, match="no AIC or BIC"):
        assert not np.isfinite(measure(fit, "aic"))


@pytest.mark.parametrize("argument", ["var_weights", "freq_weights"])
def test_the_fits_own_weights_count_once(data, argument):
    fit = smf.glm("event ~ x + z", data, family=FAMILIES.Binomial(), **{argument: data.k}).fit()
    for weights in (None, "k", data.k / 7):
        model = ew.as_model(fit, weights=weights)
        assert_allclose(model.design.predictors["z"].mean, np.average(data.z, weights=data.k))


@pytest.mark.parametrize("family", [FAMILIES.Binomial, FAMILIES.Poisson, FAMILIES.Gaussian])
def test_gee_weights_set_typical_values(data, family):
    fit = smf.gee(
        "event ~ x + z", data.index // 3, data, family=family(), weights=data.amount
    ).fit()
    expected = np.average(data.z, weights=data.amount)
    for weights in (None, "amount"):
        assert_allclose(ew.as_model(fit, weights=weights).design.predictors["z"].mean, expected)


def test_a_fit_outside_its_domain():
    air = dataset("airquality", "datasets").dropna()
    fit = quietly(lambda: smf.glm("Ozone ~ Temp + Wind", air, family=FAMILIES.Gamma()).fit())
    with pytest.warns(ew.EffectWarning, match="outside its family's domain.*mean of -815"):
        ew.as_model(fit)


def test_a_fit_on_the_boundary():
    frame = pd.DataFrame({"x": [0, 0, 1, 1, 2, 2, 3, 3], "y": [0, 0, 0, 1, 3, 2, 6, 7]})
    family = FAMILIES.Poisson(LINKS.Identity())
    fit = quietly(lambda: smf.glm("y ~ x", frame, family=family).fit())
    with pytest.warns(ew.EffectWarning, match="on the boundary.*mean of 0"):
        ew.as_model(fit)


def test_profiles_stay_in_the_domain():
    looms = dataset("warpbreaks", "datasets")
    looms["tension"] = pd.Categorical(looms.tension, ["L", "M", "H"])
    fit = quietly(lambda: smf.glm("breaks ~ wool * tension", looms, family=FAMILIES.Gamma()).fit())
    table = ew.coefficients(fit, interval="profile").table()
    # From confint(glm(breaks ~ wool * tension, Gamma, warpbreaks)) in R.
    assert_allclose(table.conf_high.iloc[-1], 0.018245, atol=2e-6)


def test_a_multinomial_model_of_two_categories(data, tmp_path):
    fit, twin = (make("event ~ x", data).fit(disp=False) for make in (smf.mnlogit, smf.logit))
    for name in ("concordance", "aic", "mcfadden_r2"):
        assert_allclose(measure(fit, name), measure(twin, name))
    charts = (ew.effect(m, "x").chart("link", overlay="residuals") for m in (fit, twin))
    assert_allclose(*(rows(own, "residual").estimate for own in charts), atol=1e-6)
    ew.explore(fit).save(tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size


def test_messages_suit_the_model(data):
    with pytest.raises(ew.EffectError, match="this is an ordinal model"):
        curve(ordered("level ~ x", data), scale="dichotomies")
    with pytest.raises(ew.EffectError, match=r"a linear model\. Use response, link"):
        curve(ew.fit("y ~ x", data), scale="logit")
    with pytest.raises(ew.EffectError, match="has no predictors"):
        ew.as_model(OrderedModel(data.level, None).fit(disp=False))
