"""Held values, scales and intervals, against statsmodels' predictions and sums written out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import effectwidget as ew
from tests import cases, zoo

HELD = {"z": 12.0, "w": 2.0, "h": True}
LIMITS = ["estimate", "std_error", "conf_low", "conf_high"]


def rows_of(table, **held):
    return table.drop(columns=[*LIMITS, "outcome"], errors="ignore").assign(**HELD | held)


@pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning:statsmodels")
@pytest.mark.parametrize("name", ["linear", "gamma inverse", "cauchit"])
def test_intervals_are_statsmodels_own(name):
    model = zoo.model(name)
    table = ew.effect(model, "x:g", held=HELD, level=0.9).table()
    expected = model.result.get_prediction(rows_of(table)).summary_frame(alpha=0.1)
    assert_allclose(table[["estimate", "std_error"]], expected.iloc[:, :2], rtol=1e-8)
    assert_allclose(table[["conf_low", "conf_high"]], np.sort(expected.iloc[:, 2:4]), rtol=1e-8)


@pytest.mark.parametrize("name", ["multinomial", "ordinal probit", "ordinal cloglog"])
def test_delta_method_is_that_of_numerical_derivatives(name):
    result = zoo.model(name).result
    table = ew.effect(zoo.model(name), "x:g", at={"x": [-1, 2]}, held=HELD).table("logit")
    exog = result._transform_predict_exog(rows_of(table).drop_duplicates())[0]
    params, shape = np.ravel(result.params, "F"), np.shape(result.params)

    def log_odds(values):
        fitted = result.model.predict(values.reshape(shape, order="F"), exog)
        return special.logit(fitted).ravel("F")

    steps = 1e-6 * np.eye(len(params))
    gradient = np.array([(log_odds(params + s) - log_odds(params - s)) / 2e-6 for s in steps]).T
    errors = np.sqrt(np.diag(gradient @ np.asarray(result.cov_params()) @ gradient.T))
    assert_allclose(table.estimate, log_odds(params), rtol=1e-7)
    assert_allclose(table.std_error, errors, rtol=1e-4)


@given(st.floats(0.01, 1), st.floats(0.01, 1), st.floats(0, 1), st.floats(2, 49))
def test_a_mix_averages_the_rows_of_independent_factors(north, west, true, z):
    fit = smf.ols("y ~ x * g * h + I(z * (g == 'west')) + np.log(z)", zoo.data()).fit()
    mixes = {"g": {"north": north, "west": west}, "h": {True: true, False: 1 - true}}
    found = ew.effect(fit, "x", at={"x": [0.5]}, held=mixes | {"z": z}).table().estimate
    cells = [
        (g, h, a / (north + west) * b) for g, a in mixes["g"].items() for h, b in mixes["h"].items()
    ]
    rows = pd.DataFrame(cells, columns=["g", "h", "share"]).assign(x=0.5, z=z)
    assert_allclose(found, fit.predict(rows) @ rows.share, rtol=1e-9)


def test_typical_values_are_taken_before_the_transform():
    frame = zoo.data()
    fit = smf.ols("y ~ x + np.log(z) + g", frame).fit()
    rows = pd.DataFrame({"x": 0, "z": frame.z.median(), "g": ["north", "south", "west"]})
    found = ew.effect(fit, "x", at={"x": 0}, typical="median", factors="equal").table()
    assert_allclose(found.estimate, fit.predict(rows).mean())


def test_nothing_depends_on_the_multinomial_baseline():
    frame = cases.beps_data()
    turned = smf.mnlogit(cases.BEPS_FORMULA, frame.assign(vote=(frame.vote + 2) % 3)).fit(
        disp=False
    )
    turned = ew.as_model(turned, outcomes=cases.PARTIES[1:] + cases.PARTIES[:1])
    for scale in ("probability", "logit", "odds", "link"):
        first, second = (
            ew.effect(model, "age", baseline="Labour").table(scale).sort_values(["outcome", "age"])
            for model in (cases.beps(), turned)
        )
        assert_allclose(first[LIMITS], second[LIMITS], rtol=1e-6, atol=1e-9)
    found = ew.effect(cases.beps(), "age", baseline="Labour")
    wide = found.table().pivot(index="age", columns="outcome", values="estimate")
    link = found.table("link").query("outcome == 'Conservative'")
    assert_allclose(link.estimate, np.log(wide.Conservative / wide.Labour))


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "loglog"])
def test_ordinal_scales_agree(link):
    found = ew.effect(zoo.model(f"ordinal {link}"), "z")
    wide = {
        s: found.table(s).estimate.to_numpy().reshape(-1, 50)
        for s in ("probability", "cumulative", "link", "odds")
    }
    assert_allclose(wide["cumulative"], 1 - wide["probability"].cumsum(axis=0)[:-1])
    assert_allclose(wide["odds"], wide["probability"] / (1 - wide["probability"]))
    gaps = wide["link"] - found.table("latent").estimate.to_numpy()
    assert_allclose(np.ptp(gaps, axis=1), 0, atol=1e-12)
    assert "outcome" not in found.table("latent")


@pytest.mark.parametrize("name", ["binary probit", "ordinal cloglog", "multinomial", "nested"])
def test_far_tails_keep_ordered_limits(name):
    with pytest.warns(ew.EffectWarning, match="outside the data"):
        found = ew.effect(zoo.model(name), "x:g", at={"x": [-25, 25]})
    logit, probability = found.table("logit"), found.table()
    assert np.isfinite(logit[LIMITS]).all(axis=None)
    assert probability.estimate.between(probability.conf_low, probability.conf_high).all()
    assert probability[["conf_low", "conf_high"]].stack().between(0, 1).all()


def test_simultaneous_bands_use_scheffes_multiplier():
    fit = zoo.model("linear").result
    table = ew.effect(fit, "z", bands="simultaneous").table()
    count = len(fit.params)
    expected = np.sqrt(count * stats.f.ppf(0.95, count, fit.df_resid))
    assert_allclose((table.conf_high - table.estimate) / table.std_error, expected)


def test_intervals_from_draws_are_their_quantiles():
    model = zoo.model("draws")
    table = ew.effect(model, "x:g", held=HELD, level=0.8).table()
    exog = model.result._transform_predict_exog(rows_of(table))[0]
    drawn = special.expit(exog @ model.parameters.draws.T)
    assert_allclose(table[["conf_low", "conf_high"]], np.quantile(drawn, [0.1, 0.9], axis=1).T)
    assert_allclose(table.std_error, drawn.std(axis=1, ddof=1))
    band = ew.effect(model, "x:g", held=HELD, level=0.8, bands="simultaneous").table()
    inside = (drawn >= band[["conf_low"]].to_numpy() - 1e-12) & (
        drawn <= band[["conf_high"]].to_numpy() + 1e-12
    )
    assert 0.8 <= inside.all(axis=0).mean() < 0.85


def test_several_models_give_what_each_gives_alone():
    models = zoo.side_by_side()
    table = ew.effect(models, "x", held={"g": {"west": 1, "north": 3}}).table()
    assert list(table.columns[:3]) == ["model", "x", "outcome"]
    for name, model in models.items():
        alone = ew.effect(model, "x", held={"g": {"west": 1, "north": 3}}).table()
        assert_allclose(table.loc[table.model == name, LIMITS], alone[LIMITS])
    by_level = ew.effect(models, "x:g").table().query("model == 'small'")
    assert_allclose(by_level.estimate, models["small"].result.predict(by_level))
    assert ew.effect(models, "z").table().query("model == 'small'").estimate.nunique() == 1


def test_models_that_cannot_be_compared_are_refused():
    with pytest.raises(ew.EffectError, match="different outcomes"):
        ew.effect({"a": zoo.model("binary logit"), "b": zoo.model("multinomial")}, "z")
    with pytest.raises(ew.EffectError, match=r"latent scale.*logit.*probit"):
        ew.effect(zoo.side_by_side(), "z").table("latent")


def test_a_held_partner_is_named_and_the_wider_term_offered():
    with pytest.warns(
        ew.EffectWarning, match="Europe also depends on political_knowledge.*'Europe:"
    ):
        ew.effect(cases.beps(), "Europe")
    assert "year" in ew.effect(cases.arrests(), "colour:age").notices[0]


def test_a_large_grid_is_computed_in_slices_that_agree():
    at = {"x": np.linspace(-2, 2, 60_001)}
    whole = ew.effect(zoo.model("ordinal logit"), "x:g", at=at).table()
    ends = ew.effect(zoo.model("ordinal logit"), "x:g", at={"x": [-2, 2]}).table()
    assert_allclose(whole.loc[whole.x.abs() == 2, LIMITS], ends[LIMITS])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"focal": "agee"}, "'agee' is not a predictor.*Did you mean 'age'"),
        ({"focal": ["age", "age"]}, "twice"),
        ({"focal": []}, "not a predictor"),
        ({"focal": 3}, "not a predictor"),
        ({"held": {"blair": 3}}, "Did you mean 'Blair'"),
        ({"held": {"Blair": float("nan")}}, "finite number"),
        ({"held": {"Blair": "high"}}, "finite number"),
        ({"held": {"gender": "woman"}}, "Its levels are female, male"),
        ({"held": {"gender": {"male": -1, "female": 2}}}, "not negative"),
        ({"held": {"gender": ["male"]}}, "not a level"),
        ({"held": {"age": 30}}, "both focal and held"),
        ({"held": [1]}, "not a mapping"),
        ({"at": {"Blair": [1]}}, "not focal"),
        ({"at": {"age": []}}, "no values"),
        ({"at": {"age": [np.inf]}}, "finite number"),
        ({"at": {"age": range(10**12)}}, "1,000,000"),
        ({"at": {"age": range(10**30)}}, "1,000,000"),
        ({"held": {"Blair": 10**400}}, "finite number"),
        ({"level": 95}, "write 0.95"),
        ({"typical": "mode"}, "mean, median"),
        ({"factors": "even"}, "proportional, equal"),
        ({"over": "all"}, "typical, sample"),
        ({"bands": "wide"}, "pointwise, simultaneous"),
        ({"baseline": "Green"}, "Conservative, Labour"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.effect(cases.beps(), **{"focal": "age"} | arguments)


def test_bad_scales_and_values():
    found = ew.effect(cases.beps(), "age")
    with pytest.raises(ew.EffectError, match="Did you mean 'logit'"):
        found.table("logits")
    with pytest.raises(ew.EffectError, match="latent scale needs a binary or ordinal"):
        found.table("latent")
    with pytest.warns(ew.EffectWarning, match=r"Blair = 9 is outside the data \(1 to 5\)"):
        ew.effect(cases.beps(), "age", held={"Blair": 9})
    with pytest.raises(ew.EffectError, match=r"np.log\(z\)"):
        ew.effect(zoo.model("binary logit"), "x:g", held={"z": -1})


def test_a_table_is_the_users_to_change():
    found = ew.effect(cases.beps(), "age")
    table = found.table()
    before = table.copy()
    table.loc[:, "estimate"] = 0.0
    found.held["Blair"] = 1
    assert found.table().equals(before)


def test_a_mean_outside_another_models_data_stays_the_mean_and_is_warned_of():
    frame = zoo.data()
    models = {"all": ew.fit("y ~ x + z", frame), "high": ew.fit("y ~ x + z", frame[frame.z > 40])}
    with pytest.warns(ew.EffectWarning, match="z = 25.* is outside the data"):
        table = ew.effect(models, "x", at={"x": [0]}).table()
    assert_allclose(
        table.estimate[0], ew.effect(models["all"], "x", at={"x": [0]}).table().estimate
    )


def test_held_takes_a_series_and_narrow_floats_as_they_print():
    frame = zoo.data().assign(dose=lambda f: (f.w % 2 / 10 + 0.1).astype("float32"))
    model = ew.fit("y ~ x + g + C(dose)", frame)
    shares = frame.g.value_counts(normalize=True)
    found = ew.effect(model, "x", at={"x": [0]}, held={"g": shares, "dose": 0.1}).table()
    rows = pd.DataFrame({"x": 0, "g": shares.index, "dose": np.float32(0.1)})
    assert_allclose(found.estimate, model.result.predict(rows) @ shares.to_numpy())


def test_lme4s_notation_points_to_the_mixed_models():
    with pytest.raises(ew.EffectError, match=r"mixedlm\.glmer.*bambi\.Model"):
        ew.fit("y ~ x + (1 | site)", zoo.data())
