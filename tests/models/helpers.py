"""Data and comparisons that the calculator's tests share."""

import json
import warnings
from contextlib import contextmanager
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula
from numpy.testing import assert_allclose
from statsmodels.miscmodels.ordinal_model import OrderedModel

import effectwidget as ew
from tests.cases import REFERENCE

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]
ENGINES = ["patsy", "formulaic"] if hasattr(statsmodels.formula, "options") else ["patsy"]


@cache
def from_r():
    return json.loads((REFERENCE / "models.json").read_text())


def people(rows=300, seed=0):
    """Make a new frame with every kind of predictor and response."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": rng.uniform(1, 9, rows),
            "z": rng.normal(size=rows),
            "g": rng.choice(["a", "b", "c"], rows),
            "h": rng.choice(["u", "v"], rows),
            "k": rng.integers(1, 4, rows),
            "flag": rng.random(rows) < 0.4,
        }
    )
    eta = 0.25 * (frame.x - 5) + 0.4 * frame.z + 0.5 * (frame.g == "b") - 0.3 * frame.flag
    latent = eta + rng.logistic(size=rows)
    return frame.assign(
        y=eta + rng.normal(size=rows),
        event=(latent > 0).astype(int),
        level=np.digitize(latent, [-0.8, 0.8]),
        count=rng.poisson(np.exp(0.5 * eta + 0.5) * rng.gamma(3, 1 / 3, rows)),
        amount=rng.gamma(4, np.exp(0.3 * eta) / 4),
    )


@contextmanager
def using(engine):
    if ENGINES == ["patsy"]:
        if engine != "patsy":
            pytest.skip("statsmodels 0.14 has no formulaic engine")
        yield
        return
    options = statsmodels.formula.options
    before, options.formula_engine = options.formula_engine, engine
    try:
        yield
    finally:
        options.formula_engine = before


def quietly(fit, *args, **kwargs):
    """Run a statsmodels call without its own warnings."""
    with warnings.catch_warnings(action="ignore"):
        return fit(*args, **kwargs)


def ordered(formula, data, distr="logit", **options):
    model = OrderedModel.from_formula(formula, data, distr=distr, **options)
    return quietly(model.fit, method="bfgs", maxiter=500, gtol=1e-7, disp=False)


def curve(model, focal="x", scale=None, **options):
    return ew.effect(model, focal, **options).table(scale)


def assert_same(first, second, focal="x", rtol=1e-7, **options):
    """Check that two models give the same curve and limits."""
    tables = [curve(model, focal, **options)[NUMBERS] for model in (first, second)]
    assert np.isfinite(tables[0].to_numpy()).all()
    assert_allclose(*tables, rtol=rtol, atol=1e-10)


def at_point(model, point, scale=None):
    """Evaluate a model with every predictor given."""
    model = ew.as_model(model)
    focal = list(model.predictors)
    return curve(model, focal, scale, at={name: [point[name]] for name in focal})


def errors(model):
    return np.sqrt(np.diag(model.parameters.cov))


def assert_is_r(table, case, rtol=1e-6):
    """Check coefficients against tests/reference/remedies.csv. R orders its terms otherwise."""
    expected = pd.read_csv(REFERENCE / "remedies.csv").query("case == @case")
    ours, theirs = (own.sort_values("estimate")[NUMBERS[:2]] for own in (table, expected))
    assert_allclose(ours, theirs, rtol)
