import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special
from statsmodels.tools.numdiff import approx_fprime

import effectwidget as ew
from tests import cases
from tests.summaries.published import (
    binomial,
    mental,
    pick,
    same_numbers,
    simulated,
    womenlf,
    womenlf_data,
    womenlf_parts,
)

DATA = simulated()
TERMS = "g * x + I(x ** 2) + np.log(x):z + d + I(z * d)"


def by_brute_force(fit, before, after, step=1.0, **more):
    """Average a change in statsmodels' own predictions, and differentiate it numerically."""
    from patsy import dmatrix

    spec = getattr(fit.model.data, "model_spec", None) or fit.model.data.design_info
    names = list(fit.model.data.xnames[: fit.model.exog.shape[1]])
    low, high = (
        dmatrix(spec, f, return_type="dataframe")[names].to_numpy() for f in (before, after)
    )
    params = np.asarray(fit.params)

    def change(flat):
        own = flat.reshape(params.shape, order="F")
        gap = fit.model.predict(own, high, **more) - fit.model.predict(own, low, **more)
        return np.atleast_1d(gap.mean(axis=0)) / step

    flat = params.ravel("F")
    gradient = np.atleast_2d(approx_fprime(flat, change, 1e-5, centered=True))
    return change(flat), np.sqrt(np.diag(gradient @ np.asarray(fit.cov_params()) @ gradient.T))


def check(summary, expected, **where):
    assert_allclose(pick(summary, **where), expected[0], rtol=1e-6, atol=1e-9)
    assert_allclose(pick(summary, "std_error", **where), expected[1], rtol=1e-4)


def nudged(frame, name):
    return (
        frame.assign(**{name: frame[name] - 5e-5}),
        frame.assign(**{name: frame[name] + 5e-5}),
        1e-4,
    )


def test_published_average_marginal_effects():
    effects = ew.marginal_effects(mental())
    for outcome, estimates, errors in [
        (1, [0.198, -0.057], [0.104, 0.019]),
        (4, [-0.171, 0.048], [0.094, 0.017]),
    ]:
        assert_allclose(pick(effects, outcome=outcome), estimates, atol=5e-4)
        assert_allclose(pick(effects, "std_error", outcome=outcome), errors, atol=5e-4)
    assert list(effects.table()) == [
        "term", "contrast", "outcome", "estimate", "std_error", "conf_low", "conf_high",
        "statistic", "p_value",
    ]  # fmt: skip
    assert effects.table().contrast.unique().tolist() == ["1 vs 0", "per unit"]


def test_published_effects_at_the_mean():
    effects = ew.marginal_effects(mental(), over="typical")
    assert_allclose(pick(effects, term="ses"), [0.208, 0.053, -0.084, -0.176], atol=5e-4)
    assert_allclose(pick(effects, term="life"), [-0.062, -0.014, 0.027, 0.049], atol=5e-4)


def test_published_range_effects():
    split = ew.range_effects(mental(), "life", by="ses")
    for ses, expected in [(0, [-0.38896, 0.56043]), (1, [-0.58119, 0.35429])]:
        held = ew.range_effects(mental(), "life", held={"ses": ses})
        assert_allclose(pick(held, contrast="0 to 9")[[0, 3]], expected, atol=1e-5)
        assert_allclose(pick(split, ses=ses), pick(held))


