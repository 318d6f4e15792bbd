"""What is drawn is the model, on skewed, stepped and patchy data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import zoo
from tests.cases import dataset
from tests.charts.drawn import assert_on_the_model, paths, picture, rows, texts
from tests.models.helpers import quietly

TERMS = [
    "np.log(x)",
    "np.sqrt(x)",
    "I(1 / x)",
    "poly(x, 3)",
    "ns(np.log(x), 4)",
    "x + I(x > 2)",
    "x",
]


def skewed_model(seed, term, kind, skew):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.lognormal(0.5, skew, 250), "z": rng.normal(size=250)})
    eta = 1.5 * np.log(frame.x) / skew + 1.5 * frame.z
    latent = eta + rng.logistic(size=250)
    frame["y"] = {
        "linear": latent,
        "binary": latent > 0.5,
        "ordinal": np.digitize(latent, [-1, 2]),
        "count": rng.poisson(np.exp(eta / 3)),
    }[kind]
    return quietly(ew.fit, f"y ~ {term} + z", frame, kind=kind), frame


def y_range(chart):
    plot = chart.to_dict()
    return next(
        y["scale"]["domain"]
        for own in plot.get("spec", plot)["layer"]
        if "scale" in (y := own["encoding"]["y"])
    )


def worst_gap(x, exact, log, ends):
    """Compare straight lines through the model at `x` with the model itself, as a share of y."""
    place = np.log if log else np.asarray
    dense = np.concatenate([np.geomspace(x[0], x[-1], 700), np.linspace(x[0], x[-1], 700)])
    dense = np.setdiff1d(dense.clip(x[0], x[-1]), x)
    drawn, true = (
        exact(at)[["estimate", "conf_low", "conf_high"]].to_numpy().T.reshape(-1, len(at))
        for at in (x, dense)
    )
    lines = np.array([np.interp(place(dense), place(x), own) for own in drawn])
    return np.nanmax(np.abs(lines.clip(*ends) - true.clip(*ends))) / np.ptp(ends)


MODELS = {
    "seed": st.integers(0, 500),
    "term": st.sampled_from(TERMS),
    "kind": st.sampled_from(["linear", "binary", "ordinal", "count"]),
    "skew": st.floats(0.5, 2),
    "x_scale": st.sampled_from(["linear", "log"]),
}


@given(**MODELS, z=st.floats(-2, 2), percentiles=st.sampled_from([None, (5, 95)]))
def test_a_charts_line_and_band_are_the_models(seed, term, kind, skew, x_scale, z, percentiles):
    model, _ = skewed_model(seed, term, kind, skew)

    def exact(x):
        return quietly(ew.effect, model, "x", at={"x": x}, held={"z": z}).table()

    chart = quietly(ew.effect, model, "x", held={"z": z}).chart(
        x_scale=x_scale, percentiles=percentiles
    )
    assert_on_the_model(rows(chart), exact, ["estimate"])
    if not model.separated:
        assert worst_gap(np.unique(rows(chart).x), exact, x_scale == "log", y_range(chart)) < 0.005


@given(**MODELS, share=st.floats(0, 1))
def test_an_explorers_points_serve_wherever_a_slider_goes(seed, term, kind, skew, x_scale, share):
    model, frame = skewed_model(seed, term, kind, skew)
    explorer = ew.explore(model, "x", x_scale=x_scale)
    drawn = explorer._compiled.parts["chart"].drawn
    explorer.held = {"z": min(frame.z.min() + share * np.ptp(frame.z), frame.z.max())}
    assert explorer._compiled.parts["chart"].drawn is drawn

    def exact(x):
        return ew.effect(model, "x", at={"x": x}, held=explorer.held).table()

    if not model.separated:
        (span,) = drawn.spans.values()
        assert worst_gap(span.points, exact, x_scale == "log", y_range(explorer.chart)) < 0.005


def test_mammals_at_the_median_and_on_a_log_axis():
    mammals = dataset("mammals", "MASS")
    found = ew.effect(ew.fit("np.log(brain) ~ np.log(body)", mammals), "body")
    line = rows(found.chart(x_scale="linear"))
    assert np.interp(mammals.body.median(), line.x, line.estimate) == pytest.approx(3.04, abs=0.05)
    assert {"0.01", "1", "1,000"} <= set(texts(picture(found.chart())))
    assert_allclose(found.table().body, np.linspace(0.005, 6654, 50))
    chart = found.chart("original", y_scale="log", overlay="observed")
    circles = rows(chart, "observed")
    logs = np.log(mammals[["body", "brain"]])
    means = logs.groupby(pd.qcut(logs.body, 5), observed=True).mean()
    assert_allclose(np.log(circles[["x", "estimate"]]), means)


def test_a_jump_is_drawn_as_a_jump():
    frame = zoo.data().assign(y=lambda f: f.y + 5 * (f.z > 30))
    line = rows(ew.effect(ew.fit("y ~ z + I(z > 30)", frame), "z").chart())
    step = line.estimate.diff().idxmax()
    assert_allclose(line.x[[step - 1, step]], 30, atol=1e-6)
    assert len(line) <= 54


@pytest.fixture(scope="module")
def world():
    frame = dataset("gapminder", "gapminder")
    return frame, ew.fit("lifeExp ~ np.log(gdpPercap) * continent + year", frame)


def test_curves_are_faint_beyond_their_own_data_and_do_not_set_the_axis(world):
    frame, model = world
    chart = ew.effect(model, "gdpPercap:continent").chart()
    oceania = rows(chart).query("group1 == 'Oceania'")
    own = oceania.x[oceania.zone % 2 == 1]
    assert_allclose(
        [own.min(), own.max()], frame.query("continent == 'Oceania'").gdpPercap.agg(["min", "max"])
    )
    assert oceania.high.max() > 110
    assert y_range(chart)[1] <= 90
    assert {path.get("opacity") for path in paths(picture(chart), "line")} == {"1", "0.35"}


def test_percentiles_fit_the_axis(world):
    frame, model = world
    chart = quietly(ew.effect, model, "gdpPercap").chart(percentiles=(5, 95))
    ends = frame.gdpPercap.quantile([0.05, 0.95])
    assert_allclose(chart.layer[0].encoding.x["scale"]["domain"], ends)
    assert_allclose(rows(chart).x.iloc[[0, -1]], ends)


def test_each_panel_has_its_own_rug(world):
    frame, model = world
    chart = ew.effect(model, "gdpPercap:continent").chart(colour=False)
    rug = rows(chart, "rug").groupby("group1")
    assert 9000 < rug.x.min()["Oceania"] < rug.x.max()["Oceania"] < 36000
    shares = rug.weight.sum() / rug.weight.sum().sum()
    assert_allclose(shares, frame.continent.value_counts(normalize=True).sort_index(), atol=0.002)
    assert len(paths(picture(chart), "rule")) == rug.size().sum()


@pytest.mark.parametrize("name", ["exper", "hours"])
def test_whole_numbers_have_their_ticks_on_whole_numbers(name):
    mroz = dataset("mroz", "wooldridge")
    rug = rows(ew.effect(ew.fit(f"faminc ~ {name}", mroz, kind="linear"), name).chart(), "rug")
    assert (rug.x % 1 == 0).all()
    assert name == "hours" or rug.x.tolist() == sorted(set(mroz.exper))


def test_differences_are_drawn_as_truly(world):
    _, model = world
    chart = ew.effect(model, ["continent", "gdpPercap"], at={"gdpPercap": [300, 1e5]})
    line = rows(chart.differences("continent", reference="Asia").chart(x_scale="linear"))
    line = line[line.group1 == "Europe - Asia"]
    exact = ew.effect(model, "gdpPercap:continent", at={"gdpPercap": 2000})
    expected = exact.differences("continent", reference="Asia").table().set_index("contrast")
    found = np.interp(2000, line.x, line.estimate)
    assert found == pytest.approx(expected.estimate["Europe - Asia"], abs=0.1)


@pytest.mark.parametrize(
    ("focal", "arguments", "message"),
    [
        ("x", {"x_scale": "log"}, "values above 0, and x reaches -3"),
        ("g", {"x_scale": "log"}, "needs a number on x"),
        ("z", {"y_scale": "log", "scale": "logit"}, "all above 0"),
        ("z", {"y_scale": "log", "style": "stacked"}, "A stacked chart"),
        ("z", {"y_scale": "log", "y_range": (0, 1)}, "both ends above 0"),
        ("z", {"x_scale": "ln"}, "linear, log"),
        ("g", {"sort": "name"}, "estimate"),
    ],
)
def test_an_axis_that_cannot_be_is_refused(focal, arguments, message):
    model = ew.fit("yes ~ x + z + g", zoo.data())
    for call in (ew.effect(model, focal).chart, lambda **more: ew.explore(model, focal, **more)):
        with pytest.raises(ew.EffectError, match=message):
            call(**arguments)
