"""JupyterLab under thousands of moves, and with many explorers."""

import nbformat
from playwright.sync_api import expect

import effectwidget as ew
from tests import cases
from tests.browser.screen import Screen
from tests.browser.servers import command, evaluate, eventually, notebook
from tests.hosts.checks import SETUP

_HAMMER = """async (root) => {
  const input = (name) => root.querySelector(`[aria-label="${name}"]`);
  const views = new Set();
  for (let move = 1; move <= 2000; move++) {
    const slider = input(move % 2 ? "age" : "Hague");
    slider.value = move % 2 ? 24 + (move % 69) : 1 + (move % 5);
    slider.dispatchEvent(new Event("input"));
    if (move % 100 === 0) root.querySelectorAll("[type=radio]")[(move / 100) % 2].click();
    if (move % 130 === 0) {
      const term = input("Term");
      term.value = move % 260 ? "Blair" : "Europe × political_knowledge";
      term.dispatchEvent(new Event("change"));
    }
    if (move % 10 === 0) await new Promise((resolve) => setTimeout(resolve, 5));
    views.add(root.plot.view);
  }
  window.oldViews = [...views].map((view) => new WeakRef(view));
  return views.size;
}"""


def live_views(page):
    page.request_gc()
    return page.evaluate("oldViews.filter((reference) => reference.deref()).length")


def test_it_endures_two_thousand_moves(jupyter, page):
    jupyter.open(page, notebook(SETUP, "w = ew.explore(cases.beps())\nw"))
    screen = Screen(page)
    tools = page.context.new_cdp_session(page)

    def listeners():
        page.request_gc()
        return tools.send("Memory.getDOMCounters")["jsEventListeners"]

    evaluate(page, "None")
    before = listeners()
    assert screen.root.evaluate(_HAMMER) > 5
    held = {"age": 24 + 1999 % 69, "Hague": 1}
    eventually(
        lambda: evaluate(page, "[w.focal, w.scale, w.held]"), [["Blair"], "probability", held]
    )
    screen.assert_shows(ew.effect(cases.beps(), "Blair", held=held).table())
    screen.select("Term", "Europe × political_knowledge")
    eventually(lambda: live_views(page), 0)
    assert listeners() <= before
    assert screen.root.locator("svg").count() == 1
    assert page.errors == []


def test_ten_explorers_and_two_views_of_one(jupyter, page):
    ten = "ws = [ew.explore(cases.arrests(), 'checks') for _ in range(10)]\ndisplay(*ws)"
    path = jupyter.open(page, notebook(SETUP, ten, "import ipywidgets\nipywidgets.VBox([ws[0]])"))
    first, second, twin = Screen(page), Screen(page, 1), Screen(page, 10)
    first.slide("age", 50)
    twin.assert_shows(ew.effect(cases.arrests(), "checks", held={"age": 50}).table())
    second.assert_shows(ew.effect(cases.arrests(), "checks").table())
    stills = page.locator("img[alt^='Dot chart'], img[alt^='Line chart']")
    assert (stills.count(), stills.locator("visible=true").count()) == (10, 0)

    # With no widget state saved and no kernel, a reopened notebook shows the pictures.
    command(page, "docmanager:save")
    eventually(lambda: (path.read_text().count("ew-still-"), path.read_text()[-2:]), (10, "}\n"))
    second.root.evaluate("root => { window.oldViews = [new WeakRef(root.plot.view)]; }")
    evaluate(page, "None", after="ws[1].close()")
    expect(page.locator(".effectwidget")).to_have_count(10)
    eventually(lambda: live_views(page), 0)
    assert page.errors == []
    jupyter.open(page, nbformat.read(path, 4), run=False)
    expect(stills.locator("visible=true")).to_have_count(10)