@pytest.mark.parametrize(
    "make",
    [
        lambda: smf.wls(f"score ~ {TERMS}", DATA, weights=DATA.hours).fit(cov_type="HC1"),
        lambda: smf.probit(f"y ~ {TERMS}", DATA).fit(disp=False),
        lambda: binomial(f"y ~ {TERMS}", DATA, sm.families.links.CLogLog()),
        lambda: smf.glm(f"amount ~ {TERMS}", DATA, family=sm.families.Gamma()).fit(),
        lambda: smf.mnlogit(f"code ~ {TERMS}", DATA).fit(disp=False),
        lambda: cases.fit_ordered(f"grade ~ {TERMS}".replace("np.log(x)", "I(1 / x)"), DATA),
    ],
    ids=["linear", "probit", "cloglog", "gamma", "multinomial", "ordinal"],
)
@pytest.mark.filterwarnings("ignore:.*link function does not respect")
def test_effects_match_statsmodels_predictions(make):
    fit = make()
    effects = ew.marginal_effects(fit)
    for name in ("x", "z"):
        check(effects, by_brute_force(fit, *nudged(DATA, name)), term=name)
    check(effects, by_brute_force(fit, DATA.assign(d=0), DATA.assign(d=1)), term="d")
    check(effects, by_brute_force(fit, DATA.assign(g="a"), DATA.assign(g="c")), contrast="c vs a")

    inside = DATA[DATA.g == "b"].assign(z=1.0)
    split = ew.marginal_effects(fit, "x", by="g", held={"z": 1})
    check(split, by_brute_force(fit, *nudged(inside, "x")), g="b")

    point = pd.DataFrame({"g": ["c"], "x": DATA.x.median(), "z": DATA.z.median(), "d": 1})
    held = {"held": {"g": "c", "d": 1}, "typical": "median"}
    slopes = ew.marginal_effects(fit, "x", over="typical", **held)
    check(slopes, by_brute_force(fit, *nudged(point, "x")))
    low, high = (point.assign(x=DATA.x.quantile(q)) for q in (0.25, 0.75))
    check(ew.range_effects(fit, "x", span="quartiles", **held), by_brute_force(fit, low, high))
    low, high = DATA.assign(x=DATA.x.min()), DATA.assign(x=DATA.x.max())
    check(ew.range_effects(fit, "x", over="sample"), by_brute_force(fit, low, high))


def test_nested_effects_follow_the_product_of_the_dichotomies():
    works, full = womenlf_parts()

    def probabilities(frame):
        p, q = works.predict(frame), full.predict(frame)
        return pd.DataFrame({"not.work": 1 - p, "parttime": p * (1 - q), "fulltime": p * q}).mean()

    before, after, step = nudged(womenlf_data(), "hincome")
    table = ew.marginal_effects(womenlf(), "hincome").table().set_index("outcome")
    expected = (probabilities(after) - probabilities(before)) / step
    assert_allclose(table.estimate[expected.index], expected, rtol=1e-6)
    alone = ew.marginal_effects(works, "hincome")
    assert_allclose(table.std_error["not.work"], pick(alone, "std_error"), rtol=1e-6)


def test_exposure_is_honoured_but_not_listed():
    fit = smf.poisson("count ~ x + z", DATA, exposure=DATA.hours).fit(disp=False)
    effects = ew.marginal_effects(fit)
    assert effects.table().term.tolist() == ["x", "z"]
    assert "outcome" not in effects.table()
    expected = by_brute_force(fit, *nudged(DATA, "x"), exposure=DATA.hours.to_numpy())
    check(effects, expected, term="x")


def test_frequency_weights_act_as_repeated_rows():
    weighted = binomial("y ~ g * x + z", DATA, freq_weights=DATA.repeats)
    expanded = binomial("y ~ g * x + z", DATA.loc[DATA.index.repeat(DATA.repeats)])
    same_numbers(*(ew.marginal_effects(fit, by="g") for fit in (weighted, expanded)))
    same_numbers(*(ew.range_effects(fit, span="quartiles") for fit in (weighted, expanded)))


def test_sample_weights_weigh_the_average():
    fit = binomial("y ~ x + z", DATA)
    p = fit.predict()
    effects = ew.marginal_effects(ew.as_model(fit, weights=DATA.hours), "x")
    assert_allclose(pick(effects), np.average(p * (1 - p), weights=DATA.hours) * fit.params["x"])


def test_a_linear_slope_is_its_coefficient_with_its_t_test():
    fit = smf.ols("score ~ x + g", DATA.head(20)).fit()
    row = ew.marginal_effects(fit, "x", level=0.9).table().iloc[0]
    expected = [fit.params["x"], *fit.conf_int(0.1).loc["x"], fit.tvalues["x"], fit.pvalues["x"]]
    columns = ["estimate", "conf_low", "conf_high", "statistic", "p_value"]
    assert_allclose(row[columns].astype(float), expected)


def test_chunks_make_no_difference(monkeypatch):
    model = ew.as_model(smf.mnlogit(f"code ~ {TERMS}", DATA).fit(disp=False))
    whole = ew.marginal_effects(model)
    monkeypatch.setattr("effectwidget.arrays._CELLS_PER_CHUNK", 5000)
    same_numbers(ew.marginal_effects(model), whole)


