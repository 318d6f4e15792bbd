"""Skewed and crowded data, in a saved page."""

import json

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import effectwidget as ew
from tests import cases, zoo
from tests.browser.test_page import explore
from tests.charts.drawn import assert_on_the_model
from tests.charts.test_readable import many_levels
from tests.models.helpers import quietly

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")


def scale_of(screen, name):
    return screen.root.evaluate(
        "(root, name) => [root.plot.view.scale(name).type, root.plot.view.scale(name).domain()]",
        name,
    )


def test_log_axes_sliders_and_switches(saved):
    frame = cases.dataset("gapminder", "gapminder")
    model = ew.fit("lifeExp ~ np.log(gdpPercap) * continent + np.log(pop)", frame)
    screen = saved(explore(model))
    assert scale_of(screen, "x")[0] == "log"
    assert screen.y_range()[1] <= 100 < screen.drawn().high.max()
    box = screen.control("spinbutton", "pop value")
    assert box.evaluate("box => box.scrollWidth <= box.clientWidth")
    screen.drag("pop", 0.3)
    held = {"pop": float(box.input_value())}
    assert 5e5 < held["pop"] < 2e6

    def table(x):
        return ew.effect(model, "gdpPercap:continent", at={"gdpPercap": x}, held=held).table()

    assert_on_the_model(screen.drawn(), table)
    screen.check("Log x", "checkbox").check("Log y", "checkbox")
    assert (scale_of(screen, "x")[0], scale_of(screen, "y")[0]) == ("linear", "log")
    screen.select("Curves span", "percentiles 5 to 95").check("Show intervals", "checkbox")
    ends = frame.groupby("continent").gdpPercap.quantile([0.05, 0.95]).unstack()
    np.testing.assert_allclose(screen.drawn().groupby("group1").x.agg(["min", "max"]), ends, 1e-4)
    np.testing.assert_allclose(scale_of(screen, "x")[1], [ends[0.05].min(), ends[0.95].max()], 1e-4)
    assert screen.root.locator(".mark-area").count() == 0
    assert "intervals" not in screen.caption
    expected = ew.effect(model, "gdpPercap:continent", held=held).table()
    pd.testing.assert_frame_equal(screen.csv(), expected, check_dtype=False, rtol=1e-9)
    expect(screen.select("Term", "pop").control("checkbox", "Log x")).to_be_checked()


def test_levels_on_their_side_are_read_in_their_order(saved):
    frame = many_levels(40)
    screen = saved(explore(ew.fit("y ~ place", frame), sort="estimate"))
    order = frame.groupby("place").y.mean().sort_values(ascending=False).index.tolist()
    assert [text for text in screen.chart_text() if text.startswith("place ")] == order
    for key in ("ArrowRight", "Home", "ArrowRight"):
        screen.root.get_by_role("application").press(key)
    expect(screen.root.locator(".ew-reading")).to_contain_text(order[1])


@pytest.mark.parametrize("over", ["typical", "sample"])
def test_the_browser_leaves_out_the_same_intervals(saved, over):
    frame = zoo.data().assign(
        pick=lambda f: f.pick.mask((f.g == "west") & (f.pick == "bus"), "car")
    )
    explorer = ew.explore(
        quietly(ew.fit, "pick ~ g + x", frame), "g", over=over, controls=["export"]
    )
    screen = saved(explorer)
    drawn = screen.drawn()
    assert set(drawn.x[drawn.low.isna()]) == {"west"}
    caption = json.loads(screen.download("Vega-Lite"))["title"]["text"]
    assert " ".join(caption) == " ".join(explorer.chart.title["text"])


def test_a_long_caption_is_the_kernels(saved):
    frame = pd.DataFrame(np.random.default_rng(0).normal(5e5, 1e5, (99, 13))).add_prefix("v")
    model = ew.fit(f"v0 ~ g + {' + '.join(frame.columns[1:])}", frame.assign(g=[*"abc"] * 33))
    explorer = ew.explore(model, "v1", held={"v2": 456789.1}, controls=["export"])
    assert saved(explorer).caption == " ".join(explorer.chart.title["text"])


@pytest.mark.parametrize(("label", "kind"), [("LaTeX", "tex"), ("Markdown", "md")])
def test_tables_for_print_are_the_kernels(saved, tmp_path, label, kind):
    explorer = ew.explore(zoo.hostile(), ["a.b [c]", "constructor"], controls=["export", "tabs"])
    explorer.save(path := tmp_path / f"table.{kind}")
    screen = saved(explorer)
    assert screen.download(label).decode() == path.read_text(encoding="utf-8")
    ew.check(zoo.hostile()).save(path)
    screen.check("Fit", "tab")
    assert screen.download(label).decode() == path.read_text(encoding="utf-8")
