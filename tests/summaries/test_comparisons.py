"""The numbers: against the sums written out, and against what theory says they must be."""

from dataclasses import replace

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

import effectwidget as ew
from effectwidget.summaries.comparisons import cells, skeleton
from effectwidget.summaries.comparisons.draws import draw
from tests import cases
from tests.summaries.test_comparison_oracle import (
    assert_drawn,
    assert_plugged_in,
    compared,
    people,
    rows_of,
    written_out,
)

INPUTS = ["x", "z", "g", "s", "k"]
TERMS = "x * s + I(x**2) + np.log(z) + g + k"
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def ordered(frame):
    return frame.assign(grade=pd.Categorical(frame.grade, ordered=True))


FITS = {
    "linear": lambda f: smf.ols(f"y ~ {TERMS} + g:x", f).fit(),
    "tangled": lambda f: smf.logit("event ~ I(x * z) + I(k * (g == 'b')) + g + s", f).fit(disp=0),
    "logit": lambda f: smf.logit(f"event ~ {TERMS}", f).fit(disp=0),
    "probit": lambda f: smf.probit("event ~ bs(x, df=4) + z + g + s + k", f).fit(disp=0),
    "count": lambda f: smf.poisson(f"visits ~ {TERMS}", f).fit(disp=0),
    "multinomial": lambda f: smf.mnlogit(f"grade ~ {TERMS}", f).fit(disp=0),
    "ordinal": lambda f: cases.fit_ordered("grade ~ x * s + I(x**2) + z + g + k", ordered(f)),
}


@pytest.mark.parametrize("family", FITS)
def test_every_input_matches_the_sums_written_out(family):
    frame = people()
    fit = FITS[family](frame)
    table = compared(fit, draws=0)
    assert set(table.term) == set(INPUTS)
    assert table.std_error.isna().all() and (table.sampling_error == 0).all()
    for name in INPUTS:
        assert_plugged_in(table, name, written_out(fit.predict, frame, name, INPUTS))


def test_nested_dichotomies():
    frame = people()
    model = ew.fit("grade ~ x + g", frame, kind="nested", dichotomies=(0, (1, 2)))
    above = smf.logit("I(1 * (grade > 0)) ~ x + g", frame).fit(disp=0)
    top = smf.logit("I(grade - 1) ~ x + g", frame[frame.grade > 0]).fit(disp=0)

    def predict(rows):
        p, q = above.predict(rows), top.predict(rows)
        return np.column_stack([1 - p, p * (1 - q), p * q])

    table = compared(model, draws=0)
    for name in "xg":
        assert_plugged_in(table, name, written_out(predict, frame, name, ["x", "g"]))


def drawn_predictions(terms, frame, draws):
    """Predict from binary or multinomial logit draws, with patsy's own model matrix."""
    info = patsy.dmatrix(terms, frame).design_info

    def predict(rows):
        matrix = np.asarray(patsy.dmatrix(info, rows))
        eta = np.einsum("nc,dec->ned", matrix, draws.reshape(len(draws), -1, matrix.shape[1]))
        return expit(eta) if eta.shape[1] == 1 else softmax(np.insert(eta, 0, 0, axis=1), axis=1)

    return predict


def some_draws(fit, count):
    mean = np.asarray(fit.params).ravel("F")
    return np.random.default_rng(1).multivariate_normal(mean, fit.cov_params(), count)


@pytest.mark.parametrize(("family", "count"), [("logit", 1100), ("multinomial", 30)])
def test_own_draws_match_the_sums_written_out(family, count, monkeypatch):
    monkeypatch.setattr(cells, "_MOST_PATTERNS", 17)
    frame = people()
    fit = FITS[family](frame)
    draws = some_draws(fit, count)
    table = compared(ew.as_model(fit, draws=draws))
    predict = drawn_predictions(TERMS, frame, draws)
    for name in INPUTS:
        assert_drawn(table, name, written_out(predict, frame, name, INPUTS), count)


