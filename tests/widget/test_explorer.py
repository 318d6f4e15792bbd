import copy
import json

import ipywidgets
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import effectwidget as ew
from tests import cases, zoo
from tests.widget.state import every_number, page_state, unpack


@pytest.fixture
def explorer():
    return ew.explore(cases.beps())


def sent_by(widget):
    messages = []
    widget.send = lambda content, buffers=None: messages.append(content)
    return messages


def test_it_opens_on_the_most_telling_term(explorer):
    assert explorer.focal == ["Europe", "political_knowledge"]
    assert (explorer.held, explorer.scale, explorer.style, explorer.level) == (
        {},
        "probability",
        "lines",
        0.95,
    )
    assert ew.explore(cases.arrests()).focal == ["age", "colour"]
    assert ew.explore(smf.ols("y ~ years + x + z", zoo.data()).fit()).focal == ["x"]
    assert "age" not in ew.explore(cases.arrests(), held={"age": 30}).focal


@pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
@pytest.mark.parametrize("name", zoo.NAMES)
def test_every_model_opens_with_state_that_is_json(name):
    explorer = ew.explore(zoo.model(name))
    state = json.loads(json.dumps(explorer.get_state(), allow_nan=False))
    assert state["_format"] == unpack(state["_view"])["format"] == 1
    assert explorer.effect.table().equals(ew.effect(zoo.model(name), explorer.focal).table())


def test_traits_drive_the_effect_and_can_be_linked(explorer):
    seen, box = [], ipywidgets.FloatSlider(0.95, min=0.5, max=0.99)
    explorer.observe(lambda change: seen.append(explorer.effect.held), "held")
    ipywidgets.link((box, "value"), (explorer, "level"))
    box.value, explorer.held = 0.8, {"age": 30, "gender": "male"}
    assert seen == [{"age": 30, "gender": "male"}]
    expected = ew.effect(cases.beps(), explorer.focal, held=seen[0], level=0.8)
    assert explorer.effect.table().equals(expected.table())
    assert ipywidgets.VBox([explorer]).children == (explorer,)


def test_a_held_value_waits_while_its_predictor_is_focal(explorer):
    explorer.held = {"age": 30}
    explorer.focal = "age"
    assert (explorer.focal, explorer.held) == (["age"], {})
    explorer.focal = ["Blair"]
    assert explorer.held == explorer.effect.held == {"age": 30}
    with pytest.warns(ew.EffectWarning, match="Blair is on the chart"):
        explorer.held = {"Blair": 2}
    assert explorer.held == {}


def test_stacking_gives_way_to_another_scale(explorer):
    explorer.style = "stacked"
    explorer.scale = "logit"
    assert explorer.style == "lines"
    with pytest.raises(ew.EffectError, match="Only the probabilities"):
        explorer.style = "stacked"


@pytest.mark.parametrize(
    ("trait", "value"),
    [
        ("focal", ["q"]), ("held", {"z": np.nan}), ("held", {"z": -5}), ("held", {"g": "east"}),
        ("held", 3), ("scale", "cumulative"), ("style", 7), ("level", 2),
    ],
)  # fmt: skip
def test_a_bad_value_changes_nothing(trait, value):
    explorer = ew.explore(zoo.model("binary logit"), "w:h", held={"z": 5})
    before, table = explorer.get_state(), explorer.effect.table()
    with pytest.raises(ew.EffectError):
        setattr(explorer, trait, value)
    assert explorer.get_state() == before
    assert explorer.effect.table().equals(table)


def test_the_browser_is_told_why_and_nothing_of_its_change_stays(explorer):
    messages = sent_by(explorer)
    explorer.set_state({"scale": "logit", "held": {"agee": 3}})
    assert "Did you mean 'age'" in messages[0]["message"]
    assert (explorer.scale, explorer.held) == ("probability", {})


def test_a_slider_move_sends_nothing_back(explorer):
    sent = []
    explorer._send = lambda message, buffers=None: sent.append(message["method"])
    explorer.set_state({"held": {"age": 31, "gender": {"male": 0.25, "female": 0.75}}})
    assert "update" not in sent
    assert explorer.effect.held["age"] == 31


def test_levels_keep_their_own_types_on_the_way_through_the_browser():
    explorer = ew.explore(cases.arrests(), "checks")
    explorer.set_state({"held": {"year": "1999"}})
    assert explorer.held == {"year": 1999}
    explorer.held = {"year": {1997: 1, 2002: 3}}
    assert explorer.get_state()["held"] == {"year": {"1997": 1, "2002": 3}}


