"""Every declared option, in every tab, in real JupyterLab."""

from playwright.sync_api import expect

from effectwidget.widget.settings import OPTIONS
from tests.browser.screen import Screen
from tests.browser.servers import evaluate, notebook
from tests.browser.test_every_option import check_option


def test_with_a_kernel(jupyter, page):
    first = "options.explorer('title')[0]"
    setup = f"import ipywidgets\nfrom tests import options\nbox = ipywidgets.VBox([{first}])\nbox"
    jupyter.open(page, notebook(setup))
    Screen(page)

    def show(name, given):
        page.locator(".effectwidget").evaluate("root => root.classList.add('last')")
        evaluate(page, "None", f"box.children = [options.explorer({name!r}, given={given})[0]]")
        expect(page.locator(".effectwidget.last")).to_have_count(0)
        return Screen(page)

    # tests/browser/test_figure.py sets these with a kernel, from their controls.
    elsewhere = ("labels", "levels", "palette", "legend", "caption", "font_size", "reference")
    for name in (name for name in OPTIONS if name not in elsewhere):
        check_option(name, "kernel", show)