@pytest.fixture
def reductions(monkeypatch):
    """Record whether each attempt to work from a few nodes was accepted."""
    accepted, reduce = [], skeleton.Skeleton.reduce

    def watched(self, means):
        found = reduce(self, means)
        accepted.append(found is not None)
        return found

    monkeypatch.setattr(skeleton.Skeleton, "reduce", watched)
    return accepted


@pytest.mark.parametrize(
    ("response", "terms", "size"),
    [
        ("event", "x * z", 120),
        ("event", "x + I(x**2) + z", 240),
        ("event", "bs(x, df=5) + z", 240),
        ("event", "x + I(1.0 * (x > 0.3)) + I(abs(x + 0.5)) + z", 240),
        ("grade", "x + z", 240),
    ],
)
def test_few_nodes_give_the_sums_over_every_value(response, terms, size, reductions):
    frame = people(size)
    fit = (smf.logit if response == "event" else smf.mnlogit)(f"{response} ~ {terms}", frame)
    fit = fit.fit(disp=0)
    draws = some_draws(fit, 50)
    model = ew.as_model(fit, draws=draws)
    expected = written_out(drawn_predictions(terms, frame, draws), frame, "x", ["x", "z"])
    assert_drawn(compared(model, "x", kinds="signed"), "x", {"signed": expected["signed"]}, 50)
    # Curves that turn round within one short segment are the absolute form's only approximation.
    assert_drawn(compared(model, "x"), "x", expected, 50, tolerance=1e-6)
    assert np.mean(reductions) > 0.5


def test_curves_that_the_nodes_miss_are_summed_in_full(reductions, monkeypatch):
    monkeypatch.setattr(skeleton, "_FIT", 1e-3)
    frame = people(100)
    fit = smf.logit("event ~ x * z", frame).fit(disp=0)
    draws = some_draws(fit, 50)
    expected = written_out(drawn_predictions("x * z", frame, draws), frame, "x", ["x", "z"])
    assert_drawn(compared(ew.as_model(fit, draws=draws), "x"), "x", expected, 50)
    assert reductions and not any(reductions)


@pytest.mark.parametrize("size", [15, 300, 2500])
def test_a_linear_model_gives_its_coefficients_and_their_errors(size):
    fit = smf.ols("y ~ x + z + s + t + g", people(size).round(1)).fit()
    table = compared(fit)
    found = pd.concat(
        [rows_of(table, name, "signed") for name in "xzst"] + [rows_of(table, "g", "c vs a")]
    )
    names = ["x", "z", "s[T.m]", "t", "g[T.c]"]
    assert_allclose(found.estimate, fit.params[names], 1e-8)
    assert_allclose(found.std_error, fit.bse[names], 1e-8)
    # The limits are quantiles of 1,000 draws, each good to about 0.08 SEs. On 8 df, t is 2.31.
    gaps = found[["conf_low", "conf_high"]].to_numpy() - fit.conf_int().loc[names].to_numpy()
    assert np.abs(gaps / fit.bse[names].to_numpy()[:, None]).mean() < 0.12


def test_the_comparison_at_the_mean_is_far_too_large_when_v_is_at_the_extremes():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"u": np.tile([0, 1], 1000), "v": np.repeat([-4.0, 4.0], 1000)})
    frame["v"] += rng.normal(0, 0.2, 2000)
    frame["y"] = (frame.u - 0.5 + frame.v + rng.logistic(size=2000) > 0).astype(int)
    fit = smf.logit("y ~ u + v", frame).fit(disp=0)

    def change(rows):
        return (fit.predict(rows.assign(u=1)) - fit.predict(rows.assign(u=0))).mean()

    found = compared(fit, "u", draws=0, kinds="signed").estimate.item()
    assert found == pytest.approx(change(frame), rel=0.02)
    assert change(frame.assign(v=frame.v.mean())) > 10 * found


