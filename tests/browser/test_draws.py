"""A page's curves from draws, against Python's from the same thinned draws."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import effectwidget as ew
from effectwidget.models.model_set import as_model_set
from effectwidget.models.thinning import thinned
from tests import zoo
from tests.browser.test_explain import assert_shows
from tests.charts.drawn import assert_panels_are_effects

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")


def in_a_page(model):
    return thinned(as_model_set(model)).first


@pytest.mark.parametrize("name", ["multinomial", "ordinal logit", "inflated probit"])
def test_differences_and_slopes_with_their_p_values(saved, name):
    whole = zoo.as_posterior(zoo.model(name), 40)
    screen = saved(ew.explore(whole, ["x", "g"], controls=["held", "options", "export"]))
    effect = ew.effect(in_a_page(whole), ["x", "g"], held={"z": screen.drag("z", 0.8)})
    differences = effect.differences("g", reference="north")
    for quantity, result in {"Differences": differences, "Slopes": effect.slopes("x")}.items():
        found, table = screen.check(quantity).csv(), result.table()
        assert list(found) == list(table)
        np.testing.assert_allclose(found.iloc[:, -6:], table.iloc[:, -6:], 1e-8, 1e-12)


def test_thinned_curves_and_their_adjusted_observations(saved):
    whole = zoo.as_posterior(zoo.model("binary logit"), 1500)
    screen = saved(ew.explore(whole, "w", overlay="adjusted", controls=["held"]))
    assert "credible intervals around posterior means, from 1,000 of 1,500 draws" in screen.caption
    effect = ew.effect(in_a_page(whole), "w", held={"z": screen.drag("z", 0.8)})
    screen.assert_shows(effect.table())
    found = pd.DataFrame(screen.root.evaluate("root => root.plot.drawn.rows"))
    expected = pd.DataFrame(effect.chart(overlay="adjusted").data.values)
    found, expected = (rows.query("kind == 'adjusted'").estimate for rows in (found, expected))
    assert len(found)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_what_if_and_explain(saved):
    whole = zoo.as_posterior(zoo.model("ordinal probit"), 40)
    model, pinned = in_a_page(whole), {"w": 1, "g": "west"}
    controls = ["held", "scale", "tabs", "export"]
    screen = saved(ew.explore(whole, "x", pinned=pinned, controls=controls))
    held = {"z": screen.drag("z", 0.8)}
    expect(screen.point(0.5, 0.5).root.get_by_role("tooltip")).to_contain_text("credible interval")
    screen.check("What if", "tab")
    pd.testing.assert_frame_equal(screen.csv(), ew.what_if(model, held, pinned).table())
    assert_panels_are_effects(screen.panels(), model, held)
    screen.check("Explain", "tab").check("Latent").check("Sampled curves", "checkbox")
    assert_shows(screen, ew.explain(model, held, pinned, focal="x"), "latent", sampled=True)
