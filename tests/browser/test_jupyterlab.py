"""The explorer in real JupyterLab, with a real kernel."""

import pandas as pd
from playwright.sync_api import expect

import effectwidget as ew
from tests import cases, zoo
from tests.browser.screen import Screen
from tests.browser.servers import command, evaluate, eventually, kernel_call, notebook, start

SETUP = "import effectwidget as ew\nfrom tests import cases, zoo"
BEPS_VIEW = ["Europe", "political_knowledge"]


def test_exploring_beps_and_wvs(jupyter, page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    wvs = f"wvs = ew.fit({cases.WVS_FORMULA!r}, cases.wvs_data()).result\new.explore(wvs)"
    jupyter.open(page, notebook(SETUP, "beps = cases.beps()\nw = ew.explore(beps)\nw", wvs))
    screen, model = Screen(page), cases.beps()
    held = {"age": screen.drag("age", 0.85)}
    assert held["age"] > 75
    screen.assert_shows(ew.effect(model, BEPS_VIEW, held=held).table())
    eventually(lambda: evaluate(page, "w.held"), held)
    # JupyterLab would otherwise take the arrow keys, to move between cells.
    screen.select("Term", "Blair").control("radio", "Probability").press("ArrowRight")
    expected = ew.effect(model, "Blair", held=held).table("logit")
    screen.assert_shows(expected)
    assert f"age {held['age']:g}" in screen.download("SVG").decode()
    screen.check("Copy code", "button")
    expect(screen.control("button", "Copied")).to_be_visible()
    scope = {"beps": model}
    exec(page.evaluate("navigator.clipboard.readText()"), scope)
    pd.testing.assert_frame_equal(scope["table"], expected)

    change = (
        "w.focal = 'gender'; w.scale = 'probability'; w.style = 'stacked'; w.held = {'Hague': 5}"
    )
    evaluate(page, "None", after=change)
    expect(screen.control("slider", "Hague")).to_have_value("5")
    expect(screen.control("radio", "Stacked")).to_be_checked()
    screen.assert_shows(ew.effect(model, "gender", held={"Hague": 5}).table())

    # While the kernel is busy, a spare chart stands in, on the axis that the kernel would choose.
    screen.check("Lines").slide("Blair", 1)
    evaluate(page, "None")
    start(page, "import time; time.sleep(600)")
    screen.control("combobox", "Term").select_option(label="Kennedy")
    expect(screen.root.locator(".ew-stage svg")).to_contain_text("Kennedy")
    held, axis = {"Hague": 5, "Blair": 1}, screen.y_range()
    kernel_call(page, "interrupt")
    screen.assert_shows(ew.effect(model, "Kennedy", held=held).table())
    fresh = ew.explore(model, "Kennedy", held=held).chart.to_dict()
    assert axis == screen.y_range() == fresh["layer"][0]["encoding"]["y"]["scale"]["domain"]

    screen.check("Effects", "tab").slide("age", 30)
    expect(screen.root.locator("details").first).to_contain_text("age 30")
    screen.check("Fit", "tab")
    expect(screen.root.get_by_role("group", name="Analysis of deviance")).to_contain_text("135.")

    screen = Screen(page, 1).select("religion", "no")
    found = ew.effect(
        ew.fit(cases.WVS_FORMULA, cases.wvs_data()), "country:age", held={"religion": "no"}
    )
    for scale in ("Logit", "Latent", "Probability"):
        screen.check(scale).assert_shows(found.table(scale.lower()))
    command(page, "apputils:change-theme", theme="JupyterLab Dark")
    expect(screen.root).to_contain_class("ew-dark")
    command(page, "apputils:change-theme", theme="JupyterLab Light")
    expect(screen.root).not_to_contain_class("ew-dark")
    assert (page.errors, page.outside) == ([], [])


def test_the_kernel_answers_what_the_plan_cannot_until_it_is_gone(jupyter, page):
    cells = (
        "w = ew.explore(zoo.model('joint term'), 'g')\nw",
        "ew.explore(zoo.model('binary logit'), 'x:g')",
    )
    jupyter.open(page, notebook(SETUP, *cells))
    joint, logged, model = Screen(page), Screen(page, 1), zoo.model("joint term")
    held = {"x": joint.drag("x", 0.9)}
    joint.assert_shows(ew.effect(model, "g", held=held).table())
    joint.select("Other predictors", "averaged over the sample")
    joint.assert_shows(ew.effect(model, "g", held=held, over="sample").table())
    joint.select("Other predictors", "held constant")

    good = ew.effect(zoo.model("binary logit"), "x:g", held={"z": 20.123}).table()
    logged.type("z", 20.123).assert_shows(good)
    expect(logged.type("z", -4).notices).to_contain_text("'np.log(z)' has no finite value")
    expect(logged.control("spinbutton", "z value")).to_have_value("20.123")
    logged.assert_shows(good)

    start(page, "import time; time.sleep(600)")
    joint.slide("w", 4).assert_shows(ew.effect(model, "g", held=held | {"w": 4}).table())
    kernel_call(page, "interrupt")
    eventually(lambda: evaluate(page, "w.held"), held | {"w": 4})
    joint.slide("z", 10).assert_shows(ew.effect(model, "g", held=held | {"w": 4, "z": 10}).table())

    kernel_call(page, "restart")
    expect(joint.notices).to_contain_text("No kernel is connected")
    expect(joint.control("slider", "z")).to_be_disabled()
    expect(joint.control("combobox", "Other predictors")).to_be_disabled()
    joint.slide("w", 1).check("Logit")
    joint.assert_shows(ew.effect(model, "g", held=held | {"w": 1, "z": 10}).table("logit"))


def test_naming_a_tied_column_gives_it_back_its_slider(jupyter, page):
    jupyter.open(page, notebook(SETUP, "w = ew.explore(zoo.model('hand-made'), 'z')\nw"))
    assert "z2 follows z²" in Screen(page).caption
    evaluate(page, "None", after="w.held = {'z2': 400}")
    expect(page.get_by_role("slider", name="z2")).to_have_value("400")
    alone = ew.as_model(zoo.model("hand-made"), derived=False)
    screen = Screen(page).type("g_west", 1)
    screen.assert_shows(ew.effect(alone, "z", held={"z2": 400, "g_west": 1}).table())
    assert page.errors == []
