"""A seeded walk over the controls. After each step, every label must stand by what it names."""

import random
from pathlib import Path

import numpy as np
import pytest

import effectwidget as ew
from tests import cases, zoo

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
READ = (Path(__file__).parent / "labels.js").read_text().rstrip().removesuffix(";")
FIELDS = ("group1", "group2", "outcome", "model")
CHOICES = """root => [...root.querySelectorAll(
  "select, input:is([type=radio], [type=checkbox], [type=range]), [role=tab]"
)].map((control, i) => {
  delete control.dataset.step;
  const isFree = (each) => !each.disabled && !each.selected;
  const isOtherTab = ["Explain", "Effects", "Fit"].includes(control.textContent);
  const isChosen = (control.type === "radio" && control.checked) || control.ariaSelected === "true";
  if (!control.checkVisibility() || control.disabled || isOtherTab || isChosen) return null;
  control.dataset.step = i;
  const name = control.ariaLabel || (control.closest("label") ?? control).textContent;
  const options = [...(control.options ?? [])].filter(isFree).map(({ index }) => index);
  return control.options && !options.length ? null : { i, name, type: control.type, options };
}).filter(Boolean)"""


def names(curve):
    return [str(curve["datum"][field]) for field in FIELDS if field in curve["datum"]]


def check_headers(seen, may_be_empty):
    """Check that each panel has curves, and that its headers name them."""
    for cell, headers in enumerate(seen["headers"]):
        inside = [curve for curve in seen["curves"] if curve["cell"] == cell]
        assert inside or may_be_empty, f"the panel under {headers} is empty"
        for curve in inside:
            for part in (part for header in headers for part in header.split(" · ")):
                assert any(part == name or part.endswith(f" {name}") for name in names(curve)), (
                    f"{names(curve)} is labelled {headers}"
                )
    assert len({len(headers) for headers in seen["headers"]}) <= 1, seen["headers"]


def check_legend(seen):
    """Check that a curve looks like the entries that name it, and like no other curve."""
    told = {}
    for curve in seen["curves"]:
        entries = [entry for entry in seen["legend"] if entry["text"] in names(curve)]
        for entry in entries:
            alike = [other for other in seen["legend"] if other["paint"] == entry["paint"]]
            if len(alike) == 1:
                assert set(curve["paint"]) & set(entry["paint"]) - {None}, (curve, entry)
            elif not curve["at"]:
                assert curve["dash"] == entry["dash"], (curve, entry)
        headers = seen["headers"][curve["cell"]] if seen["headers"] else []
        label = (*headers, *(entry["text"] for entry in entries))
        assert told.setdefault(label, names(curve)) == names(curve), f"two curves are {label}"


def check_levels(seen):
    """Check that a level's point is nearer to its own label than to another's."""
    levels = {curve["datum"]["x"] for curve in seen["curves"] if curve["at"]}
    ticks = [tick for tick in seen["ticks"] if tick["text"] in levels]
    if len({tick["text"] for tick in ticks}) < max(len(levels), 2):
        return
    way = max("xy", key=lambda way: abs(ticks[0][way] - ticks[1][way]))
    for curve in seen["curves"]:
        nearest = min(ticks, key=lambda tick: abs(tick[way] - curve["at"][way]))
        assert nearest["text"] == curve["datum"]["x"], (curve, nearest)


def check_numbers(screen, model, seen):
    """Check that the copied code gives the numbers that are drawn, under the same names."""
    scope = {"model": model, "models": model}
    exec(screen.copied_code().rpartition("\nchart = ")[0], scope)
    table = scope["table"]
    labels = table.drop(columns=table.columns[table.columns.get_loc("estimate") :]).astype(str)
    for curve in seen["curves"]:
        datum = curve["datum"]
        rows = np.isclose(table.estimate, datum["estimate"] or np.nan, 1e-9, 0)
        for field in {"outcome", "model"} & datum.keys() & set(labels):
            # On a cumulative scale, the curve of an outcome is that of being above it.
            name = datum[field].removeprefix("above ")
            assert not rows.any() or name in set(labels[field][rows]), datum


def check(screen, model):
    seen = screen.settle().root.evaluate(READ)
    if screen.root.get_by_role("tab", name="What if", selected=True).count():
        # Its panels' titles are controls, and the answer is its legend.
        assert {curve["cell"] for curve in seen["curves"]} == set(range(len(seen["boxes"])))
        return
    # Two groups whose spans do not overlap have no difference to draw.
    check_headers(
        seen, "Curves span" in screen.caption and "Differences" in screen.copied_code().title()
    )
    if not screen.control("radio", "Heatmap").and_(screen.page.locator(":checked")).count():
        check_legend(seen)
        check_levels(seen)
        check_numbers(screen, model, seen)


def school():
    return ew.fit("ses ~ read * math + gender", cases.dataset("hsb2", "openintro"), order=ORDER)


ORDER = ["low", "middle", "high"]


def test_a_hidden_outcome_takes_its_row_of_panels_away(saved):
    model = school()
    screen = saved(ew.explore(model, ["read", "math"], controls=cases.UNTABBED)).check("Panels")
    for outcome, rows in (("low", 2), ("high", 1), ("low", 2), ("high", 3)):
        check(screen.check(outcome, "checkbox"), model)
        assert len(screen.root.evaluate(READ)["boxes"]) == 3 * rows


@pytest.mark.parametrize(("seed", "make"), [(0, school), (1, zoo.side_by_side)])
def test_labels_stand_by_their_curves(saved, seed, make):
    model, dice, steps = make(), random.Random(seed), []
    screen = saved(ew.explore(model)).check("Options", "button")
    for _ in range(40):
        choice = dice.choice(screen.root.evaluate(CHOICES))
        control = screen.root.locator(f"[data-step='{choice['i']}']:visible").first
        if choice["options"]:
            control.select_option(index=dice.choice(choice["options"]))
        elif choice["type"] == "range":
            control.press(dice.choice(["PageUp", "PageDown"]))
        else:
            control.click()
        steps.append(choice["name"])
        try:
            check(screen, model)
        except AssertionError as error:
            error.add_note(f"after {steps}")
            raise