def test_draws_give_the_intervals():
    fit = binomial("y ~ x + d", DATA)
    draws = np.random.default_rng(1).multivariate_normal(fit.params, fit.cov_params(), 800)
    effects = ew.marginal_effects(ew.as_model(fit, draws=draws))

    def chances(**changes):
        frame = DATA.assign(one=1, **changes)
        return special.expit(frame[["one", "x", "d"]].to_numpy() @ draws.T)

    slopes = (chances() * (1 - chances())).mean(axis=0) * draws[:, 1]
    changes = (chances(d=1) - chances(d=0)).mean(axis=0)
    assert_allclose(pick(effects, "conf_low"), np.quantile([slopes, changes], 0.025, axis=1))
    assert_allclose(pick(effects, "std_error"), np.std([slopes, changes], axis=1, ddof=1))


def test_a_mixed_model_averages_each_groups_own_slope():
    frame = DATA.assign(school=np.arange(len(DATA)) ** 2 % 11)
    frame["score"] += frame.school / 2 + frame.z * (frame.school % 4)
    fit = smf.mixedlm("score ~ z", frame, groups="school", re_formula="~z").fit(method="powell")
    own = frame.school.map({group: effects["z"] for group, effects in fit.random_effects.items()})
    assert_allclose(pick(ew.marginal_effects(fit)), [fit.fe_params["z"] + own.mean()])
    assert_allclose(pick(ew.marginal_effects(fit, over="typical")), [fit.fe_params["z"]])


def test_models_side_by_side_share_their_contrasts():
    backwards = DATA.assign(g=pd.Categorical(DATA.g, ["c", "b", "a"]))
    fits = {
        "small": binomial("y ~ g + x", DATA),
        "recoded": binomial("y ~ g + x", backwards),
        "large": binomial("y ~ g * x + z", DATA),
    }
    for over in ("sample", "typical"):
        effects = ew.marginal_effects(fits, over=over, held={"g": {"a": 0.7, "b": 0.3}})
        assert_allclose(pick(effects, model="recoded"), pick(effects, model="small"))
        assert effects.table().query("term == 'z'").model.tolist() == ["large"]
    assert_allclose(
        pick(ew.marginal_effects(fits), model="large"), pick(ew.marginal_effects(fits["large"]))
    )
    with pytest.raises(ew.EffectError, match="not a predictor of the model 'small'"):
        ew.marginal_effects({**fits, "other": binomial("y ~ d", DATA)}, by="d")


def test_effects_through_an_empty_cell_are_missing():
    frame = DATA[(DATA.g != "c") | (DATA.d == 0)]
    with pytest.warns(ew.EffectWarning, match="not estimable"):
        effects = ew.marginal_effects(binomial("y ~ g * d + x", frame))
    assert np.isnan(pick(effects)).tolist() == [False, True, True, False]
    # A straight line needs only the difference to be estimable.
    linear = smf.ols("score ~ g * d + x", frame).fit()
    assert_allclose(pick(ew.marginal_effects(linear, "x", over="typical")), linear.params["x"])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_collinear_predictors_are_missing_in_any_units(unit):
    fit = smf.ols("score ~ u + v + z", DATA.assign(u=DATA.x * unit, v=2 * DATA.x * unit)).fit()
    with pytest.warns(ew.EffectWarning, match="not estimable"):
        assert np.isnan(pick(ew.marginal_effects(fit))).tolist() == [True, True, False]


def test_a_subgroup_named_like_a_column_gets_an_underscore():
    fit = binomial("y ~ x + term", DATA.rename(columns={"g": "term"}))
    table = ew.marginal_effects(fit, "x", by="term").table()
    assert (table.term.tolist(), table.term_.tolist()) == (["x"] * 3, ["a", "b", "c"])


def test_holding_outside_the_data_warns():
    with pytest.warns(ew.EffectWarning, match="extrapolating"):
        effects = ew.marginal_effects(smf.ols("score ~ np.log(x)", DATA).fit(), held={"x": 20})
    assert_allclose(pick(effects), np.polyfit(np.log(DATA.x), DATA.score, 1)[0] / 20)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"predictors": "agee"}, "Did you mean 'age'"),
        ({"predictors": []}, "no predictor"),
        ({"predictors": 3}, "not a predictor"),
        ({"over": "mean"}, "over: 'mean'"),
        ({"over": "subgroup"}, "needs subgroups"),
        ({"by": "colour", "held": {"colour": "White"}}, "also in held"),
        ({"level": 95}, "write 0.95"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.marginal_effects(cases.arrests(), **arguments)
