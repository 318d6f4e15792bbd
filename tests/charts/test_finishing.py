"""Names, order, colours, legend, caption and type, for every result that has a chart."""

import re
from functools import cache

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import zoo
from tests.charts.drawn import paths, picture, rows, texts

NAMES = {
    "labels": {"g": "Region", "pick": "Travel", "z": "Age"},
    "levels": {
        "g": {"west": "W", "north": "N", "south": "S"},
        "pick": {"car": "Drives", "bus": "Rides", "bike": "Cycles"},
    },
}
RESULTS = {
    "effect": lambda m: ew.effect(m, ["z", "g"]),
    "differences": lambda m: ew.effect(m, ["z", "g"]).differences("g"),
    "slopes": lambda m: ew.effect(m, ["z", "g"]).slopes("z"),
    "effects": ew.effects,
    "what if": lambda m: ew.what_if(m, {"g": "west"}, versus={"g": "south"}),
    "marginal": lambda m: ew.marginal_effects(m, over="typical"),
    "subgroups": lambda m: ew.marginal_effects(m, "z", by="g").differences(),
    "comparisons": lambda m: ew.predictive_comparisons(m, "g", kinds="pair", draws=20),
    "coefficients": ew.coefficients,
    "measures": ew.fit_measures,
    "deviance": ew.deviance_table,
}


@cache
def model(response="pick"):
    return ew.fit(f"{response} ~ z * g + h", zoo.data())


@cache
def result(name):
    return RESULTS[name](model())


def legend(svg, paint="stroke"):
    """Read each legend entry's text and the colour of its symbol."""
    groups = [g for g in svg.iter() if "role-legend-" in g.get("class", "")]
    symbols = [g[0] for g in groups if "role-legend-symbol" in g.get("class")]
    labels = [g[0].text for g in groups if "role-legend-label" in g.get("class")]
    return {text: s.get(paint) for text, s in zip(labels, symbols, strict=True)}


@pytest.mark.parametrize("name", RESULTS)
def test_every_chart_takes_the_names_and_the_look_and_its_table_stays(name):
    found = result(name)
    before = found.table()
    look = {"font": "Georgia", "font_size": 12, "palette": ["#112233", "#445566", "#778899"]}
    svg = picture(found.chart(**NAMES, **look))
    words = " ".join(texts(svg))
    assert not re.search(r"\b(g|z|pick|north|south|west|car|bus|bike)\b", words), words
    drawn = [node for node in svg.iter() if node.tag.endswith("}text") and "".join(node.itertext())]
    assert {node.get("font-size") for node in drawn} == {"16px"}
    assert all(node.get("font-family").startswith("Georgia") for node in drawn)
    assert "#112233" in {node.get(key) for node in svg.iter() for key in ("stroke", "fill")}
    pd.testing.assert_frame_equal(found.table(), before)


@pytest.mark.parametrize("name", RESULTS)
def test_a_caption_can_be_replaced_or_had_as_text(name):
    found = result(name)
    usual, bare, mine = (found.chart(caption=c).to_dict(False) for c in (True, False, "Mine."))
    assert " ".join(usual["title"]["text"]).split() == found.caption(caption=False).split()
    assert ("title" in bare, mine["title"]["text"]) == (False, ["Mine."])


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.permutations(["north", "south", "west"]), st.permutations(["north", "south", "west"]))
def test_each_curve_keeps_its_numbers_and_colour_under_any_names_in_any_order(order, names):
    effect, renamed = ew.effect(model("yes"), ["z", "g"]), dict(zip(order, names, strict=True))
    palette = {"north": "#ff0000", "south": "#00ff00", "west": "#0000ff"}
    chart = effect.chart(levels={"g": renamed}, palette=palette)
    drawn, table, svg = rows(chart), effect.table(), picture(chart)
    assert legend(svg) == {renamed[level]: palette[level] for level in order}
    assert list(legend(svg)) == list(names)
    for level, name in renamed.items():
        curve, expected = drawn[drawn.group1 == name].set_index("x"), table[table.g == level]
        assert_allclose(curve.estimate[expected.z], expected.estimate)


