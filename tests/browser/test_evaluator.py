"""The browser's calculator against the kernel's."""

import numpy as np
import pandas as pd
import pytest

import effectwidget as ew
from effectwidget.models.model_set import as_model_set
from effectwidget.models.thinning import thinned
from tests import zoo
from tests.charts.drawn import assert_panels_are_effects
from tests.displays.test_rare_levels import fits

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
NO_TWIN = ("cauchit", "predictions only")
PLANNED = [name for name in zoo.NAMES if name not in NO_TWIN]
_COMPUTE = """async ({ store }, changes) => {
  const found = [];
  for (const change of changes) {
    store.change(change);
    await store.refresh();
    if (store.problem) throw new Error(`${JSON.stringify(change)}: ${store.problem}`);
    const { axes: [{ values }], tablePoints } = store.scene.view;
    const inTable = (_, id) => tablePoints.includes(id % values.length);
    const curves = store.scene.source.curves();
    found.push(Object.values(curves).map((column) => [...column].filter(inTable)));
  }
  return found;
}"""


def random_held(rng, predictors, free):
    held = {}
    for predictor in predictors:
        if predictor["name"] in free and rng.random() < 0.8:
            if predictor["kind"] == "number":
                held[predictor["name"]] = float(rng.choice(predictor["stops"]))
            else:
                mix = {level: rng.random() for level in predictor["levels"]}
                choices = [mix, "equal", "proportional", *predictor["levels"][:3]]
                held[predictor["name"]] = choices[rng.integers(len(choices))]
    return held


def assert_calculators_agree(saved, model, bound=(), **arguments):
    explorer = ew.explore(model, controls=["term", "scale", "held", "level"], **arguments)
    root, rng = saved(explorer).root, np.random.default_rng(0)
    outline = root.evaluate("root => root.store.outline")
    # With the chart out of the way, only the numbers are computed.
    root.evaluate("root => { root.store.onUpdate = () => {}; }")
    scales = root.evaluate("root => Object.keys(root.store.scene.view.scales)")
    names = {predictor["name"] for predictor in outline["predictors"]} - set(bound)
    kinds = ["pointwise", "simultaneous"]
    if fewer := thinned(as_model_set(model)):
        model, kinds = fewer.models if fewer.named else fewer.first, ["pointwise"]
    changes = [
        {
            "focal": focal,
            "scale": scale,
            "held": random_held(rng, outline["predictors"], names - set(focal)),
            "level": float(rng.choice([0.8, 0.95, 0.99])),
            "bands": str(rng.choice(kinds)),
        }
        for focal in outline["terms"]
        for scale in scales
        for _ in range(3)
    ]
    for change, found in zip(changes, root.evaluate(_COMPUTE, changes), strict=True):
        scale, at = change.pop("scale"), arguments.get("at", {})
        at = {name: values for name, values in at.items() if name in change["focal"]}
        expected = ew.effect(model, at=at, **change).table(scale).loc[:, "estimate":]
        np.testing.assert_allclose(np.array(found, dtype=float).T, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", PLANNED)
def test_every_family_and_scale(saved, name):
    bound = ("x", "z") if name == "joint term" else ()
    assert_calculators_agree(saved, zoo.model(name), bound, at={"x": np.linspace(-3, 3, 7)})


@pytest.mark.parametrize("name", ["binary probit", "ordinal probit", "ordinal loglog", "nested"])
def test_far_tails(saved, name):
    assert_calculators_agree(saved, zoo.model(name), at={"x": [-12, -5, 5, 12]})


@pytest.mark.parametrize("name", ["nested", "poisson exposure", "joint term", "mixed"])
def test_posteriors(saved, name):
    model, bound = zoo.as_posterior(zoo.model(name), 40), ("x", "z") * (name == "joint term")
    assert_calculators_agree(saved, model, bound, at={"x": np.linspace(-3, 3, 7)})


@pytest.mark.parametrize("kind", ["linear", "separated"])
def test_rare_levels(saved, kind):
    assert_calculators_agree(saved, fits(kind, "yonder")[0])


def test_an_estimable_difference_of_sides_that_are_not(saved):
    fit, held = fits("linear")[0], {"g": "east", "x": 2}
    screen = saved(ew.explore(fit, view="what-if", held=held, pinned=held | {"z": 5}))
    table = ew.what_if(fit, held, held | {"z": 5}).table()
    assert table.estimate.notna().tolist() == [False, False, True]
    np.testing.assert_allclose(screen.csv().iloc[:, 1:], table.iloc[:, 1:])


@pytest.mark.parametrize(
    ("name", "scale"),
    [("ordinal logit", "latent"), ("ordinal logit", "mean"), ("poisson exposure", "rate_per_1000")],
)
def test_both_tabs_draw_and_export_the_kernels_numbers(saved, name, scale):
    model = zoo.model(name)
    screen = saved(ew.explore(model, "x", scale=scale, controls=["held", "tabs", "export"]))
    held = {"z": screen.drag("z", 0.8)}
    table = ew.effect(model, "x", held=held).table(scale)
    screen.assert_shows(table)
    pd.testing.assert_frame_equal(screen.csv(), table)
    screen.check("What if", "tab")
    assert_panels_are_effects(screen.panels(), model, held, scale)
    pd.testing.assert_frame_equal(screen.csv(), ew.what_if(model, held).table(scale))


def test_several_models(saved):
    assert_calculators_agree(saved, zoo.side_by_side())
