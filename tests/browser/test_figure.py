"""A figure from start to finish in the widget."""

import re
from contextlib import chdir

import numpy as np
import pytest
from playwright.sync_api import expect

import effectwidget as ew
from tests import options
from tests.browser.screen import Screen
from tests.browser.servers import notebook
from tests.displays.test_tails import films

STREAMS = re.compile(rb"(?s)\nstream\n(.*?)endstream")
CLIPBOARD = """async () => {
  const [item] = await navigator.clipboard.read();
  return (await item.getType("text/html")).text();
}"""


def fill(screen, label, text):
    box = screen.root.get_by_label(label, exact=True)
    box.fill(text)
    box.press("Tab")
    return screen.settle()


def test_a_figure_made_with_the_controls_is_the_one_that_its_code_saves(jupyter, page, tmp_path):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.set_viewport_size({"width": 1400, "height": 2200})
    setup = "import effectwidget as ew\nfrom tests import options\nmodel = options.model('pick')"
    jupyter.open(page, notebook(setup, "ew.explore(model, ['g', 'z'])"))
    screen = Screen(page).check("Differences").check("Add a value of z", "button")
    fill(screen, "z, value 1", "10").select("Differences from", "10")
    screen.check("Figure", "button")
    screen.select("Size", "one column").select("Text size", "18 pt")
    expect(screen.root.locator(".ew-preview")).to_contain_text("The least that would do")
    screen.select("Size", "two columns").select("Text size", "8 pt").select("Legend", "right")
    fill(fill(screen, "Name of pick", "Travel"), "Name of car in pick", "Drives")
    screen.check("Move car of pick up", "button")
    screen.root.get_by_label("Colour of Drives").fill("#123456")
    fill(fill(screen.settle(), "Title of the y axis", "Gap"), "Caption", "My words.")
    preview = screen.root.get_by_alt_text("Preview of the figure")
    expect(preview).to_have_attribute("src", re.compile("My%20words"))
    assert {"Travel", "Drives", "Gap"} <= set(screen.chart_text())

    code, pdf, svg = screen.copied_code(), screen.download("PDF"), screen.download("SVG").decode()
    with chdir(tmp_path):
        exec(code, {"model": options.model("pick")})
        exec(code.replace(".pdf", ".svg"), {"model": options.model("pick")})
    assert (tmp_path / "figure.svg").read_text("utf-8") == svg
    # A PDF's objects come in a random order.
    assert sorted(STREAMS.findall((tmp_path / "figure.pdf").read_bytes())) == sorted(
        STREAMS.findall(pdf)
    )
    shown = page.evaluate(
        "src => decodeURIComponent(src.split(',')[1])", preview.get_attribute("src")
    )
    assert shown == svg
    assert all(part in svg for part in ('width="174mm"', "#123456", " - 10<"))
    assert svg.index(">Drives<") < svg.index(">bus<")

    # The title was given for differences, and the names for every view.
    screen.check("Predictions").select("x axis", "z")
    assert ("Gap" in screen.chart_text(), "Drives" in screen.chart_text()) == (False, True)
    latex = screen.download("Short table").decode()
    assert re.findall(r"(?m)^(\d+) & north", latex) == ["10", "20", "30", "40"]
    expected = ew.effect(options.model("pick"), ["z", "g"], at={"z": [10]}).table().iloc[0]
    assert float(re.search(r"10 & north & ([\d.]+)", latex)[1]) == pytest.approx(
        expected.estimate, abs=0.005
    )
    screen.root.get_by_role("button", name="Export").first.click()
    screen.check("Copy table", "button")
    expect(screen.root.get_by_role("button", name="Copied").first).to_be_visible()
    assert page.evaluate(CLIPBOARD).count("<tr>") == 1 + 4 * 3

    screen.check("Effects", "tab")
    picture = screen.root.locator(".ew-picture img").first
    expect(picture).to_have_attribute("src", re.compile("Drives"))
    assert page.errors == []


def test_a_page_offers_the_whole_range_of_a_chart_and_a_slider(saved):
    screen = saved(ew.explore(films()[1], controls=["term", "held"]))
    assert screen.drawn().x.max() <= 200
    assert "with length above" in screen.caption
    screen.select("Term", "rating")
    assert float(screen.control("slider", "length").get_attribute("max")) <= 200
    screen.check("whole range", "button")
    assert float(screen.control("slider", "length").get_attribute("max")) == 5220
    assert screen.select("Term", "length × Comedy").drawn().x.max() == 5220


def test_a_page_has_the_names_in_its_controls_and_clicks_the_level_that_it_shows(saved):
    levels = {"g": {"west": "W", "south": "S", "north": "N"}}
    model = options.model("yes")
    screen = saved(ew.explore(model, view="what-if", levels=levels, pinned={"g": "south"}))
    panel = screen.panel("g")
    panel.click(position={"x": panel.bounding_box()["width"] / 5, "y": 30})
    marker = screen.panels().query("kind == 'case'")
    table = ew.what_if(model, {"g": "west"}, versus={"g": "south"}).table()
    np.testing.assert_allclose(marker.estimate, table.estimate[0])
    headings = screen.root.locator(".ew-compared thead th").all_text_contents()
    assert headings == ["This caseg W", "Referenceg S", "Difference"]
    shown = screen.root.locator(".ew-compared b").all_text_contents()
    numbers = [float(text.replace("−", "-")) for text in shown]
    np.testing.assert_allclose(numbers, table.estimate, atol=0.005)
    assert ">Reference<" in screen.download("SVG").decode()