def test_the_order_reaches_axes_panels_and_stacks():
    def shown(chart, wanted):
        return [text for text in texts(picture(chart)) if text in wanted]

    regions, effect = ["W", "N", "S"], ew.effect(model(), ["g"], held={"z": 20})
    for chart in (result("effect").chart(**NAMES), effect.chart(**NAMES)):
        assert shown(chart, regions) == regions
    panel = rows(ew.what_if(model("yes")).chart(levels={"g": NAMES["levels"]["g"]}), "level")
    panel = panel[panel.predictor == "g"].sort_values("place")
    table = ew.effect(model("yes"), "g", held={"z": zoo.data().z.mean()}).table().set_index("g")
    assert list(panel.x) == regions
    assert_allclose(panel.estimate, table.estimate[["west", "north", "south"]])
    stack = picture(effect.chart(style="stacked", **NAMES))
    bars = paths(stack, "rect")
    lowest = max(bars, key=lambda bar: float(re.match(r"M[\d.]+,([\d.e-]+)", bar.get("d"))[1]))
    assert lowest.get("fill") == legend(stack, "fill")["Drives"]


def test_levels_that_are_not_listed_stay_and_a_number_can_be_named():
    chart = ew.effect(model("yes"), ["z", "g"]).chart(levels={"g": {"west": "W"}})
    assert list(legend(picture(chart))) == ["north", "south", "W"]
    flagged = ew.fit("yes ~ z * d", zoo.data().assign(d=lambda rows: rows.h * 1))
    levels = {"d": {1: "Treated", 0: "Control"}, "yes": {1: "agrees"}}
    svg = picture(ew.effect(flagged, "z:d").chart(levels=levels))
    assert list(legend(svg)) == ["Treated", "Control"]
    assert "Probability of yes = agrees" in texts(svg)
    assert "d: Treated vs Control" in texts(
        picture(ew.marginal_effects(flagged).chart(levels=levels))
    )


def test_options_that_name_outcomes_take_the_datas_own():
    effect = ew.effect(model(), "h", baseline="car")
    svg = picture(effect.chart("link", hide="bus", **NAMES))
    assert list(legend(svg)) == ["Cycles"]
    assert "Log-odds against Drives" in texts(svg)


def test_a_scheme_and_the_legends_side():
    effect = result("effect")
    assert [*legend(picture(effect.chart(palette="dark2"))).values()][:2] == ["#1b9e77", "#d95f02"]
    assert legend(picture(effect.chart(legend=False))) == {}
    for side in ("bottom", "left", "right"):
        assert f'"orient": "{side}"' in effect.chart(legend=side, caption=False).to_json()


def test_a_partial_palette_leaves_no_two_series_alike_and_may_serve_other_charts():
    colours = legend(picture(result("effect").chart(palette={"car": "#0072b2"})))
    assert (colours["car"], len(set(colours.values()))) == ("#0072b2", 3)
    with pytest.warns(ew.EffectWarning, match="levels that this chart does not colour"):
        result("effect").chart(palette={"north": "red"})


def test_words_can_be_added_to_our_caption():
    lines = (
        result("marginal").chart(caption="{caption} Source: {us}.").to_dict(False)["title"]["text"]
    )
    assert " ".join(lines) == f"{result('marginal').caption()} Source: {{us}}."


def test_summaries_and_answers_follow_the_order():
    levels = {"g": ["west", "south"], "pick": ["car", "bus", "bike"]}
    for name in ("coefficients", "marginal"):
        words = texts(picture(result(name).chart(levels=levels)))
        assert words.index("g: west vs north") < words.index("g: south vs north")
    words = texts(picture(result("what if").chart(levels=levels)))
    assert [word for word in words if word in levels["pick"]] == levels["pick"] * 2
    table = result("what if").table().query("case == 'held'").set_index("outcome")
    assert float(words[words.index("car") + 1].split()[0]) == pytest.approx(
        table.estimate["car"], abs=0.005
    )


