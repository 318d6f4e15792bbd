"""Differences, slopes and heatmaps in a page with no kernel, and live averages with one."""

import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import effectwidget as ew
from tests import zoo
from tests.browser.screen import Screen
from tests.browser.servers import evaluate, notebook, start

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
CONTROLS = ["scale", "held", "style", "options", "export"]
MODELS = ["linear", "gamma inverse", "ordinal cloglog", "multinomial", "empty cell", "hurdle"]


def copied(screen, model):
    screen.page.evaluate("navigator.clipboard.writeText = async (t) => { window.copied = t }; 0")
    screen.check("Copy code", "button")
    exec(screen.page.evaluate("copied"), scope := {"model": model, "models": model})
    return scope


@pytest.mark.parametrize("name", [*MODELS, "several"])
def test_sliders_move_differences_and_slopes(saved, name):
    model = zoo.side_by_side() if name == "several" else zoo.model(name)
    screen = saved(ew.explore(model, ["x", "g"], controls=CONTROLS))
    expected = {
        "Differences": lambda effect: effect.differences("g", reference="north"),
        "Holm-adjusted": lambda effect: effect.differences("g", reference="north", adjust="holm"),
        "Slopes": lambda effect: effect.slopes("x"),
    }
    for share, (quantity, make) in zip((0.2, 0.5, 0.9), expected.items(), strict=True):
        held = {"z": screen.check(quantity).drag("z", share)}
        table, found = make(ew.effect(model, ["x", "g"], held=held)).table(), screen.csv()
        assert list(found) == list(table)
        np.testing.assert_allclose(found.iloc[:, -6:], table.iloc[:, -6:], 1e-6, 1e-9)
        drawn = screen.drawn()
        shown = drawn[drawn.x.isin(table.x)].estimate.astype(float)
        np.testing.assert_allclose(shown, table.estimate, 1e-8, 1e-12)
        pd.testing.assert_frame_equal(copied(screen, model)["table"], table)


@pytest.mark.parametrize("name", ["linear", "multinomial", "survey", "draws"])
def test_exported_p_values_are_those_of_simultaneous_bands(saved, name):
    model = zoo.model(name)
    explorer = ew.explore(model, "g", controls=CONTROLS)
    explorer._options = explorer._options | {"bands": "simultaneous", "quantity": "differences"}
    table = ew.effect(model, "g", bands="simultaneous").differences("g", reference="north").table()
    np.testing.assert_allclose(saved(explorer).csv().iloc[:, -6:], table.iloc[:, -6:], 1e-6, 1e-12)


def test_a_lone_clusters_interval_is_blank_in_the_browser_too(saved):
    rng, cluster = np.random.default_rng(0), np.arange(200) // 20
    frame = pd.DataFrame({"x": rng.normal(size=200), "y": rng.normal(size=200), "c": cluster})
    frame["g"] = np.where(cluster == 0, "alone", rng.choice(["p", "q"], 200))
    model = ew.fit("y ~ x * g", frame, cluster="c")
    table = ew.effect(model, ["x", "g"]).table()
    assert list(table.conf_low.isna()) == list(table.g == "alone")
    found = saved(ew.explore(model, ["x", "g"], controls=CONTROLS)).csv()
    np.testing.assert_allclose(found.iloc[:, -4:], table.iloc[:, -4:], 1e-6)


def test_a_term_without_slopes_falls_back(saved):
    model = zoo.model("binary logit")
    screen = saved(ew.explore(model, "z", controls=[*CONTROLS, "term", "layout"])).check("Slopes")
    expect(screen.control("radio", "Differences")).to_be_disabled()
    screen.select("Term", "x × g").select("x axis", "g")
    expect(screen.control("radio", "Predictions")).to_be_checked()
    screen.assert_shows(ew.effect(model, ["g", "x"]).table())


def test_a_heatmap_moves_and_has_the_kernels_contours(saved):
    model = zoo.model("multinomial")
    screen = saved(ew.explore(model, ["x", "z"], controls=CONTROLS)).check("Heatmap")
    screen.drag("w", 0.9)
    theirs = pd.DataFrame(json.loads(screen.download("Vega-Lite"))["data"]["values"])
    ours = pd.DataFrame(copied(screen, model)["chart"].data.values)
    assert list(theirs.kind) == list(ours.kind) and "height" in set(ours.kind)
    numbers = ["estimate", "x1", "x2", "y1", "y2"]
    np.testing.assert_allclose(theirs[numbers], ours[numbers], 1e-7, 1e-9)
    expect(screen.point(0.25, 0.5).root.locator(".ew-reading")).to_contain_text("probability of")
    screen.check("Lines").assert_shows(
        ew.effect(
            model, ["x", "z"], held=screen.root.evaluate("root => root.store.settings.held")
        ).table()
    )


def test_averages_follow_the_thumb_while_the_kernel_is_busy(jupyter, page):
    cell = "w = ew.explore(zoo.model('multinomial'), ['x', 'g'], over='sample')\nw"
    jupyter.open(page, notebook("import effectwidget as ew, time\nfrom tests import zoo", cell))
    screen = Screen(page)
    screen.control("slider", "z").focus()
    page.wait_for_function(
        "root => root.store.sweeps.kept[0]?.sweep", arg=screen.root.element_handle()
    )
    start(page, "time.sleep(3)")
    screen.control("slider", "z").fill("41")
    moved = "root => root.plot.drawn.scene.standIn && !root.plot.busy"
    page.wait_for_function(moved, arg=screen.root.element_handle())
    rough = pd.DataFrame(screen.root.evaluate("root => root.plot.drawn.rows")).query(
        "kind == 'curve'"
    )
    table = ew.effect(zoo.model("multinomial"), ["x", "g"], over="sample", held={"z": 41}).table()
    found = screen.csv()  # which waits for the exact curves
    np.testing.assert_allclose(found.iloc[:, -4:], table.iloc[:, -4:], 1e-9)
    screen.assert_shows(table)
    fields = ["estimate", "low", "high"]
    assert (
        0
        < np.abs(rough[fields].to_numpy(float) - screen.drawn()[fields].to_numpy(float)).max()
        < 1 / 400
    )
    assert "sweep" not in evaluate(page, "str(list(w.get_state()))") and page.errors == []


def test_a_slow_tab_shows_progress_and_can_be_stopped(jupyter, page):
    slow = "ew.widget.sections.fit_measures = lambda model: time.sleep(120)"
    cell = f"{slow}\nw = ew.explore(zoo.model('linear'))\nw"
    jupyter.open(page, notebook("import effectwidget as ew, time\nfrom tests import zoo", cell))
    screen = Screen(page)
    screen.control("tab", "Fit").click()
    expect(screen.root.get_by_role("progressbar")).to_be_visible()
    screen.control("button", "Stop").click()
    expect(screen.notices).to_contain_text("The kernel was interrupted")
    expect(screen.root.get_by_role("progressbar")).to_be_hidden()
    held = {"w": screen.check("Chart", "tab").drag("w", 0.9)}
    screen.assert_shows(
        ew.effect(zoo.model("linear"), evaluate(page, "w.focal"), held=held).table()
    )
