"""Which draws a page carries."""

from dataclasses import replace

import numpy as np
import statsmodels.formula.api as smf

import effectwidget as ew
from effectwidget.models.model_set import as_model_set
from effectwidget.models.thinning import draw_moves, thinned
from tests import zoo
from tests.widget.state import page_state, unpack


def with_groups(count):
    frame = zoo.data(4000).assign(shop=lambda f: (np.arange(len(f)) % count).astype(str))
    return zoo.as_posterior(ew.as_model(smf.ols("y ~ x + shop", frame).fit()), 2000)


def test_wide_models_keep_fewer_draws_or_none():
    model = with_groups(499)
    assert thinned(as_model_set(model)).first.parameters.draws.shape == (600, 500)
    assert thinned(as_model_set(with_groups(800))) is None
    assert thinned(as_model_set(zoo.as_posterior(zoo.model("cauchit")))) is None


def test_columns_that_nearly_cancel_keep_double_precision():
    assert draw_moves(zoo.model("draws")).dtype == np.float32
    model = ew.as_model(smf.ols("y ~ x + t", zoo.data().assign(t=lambda f: 1e5 + f.w)).fit())
    normal = np.random.default_rng(0).normal(size=(500, 3))
    draws = model.parameters.values + normal @ np.linalg.cholesky(model.parameters.cov).T
    model = replace(model, parameters=replace(model.parameters, draws=draws))
    assert draw_moves(model).dtype == np.float64


def test_only_a_page_is_thinned():
    model = zoo.as_posterior(zoo.model("binary logit"), 4000)
    explorer = ew.explore(model, "x", controls=["held"])
    page = page_state(explorer._page())
    assert unpack(page["_outline"])["content"]["draws"][0]["count"] == 1000
    assert "plan" in unpack(page["_numbers"])["content"][0]
    assert "plan" not in unpack(explorer._numbers)["content"][0]
    assert "of 4,000" not in explorer.caption