def test_joined_charts_keep_their_own_type():
    one, other = (ew.effect(model(), "h").chart(font_size=size) for size in (6, 18))
    sizes = {node.get("font-size") for node in picture(one | other).iter()}
    assert sizes == {None, "8px", "24px"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": {"gg": {"west": "W"}}}, "levels: 'gg' is not a predictor.*Did you mean 'g'"),
        ({"levels": {"g": {"wets": "W"}}}, "Did you mean 'west'"),
        ({"levels": {"g": {"west": "north"}}}, "would both be called 'north'"),
        ({"levels": {"g": "west"}}, "does not map predictors to their levels"),
        ({"labels": {"age": "Age"}}, "labels: 'age' is not a predictor"),
        ({"palette": ["red", "blue"]}, "palette: This chart needs 3 colours"),
        ({"palette": {"carr": "red"}}, "palette: This chart has no series 'carr'.*bike, bus, car"),
        ({"palette": ["red", "bleu", "tan"]}, "'bleu' is not a colour"),
        ({"palette": "virdis"}, "Did you mean 'viridis'"),
        ({"legend": "middle"}, "legend: 'middle' is not one of"),
        ({"font": "<b>"}, "not the name of one font"),
        ({"font_size": 0}, "from 4 to 48 points"),
        ({"size": ("1in", "1in")}, r"size: It shapes a file, so give it to .save\(\)"),
    ],
)
def test_bad_values_are_refused_with_the_remedy(options, message):
    with pytest.raises(ew.EffectError, match=message):
        result("effect").chart(**options)


def test_what_has_no_place_is_not_ignored():
    with pytest.warns(ew.EffectWarning, match="palette is not used here. Black and white"):
        result("effect").chart(palette="dark2", monochrome=True)
    with pytest.raises(ew.EffectError, match="hide: A summary's chart has no place"):
        result("marginal").chart(hide="bus")


def test_long_names_go_under_a_heading_and_nothing_is_cut():
    label = "Highest level of education that the respondent has completed"
    steps = {"north": "Less than high school diploma", "south": "High school diploma or GED"}
    names = {"labels": {"g": label}, "levels": {"g": steps}}
    for summary in (ew.marginal_effects(model("yes")), result("marginal"), result("coefficients")):
        words = " ".join(texts(picture(summary.chart(**names))))
        assert "…" not in words
        assert f"{label} {steps['south']} vs {steps['north']} west vs" in words


def test_levels_with_dashes_are_bracketed():
    bands = {"north": "18 - 24", "south": "25 - 34", "west": "older"}
    fitted = ew.fit("yes ~ z * g", zoo.data().assign(g=lambda rows: rows.g.map(bands)))
    gaps = ew.effect(fitted, ["z", "g"]).differences("g", reference="18 - 24")
    assert {"(25 - 34) - (18 - 24)", "older - (18 - 24)"} <= set(texts(picture(gaps.chart())))
    assert list(gaps.table().contrast.unique()) == ["(25 - 34) - (18 - 24)", "older - (18 - 24)"]
    assert "(25 - 34) - (18 - 24)" in repr(ew.marginal_effects(fitted, "z", by="g").differences())


def test_a_narrow_axis_of_ratios_keeps_its_tick_at_one():
    ratios = ew.effect(model("yes"), "g", held={"z": 20}).differences("g", kind="ratio")
    assert "1" in texts(picture(ratios.chart(height=70, y_range=(0.3, 2))))


def test_pinned_faint_and_thin_lines_each_have_their_own_look():
    frame = zoo.data().query("g != 'west' or z < 25")
    slopes = ew.effect(ew.fit("yes ~ z * g + x", frame), ["z", "g"]).slopes("z")
    lines = [
        line for line in paths(picture(slopes.chart(pinned={"x": 2})), "line") if line.get("d")
    ]
    looks = {(line.get("opacity", "1"), bool(line.get("stroke-dasharray"))) for line in lines}
    assert looks == {("1", False), ("0.35", False), ("1", True)}


def test_two_cases_stand_side_by_side_with_own_units_first():
    logged = ew.fit("np.log(positive) ~ z + g + x", zoo.data())
    case = ew.what_if(logged, {"z": 40, "g": "west", "x": 1}, versus={"z": 10, "g": "west", "x": 1})
    cells = [text for text in texts(picture(case.chart(width=900))) if text]
    assert cells[:6] == ["This case", "Reference", "Difference", "z", "40", "10"]
    assert cells[6] == "positive (back-transformed from log)"
    shown = [float(cell.split()[0]) for cell in cells[7:10]]
    assert_allclose(shown, case.table("original").estimate, atol=0.006)
    assert cells[10] == "Expected log(positive)"
