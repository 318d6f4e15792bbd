"""Crowded charts stay readable, and go into a paper as they are."""

import pickle
import re

import altair as alt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import cases, zoo
from tests.charts.drawn import paths, picture, rows, solid, texts
from tests.models.helpers import quietly


def many_levels(count):
    rng = np.random.default_rng(0)
    level = np.tile(np.arange(count), 12)
    frame = pd.DataFrame(
        {
            "place": [f"place {i:03}" for i in level],
            "y": np.sin(level) + rng.normal(size=len(level)),
        }
    )
    return frame.assign(grade=pd.qcut(frame.y, 3, labels=["low", "middle", "high"]))


@pytest.mark.parametrize("count", [50, 300])
def test_every_level_is_named_and_can_be_sorted(count):
    frame = many_levels(count)
    found = ew.effect(ew.fit("y ~ place", frame), "place")
    named = [t for t in texts(picture(found.chart(sort="estimate"))) if t.startswith("place ")]
    assert named == frame.groupby("place").y.mean().sort_values(ascending=False).index.tolist()
    assert found.chart().height >= 14 * count


@pytest.mark.parametrize(
    ("scale", "style"), [("latent", None), ("logit", "panels"), (None, "stacked")]
)
def test_every_view_turns_on_its_side(scale, style):
    frame = many_levels(20)
    shown = texts(picture(ew.effect(ew.fit("grade ~ place", frame), "place").chart(scale, style)))
    assert {*frame.place, "low", "high"} <= set(shown)


@pytest.fixture(scope="module")
def occupations():
    frame = cases.dataset("gss_wages", "stevedata").sample(3000, random_state=0)
    return quietly(ew.fit, "occrecode ~ age + gender + educcat", frame)


@pytest.mark.filterwarnings("ignore:Mixes of educcat")
def test_many_outcomes_get_panels_or_else_distinct_colours(occupations):
    found = ew.effect(occupations, "age")
    assert len(found.chart().facet["sort"]) == 11
    assert ew.explore(occupations).style == "panels"
    colours = [line.get("stroke") for line in paths(picture(found.chart(style="lines")), "line")]
    assert len(set(colours)) == 11
    assert colours[:2] == ["#0072b2", "#d55e00"]


@pytest.mark.filterwarnings("ignore:Mixes of educcat")
def test_a_short_last_row_has_an_axis_under_each_panel_and_no_other(occupations):
    assert texts(picture(ew.effect(occupations, "age").chart())).count("40") == 11


def test_intervals_that_mean_nothing_are_not_painted(occupations):
    chart = ew.effect(occupations, "educcat").chart()
    painted = rows(chart).groupby("x").low.count()
    assert set(painted.index[painted == 0]) == {"Graduate", "Junior College"}
    assert "infinite estimate are not drawn" in " ".join(chart.title["text"])
    assert ew.effect(occupations, "educcat").table().conf_low.notna().all()


def test_wide_bands_get_panels_of_their_own():
    frame = cases.dataset("credit_data", "modeldata")
    assert isinstance(
        ew.effect(ew.fit("Status ~ Home * Income", frame), "Home:Income").chart(), alt.FacetChart
    )


def test_intervals_can_be_left_out():
    chart = ew.effect(cases.beps(), "age").chart(intervals=False)
    assert paths(picture(chart), "area") == []
    assert chart.title["text"][0].startswith("Held:")


def test_levels_are_joined_only_where_that_shows_an_interaction():
    for right, lines in (("g * h", 2), ("g + h", 0)):
        chart = ew.effect(ew.fit(f"y ~ {right}", zoo.data()), ["g", "h"]).chart()
        assert len(solid(paths(picture(chart), "line"))) == lines


def test_a_long_caption_lists_only_what_differs():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(99, 28))).add_prefix("v")
    model = ew.fit(f"v0 ~ {' + '.join(frame.columns[1:])}", frame)
    caption = " ".join(ew.effect(model, "v1", held={"v7": 1}).chart().title["text"])
    assert caption == "95% pointwise intervals. Held: v7 1, others at their means."


def test_coefficients_are_labelled_by_their_levels():
    frame = zoo.data().assign(
        arm=lambda f: f.g.map({"north": "control", "south": "high", "west": "low"})
    )
    found = ew.coefficients(smf.ols("y ~ C(arm, Treatment(reference='low')) * x + h", frame).fit())
    labels = {"arm: high vs low", "arm: control vs low × x", "h: True vs False"}
    assert labels <= set(texts(picture(found.chart())))
    assert all(label in repr(found) for label in labels)
    assert "C(arm, Treatment(reference='low'))[T.high]" in found.table().term.tolist()
    cut = ew.coefficients(ew.fit("y ~ C(pd.cut(z, [0, 20, 50]))", frame))
    assert "(20, 50] vs (0, 20]" in repr(cut)


