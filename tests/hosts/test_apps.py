"""Hosts with Python behind them: Notebook 7, Voilà, marimo, Panel, Shiny and Solara."""

import pytest

from tests.browser.screen import Screen
from tests.browser.servers import notebook, serve
from tests.hosts.checks import (
    EXPLORE,
    SETUP,
    assert_asks_python,
    assert_is_whole,
    assert_works,
    serve_local_copies,
)

_MARIMO_CELL = "\n    ".join(
    [*SETUP.splitlines(), "import marimo as mo", f"mo.ui.anywidget({EXPLORE})"]
)
_SHINY = f"""{SETUP}
from shiny import App, ui
from shinywidgets import output_widget, render_widget

def server(input):
    @render_widget
    def explorer():
        return {EXPLORE}

app = App(ui.page_fluid(output_widget("explorer")), server)
"""
_PANEL = f"""{SETUP}
import panel as pn
pn.extension("ipywidgets")
pn.panel({EXPLORE}, sizing_mode="stretch_width").servable()
"""
APPS = {
    "marimo": (
        f"import marimo\napp = marimo.App()\n@app.cell\ndef _():\n    {_MARIMO_CELL}\n",
        "marimo run app.py --headless --no-token --host=127.0.0.1 --port={port}",
    ),
    "panel": (
        _PANEL,
        "panel serve app.py --address=127.0.0.1 --port={port}"
        " --allow-websocket-origin=127.0.0.1:{port}",
    ),
    "shiny": (_SHINY, "shiny run app.py --host=127.0.0.1 --port={port}"),
    "solara": (
        f"{SETUP}\nimport solara\n@solara.component\ndef Page():\n"
        f"    solara.Column([solara.use_memo(lambda: {EXPLORE}, [])])\n",
        "solara run app.py --production --no-open --host=127.0.0.1 --port={port}",
    ),
}


@pytest.mark.parametrize("host", ["notebook", "voila"])
def test_jupyter_hosts(jupyter, page, host):
    jupyter.open(page, notebook(SETUP, f"w = {EXPLORE}\nw", "w.embed()"), host)
    assert_works(Screen(page))
    assert_works(Screen(page, within=page.frame_locator("iframe")))
    assert page.locator("img[class^=ew-still]").locator("visible=true").count() == 0


@pytest.mark.parametrize("host", APPS)
def test_app_servers(page, tmp_path, host):
    source, command = APPS[host]
    (tmp_path / "app.py").write_text(source)
    serve_local_copies(page)
    with serve(tmp_path, command.split()) as address:
        page.goto(address)
        screen = Screen(page)
        assert_is_whole(screen)
        assert_works(screen)
        assert_is_whole(screen)
        assert_asks_python(screen)
