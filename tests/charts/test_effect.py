import json

import altair as alt
import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special

import effectwidget as ew
from tests import cases, zoo
from tests.charts.drawn import at_table_points, paths, picture, rows, solid, texts


@pytest.mark.parametrize(
    ("name", "focal", "scale", "style", "mark", "count"),
    [
        ("linear", "x:g", None, None, "line", 3),
        ("linear", ["x", "g", "h", "w"], None, "lines", "line", 18),
        ("binary probit", "w:h", "logit", "panels", "area", 2),
        ("binary logit", ["g", "x"], None, "lines", "symbol", 9),
        ("binary logit", "x:g", None, "stacked", "area", 6),
        ("multinomial", "x:g", "odds", "lines", "line", 9),
        ("multinomial", ["x", "g", "h", "w"], None, "panels", "line", 54),
        ("multinomial", ["g", "x"], None, "stacked", "rect", 27),
        ("ordinal logit", "x:g", "cumulative", "lines", "line", 9),
        ("nested", "z", "dichotomies", "panels", "line", 2),
    ],
)
def test_every_curve_of_the_table_is_drawn(name, focal, scale, style, mark, count):
    found = ew.effect(zoo.model(name), focal)
    chart = found.chart(scale, style)
    assert isinstance(chart, alt.TopLevelMixin)
    assert len(solid(paths(picture(chart), mark))) == count
    table = found.table(scale)
    drawn = at_table_points(rows(chart), table)[["estimate", "low", "high"]]
    assert_allclose(drawn, table[["estimate", "conf_low", "conf_high"]])


def test_titles_order_and_caption():
    model = ew.as_model(cases.beps(), labels={"Europe": "Attitude to Europe", "vote": "party"})
    found = ew.effect(model, "Europe:political_knowledge", held={"Blair": 2}, level=0.9)
    shown = texts(picture(found.chart()))
    assert {"Attitude to Europe", "Probability of each category of party"} <= set(shown)
    assert [text for text in shown if text in cases.PARTIES] == cases.PARTIES
    assert shown[-1].startswith("90% pointwise intervals. Held: gender 53% female, age 54.2 (mean)")
    assert "Blair 2," in shown[-1]


def test_the_logit_view_labels_probabilities_where_they_belong():
    spec = ew.effect(cases.arrests(), "colour:age").chart("logit").to_dict()
    axes = [layer["encoding"]["y"].get("axis") for layer in spec["layer"]]
    (right,) = (axis for axis in axes if axis and axis.get("orient") == "right")
    assert np.isclose(right["values"], special.logit(0.9)).any()
    assert {"Probability", "0.8", "0.9"} <= set(texts(picture(alt.LayerChart.from_dict(spec))))


@pytest.mark.parametrize("name", ["binary cloglog", *(n for n in zoo.NAMES if "ordinal" in n)])
def test_the_error_distribution_gives_the_models_probabilities(name):
    found = ew.effect(zoo.model(name), "x:g", at={"x": [-1, 0, 1]})
    shown = texts(picture(found.chart("latent", error_at={"x": 0, "g": "west"}, y_range=(-6, 6))))
    expected = found.table().query("x == 0 and g == 'west'").estimate.tolist()
    expected = [1 - expected[0], *expected] if len(expected) == 1 else expected
    labels = [text for text in shown if len(text) == 4 and text.startswith("0.")]
    assert labels[: len(expected)] == [f"{share:.2f}" for share in expected]
    assert "error IQR" in shown
    assert {"yes = 0", "yes = 1"} <= set(shown) or {"poor", "fair", "good", "best"} <= set(shown)


def test_the_errors_bar_spans_its_interquartile_range():
    chart = ew.effect(zoo.model("ordinal logit"), "z").chart("latent", y_range=(-5, 5), height=200)
    (bar,) = (rule for rule in paths(picture(chart), "rule") if rule.get("stroke-width") == "6")
    assert abs(float(bar.get("y2"))) / 20 == pytest.approx(2 * np.log(3), abs=1e-3)


