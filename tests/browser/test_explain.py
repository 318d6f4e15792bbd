"""The Explain tab against `explain` and `what_if`, with a kernel and without."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import effectwidget as ew
from tests import zoo
from tests.browser.screen import Screen
from tests.browser.servers import evaluate, notebook
from tests.lessons.test_explain import EXPLAINED, case_for, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
_ROWS = "root => [root.explain.link, root.explain.result].map((plot) => plot.drawn.rows)"


def assert_shows(screen, steps, scale=None, sampled=False):
    """Compare the three steps, the sentences and the equation with those made in Python."""
    chart, root = steps.chart(scale, sampled=sampled), screen.settle().root
    link, result = map(pd.DataFrame, root.evaluate(_ROWS))
    terms = rows_of(chart, 0).query("kind != 'heading'")
    first = terms.iloc[: terms.kind.tolist().index("total") + 1]
    cells = [
        row.locator("th, td").all_text_contents()[:3]
        for row in root.locator(".ew-sum tbody tr").all()
    ]
    assert cells == first[["label", "arithmetic", "amount"]].to_numpy().tolist()
    ours, theirs = (rows.query("kind != 'share'") for rows in (link, rows_of(chart, 1)))
    pd.testing.assert_frame_equal(ours, theirs, check_like=True, check_dtype=False, rtol=1e-7)
    ours, theirs = (
        rows[rows.x.isin(result.x) & rows.x.isin(rows_of(chart, 2).x)]
        for rows in (result, rows_of(chart, 2))
    )
    for kind in ("case", "level", "reference", "tried", "sampled", "cut", "pinned"):
        np.testing.assert_allclose(
            *(rows.estimate[rows.kind == kind].astype(float) for rows in (ours, theirs)), rtol=1e-7
        )
    caption = steps.caption(scale)
    for sentence in root.locator(".ew-step > p").all_text_contents():
        assert all(part in caption for part in re.split(r"(?<=\.) ", sentence))
    link, lines = steps._working.lesson.link, root.locator(".ew-equation > div").all_text_contents()
    worked = [f"{a} {b}" for a, b, _ in steps._steps.worked()][-len(link.lines) :]
    assert lines[len(steps._working.lesson.equations) :][: len(worked)] == worked
    return result


@pytest.mark.parametrize("name", EXPLAINED)
def test_the_steps_end_at_what_ifs_numbers(saved, name):
    model = zoo.model(name)
    held = case_for(model)
    screen = saved(ew.explore(model, "x", held=held, controls=["explain"]))
    if screen.control("slider", "x").is_enabled():
        held["x"] = screen.drag("x", 0.8)
    marked = assert_shows(screen, ew.explain(model, held, focal="x")).query("kind == 'case'")
    np.testing.assert_allclose(marked.estimate, ew.what_if(model, held).table().estimate, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "scale", "knob", "tried"),
    [
        ("ordinal probit", "latent", "Threshold fair/good", "fair/good"),
        ("multinomial", "logit", "x coefficient", "bus: x"),
        ("poisson exposure", "rate", "x × g: south coefficient", "x:g[T.south]"),
        ("free slopes", "probability", "x coefficient", "x"),
        ("joint term", "probability", "Intercept", "Intercept"),
    ],
)
def test_other_values_sampled_curves_and_a_reference(saved, name, scale, knob, tried):
    model, held = zoo.model(name), {"x": 1, "g": "south", "w": 4}
    pinned, controls = {"x": 1, "w": 1}, ["explain", "export"]
    screen = saved(
        ew.explore(model, ["x", "g"], held=held, pinned=pinned, scale=scale, controls=controls)
    )
    screen.check("Sampled curves", "checkbox").check("Try other values", "button").type(knob, 0.7)
    steps = ew.explain(model, held, pinned, focal="x", tried={tried: 0.7})
    assert_shows(screen, steps, scale, sampled=True)
    pd.testing.assert_frame_equal(screen.csv(), steps.table(), check_dtype=False)
    assert "Made-up values" in screen.download("Markdown").decode()
    scope = {"model": model}
    exec(screen.copied_code(), scope)
    assert scope["chart"].to_dict() == steps.chart(scale, sampled=True).to_dict()

    change = steps._working.values - model.parameters.values
    wald = change @ np.linalg.pinv(model.parameters.cov, 1e-12, hermitian=True) @ change
    reading = screen.root.locator(".ew-trying [role=status]").text_content()
    assert float(re.search(r"Approximately.* is ([\d.]+) ", reading)[1]) == pytest.approx(
        wald, 0.01
    )
    screen.check("Back to the fit", "button")
    assert_shows(screen, ew.explain(model, held, pinned, focal="x"), scale, sampled=True)


def test_a_page_moves_opens_and_explains(saved, page):
    model = zoo.model("ordinal logit")
    screen = saved(ew.explore(model, controls=["term", "scale", "held", "tabs"]))
    tip = screen.root.get_by_role("tooltip")
    screen.control("radio", "Latent").hover()
    expect(tip).to_contain_text("from poor to best")
    screen.control("combobox", "Term").focus()
    page.keyboard.press("Tab")
    expect(tip).to_contain_text("chance of each category of grade")

    screen.check("Explain", "tab").select("Term", "w × h")
    canvas = screen.root.locator(".ew-step").nth(2).locator("svg").bounding_box()
    page.mouse.click(canvas["x"] + canvas["width"] - 12, canvas["y"] + 90)
    held = {"w": float(screen.settle().control("slider", "w").input_value())}
    assert held["w"] > 4.5
    assert_shows(screen, ew.explain(model, held, focal="w"))
    screen.check("x × g", "button")
    expect(screen.root.get_by_role("rowheader", name="south", exact=True)).to_be_visible()

    screen.check("Try other values", "button").type("Threshold poor/fair", 50)
    stopped = float(screen.control("spinbutton", "Threshold poor/fair value").input_value())
    assert 0 < model.parameters.cuts()[1] - stopped < 0.03
    screen.check("Chart", "tab").assert_shows(ew.effect(model, ["w", "h"]).table())


def test_a_model_that_can_only_predict_has_the_tab_disabled(saved):
    tab = saved(ew.explore(zoo.model("predictions only"), controls=["tabs"])).control(
        "tab", "Explain"
    )
    expect(tab).to_be_disabled()
    assert "can only predict" in tab.get_attribute("title")


def test_with_a_kernel(jupyter, page):
    names = ("binary logit", "cauchit", "draws")
    cells = [f"w{i} = ew.explore(zoo.model({n!r}), 'x')\nw{i}" for i, n in enumerate(names)]
    jupyter.open(page, notebook("import effectwidget as ew\nfrom tests import zoo", *cells))
    for i, name in enumerate(names):
        screen = Screen(page, i).check("Explain", "tab").type("x", 1.5).type("z", 7.7)
        screen.check("Sampled curves", "checkbox").check("Try other values", "button")
        steps = ew.explain(zoo.model(name), {"x": 1.5, "z": 7.7}, focal="x", tried={"x": 2})
        assert_shows(screen.type("x coefficient", 2), steps, sampled=True)
        expect(screen.root.locator(".ew-trying")).to_contain_text(steps._steps.made_up()[1])
    assert "made-up values" in screen.download("SVG").decode()
    assert screen.download("LaTeX").decode().startswith(r"\begin{align*}")
    assert evaluate(page, "w0.held") == {"x": 1.5, "z": 7.7}
    assert page.errors == []
