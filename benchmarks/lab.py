"""A notebook in real JupyterLab, with what the page needs to time an explorer."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import vl_convert
from playwright.sync_api import sync_playwright

from tests.browser.chromium import launch, open_page
from tests.browser.servers import Jupyter, evaluate, notebook

# Each time ends once the page has been laid out again.
_TIMERS = """
window.timed = async (work) => {
  await new Promise((resolve) => setTimeout(resolve, 40));
  const start = performance.now();
  await work();
  document.body.getBoundingClientRect();
  return (performance.now() - start) / 1000;
};
// Time an act until the chart shows the new settings.
window.untilDrawn = (plot, act) => timed(() => new Promise((resolve) => {
  const shown = () => JSON.stringify(plot.drawn.scene.settings);
  const [before, after] = [shown(), plot.onDrawn];
  plot.onDrawn = () => {
    after();
    if (shown() === before) return;
    plot.onDrawn = after;
    resolve();
  };
  act();
}));
window.setControl = (within, name, value, event) => {
  const control = within.querySelector(`[aria-label="${name}"]`);
  control.value = value;
  control.dispatchEvent(new Event(event));
};
window.embedIn = (holder, spec) =>
  bareEmbed(holder, structuredClone(spec), { renderer: "svg", actions: false });
"""


@contextmanager
def lab(*cells):
    """Run the cells, and yield the page once the kernel is idle."""
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as folder,
        Jupyter.start(Path(folder)) as jupyter,
    ):
        page = open_page(launch(playwright), 1300, 2600)
        jupyter.open(page, notebook(*cells))
        page.locator(".effectwidget").first.wait_for()
        evaluate(page, "None")
        page.add_script_tag(content=vl_convert.javascript_bundle("window.bareEmbed = vegaEmbed;"))
        page.add_script_tag(content=_TIMERS)
        yield page
