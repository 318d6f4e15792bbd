"""Adjusted observations against their definition and the truth, and the older overlays."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats
from scipy.special import expit, logit

import effectwidget as ew
from tests import zoo
from tests.cases import dataset
from tests.charts.drawn import rows as drawn_rows

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def shift(expected, observed):
    return optimize.brentq(lambda delta: expected(delta).sum() - observed.sum(), -9, 9)


@cache
def ships():
    frame = dataset("ShipAccidents", "AER").query("service > 0")
    formula = "incidents ~ type + construction + operation"
    return frame, smf.poisson(formula, frame, exposure=frame.service).fit(disp=False)


def test_a_linear_models_points_are_the_curve_plus_mean_residuals():
    frame = zoo.data()
    fit = smf.ols("y ~ w * g + x", frame).fit()
    effect = ew.effect(fit, ["w", "g"], at={"w": range(6)}, held={"x": 1})
    table, residuals = effect.adjusted().table(), fit.resid.groupby([frame.g, frame.w])
    assert list(table) == ["w", "g", *NUMBERS, "cases"]
    assert table.cases.tolist() == residuals.size().tolist()
    np.testing.assert_allclose(table.estimate, effect.table().estimate + residuals.mean().values)
    margins = stats.t.ppf(0.975, fit.df_resid) * np.sqrt(fit.scale / table.cases)
    np.testing.assert_allclose(table.conf_high - table.estimate, margins)


def test_a_robust_fits_intervals_come_from_the_bins_own_scatter():
    frame = zoo.data().assign(y=lambda rows: 10 * rows.y)
    fit = smf.rlm("y ~ w + x", frame).fit()
    errors = ew.effect(fit, "w").adjusted().table().std_error
    np.testing.assert_allclose(errors, fit.resid.groupby(frame.w).sem())


def test_a_probit_is_shifted_on_its_own_link():
    frame = zoo.data()
    fit = smf.probit("yes ~ w + x", frame).fit(disp=False)
    table = ew.effect(fit, "w", held={"x": -1}).adjusted().table()
    for point, (w, rows) in zip(table.itertuples(), frame.groupby("w"), strict=True):
        eta = fit.fittedvalues[rows.index]
        delta = shift(lambda by, eta=eta: stats.norm.cdf(eta + by), rows.yes)
        assert point.estimate == pytest.approx(stats.norm.cdf(fit.params @ [1, w, -1] + delta))


def test_each_outcome_is_shifted_against_the_rest():
    frame = zoo.data().assign(code=lambda rows: pd.factorize(rows.pick)[0])
    fit = smf.mnlogit("code ~ w + x", frame).fit(disp=False)
    table = ew.effect(fit, "w", held={"x": 1}).adjusted().table("logit")
    assert list(table) == ["w", "outcome", *NUMBERS, "cases"]
    for point in table.itertuples():
        rows = frame[frame.w == point.w]
        each = logit(fit.predict(rows)[point.outcome])
        delta = shift(lambda by, each=each: expit(each + by), rows.code == point.outcome)
        curve = logit(fit.predict(rows.head(1).assign(x=1))[point.outcome].item())
        chances = expit(each + delta)
        assert point.estimate == pytest.approx(curve + delta)
        assert point.std_error == pytest.approx((chances @ (1 - chances)) ** -0.5)


def test_an_exposure_is_allowed_for():
    frame, fit = ships()
    by_year = frame.assign(year=frame.construction.str[:4].astype(int))
    smaller = smf.poisson("incidents ~ year + type", by_year, exposure=frame.service).fit(disp=0)
    effect = ew.effect(smaller, "year", at={"year": [1960, 1965, 1970, 1975]})
    totals = by_year.assign(expected=smaller.predict()).groupby("year")[["incidents", "expected"]]
    ratios = totals.sum().eval("incidents / expected").to_numpy()
    np.testing.assert_allclose(effect.adjusted().table().estimate, effect.table().estimate * ratios)

    rates = frame.groupby("type").incidents.sum() / frame.groupby("type").service.sum()
    (exposure,) = set(ew.as_model(fit).predictors) - {"type", "construction", "operation"}
    held = ew.effect(fit, "type", held={exposure: 2000})
    for scale, service in (("response", 2000), ("rate", 1)):
        drawn = drawn_rows(held.chart(scale, overlay="observed"), "observed")
        np.testing.assert_allclose(drawn.estimate, rates * service)


def test_the_points_trace_the_truth_where_raw_shares_do_not():
    rng = np.random.default_rng(3)
    x = rng.integers(-2, 3, 60_000)
    frame = pd.DataFrame({"x": x, "z": -(x**2) / 2 + rng.normal(size=len(x))})
    truth = lambda x, z: expit(0.5 * x + 0.3 * (x == 1) + z)  # noqa: E731
    frame["y"] = rng.random(len(x)) < truth(frame.x, frame.z)
    effect = ew.effect(ew.fit("y ~ x + z", frame), "x", at={"x": range(-2, 3)}, held={"z": 0})
    wanted = truth(np.arange(-2, 3), 0)
    assert np.abs(effect.adjusted().table().estimate - wanted).max() < 0.02
    assert np.abs(effect.table().estimate - wanted).max() > 0.035
    assert np.abs(frame.groupby("x").y.mean().to_numpy() - wanted).max() > 0.2


def test_a_bin_with_no_events_has_clopper_and_pearsons_limit():
    frame = pd.DataFrame({"x": np.repeat([1, 2, 3], 20), "y": 0})
    frame.loc[[*range(20, 30), *range(40, 52)], "y"] = 1
    first = ew.effect(ew.fit("y ~ x", frame), "x").adjusted().table().iloc[0]
    assert (first.estimate, first.conf_low) == (0, 0)
    assert first.conf_high == pytest.approx(stats.binomtest(0, 20).proportion_ci().high)
    assert np.isnan(first.std_error)


def test_a_surveys_weights_and_clusters_count():
    frame = zoo.data()
    model = ew.fit("y ~ w", frame, weights="years", cluster="site")
    table = ew.effect(model, "w").adjusted().table()
    means = ew.effect(ew.fit("y ~ C(w)", frame, weights="years", cluster="site"), "w").table()
    np.testing.assert_allclose(table.estimate, means.estimate)
    # Each bin's own 12 clusters lose a degree of freedom to its mean.
    np.testing.assert_allclose(table.std_error, means.std_error * np.sqrt(12 / 11), rtol=0.006)


@pytest.mark.parametrize("name", [n for n in zoo.NAMES if n not in ("predictions only",)])
def test_every_family_draws_its_table(name):
    model = zoo.model(name)
    effect = ew.effect(model, ["date", "x"] if name == "dated" else ["x", "g"])
    for scale in {"probability", "logit", "latent"} & set(model.scales):
        if name == "free slopes" and scale == "latent":
            continue
        table = effect.adjusted().table(scale)
        drawn = drawn_rows(effect.chart(scale, overlay="adjusted"), "adjusted")
        finite = table[np.isfinite(table.estimate)]
        assert len(finite)
        np.testing.assert_allclose(np.sort(drawn.estimate.dropna()), np.sort(finite.estimate))


def test_refusals_give_their_reasons():
    model = zoo.model("binary logit")
    for effect, reason in (
        (ew.effect(model, "x", over="sample"), "to be held"),
        (ew.effect(zoo.model("predictions only"), "x"), "no response"),
    ):
        with pytest.raises(ew.EffectError, match=reason):
            effect.adjusted()


def test_far_partial_residuals_do_not_flatten_the_chart():
    model = ew.fit("default ~ balance + income", dataset("Default", "ISLR"))
    chart = ew.effect(model, "balance").chart("logit", overlay="residuals")
    low, high = chart.to_dict()["layer"][0]["encoding"]["y"]["scale"]["domain"]
    assert drawn_rows(chart, "residual").estimate.max() > 30
    assert -20 < low < high < 10
