"""The browser's calculator against the kernel's."""

import numpy as np
import pytest

import effectwidget as ew
from tests import zoo

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
NO_TWIN = ("cauchit", "draws", "predictions only")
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
    changes = [
        {
            "focal": focal,
            "scale": scale,
            "held": random_held(rng, outline["predictors"], names - set(focal)),
            "level": float(rng.choice([0.8, 0.95, 0.99])),
            "bands": str(rng.choice(["pointwise", "simultaneous"])),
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


def test_several_models(saved):
    assert_calculators_agree(saved, zoo.side_by_side())