def test_a_chart_does_not_grow_with_the_data():
    small, large = (
        len(json.dumps(ew.effect(smf.ols("y ~ x", zoo.data(n)).fit(), "x").chart().to_dict()))
        for n in (400, 40_000)
    )
    assert large < 1.05 * small


def test_a_chart_can_be_styled_further():
    chart = ew.effect(cases.arrests(), "checks").chart()
    styled = picture(chart.properties(width=200).configure_axis(labelFontSize=19))
    assert any(node.get("font-size") == "19px" for node in styled.iter())
    assert paths(styled, "line")[0].get("d").rsplit("L", 1)[1].startswith("200,")


@pytest.mark.parametrize(
    ("scale", "style"), [(None, "lines"), (None, "stacked"), ("latent", "panels")]
)
@pytest.mark.parametrize(
    "focal", [["a.b [c]", "constructor"], ["constructor", "toString", "a.b [c]"]]
)
def test_users_text_stays_text(focal, scale, style):
    shown = texts(picture(ew.effect(zoo.hostile(), focal).chart(scale, style, width=2400)))
    assert {"=1+1", 'a.b [c] "q" \\', "toString", "@SUM(A1)"} <= set(shown)
    assert any(text.startswith("</script><img") for text in shown)


def test_observed_shares_and_empirical_logits():
    frame = zoo.data().assign(yes=lambda f: f.yes * (f.w < 5))
    found = ew.effect(ew.fit("yes ~ w", frame), "w")
    cells = frame.groupby("w").yes.agg(["sum", "size"])
    chart = found.chart(overlay="observed")
    assert_allclose(rows(chart, "observed").estimate, cells["sum"] / cells["size"])
    assert "not adjusted" in texts(picture(chart))[-1]
    extra = 0.5 * (cells["sum"] == 0)
    expected = np.log((cells["sum"] + extra) / (cells["size"] - cells["sum"] + extra))
    assert_allclose(rows(found.chart("logit", overlay="observed"), "observed").estimate, expected)


def test_partial_residuals_and_their_smooth_show_a_missed_curve():
    frame = zoo.data().assign(y=lambda f: f.x**2 + 0.1 * f.z)
    fit = smf.ols("y ~ x + z", frame).fit()
    chart = ew.effect(fit, "x").chart(overlay="residuals")
    assert_allclose(
        rows(chart, "residual").estimate, fit.resid + fit.predict(frame.assign(z=frame.z.mean()))
    )
    unsorted = ew.effect(fit, "x", at={"x": [1, frame.x.min(), frame.x.max(), 0]}).chart(
        overlay="residuals"
    )
    assert_allclose(rows(unsorted, "residual").estimate, rows(chart, "residual").estimate)
    smooth = rows(chart, "smooth").estimate.to_numpy()
    assert min(smooth[0], smooth[-1]) > smooth[25] + 3
    with pytest.raises(ew.EffectError, match="one linear predictor"):
        ew.effect(zoo.model("multinomial"), "z").chart(overlay="residuals")


def test_curves_can_keep_to_each_groups_data():
    frame = zoo.data().assign(x=lambda f: f.x + 4 * (f.g == "west"))
    drawn = rows(ew.effect(smf.ols("y ~ x * g", frame).fit(), "x:g").chart(percentiles=(5, 95)))
    for level, own in frame.groupby("g").x:
        shown = drawn.x[drawn.group1 == level]
        assert_allclose([shown.min(), shown.max()], own.quantile([0.05, 0.95]), rtol=1e-12)


def test_pinned_hidden_and_monochrome():
    model = zoo.model("multinomial")
    chart = ew.effect(model, "z").chart(pinned={"w": 5}, hide=["car"], monochrome=True)
    pinned = ew.effect(model, "z", held={"w": 5}).table().query("outcome != 'car'")
    assert_allclose(at_table_points(rows(chart, "pinned"), pinned).estimate, pinned.estimate)
    svg = picture(chart)
    assert "Dotted: w 5. Not shown: car." in texts(svg)[-1]
    lines = paths(svg, "line")
    assert all(len({line.get("stroke")[i : i + 2] for i in (1, 3, 5)}) == 1 for line in lines)
    assert len({line.get("stroke-dasharray") for line in lines}) == 3  # with the dotted