def test_one_input_alone_and_singular_others():
    frame = people()
    fit = smf.logit("event ~ x", frame).fit(disp=0)
    assert_plugged_in(compared(fit, draws=0), "x", written_out(fit.predict, frame, "x", ["x"]))
    frame["twice"] = 1e3 - 2 * frame.z
    fit = smf.logit("event ~ x + z + np.log(twice - 990)", frame).fit(disp=0)
    expected = written_out(fit.predict, frame, "x", ["x", "z"])
    assert_plugged_in(compared(fit, "x", draws=0), "x", expected)


def test_per_sd_scales_numbers_but_not_levels_or_indicators():
    frame = people()
    fit = smf.logit("event ~ x + t + s + g", frame).fit(disp=0)
    unit, sd = compared(fit, draws=50), compared(fit, draws=50, per="sd")
    assert_allclose(sd[NUMBERS].T, unit[NUMBERS].T * np.where(unit.term == "x", frame.x.std(), 1))
    assert set(sd[sd.kind == "signed"].contrast) == {"per SD", "1 vs 0", "m vs f"}


@pytest.mark.parametrize("normalize", [False, True])
def test_whole_weights_and_counts_are_repeated_rows(normalize):
    frame = people(30).assign(n=np.resize([1, 3, 0, 2], 30))
    inputs, expanded = ["x", "z", "g"], frame.loc[frame.index.repeat(frame.n)]
    plain = smf.logit("event ~ x + z + g", frame).fit(disp=0)
    counted = smf.glm(
        "visits ~ x + z + g", frame, family=sm.families.Poisson(), freq_weights=frame.n
    ).fit()
    for fit, model, options in [
        (plain, plain, {"weights": frame.n[::-1]}),
        (plain, plain, {"weights": "n", "population": frame}),
        (plain, ew.as_model(plain, weights="n"), {}),
        (counted, counted, {}),
    ]:
        table = compared(model, draws=0, normalize=normalize, per="sd", **options)
        for name, step in [("x", expanded.x.std()), ("g", 1)]:
            expected = written_out(fit.predict, expanded, name, inputs, normalize=normalize)
            assert_plugged_in(table, name, {key: step * v for key, v in expected.items()})


@pytest.mark.parametrize("normalize", [False, True])
def test_fractional_weights_have_no_scale(normalize):
    fit, weights = FITS["logit"](people()), np.random.default_rng(0).uniform(0.2, 3, 60)
    small, large, equal, none = (
        compared(fit, draws=0, weights=w, normalize=normalize).estimate
        for w in (weights / 1e4, weights * 7, np.full(60, 0.3), None)
    )
    assert_allclose(small, large)
    assert_allclose(equal, none)
    assert not np.allclose(small, none)


def test_another_population_which_lacks_a_level():
    frame = people()
    fit, population = FITS["logit"](frame), frame[(frame.g != "a") & (frame.k > 1)][INPUTS][::-1]
    table = compared(fit, draws=0, population=population)
    assert_plugged_in(table, "x", written_out(fit.predict, population, "x", INPUTS))
    assert list(table[table.kind == "pair"].contrast) == ["c vs b"]
    expected = written_out(fit.predict, population, "g", INPUTS)["signed"]
    assert_plugged_in(table, "g", {"c vs b": expected})
    with pytest.warns(ew.EffectWarning, match="k = 9 is outside the data"):
        compared(fit, "x", draws=0, population=frame.assign(k=9))


def test_an_input_is_summed_where_it_is_active():
    frame = people(80).assign(dose=lambda f: f.k * f.t).drop(columns="k")
    frame.loc[3, "x"] = np.nan
    fitted, fit = frame.dropna(), smf.logit("event ~ t + dose + x", frame).fit(disp=0)
    expected = written_out(fit.predict, fitted[fitted.t == 1], "dose", ["t", "dose", "x"])
    everywhere = written_out(fit.predict, fitted, "x", ["t", "dose", "x"])
    for condition in ({"t": 1}, {"t": [1]}, frame.t == 1, list(fitted.t == 1)):
        table = compared(fit, draws=0, active={"dose": condition})
        assert_plugged_in(table, "dose", expected)
        assert_plugged_in(table, "x", everywhere)


