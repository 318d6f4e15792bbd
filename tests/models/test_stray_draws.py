"""Draws that do not belong to a fit get a notice, and honest ones do not."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import effectwidget as ew
from tests import zoo

FORMULA, DATA = "yes ~ x + z + w", zoo.data().head(120)
FIT = smf.logit(FORMULA, DATA).fit(disp=False)
DRAWS = np.random.default_rng(0).multivariate_normal(FIT.params, FIT.cov_params(), 500)


def test_columns_in_the_wrong_order():
    with pytest.warns(ew.EffectWarning, match="do not surround.*far off for x"):
        model = ew.as_model(FIT, draws=DRAWS[:, [0, 2, 1, 3]])
    assert not ew.as_model(model, draws=DRAWS).notices


def test_a_bootstrap_a_mild_prior_and_a_handful_of_draws():
    samples = (DATA.sample(frac=1, replace=True, random_state=i) for i in range(30))
    bootstrap = [smf.logit(FORMULA, rows).fit(disp=False).params for rows in samples]
    precision = np.linalg.inv(FIT.cov_params())
    cov = np.linalg.inv(precision + np.eye(4) / 0.5**2)
    shrunk = np.random.default_rng(0).multivariate_normal(cov @ precision @ FIT.params, cov, 4000)
    for draws in (bootstrap, shrunk, *DRAWS[:30].reshape(10, 3, 4)):
        assert not ew.as_model(FIT, draws=draws).notices


def test_bare_draws_follow_the_order_of_named_coefficients():
    model = ew.from_coefficients(
        FORMULA, DATA, FIT.params[::-1], kind="binary", draws=DRAWS[:, ::-1]
    )
    np.testing.assert_array_equal(model.parameters.draws, DRAWS)
    assert not model.notices
