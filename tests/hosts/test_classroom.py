"""Notebooks as students meet them: downloaded, saved long ago, without a kernel, or in Colab."""

from pathlib import Path

import nbformat
import pytest
import statsmodels.api as sm
from playwright.sync_api import expect

import effectwidget as ew
from tests import cases, zoo
from tests.browser.screen import Screen
from tests.browser.servers import command, evaluate, eventually, notebook
from tests.hosts.checks import SETUP

STORED = sorted((Path(__file__).parents[1] / "stored").glob("*.ipynb"))
# Colab's widget manager gives a model its messages late, with no parent_header, and reports the
# kernel idle as soon as an update has been sent.
_IMITATE_COLAB = """root => {
  const model = root.store.host.link;
  model.comm.on_msg(({ content, buffers }) =>
    setTimeout(() => model._handle_comm_msg({ content, buffers }), 120));
  const send = model.comm.send.bind(model.comm);
  model.comm.send = (data, callbacks, ...more) => {
    send(data, {}, ...more);
    setTimeout(() => callbacks?.iopub?.status?.({ content: { execution_state: "idle" } }));
    return "";
  };
}"""
_DRAG = """async (root) => {
  const slider = root.querySelector('[type=range][aria-label="age"]');
  const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));
  const seen = [];
  root.store.host.link.on("change:held", (_, held) => seen.push(held.age));
  for (let age = 30; age < 60; age++) {
    slider.value = age;
    slider.dispatchEvent(new Event("input"));
    await pause(20);
  }
  await pause(800);
  return seen;
}"""


def test_an_untrusted_notebook_shows_the_picture_and_the_remedy(jupyter, page):
    content, shown = notebook("w.embed()"), cases.shown(ew.explore(zoo.model("linear")).embed())
    content.cells[0].outputs = [nbformat.v4.new_output("display_data", data) for data in shown]
    jupyter.open(page, content, run=False)
    expect(page.get_by_role("img", name="Line chart: y by x, with a colour")).to_be_visible()
    expect(page.get_by_text("To make it live, choose Trust Notebook")).to_be_visible()

    command(page, "notebook:trust")
    page.get_by_role("dialog").get_by_role("button", name="Trust").click()
    Screen(page, within=page.frame_locator("iframe")).assert_shows(
        ew.effect(zoo.model("linear"), "x:g").table()
    )
    expect(page.get_by_text("To make it live")).to_have_count(0)


@pytest.mark.filterwarnings("ignore:The effect of selfLR also depends")
@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.stem)
def test_a_notebook_from_each_release_opens_beside_a_new_explorer(jupyter, page, stored):
    content = nbformat.read(stored, 4)
    content.cells.insert(0, nbformat.v4.new_code_cell(f"{SETUP}\new.explore(cases.arrests())"))
    jupyter.open(page, content, run=False)
    command(page, "notebook:trust")
    page.get_by_role("dialog").get_by_role("button", name="Trust").click()
    expect(page.locator(".effectwidget")).to_have_count(1)
    page.locator(".jp-Cell .jp-InputPrompt").first.click()
    command(page, "notebook:run-cell")
    expect(page.locator(".effectwidget")).to_have_count(2)

    new, old = Screen(page), Screen(page, 1)
    voters = sm.datasets.anes96.load_pandas().data
    fit = sm.formula.logit("vote ~ selfLR * educ + age", voters).fit(disp=False)
    old.assert_shows(ew.effect(fit, "selfLR", held={"age": 30}).table())
    old.slide("age", 70).check("Logit")
    old.assert_shows(ew.effect(fit, "selfLR", held={"age": 70}).table("logit"))
    new.select("Term", "checks").assert_shows(ew.effect(cases.arrests(), "checks").table())
    expect(page.locator(".jp-OutputArea img").locator("visible=true")).to_have_count(0)
    assert page.errors == []


def test_after_a_shutdown_the_sliders_and_the_term_menu_work(jupyter, page):
    jupyter.open(page, notebook(SETUP, "ew.explore(cases.arrests())"))
    screen = Screen(page)
    evaluate(page, "None")
    command(page, "notebook:shutdown-kernel")
    expect(screen.notices).to_contain_text("No kernel is connected")
    expect(screen.notices).to_contain_text("run the cell again")
    screen.select("Term", "checks").slide("age", 50)
    screen.assert_shows(ew.effect(cases.arrests(), "checks", held={"age": 50}).table())
    expect(screen.check("Fit", "tab").root).to_contain_text("needs Python")
    assert screen.root.get_by_role("alert").count() == 0


def test_late_messages_do_not_pull_a_slider_back(jupyter, page):
    jupyter.open(page, notebook(SETUP, "w = ew.explore(cases.arrests(), 'checks')\nw"))
    screen = Screen(page)
    evaluate(page, "None")
    screen.root.evaluate(_IMITATE_COLAB)
    assert screen.root.evaluate(_DRAG) == list(range(30, 60))
    eventually(lambda: evaluate(page, "w.held"), {"age": 59})


def test_a_second_browser_tab_follows(jupyter, page):
    jupyter.open(page, notebook(SETUP, "ew.explore(cases.arrests(), 'checks')"))
    first, other = Screen(page), page.context.new_page()
    evaluate(page, "None")
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    name = page.evaluate("jupyterapp.shell.currentWidget.context.path")
    other.goto(f"{jupyter.address}/lab/workspaces/other/tree/{name}")
    second = Screen(other)
    first.slide("age", 50).select("Term", "employed")
    expect(second.control("combobox", "Term")).to_have_value("employed")
    second.assert_shows(ew.effect(cases.arrests(), "employed", held={"age": 50}).table())


def test_jslink_carries_every_trait(jupyter, page):
    linked = (
        "import ipywidgets\n"
        "a, b = (ew.explore(zoo.model('ordinal logit'), 'x') for _ in range(2))\n"
        "names = ['focal', 'held', 'scale', 'style', 'level']\n"
        "links = [ipywidgets.jslink((a, name), (b, name)) for name in names]\n"
        "display(a, b)"
    )
    jupyter.open(page, notebook(SETUP, linked))
    first, second = Screen(page), Screen(page, 1)
    first.slide("w", 4).select("Term", "z").check("Panels").select("Confidence level", "90%")
    second.check("Logit")
    expected = [["z"], {"w": 4}, "logit", "panels", 0.9]
    for name, screen in (("a", first), ("b", second)):
        eventually(lambda n=name: evaluate(page, f"[getattr({n}, t) for t in names]"), expected)
        expect(screen.control("radio", "Panels")).to_be_checked()
        found = ew.effect(zoo.model("ordinal logit"), "z", held={"w": 4}, level=0.9)
        screen.assert_shows(found.table("logit"))
    assert page.errors == []
