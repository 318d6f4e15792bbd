"""Adjusted observations, the checks and prediction intervals, in a page and with a kernel."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import effectwidget as ew
from tests import zoo
from tests.browser.screen import Screen
from tests.browser.servers import evaluate, notebook
from tests.cases import dataset
from tests.charts.drawn import rows

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")


def assert_points(screen, effect, scale=None):
    drawn = pd.DataFrame(screen.root.evaluate("root => root.plot.drawn.rows"))
    ours = drawn[drawn.kind == "adjusted"][["estimate", "from", "to"]].astype(float)
    theirs = rows(effect.chart(scale, overlay="adjusted"), "adjusted")[list(ours)].astype(float)
    # The browser reads the curve between two of its points, where Python computes it.
    np.testing.assert_allclose(ours, theirs, atol=1e-3 * np.ptp(screen.y_range()))


@pytest.mark.parametrize(
    ("name", "focal", "scale"),
    [
        ("multinomial", ["x", "g"], "Logit"),
        ("ordinal probit", ["g", "h"], "Latent"),
        ("zero-inflated", ["z"], "Response"),
    ],
)
def test_the_points_follow_the_sliders_with_no_kernel(saved, name, focal, scale):
    model = zoo.model(name)
    screen = saved(ew.explore(model, focal, overlay="adjusted", controls=["held", "scale"]))
    effect = ew.effect(model, focal, held={"w": 4})
    assert_points(screen.type("w", 4), effect)
    assert_points(screen.check(scale), effect, scale.lower())


def test_a_page_flags_a_shape_and_shows_the_data(saved):
    model = ew.fit("accel ~ times", dataset("mcycle", "MASS"))
    screen = saved(ew.explore(model))
    expect(screen.root.locator(".ew-flag")).to_contain_text("along times")
    assert_points(screen.check("Show the data", "button"), ew.effect(model, "times"))
    screen.check("Fit", "tab")
    expect(screen.root.get_by_role("group", name="Checks")).to_contain_text("ns(times, 4)")
    expect(screen.root.get_by_role("button", name="Try it")).to_have_count(0)


def test_with_a_kernel(jupyter, page):
    setup = "import effectwidget as ew\nfrom tests.cases import dataset"
    model = ew.fit("accel ~ times", dataset("mcycle", "MASS"))
    cell = "w = ew.explore(ew.fit('accel ~ times', dataset('mcycle', 'MASS')))\nw"
    jupyter.open(page, notebook(setup, cell))
    screen = Screen(page)
    screen.root.get_by_role("button", name="Show the data").click()
    assert_points(screen.settle(), ew.effect(model, "times"))
    screen.select("Intervals", "for one new case")
    table = ew.effect(model, "times", bands="prediction").table()
    screen.assert_shows(table)

    screen.check("Fit", "tab").root.get_by_role("button", name="Try it").click()
    refit = screen.root.locator("tr.ew-picture img")
    assert "the%20refit" in refit.get_attribute("src")
    assert evaluate(page, "w.effect.table().estimate.tolist()") == pytest.approx(
        list(table.estimate)
    )
    assert page.errors == []