def test_several_models_effects_and_differences_draw():
    models = zoo.side_by_side()
    assert len(solid(paths(picture(ew.effect(models, "x:g").chart()), "line"))) == 6
    assert {"full", "small"} <= set(texts(picture(ew.effect(models, ["g", "x"]).chart())))
    assert {"x", "z", "w"} <= set(texts(picture(ew.effects(zoo.model("multinomial")).chart())))
    assert "west - south" in texts(picture(ew.effect(models, "x:g").differences("g").chart()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"style": "bars"}, "lines, panels, stacked"),
        ({"scale": "logit", "style": "stacked"}, "Only the probabilities"),
        ({"colur": True}, "Did you mean 'colour'"),
        ({"width": -1}, "size from"),
        ({"y_range": (1, 0)}, "lower and a higher"),
        ({"percentiles": 5}, "lower and a higher"),
        ({"hide": "tram"}, "bike, bus, car"),
        ({"hide": ["bus", "car", "bike"]}, "every outcome"),
        ({"error_at": {"z": 3}}, "latent scale"),
        ({"pinned": {"q": 3}}, "not a predictor"),
    ],
)
def test_bad_options_name_the_cause(arguments, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.effect(zoo.model("multinomial"), "z").chart(**arguments)


def test_too_many_panels_are_refused():
    found = ew.effect(zoo.model("multinomial"), ["g", "x"], at={"x": np.linspace(-1, 1, 101)})
    with pytest.raises(ew.EffectError, match="101 panels"):
        found.chart()
    assert "101 panels" in found._repr_mimebundle_()[0]["text/plain"]


def test_the_error_distribution_is_drawn_in_its_own_panel():
    found = ew.effect(zoo.model("ordinal logit"), "x:g")
    svg = picture(found.chart("latent", "panels", error_at={"x": 0, "g": "south"}))
    assert len(solid(paths(svg, "area"))) == 3 + 4


def test_a_doubt_about_the_model_goes_with_the_figure():
    with pytest.warns(ew.EffectWarning, match="eparat"):
        model = ew.fit("yes ~ x", zoo.data().assign(yes=lambda f: (f.x > 0) * 1.0))
    shown = texts(picture(ew.effect(model, "x").chart()))
    assert "Probability of yes = 1" in shown
    assert "Caution:" in shown[-1]


def test_an_outcome_keeps_its_colour_when_the_baseline_is_left_out():
    found = ew.effect(cases.beps(), "age")
    every, link = (
        [p.get("stroke") for p in paths(picture(found.chart(s)), "line")] for s in (None, "link")
    )
    assert link == every[1:]


def test_observed_values_at_one_x_are_those_of_its_own_cases():
    frame, model = zoo.data(), ew.fit("yes ~ w", zoo.data())
    chart = ew.effect(model, "w", at={"w": [1]}).chart(overlay="observed")
    assert_allclose(rows(chart, "observed").estimate, [frame.yes[frame.w == 1].mean()])


def test_several_models_thresholds_are_named_and_regions_hold_for_all():
    frame = zoo.data()
    models = {"near": ew.fit("grade ~ z", frame), "far": ew.fit("grade ~ I(z + 2000)", frame)}
    shown = texts(picture(ew.effect(models, "z").chart("latent")))
    assert shown.count("far") == 3 + 1
    assert {"poor", "best"} <= set(shown)
    assert not {"fair", "good"} & set(shown)
    models["far"] = ew.fit("grade ~ z", frame, order=["best", "good", "fair", "poor"])
    with pytest.raises(ew.EffectError, match="different orders"):
        ew.effect(models, "z").chart("latent")


@pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
def test_a_caption_explains_what_is_missing():
    def caption(model, focal, **arguments):
        return " ".join(ew.effect(model, focal, **arguments).chart().title["text"])

    assert "left blank" in caption(zoo.model("empty cell"), "g:h")
    assert "has no end" in caption(zoo.model("gamma inverse"), "x", at={"x": [0, 6, 40]})
    bare = ew.from_coefficients("yes ~ x", zoo.data(), [0, 1], None, kind="binary")
    assert caption(bare, "x").startswith("No intervals.")
