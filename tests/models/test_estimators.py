"""Models that can only predict."""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.inspection import partial_dependence
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import LinearSVC

import effectwidget as ew
from tests import zoo

X = zoo.data()[["x", "z", "g", "h"]]


def piped(last, response, frame=X, coded=("g", "h"), **encoding):
    columns = make_column_transformer(
        (OneHotEncoder(**encoding), list(coded)), remainder="passthrough"
    )
    return make_pipeline(columns, last).fit(frame, zoo.data()[response])


def forest(kind=RandomForestClassifier):
    return kind(15, min_samples_leaf=10, random_state=0)


@pytest.mark.parametrize(
    ("last", "response"),
    [(forest(), "yes"), (forest(), "pick"), (forest(RandomForestRegressor), "y")],
)
def test_over_the_sample_is_partial_dependence(last, response):
    pipeline = piped(last, response)
    expected = partial_dependence(pipeline, X, ["x"], grid_resolution=7, method="brute")
    at = {"x": expected["grid_values"][0]}
    table = ew.effect(ew.as_model(pipeline, data=X), "x", at=at, over="sample").table()
    np.testing.assert_allclose(table.estimate, expected["average"].ravel(), rtol=1e-12)
    assert table[["std_error", "conf_low", "conf_high"]].isna().all(axis=None)


def test_held_factors_average_their_levels_predictions():
    pipeline = piped(forest(), "yes")
    found = ew.effect(ew.as_model(pipeline, data=X), "x", at={"x": [0.3]})
    shares = [X[name].value_counts(normalize=True).items() for name in ("g", "h")]
    expected = sum(
        a * b * pipeline.predict_proba(X[:1].assign(x=0.3, z=X.z.mean(), g=g, h=h))[0, 1]
        for (g, a), (h, b) in itertools.product(*shares)
    )
    assert found.table().estimate.item() == pytest.approx(expected)
    assert found.table("odds").estimate.item() == pytest.approx(expected / (1 - expected))
    assert "there are no intervals" in str(found.chart().to_dict()["title"])


class Counting:
    calls = 0

    def predict(self, rows):
        Counting.calls += 1
        return rows.x * (rows.g == "west") + rows.z


def test_one_call_serves_a_slider_move():
    explorer = ew.explore(ew.as_model(Counting(), data=X), ["x", "g"])
    before = Counting.calls
    explorer.held = {"z": 11}
    assert Counting.calls == before + 1
    table = explorer.effect.table()
    np.testing.assert_allclose(table.estimate, table.x * (table.g == "west") + 11)


def test_a_pipeline_agrees_with_the_same_logit():
    logit = ew.fit("yes ~ x + z + g + h", zoo.data())
    last = LogisticRegression(C=1e12, tol=1e-12, solver="newton-cholesky")
    models = {"logit": logit, "pipeline": ew.as_model(piped(last, "yes", drop="first"), data=X)}
    for result in (
        ew.effect(models, "x", held={"g": "west", "h": True}),
        ew.marginal_effects(models),
        ew.marginal_effects(models, "x", over="typical", held={"g": "west", "h": True}),
        ew.range_effects(models, "z", held={"g": "west", "h": True}),
        ew.effect(models, ["x", "g"], over="sample").differences("g"),
    ):
        estimates = (own.estimate for _, own in result.table().groupby("model"))
        np.testing.assert_allclose(*estimates, rtol=1e-3)
        result.chart().to_dict()


@pytest.mark.parametrize("unknown", ["error", "ignore"])
def test_numbers_that_are_encoded_as_categories_are_factors(unknown):
    frame = X.assign(floor=X.index % 4 * 2, rooms=X.index % 7)
    coded = ("g", "h", "floor")
    for last in (LinearRegression(), forest(RandomForestRegressor)):
        model = ew.as_model(piped(last, "y", frame, coded, handle_unknown=unknown), data=frame)
        assert set(model.design.levels) == set(coded)


def test_neighbours_on_whole_numbers_keep_them_as_numbers():
    frame = pd.DataFrame({"floor": X.index % 4, "rooms": X.index % 7})
    neighbours = KNeighborsRegressor(9).fit(frame, zoo.data().y)
    assert ew.as_model(neighbours, data=frame).design.levels == {}


def test_many_factors_are_sampled_and_the_caption_says_so():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.choice(list("abcd"), (len(X), 6))).add_prefix("f").assign(x=X.x)
    pipeline = piped(LinearRegression(), "y", frame, frame.columns[:-1])
    found = ew.effect(ew.as_model(pipeline, data=frame), "x", at={"x": [1]})
    expected = pipeline.predict(frame.assign(x=1)).mean()
    assert found.table().estimate.item() == pytest.approx(expected, abs=0.01)
    assert "at most 200 mixes" in " ".join(found.chart().to_dict()["title"]["text"])


def test_a_forests_slope_spans_its_steps():
    frame = pd.DataFrame({"rooms": np.arange(400) % 20})
    trees = RandomForestRegressor(5, random_state=0).fit(frame, 3 * frame.rooms)
    found = ew.marginal_effects(ew.as_model(trees, data=frame), over="typical")
    assert found.table().estimate.item() == pytest.approx(3, rel=0.2)


def test_arrays_and_a_later_refit():
    array = X[["x", "z"]].to_numpy()
    line = LinearRegression().fit(array, zoo.data().y)
    model, slope = ew.as_model(line, data=array), line.coef_[0]
    line.fit(array, -zoo.data().y)
    assert ew.marginal_effects(model, "x0").table().estimate.item() == pytest.approx(slope)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ew.explore(piped(forest(), "yes")), r"data=X"),
        (lambda: ew.as_model(forest(), data=X[["x"]]), "Fit it first"),
        (lambda: ew.as_model(piped(forest(), "yes"), data=X[["x"]]), "it lacks 'z'"),
        (lambda: ew.as_model(piped(LinearSVC(dual=False), "yes"), data=X), "no probabilities"),
        (lambda: ew.as_model(zoo.model("predictions only"), cov=np.eye(4)), "can only predict"),
        (lambda: ew.effect(zoo.model("predictions only"), "x").table("link"), "can only predict"),
        *[
            (lambda own=own: own(zoo.model("predictions only")), "can only predict")
            for own in (
                ew.coefficients,
                ew.deviance_table,
                ew.fit_measures,
                ew.lack_of_fit,
                ew.predictive_comparisons,
            )
        ],
    ],
)
def test_refusals(call, message):
    with pytest.raises(ew.EffectError, match=message):
        call()