def test_a_formula_can_say_where_an_input_is_active():
    frame, inputs = people(80), ["t", "k", "x"]
    fit = smf.logit("event ~ t + t:k + x", frame).fit(disp=0)
    result = ew.predictive_comparisons(fit, draws=0)
    treated = written_out(fit.predict, frame[frame.t == 1], "k", inputs)
    assert_plugged_in(result.table(), "k", treated)
    assert "k is compared over the 40 rows where it is active." in result.notes
    table = compared(fit, draws=0, active={"k": True})
    assert_plugged_in(table, "k", written_out(fit.predict, frame, "k", inputs))


def test_exposure_stays_with_its_row_and_is_no_input():
    frame = people()
    fit = smf.glm("visits ~ x + g", frame, family=sm.families.Poisson(), exposure=frame.z).fit()
    table = compared(fit, draws=0)
    assert set(table.term) == {"x", "g"}
    expected = written_out(lambda f: fit.predict(f) * f.z, frame, "x", ["x", "g", "z"])
    assert_plugged_in(table, "x", expected)
    assert compared(fit, draws=100).std_error.gt(0).all()


@pytest.mark.filterwarnings("ignore")
def test_only_comparisons_that_need_an_empty_cell_are_missing():
    frame = people(90).query("not (g == 'c' and s == 'm')")
    fit = smf.ols("y ~ g * s + x", frame).fit()
    with pytest.warns(ew.EffectWarning, match="Comparisons of g are missing.*cannot estimate"):
        table = compared(fit, draws=20)
    known = table[table.estimate.notna()]
    assert set(zip(known.term, known.contrast, strict=True)) == {("g", "b vs a"), ("x", "per unit")}
    assert rows_of(table, "x", "signed").estimate.item() == pytest.approx(fit.params["x"])


def test_predictions_that_are_not_finite_are_missing():
    frame = people().assign(above=lambda f: f.x + f.z)
    fit = smf.ols("y ~ np.log(above - x) + k", frame).fit()
    with pytest.warns(ew.EffectWarning, match="no finite prediction"):
        table = compared(fit, ["x", "k"], kinds="signed")
    assert list(table.estimate.isna()) == [True, False]


def test_a_fit_without_a_covariance_is_plugged_in():
    model = ew.as_model(FITS["logit"](people()))
    bare = replace(model, parameters=replace(model.parameters, cov=model.parameters.cov * np.nan))
    result = ew.predictive_comparisons(bare)
    pd.testing.assert_frame_equal(result.table(), compared(model, draws=0))
    assert any("no valid covariance" in note for note in result.notes)


def test_drawn_thresholds_stay_in_order():
    frame = people()
    frame["grade"] = np.digitize(frame.y, np.sort(frame.y)[[30, 31]])
    model = ew.as_model(cases.fit_ordered("grade ~ x", ordered(frame)))
    draws = draw(model.parameters, 500, np.random.default_rng(0))
    assert draws.crossed > 10 and (draws.values[:, -1] >= draws.values[:, -2]).all()
    assert any("thresholds crossed" in note for note in ew.predictive_comparisons(model).notes)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.floats(1e-4, 1e4), st.floats(-50, 50))
def test_units_and_row_order_do_not_matter(seed, stretch, shift):
    frame = people(30, seed)
    other = frame.assign(z=stretch * (frame.z + shift)).sample(frac=1, random_state=seed)
    first, second = (
        compared(smf.ols("y ~ x * z + g", rows).fit(method="qr"), draws=0, per="sd")
        for rows in (frame, other)
    )
    assert_allclose(first.estimate, second.estimate, 1e-6, 1e-9)
    signed, absolute = (first[first.kind == kind].estimate for kind in ("signed", "absolute"))
    assert (absolute.to_numpy() >= signed.abs().to_numpy() - 1e-12).all()
