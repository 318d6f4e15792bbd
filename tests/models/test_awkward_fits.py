"""Fits that statsmodels leaves in a misleading state: constrained, penalised or clipped."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.gam.api import BSplines, GLMGam
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_hess

import effectwidget as ew

RNG, SIZE = np.random.default_rng(5), 300
DATA = pd.DataFrame({"x": RNG.normal(size=SIZE), "z": RNG.uniform(1, 2, SIZE)})
DATA["g"], DATA["id"] = RNG.choice(list("abc"), SIZE), np.arange(SIZE) // 5
DATA["visits"] = RNG.poisson(np.exp(0.5 + 0.4 * DATA.x)) * (RNG.random(SIZE) > 0.3)
DATA["steep"] = (RNG.random(SIZE) < special.expit(3 * DATA.x)) * 1
DATA["mild"] = (RNG.random(SIZE) < 0.5 + 0.03 * DATA.x) * 1
DATA["apart"] = DATA.mild.mask(DATA.g == "c", 1)


@pytest.mark.parametrize("exposed", [False, True])
def test_a_constrained_gee_keeps_the_offset_it_was_given(exposed):
    offset, exposure = np.arange(SIZE) % 3 / 4, np.full(SIZE, 2.0) if exposed else None
    options = {"family": sm.families.Poisson(), "constraint": (np.eye(3)[2:], np.array([0.7]))}
    model = smf.gee(
        "visits ~ x + z", "id", DATA, offset=offset.copy(), exposure=exposure, **options
    )
    fit = model.fit()
    found = ew.effect(fit, "x", at={"x": [0]}, over="sample").table().estimate[0]
    assert_allclose(
        found, np.exp(fit.params.iloc[0] + 0.7 * DATA.z + offset).mean() * (1 + exposed)
    )


def test_a_regularised_inflated_poisson_has_the_whole_hessian():
    exog = sm.add_constant(DATA[["x"]])
    model = sm.ZeroInflatedPoisson(DATA.visits, exog, exog_infl=exog)
    fit = model.fit_regularized(alpha=0.01, disp=0, trim_mode="off")
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(np.asarray(fit.params), model.loglike))))
    assert_allclose(ew.coefficients(fit).table().std_error, errors[[2, 3, 0, 1]], 1e-4)


@pytest.mark.parametrize("law", [stats.uniform, stats.uniform(-1, 2), stats.expon])
def test_a_clipped_link_is_noticed_only_where_it_clips(law):
    def fit(response):
        family = sm.families.Binomial(sm.families.links.CDFLink(law))
        return smf.glm(f"{response} ~ x", DATA, family=family).fit()

    with pytest.warns(ew.EffectWarning, match="boundary of its link"):
        ew.as_model(fit("steep"))
    assert not ew.as_model(fit("mild")).notices


def test_a_clipped_ordinal_link_is_noticed():
    grade = np.digitize(DATA.x + RNG.uniform(-1, 1, SIZE), [-0.5, 0.5])
    model = OrderedModel(grade, DATA[["x"]], distr=stats.uniform)
    fit = model.fit(start_params=[0.45, 0.25, -0.7], method="nm", disp=0)
    with pytest.warns(ew.EffectWarning) as caught:
        ew.as_model(fit)
    assert "boundary of its link" in str(caught[0].message)


@pytest.mark.parametrize("kind", [smf.logit, smf.mnlogit])
def test_separation_is_noticed_where_a_penalty_does_not_reach(kind):
    def notices(alpha):
        fit = kind("apart ~ g + x", DATA).fit_regularized(alpha=alpha, disp=0, trim_mode="off")
        return " ".join(ew.as_model(fit).notices)

    for alpha in (0, np.array([0, 1, 0, 1])):
        with pytest.warns(ew.EffectWarning):
            assert "never occurs where 'g' is c" in notices(alpha)
    assert not notices(np.array([0, 0, 1, 0]))


def test_separation_is_noticed_beside_a_smooth():
    def fit(response):
        options = {"smoother": BSplines(DATA[["x"]], df=[5], degree=[3]), "alpha": [1.0]}
        return GLMGam.from_formula(
            f"{response} ~ g", DATA, family=sm.families.Binomial(), **options
        ).fit()

    with pytest.warns(ew.EffectWarning, match="never occurs where 'g' is c"):
        ew.as_model(fit("apart"))
    assert not ew.as_model(fit("mild")).notices
