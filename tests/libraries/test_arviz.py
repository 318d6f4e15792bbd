"""Draws that come in ArviZ's and xarray's objects."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy.signal import lfilter

import effectwidget as ew
from effectwidget.models.checks.mixing import bulk_size, r_hat
from effectwidget.models.reading.posterior import mixing_notices, posterior_of
from tests import zoo

az, xr = pytest.importorskip("arviz"), pytest.importorskip("xarray")
FIT = smf.logit("yes ~ x + g", zoo.data()).fit(disp=False)
DRAWS = np.random.default_rng(0).multivariate_normal(FIT.params, FIT.cov_params(), (4, 500))
BETA = xr.DataArray(DRAWS, {"term": FIT.params.index}, ("chain", "draw", "term"), "beta")


def by_term(**groups):
    """Lay the draws out as bambi does, among variables that are not coefficients."""
    terms = {"x": DRAWS[..., 3], "g": DRAWS[..., [2, 1]], "Intercept": DRAWS[..., 0]}
    others = {"sigma": DRAWS[..., 0] ** 2, "mu": np.zeros((4, 500, 7))}
    labels = {"coords": {"g_dim": ["west", "south"]}, "dims": {"g": ["g_dim"]}}
    return az.from_dict(terms | others, **labels, **groups)


FORMS = {
    "InferenceData": by_term,
    "Dataset": lambda: by_term().posterior,
    "DataTree": lambda: xr.DataTree.from_dict({"posterior": by_term().posterior}),
    "node": lambda: xr.DataTree.from_dict({"posterior": by_term().posterior})["posterior"],
    "extracted": lambda: az.extract(by_term()),
    "shuffled": lambda: BETA.isel(term=[3, 0, 2, 1]).transpose("term", "draw", "chain"),
    "unlabelled": lambda: az.from_dict({"beta": DRAWS, "sigma": DRAWS[..., 0]}),
    "unnamed": lambda: xr.DataArray(DRAWS.reshape(-1, 4), dims=("draw", "k")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form(form):
    given = FORMS[form]()
    stated = ew.from_coefficients("yes ~ x + g", zoo.data(), FIT.params, kind="binary", draws=given)
    for model in (ew.as_model(FIT, draws=given), stated):
        np.testing.assert_array_equal(model.parameters.draws, DRAWS.reshape(-1, 4))
        assert not model.notices


def test_equations_are_found_by_label():
    fit = ew.fit("pick ~ x", zoo.data(), kind="multinomial")
    draws = np.random.default_rng(0).multivariate_normal(
        fit.parameters.values, fit.parameters.cov, 99
    )
    labels = {"outcome": list(fit.outcomes[1:]), "term": ["Intercept", "x"]}
    square = xr.DataArray(draws.reshape(-1, 2, 2), labels, ("draw", *labels))
    for given in (square, square.T, square.to_dataset("term")):
        np.testing.assert_array_equal(ew.as_model(fit, draws=given).parameters.draws, draws)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: az.from_dict(prior={"x": DRAWS[..., 0]}), "no posterior group"),
        (lambda: xr.DataTree.from_dict({"prior": BETA.to_dataset()}), "no posterior group"),
        (lambda: BETA.rename(chain="a", draw="b"), "must be called 'draw'"),
        (lambda: by_term().posterior.drop_vars("x"), "missing: x"),
        (lambda: by_term().posterior.assign(w=BETA[..., 0]), "not recognised: w"),
        (lambda: BETA.assign_coords(term=list("abcd")), "none of its variables"),
        (lambda: BETA.where(BETA.draw > 0), "missing or infinite"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.as_model(FIT, draws=given())
    with pytest.raises(ew.EffectError, match="not ndarray"):
        posterior_of(DRAWS)


def test_notices():
    diverged = by_term(sample_stats={"diverging": np.arange(2000).reshape(4, 500) < 3})
    with pytest.warns(ew.EffectWarning, match="diverged in 3 of 2,000"):
        assert len(ew.as_model(FIT, draws=diverged).notices) == 1
    noise = np.random.default_rng(0).normal(size=(4, 1000))
    sticky, apart = lfilter([1], [1, -0.9], noise), noise + np.arange(4)[:, None]
    given = az.from_dict({"good": noise, "sticky": sticky, "apart": apart, "fixed": 0 * noise})
    assert mixing_notices(given, ["good", "fixed"]) == []
    assert "below 100 a chain for sticky" in mixing_notices(given, ["good", "sticky"])[0]
    assert "above 1.05 for apart" in mixing_notices(given, ["good", "apart"])[0]


@pytest.mark.parametrize("memory", [0, 0.5, 0.95])
def test_diagnostics_are_arvizs(memory):
    chains = np.exp(lfilter([0.3], [1, -memory], np.random.default_rng(1).normal(size=(4, 1000))))
    assert r_hat(chains[..., None]) == pytest.approx(az.rhat(chains))
    # ArviZ ends its sum of correlations in a slightly different way.
    assert bulk_size(chains[..., None]) == pytest.approx(az.ess(chains), rel=0.02)
