"""Every declared option, in every tab, on screen and in what is exported and copied."""

import re

import pytest
from playwright.sync_api import expect

import effectwidget as ew
from effectwidget.widget import sections
from effectwidget.widget.settings import OPTIONS
from effectwidget.widget.tabs import TABS
from tests import options, zoo

CHARTS = [TABS["chart"], TABS["what-if"]]
_PLAIN = {}  # what each tab shows without any option, by the host and the explorer's arguments


def observe(screen, tab):
    """Read a tab's figure, and its export. Vega numbers its clip paths afresh at each drawing."""
    figure = screen.check(tab.label, "tab").root.locator(
        ":is(.ew-title, svg.marks, .ew-panel-title, .ew-caption):visible"
    )
    shown = "".join(part.inner_html() for part in figure.all()), screen.download("SVG").decode()
    return [re.sub(r"(clip|gradient_)\d+", "", each) for each in shown]


def check_option(name, host, show):
    key = (host, str(options.SAMPLES[name][1]))
    if key not in _PLAIN:
        screen = show(name, False)
        _PLAIN[key] = [observe(screen, tab) for tab in CHARTS]
    screen = show(name, True)
    for tab, plain in zip(CHARTS, _PLAIN[key], strict=True):
        changed = [a != b for a, b in zip(observe(screen, tab), plain, strict=True)]
        # Only the kernel can size a file, and the chart on screen has no size on paper.
        in_files = name in tab.takes and (host == "kernel" or name not in options.OF_FILES)
        on_screen = name in tab.takes and name not in options.OF_FILES
        assert changed == [on_screen, in_files], (name, tab.name)
        in_python = options.explorer(name, tab.name)[0].chart
        copied = options.chart_from(screen.copied_code(), name)
        options.assert_same_figure(copied, in_python, tab.name)
    for tab in TABS.values():
        if name in tab.refusals and options.SAMPLES[name][0] is not False:
            expect(screen.check(tab.label, "tab").notices).to_contain_text(tab.refusals[name])


@pytest.mark.parametrize("name", OPTIONS)
def test_in_a_saved_page(saved, name, monkeypatch):
    # They would take a third of the time to save, and no option changes their numbers.
    monkeypatch.setattr(sections, "predictive_comparisons", ew.marginal_effects)
    check_option(name, "page", lambda name, given: saved(options.explorer(name, given=given)[0]))


def test_the_sidebar_of_the_effects_tab_gives_the_values_of_its_tables(saved):
    screen = saved(ew.explore(options.model("yes"), ["z", "g"], over="sample"))
    box = screen.control("spinbutton", "x value")
    expect(box).to_have_value("")  # which shows as "varies"
    screen.check("Effects", "tab")
    assert float(box.input_value()) == pytest.approx(zoo.data().x.mean(), abs=0.005)


def test_a_control_shows_what_is_drawn(saved):
    screen = saved(ew.explore(options.model("yes"), ["z", "g"], overlay="observed"))
    data = screen.check("Latent").control("combobox", "Data").locator("option:checked")
    expect(data).to_have_text("none")
    expect(screen.notices).to_contain_text("“Data” is not used here")
    screen.check("Probability")
    expect(data).to_have_text("observed values")


@pytest.mark.parametrize("width", [420, 1100])
def test_no_text_overflows_the_export_menu_or_the_caption(saved, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    screen = saved(ew.explore(zoo.model("survey"), controls=["export"], pinned={"z": 3}))
    screen.check("Export", "button")
    cut = screen.root.locator("figcaption, .ew-actions button").evaluate_all(
        "all => all.filter(e => e.scrollWidth > e.clientWidth || e.scrollHeight > e.clientHeight)"
        ".map(e => e.textContent)"
    )
    assert cut == []


def test_the_points_of_an_interaction_are_joined_on_screen_as_in_a_file(saved):
    screen = saved(ew.explore(options.model("yes"), ["g", "z"], controls=["export"]))
    lines = screen.root.locator(".mark-line path").evaluate_all(
        "all => all.map(p => p.getAttribute('d'))"
    )
    assert [line.count("L") for line in lines] == [2, 2, 2]


def test_an_exported_legend_has_no_hidden_outcome(saved):
    screen = saved(options.explorer("hide")[0])
    for tab in CHARTS:
        exported = screen.check(tab.label, "tab").download("SVG").decode()
        assert (">car<" in exported, ">bus<" in exported) == (True, False)