def test_summaries_print_whole_codes_without_a_point():
    frame = zoo.data().assign(code=lambda f: f.grade.cat.codes * 1.0, w=lambda f: f.w * 1.0)
    for kind in ("ordinal", "multinomial"):
        model = ew.fit("code ~ C(w)", frame, kind=kind)
        for make in (
            ew.coefficients,
            ew.marginal_effects,
            ew.fit_measures,
            ew.predictive_comparisons,
        ):
            shown = quietly(make, model)
            labels = [
                cell
                for row in shown._printed.rows
                for cell, right in zip(row, shown._printed.numeric, strict=True)
                if not right
            ]
            assert not re.search(r"\d\.0\b", " ".join([*shown._printed.header, *labels]))
    assert ew.marginal_effects(model).table().contrast[0] == "1.0 vs 0.0"


def test_effects_per_standard_deviation():
    unit, sd = (
        ew.marginal_effects(cases.arrests(), ["age", "colour"], per=per).table()
        for per in ("unit", "sd")
    )
    times = [cases.arrests_fit().model.data.frame.age.std(), 1]
    assert_allclose(sd[["estimate", "conf_low"]], unit[["estimate", "conf_low"]].mul(times, axis=0))
    assert (sd.contrast.tolist(), sd.p_value.tolist()) == (
        ["per SD", "White vs Black"],
        unit.p_value.tolist(),
    )


def test_the_effects_tab_charts_per_sd_and_has_one_superiority_section():
    explorer = ew.explore(cases.wvs())
    tabs, settings = explorer._session.sections, explorer._compiled.settings
    titles = [section.title for section in tabs._sections]
    assert "age: per SD (17.1)" in str(tabs.compute(0, settings)["parts"][0]["spec"])
    (index,) = (i for i, title in enumerate(titles) if "uperiority" in title)
    shown = tabs.compute(index, settings)["parts"][0]["table"]["rows"]
    assert [row[0] for row in shown if row[0]] == ["gender", "country", "religion", "degree"]
    assert shown[0][1:] == ew.superiority(cases.wvs(), "gender")._printed.rows[0]


@pytest.mark.parametrize("join", [lambda a, b: a | b, lambda a, b: (a & b) | a, alt.hconcat])
def test_charts_join_and_keep_their_style(join):
    first, second = (
        ew.effect(cases.beps(), "age").chart(),
        ew.marginal_effects(cases.arrests()).chart(),
    )
    svg = picture(join(first, second))
    assert {"Labour", "age: per unit"} <= set(texts(svg))
    fonts = {(node.get("font-size"), node.get("fill")) for node in svg.iter() if node.text == "0.2"}
    assert fonts == {("11px", "#1f2328")}


def test_joined_charts_keep_their_own_colours():
    first, second = ew.effect(cases.beps(), "age").chart(), ew.effect(cases.wvs(), "gender").chart()
    assert {*cases.PARTIES, *cases.POVERTY} <= set(texts(picture(first | second)))
    assert paths(picture(first | second), "line")[0].get("stroke") == "#0072b2"


def test_a_chart_shows_without_a_network_and_leaves_altair_alone():
    chart = ew.effect(cases.beps(), "age").chart()
    for shown in (
        chart,
        chart | chart,
        chart.properties(width=200),
        pickle.loads(pickle.dumps(chart)),
    ):
        assert set(shown._repr_mimebundle_()[0]) == {"image/png"}
    assert alt.renderers.active == "default"
    assert "text/html" in alt.Chart(zoo.data()).mark_point()._repr_mimebundle_()


def test_tables_for_print_keep_users_text_as_text(tmp_path):
    frame = zoo.data().assign(
        g=lambda f: f.g.map({"north": "[a] 5% & $b_1$", "south": "x|y\n\\z", "west": "<b>*"})
    )
    model = ew.fit("y ~ g", frame)
    effect = ew.effect(model, "g")
    results = [
        effect,
        ew.effects(model),
        effect.differences("g"),
        ew.coefficients(model),
        ew.explore(model),
    ]
    for result in results:
        for kind in ("tex", "md"):
            result.save(tmp_path / f"a.{kind}")
        tex, md = ((tmp_path / f"a.{kind}").read_text(encoding="utf-8") for kind in ("tex", "md"))
        assert r"x\textbar{}y \textbackslash{}z" in tex
        assert r"x\|y \\z" in md
        assert r"&lt;b&gt;\*" in md
        body = tex[tex.index(r"\begin") :]
        assert body.isascii()
        assert len({line.count(" & ") for line in body.splitlines() if " & " in line}) == 1
    mean = frame.y[frame.g.str.startswith("[")].mean()
    assert rf"{{[}}a{{]}} 5\% \& \$b\_1\$ & {mean:.4g}".replace("-", "$-$") in tex


@pytest.mark.parametrize("key", ["column_names_to_labels", "variable_labels"])
def test_variable_labels_come_from_the_frame(key):
    frame = zoo.data().copy()
    frame.attrs[key] = {
        "y": "Income",
        "x": "Years at school",
        "z": None,
        "w": "",
        "other": "Unused",
    }
    fit = smf.ols("y ~ x + z + w", frame).fit()
    for model in (fit, ew.fit("y ~ x + z + w", frame)):
        assert {"Income", "Years at school"} <= set(texts(picture(ew.effect(model, "x").chart())))
    assert "Mine" in texts(picture(ew.effect(ew.as_model(fit, labels={"x": "Mine"}), "x").chart()))
    assert len(ew.effect({"a": fit, "b": ew.fit("y ~ x", zoo.data())}, "x").table()) == 100
