"""Which fits can be compared, and on how many degrees of freedom."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.gam.api import BSplines, GLMGam
from statsmodels.othermod.betareg import BetaModel

import effectwidget as ew

RNG, SIZE = np.random.default_rng(3), 240
DATA = pd.DataFrame(RNG.normal(size=(SIZE, 2)), columns=["x", "z"]).assign(
    pair=np.arange(SIZE) // 2, team=np.arange(SIZE) // 8
)
DATA["y"] = RNG.negative_binomial(3, 3 / (3 + np.exp(1.2 + 0.3 * DATA.x))) * (
    RNG.random(SIZE) > 0.2
)
MEAN, PRECISION = special.expit(0.4 * DATA.x), np.exp(2 + 0.4 * DATA.z)
DATA["share"] = RNG.beta(MEAN * PRECISION, (1 - MEAN) * PRECISION)
LAGS = np.abs(np.subtract.outer(np.arange(SIZE), np.arange(SIZE)))
FAMILIES, NORMS, STRUCTURES = sm.families, sm.robust.norms, sm.cov_struct


def gls(formula, sigma):
    return smf.gls(formula, DATA, sigma=sigma).fit()


def glm(formula, family):
    return smf.glm(formula, DATA, family=family).fit()


def count(kind, formula, **options):
    return kind.from_formula(formula, DATA, **options).fit(method="bfgs", maxiter=500, disp=0)


# Each fits a formula under one of two settings.
SETTINGS = {
    "OLS and GLS": (gls, None, 0.5**LAGS),
    "two sigmas": (gls, 0.3**LAGS, 0.5**LAGS),
    "Tweedie": (lambda f, p: glm(f, FAMILIES.Tweedie(var_power=p)), 1.2, 1.5),
    "alpha": (lambda f, alpha: glm(f, FAMILIES.NegativeBinomial(alpha=alpha)), 0.5, 1),
    "scale": (lambda f, scale: smf.glm(f, DATA).fit(scale=scale), 8.0, 9.0),
    "generalised Poisson": (lambda f, p: count(sm.GeneralizedPoisson, f, p=p), 1, 2),
    "negative binomial": (lambda f, p: count(sm.NegativeBinomialP, f, p=p), 1, 2),
    "inflated": (lambda f, p: count(sm.ZeroInflatedNegativeBinomialP, f, p=p), 1, 2),
    "Poisson": (lambda f, kind: count(kind, f), sm.Poisson, sm.GeneralizedPoisson),
    "norm": (lambda f, t: smf.rlm(f, DATA, M=NORMS.HuberT(t)).fit(), 1.0, 1.345),
    "working correlation": (
        lambda f, kind: smf.gee(f, "team", DATA, cov_struct=kind()).fit(),
        STRUCTURES.Independence,
        STRUCTURES.Exchangeable,
    ),
    "groups": (lambda f, groups: smf.gee(f, groups, DATA).fit(), "pair", "team"),
    "clusters": (lambda f, name: ew.fit(f, DATA, kind="linear", cluster=name), "pair", "team"),
}


@pytest.mark.parametrize("name", SETTINGS)
def test_only_fits_with_the_same_errors_are_compared(name):
    fit, first, second = SETTINGS[name]
    large = fit("y ~ x + z", second)
    with pytest.raises(ew.EffectError, match=r"differ in their|one is a count model"):
        ew.deviance_table({"small": fit("y ~ z", first), "large": large})
    row = ew.deviance_table({"small": fit("y ~ z", second), "large": large}).table().iloc[1]
    assert row.df == 1 and row.p_value < 0.01


def test_the_notes_name_the_test():
    small, large = gls("y ~ x", 4 * 0.5**LAGS), gls("y ~ x + z", 0.5**LAGS)
    found = ew.deviance_table({"small": small, "large": large})
    assert_allclose(found.table().statistic[1], 2 * (large.llf - small.llf))
    assert found.notes[1].startswith("Likelihood-ratio χ²")
    robust = smf.ols("y ~ x", DATA).fit(cov_type="HC3")
    found = ew.deviance_table({"small": robust, "large": smf.ols("y ~ x + z", DATA).fit()})
    assert "F tests" in found.notes[1] and "Only 'large' enters" in found.notes[1]


def test_a_beta_models_precision_is_counted():
    def beta(mean, precision):
        model = BetaModel.from_formula(f"share ~ {mean}", DATA, exog_precision_formula=precision)
        return model.fit(disp=0)

    small, large = beta("x", "1"), beta("x + z", "x + z")
    table = ew.deviance_table({"small": small, "large": large}).table()
    assert_allclose(table.loc[1, ["statistic", "df"]].tolist(), [2 * (large.llf - small.llf), 3])
    assert list(table.parameters) == [len(small.params), len(large.params)]
    with pytest.raises(ew.EffectError, match="terms for its precision"):
        ew.deviance_table({"small": beta("x", "z"), "large": beta("x + z", "x")})


def test_a_smooth_counts_for_its_effective_df():
    splines = BSplines(DATA[["x"]], df=[9], degree=[3])

    def additive(formula, **options):
        return GLMGam.from_formula(formula, DATA, smoother=splines, alpha=[2.0]).fit(**options)

    line, smooth = smf.ols("y ~ z + x", DATA).fit(), additive("y ~ z")
    exog = smooth.model.exog
    hat = exog @ np.asarray(smooth.normalized_cov_params) @ exog.T
    spent = np.trace(2 * hat - hat @ hat)
    statistic = (line.ssr - smooth.deviance) / (spent - 3) / smooth.scale
    expected = [
        statistic,
        spent - 3,
        stats.f.sf(statistic, spent - 3, SIZE - spent),
        sum(smooth.edf),
    ]
    row = ew.deviance_table({"line": line, "smooth": smooth}).table().iloc[1]
    assert_allclose(row[["statistic", "df", "p_value", "parameters"]].tolist(), expected)
    row = ew.deviance_table({"without": additive("y ~ 1"), "with": smooth}).table().iloc[1]
    assert_allclose([row.statistic, row.df], [smooth.tvalues["z"] ** 2, 1])
    with pytest.raises(ew.EffectError, match="differ in their smooths"):
        ew.deviance_table({"line": line, "smooth": ew.as_model(smooth, cov=smooth.cov_params())})
