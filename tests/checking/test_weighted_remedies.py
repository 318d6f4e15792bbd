"""A remedy keeps the weights of the fit that it mends."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import effectwidget as ew
from effectwidget.summaries.checking.checker import Checker
from effectwidget.summaries.checking.finding import fitting_code

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
RNG = np.random.default_rng(0)
X, COUNTS = RNG.uniform(1, 5, 200), RNG.integers(1, 6, 200)
DATA = pd.DataFrame({"x": X, "n": COUNTS, "events": RNG.binomial(9, X / 6)}).assign(
    y=X + X**2 * RNG.normal(size=200),
    visits=RNG.negative_binomial(1, 1 / (1 + X)),
    share=lambda rows: rows.events / 9,
    misses=lambda rows: 9 - rows.events,
)
LISTED = DATA.loc[DATA.index.repeat(COUNTS)]


def run(code, formula, **names):
    return eval(code, {"np": np, "sm": sm, "smf": smf, "formula": formula, "data": DATA} | names)


def finding(fit, check):
    return next(each for each in Checker(ew.as_model(fit)).findings if each.check == check)


@pytest.mark.parametrize(
    ("formula", "argument"),
    [
        ("share ~ x", "var_weights"),
        ("share ~ x", "freq_weights"),
        ("events + misses ~ x", "freq_weights"),
        ("events + misses ~ x", None),
    ],
)
def test_another_link_for_grouped_rows(formula, argument):
    weights = {argument: COUNTS} if argument else {}
    fit = smf.glm(formula, DATA, family=sm.families.Binomial(), **weights).fit()
    code = fitting_code(ew.as_model(fit), "smf.glm", "family=sm.families.Binomial()")
    np.testing.assert_allclose(run(code, formula, freq_weights=COUNTS).fit().bse, fit.bse)


def test_a_negative_binomial_gets_the_cases_that_the_rows_stand_for():
    given = {"freq_weights": COUNTS, "exposure": X}
    fit = smf.glm("visits ~ x", DATA, family=sm.families.Poisson(), **given).fit()
    mended = run(finding(fit, "zeros").remedy, "visits ~ x", **given)
    expected = smf.negativebinomial("visits ~ x", LISTED, exposure=LISTED.x).fit(maxiter=500)
    np.testing.assert_allclose(mended.bse, expected.bse)


def test_unequal_variance_is_that_of_the_listed_cases():
    counted, listed = ew.fit("y ~ x", DATA, counts="n"), smf.ols("y ~ x", LISTED).fit()
    found = finding(counted, "variance")
    assert found.sentence == finding(listed, "variance").sentence
    assert "cov_HC3" not in found.remedy  # which only least squares has
    np.testing.assert_allclose(found.refit().parameters.cov, listed.cov_HC3, rtol=1e-6)


def test_a_refit_has_its_own_dispersion():
    bent = DATA.assign(y=np.sin(2 * X) + DATA.share)
    found = finding(ew.fit("y ~ x", bent), "shape")
    ours, theirs = (
        ew.what_if(model, bands="prediction").table().std_error
        for model in (found.refit(), ew.fit(f"y ~ {found.remedy}", bent))
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)
