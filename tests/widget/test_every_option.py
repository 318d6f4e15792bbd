"""Whatever is declared of an option holds in every signature, and in every tab's chart and code."""

import inspect
import re
from pathlib import Path

import pytest

import effectwidget as ew
from effectwidget.options.chart_settings import CHART_OPTIONS, ChartOptions
from effectwidget.widget.settings import OPTIONS
from effectwidget.widget.tabs import TABS
from tests import options, zoo
from tests.charts.drawn import paths, picture, texts

JS = Path(__file__).parents[2] / "js"
WIRE = "".join((JS / name).read_text(encoding="utf-8") for name in ("outline.ts", "wire.ts"))


def test_the_lists_of_options_are_the_declared_ones():
    assert options.SAMPLES.keys() == OPTIONS.keys()
    assert ChartOptions.__annotations__.keys() == {*CHART_OPTIONS, "color"}
    body = re.search(r"(?ms)^export interface Options \{$(.*?)^\}", WIRE)[1]
    live = {name for name, option in CHART_OPTIONS.items() if option.is_live}
    assert live <= set(re.findall(r"(?m)^  (\w+):", body)) <= OPTIONS.keys()


@pytest.mark.parametrize(
    "function", [ew.explore, ew.Effect.chart, ew.Effect.save, ew.WhatIf.chart, ew.Summary.save]
)
def test_signatures_and_docstrings_have_each_option(function):
    parameters, words = inspect.signature(function).parameters, " ".join(function.__doc__.split())
    for name, option in CHART_OPTIONS.items():
        is_taken = option.in_what_if or function is not ew.WhatIf.chart
        is_taken &= option.in_summaries or function is not ew.Summary.save
        is_taken &= not (option.of_files and function.__name__ == "chart")
        assert (name in parameters, option.text in words) == (is_taken, is_taken)
        assert not is_taken or parameters[name].default == option.default


def test_controls_offer_only_what_the_checks_accept():
    outline = ew.explore(zoo.model("multinomial"))._outlined
    controls = [control for question in outline["questions"] for control in question["controls"]]
    changes = [pair for c in controls for each in c["choices"] for pair in each["changes"].items()]
    assert {control["setting"] for control in controls} <= set(TABS["chart"].takes)
    assert all(OPTIONS[name].read(value) == value for name, value in changes if name in OPTIONS)


def test_controls_that_cannot_apply_are_left_out():
    outline = ew.explore(ew.fit("y ~ g", zoo.data()))._outlined
    labels = {c["label"] for question in outline["questions"] for c in question["controls"]}
    assert {"Data", "Confidence level"} <= labels
    assert not labels & {"Style", "Outcomes", "Log x", "Curves span", "Other predictors", "Colour"}


@pytest.mark.parametrize("name", OPTIONS)
def test_a_bad_value_is_refused_by_name(name):
    if (
        OPTIONS[name].kind not in ("str", "list", "str or bool")
        and name not in options.NO_ARGUMENTS
    ):
        with pytest.raises(ew.EffectError, match=f"^{name}: "):
            ew.explore(options.model("pick"), **{name: "nonsense"})
    assert OPTIONS[name].read(None) == OPTIONS[name].default


_PLAIN = {}


def drawn_without(name, view):
    """Draw an option's explorer without it. Many options share one."""
    if (key := (repr(options.SAMPLES[name][1]), view)) not in _PLAIN:
        _PLAIN[key] = options.drawn(options.explorer(name, view, given=False)[0].chart)
    return _PLAIN[key]


@pytest.mark.parametrize("view", ["chart", "what-if", "explain"])
@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_changes_the_chart_and_its_code_or_says_why_not(name, view):
    chosen, warned = options.explorer(name, view)
    chosen.chart.to_dict()  # which checks it against Vega-Lite's schema
    drawn, is_taken = options.drawn(chosen.chart), name in TABS[view].takes
    if name in options.OF_FILES:
        assert f"{name}=" in chosen.code
    else:
        assert (drawn != drawn_without(name, view)) == is_taken
    options.assert_same_figure(options.chart_from(chosen.code, name), chosen.chart, view)
    # Any chart can do without something.
    is_quiet = is_taken or name in options.NO_ARGUMENTS or options.SAMPLES[name][0] is False
    reasons = [] if is_quiet else [TABS[view].refusals[name]]
    assert warned == [f"{name} is not used here. {reason}" for reason in reasons]


def test_color_is_colour():
    effect = ew.effect(options.model("yes"), ["z", "g"])
    for value in (True, False):
        assert effect.chart(color=value).to_dict() == effect.chart(colour=value).to_dict()
    assert "colour=False" in ew.explore(options.model("yes"), ["z", "g"], color=False).code
    with pytest.raises(ew.EffectError, match="only one"):
        effect.chart(color=True, colour=True)


def test_a_title_stays_with_its_axis():
    explorer, _ = options.explorer("x_title")
    for focal, is_titled in ((["g", "z"], False), (["x"], False), (["z", "g"], True)):
        explorer.focal = focal
        assert ("Across" in explorer.chart.to_json(), "Across" in explorer.code) == (is_titled,) * 2


def test_a_legend_has_no_hidden_outcome():
    model = options.model("pick")
    for result in (ew.effect(model, "x"), ew.what_if(model)):
        assert {"bike", "bus", "car"} & set(texts(picture(result.chart(hide="bus")))) == {
            "bike",
            "car",
        }


def test_points_past_the_y_range_are_not_drawn():
    effect = ew.effect(options.model("yes"), "g", held={"z": 20})
    low = effect.table().estimate.nsmallest(2).mean()
    for ends, count in (((0, 1), 3), ((low, 1), 2)):
        points = paths(picture(effect.chart(y_range=ends)), "symbol")
        assert len([point for point in points if point.get("opacity") == "1"]) == count


def test_a_table_says_that_it_has_no_use_for_chart_options(tmp_path):
    with pytest.warns(ew.EffectWarning, match="whole table, so it does not use hide"):
        ew.effect(options.model("pick"), "x").save(tmp_path / "table.csv", hide="bus")
