"""An explorer on a page, as a person meets it."""

import io

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.charts.drawn import as_drawn, at_table_points

expect.set_options(timeout=30_000)

SETTLED = """root => new Promise((resolve, reject) => {
  const deadline = performance.now() + 40000;
  const check = () => {
    const { store, plot } = root;
    // The bundles of earlier releases have no stages.
    const older = root.dataset.tab === "what-if" ? store.caseScene : store.scene;
    const scene = store.open?.stage?.scene ?? older;
    const lives = {
      chart: [[plot, scene]],
      "what-if": [[root.profilePlot, scene]],
      explain: [[root.explain?.link, scene], [root.explain?.result, scene?.result]],
    }[root.dataset.tab] ?? [];
    const drawn = lives.every(([live, wanted]) => live.drawn?.scene === wanted && !live.busy);
    if (store.problem?.includes("could not be drawn")) reject(new Error(store.problem));
    else if (scene && drawn && !store.waiting && !store.refreshing) resolve();
    else if (performance.now() > deadline) reject(new Error(`unsettled: ${store.problem}`));
    else setTimeout(check, 10);
  };
  setTimeout(check, 0);
})"""
# The rows behind the marks that are drawn, not those that were handed to Vega.
DRAWN = """root => {
  const rows = [];
  const visit = (mark) => mark.items.forEach((item) => {
    if (mark.marktype === "group") item.items.forEach(visit);
    else if (mark.name === "curves_marks") rows.push({ ...item.datum });
    else if (mark.name === "beyond_curves_marks" && item.datum.zone % 2 === 0)
      rows.push({ ...item.datum });
  });
  visit(root.plot.view.scenegraph().root);
  return rows.sort((a, b) => a.id - b.id).filter((row) => !row.part);
}"""


# Likewise for the What if tab, with the markers.
PANELS = """root => {
  const rows = [];
  const visit = (mark) => mark.items.forEach((item) => {
    if (mark.marktype === "group") item.items.forEach(visit);
    else if (/^(curves|levels|case)_marks$/.test(mark.name)) rows.push({ ...item.datum });
  });
  visit(root.profilePlot.view.scenegraph().root);
  return rows;
}"""


class Screen:
    def __init__(self, page, index=0, within=None):
        self.page, self.root = page, (within or page).locator(".effectwidget").nth(index)
        self.settle()

    def settle(self):
        self.root.evaluate(SETTLED)
        return self

    def control(self, role, name):
        found = self.root.get_by_role(role, name=name, exact=True)
        options = self.root.get_by_role("button", name="Options")
        if not found.count() and options.get_attribute("aria-expanded") == "false":
            options.click()
        return found

    def check(self, name, role="radio"):
        self.control(role, name).click()
        return self.settle()

    def select(self, name, label):
        self.control("combobox", name).select_option(label=label)
        return self.settle()

    def slide(self, name, value):
        self.control("slider", name).fill(str(value))
        return self.settle()

    def type(self, name, value):
        box = self.control("spinbutton", f"{name} value")
        box.fill(str(value))
        box.press("Enter")
        return self.settle()

    def drag(self, name, share):
        """Drag a slider's thumb with the mouse, from the middle to `share` of its length."""
        slider = self.control("slider", name)
        slider.scroll_into_view_if_needed()
        box, mouse = slider.bounding_box(), self.page.mouse
        mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        mouse.down()
        mouse.move(box["x"] + box["width"] * share, box["y"] + box["height"] / 2, steps=8)
        mouse.up()
        self.settle()
        return float(slider.input_value())

    def point(self, across, down):
        stage = self.root.locator(".ew-stage svg")
        box = stage.bounding_box()
        stage.hover(position={"x": box["width"] * across, "y": box["height"] * down})
        return self.settle()

    def download(self, kind):
        self.root.get_by_role("button", name="Export").first.click()
        with self.page.expect_download() as started:
            self.root.get_by_role("button", name=kind, exact=True).click()
        return started.value.path().read_bytes()

    def csv(self):
        return pd.read_csv(io.BytesIO(self.download("CSV")))

    def copied_code(self):
        self.page.evaluate(
            "window.copied = null; navigator.clipboard.writeText = async (t) => { copied = t }; 0"
        )
        self.root.locator(".ew-actions:visible > button").first.click()
        return self.page.wait_for_function("window.copied").json_value()

    def drawn(self):
        return pd.DataFrame(self.settle().root.evaluate(DRAWN))

    def panels(self):
        return pd.DataFrame(self.settle().root.evaluate(PANELS))

    def panel(self, name):
        """Find the area of a predictor's panel in the What if tab."""
        title = self.page.get_by_role("button", name=f"Chart of {name}", exact=True)
        return self.root.locator(".ew-profile-panel").filter(has=title).locator(".ew-surface")

    def y_range(self):
        return self.root.evaluate("root => root.plot.view.scale('y').domain()")

    def chart_text(self):
        return self.root.locator(".ew-stage svg text").all_text_contents()

    @property
    def caption(self):
        return self.root.locator("figcaption").text_content()

    @property
    def notices(self):
        return self.root.locator(".ew-notices")

    def assert_shows(self, table):
        drawn = at_table_points(self.drawn(), table)[["estimate", "low", "high"]].to_numpy(float)
        expected = as_drawn(table)[["estimate", "conf_low", "conf_high"]].to_numpy()
        np.testing.assert_allclose(drawn, expected, rtol=1e-9, atol=1e-12)