@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (cases.beps, {"held": {"age": 80.5}, "scale": "link", "baseline": "Labour", "level": 0.9}),
        (
            cases.arrests,
            {"focal": "checks", "held": {"year": 1999}, "overlay": "observed", "typical": "median"},
        ),
        (
            zoo.hostile,
            {
                "held": {zoo.HOSTILE: 3, "toString": "__proto__"},
                "title": "'''\n\\",
                "hide": "toString",
            },
        ),
        (
            zoo.side_by_side,
            {"focal": "z", "at": {"z": np.arange(2, 9)}, "over": "sample", "pinned": {"h": True}},
        ),
        (
            lambda: zoo.model("ordinal probit"),
            {"focal": "w:h", "scale": "latent", "error_at": {"w": 2, "h": True}},
        ),
    ],
)
def test_the_code_reproduces_the_table_and_the_chart(make, arguments):
    my_model = make()
    explorer = ew.explore(my_model, **arguments)
    scope = {"my_model": my_model}
    exec(explorer.code, scope)
    pd.testing.assert_frame_equal(scope["table"], explorer.effect.table(explorer.scale))
    assert scope["chart"].to_dict(validate=False) == explorer.chart.to_dict(validate=False)


def test_exports_keep_the_axis_where_the_sliders_left_it():
    def domain():
        return explorer.chart.to_dict(validate=False)["layer"][0]["encoding"]["y"]["scale"][
            "domain"
        ]

    explorer = ew.explore(zoo.model("linear"), "z")
    opening = domain()
    explorer.held = {"x": 0.05}
    assert domain() == opening
    explorer.held = {"x": 2}
    assert domain()[0] <= opening[0]
    assert domain()[1] > explorer.effect.table().conf_high.max() > opening[1]


def test_it_saves_what_is_on_screen(explorer, tmp_path):
    explorer.scale, explorer.held = "logit", {"age": 77}
    explorer.save(tmp_path / "a.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), explorer.effect.table("logit"))
    explorer.save(tmp_path / "a.svg")
    assert all(
        text in (tmp_path / "a.svg").read_text()
        for text in ("age 77", "Log-odds of each category of vote")
    )


def test_a_page_holds_no_row_of_the_data_unless_asked(tmp_path):
    frame = zoo.data()
    fit = smf.ols("y ~ x * g + np.log(z)", frame).fit()
    # The slider's ends are each column's least and greatest value.
    private = np.concatenate([np.sort(frame[name])[1:-1] for name in ("x", "z", "y")])

    def leaked(**options):
        ew.explore(fit, **options).save(tmp_path / "a.html")
        numbers = every_number(page_state((tmp_path / "a.html").read_text()))
        return np.isin(private, numbers).sum()

    assert leaked() == 0
    assert leaked(overlay="residuals") > 300


def test_assigning_an_option_that_is_no_trait_says_that_it_does_nothing(explorer):
    with pytest.warns(ew.EffectWarning, match="give over= to ew.explore"):
        explorer.over = "sample"


def test_copied_code_calls_a_mean_the_response():
    assert "effect.table('response')" in ew.explore(zoo.model("linear"), "z").code


def test_bad_arguments_to_explore():
    for arguments, message in [
        ({"controls": ["sliders"]}, "term, scale, held"),
        ({"hold": {}}, "Did you mean 'held'"),
        ({"scale": "latent"}, "binary or ordinal"),
        ({"scale": "logit", "style": "stacked"}, "Only the probabilities"),
        ({"overlay": "residuals"}, "one linear predictor"),
        ({"at": {"agee": [1]}}, "Did you mean 'age'"),
        ({"focal": "age", "held": {"age": 3}}, "both focal and held"),
    ]:
        with pytest.raises(ew.EffectError, match=message):
            ew.explore(cases.beps(), **arguments)


def test_tabs_are_computed_on_request(explorer):
    messages = sent_by(explorer)
    request = {"kind": "section", "id": "a", "section": 0}
    request["state"] = {"held": {"age": 70}, "level": 0.9, "_range": None}
    explorer._handle_custom_msg(request, [])
    expected = ew.marginal_effects(
        cases.beps(), over="typical", held={"age": 70}, level=0.9
    ).table()
    csv = messages[0]["answer"]["parts"][0]["csv"]
    assert str(expected.conf_low.iloc[-1]) in csv
    explorer._handle_custom_msg(request | {"state": {"held": {"q": 1}}}, [])
    assert "not a predictor" in messages[1]["error"]


def test_a_change_in_place_is_refused_with_the_remedy(explorer):
    for change in (lambda: explorer.held.update(age=3), lambda: explorer.focal.append("age")):
        with pytest.raises(ew.EffectError, match="Assign a new value"):
            change()
    explorer.held |= {"age": 30}
    assert explorer.effect.held == copy.deepcopy(explorer.held) == {"age": 30}


def test_a_closed_explorer_shows_its_picture():
    explorer = ew.explore(zoo.model("linear"))
    explorer.close()
    assert [*map(list, cases.shown(explorer))] == [["text/plain"], ["image/png", "text/html"]]
