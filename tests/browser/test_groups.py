"""The population of groups, and each group's curve, in a page and with a kernel."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import effectwidget as ew
from tests import zoo
from tests.browser.screen import Screen
from tests.browser.servers import evaluate, notebook
from tests.charts.drawn import at_table_points, rows

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
POPULATION = "the population"


def assert_shows(screen, effect, scale=None):
    screen.assert_shows(effect.table(scale))
    assert effect.caption(scale, overlay="groups").startswith(screen.caption)
    drawn = pd.DataFrame(screen.root.evaluate("root => root.plot.drawn.rows"))
    theirs = rows(effect.chart(scale, overlay="groups"), "group")
    both = theirs.merge(drawn.query("kind == 'group'"), on=["member", "x"])
    assert both.member.nunique() == 12
    np.testing.assert_allclose(both.estimate_x, both.estimate_y.astype(float))


def test_with_no_kernel(saved):
    model = zoo.multilevel()
    screen = saved(ew.explore(model, "x", overlay="groups", controls=["held", "scale"]))
    assert_shows(screen, ew.effect(model, "x"))
    screen.select("site", POPULATION).type("z", 7)
    assert_shows(screen, ew.effect(model, "x", held={"z": 7}, groups="population"))
    screen.select("site", "3").check("Logit")
    one = ew.effect(model, "x", held={"z": 7, "site": "3"}, groups="population")
    assert_shows(screen, one, "logit")


def test_a_page_says_when_a_tab_lacks_the_population(saved):
    screen = saved(ew.explore(zoo.multilevel(), "x", controls=["held", "tabs"]))
    screen.select("site", POPULATION).check("What if", "tab")
    expect(screen.root).to_contain_text("changed to a typical group")


def test_too_many_groups_get_a_menu_of_their_own(saved):
    model = zoo.too_many_groups()
    screen = saved(ew.explore(model, "x", controls=["held", "options"]))
    screen.select("Groups", POPULATION).type("z", 7)
    expected = ew.effect(model, "x", held={"z": 7}, groups="population")
    screen.assert_shows(expected.table())
    expect(screen.root).to_contain_text("results are for the population of groups")


def test_a_page_with_draws_has_the_population_as_it_was_saved(saved):
    plain = zoo.multilevel().parameters
    draws = np.random.default_rng(0).multivariate_normal(plain.values, plain.cov, 200)
    model = ew.as_model(zoo.multilevel(), draws=draws)
    screen = saved(ew.explore(model, "x", controls=["held"])).select("site", POPULATION)
    expected = ew.effect(model, "x", groups="population").table()
    drawn = at_table_points(screen.drawn(), expected)
    np.testing.assert_allclose(drawn.high, expected.conf_high, rtol=1e-6)  # in single precision
    expect(screen.control("slider", "z")).to_be_disabled()
    expect(screen.select("site", "a typical group").control("slider", "z")).to_be_enabled()


def test_with_a_kernel(jupyter, page):
    setup = "import effectwidget as ew\nfrom tests import zoo\nmodel = zoo.multilevel()"
    jupyter.open(page, notebook(setup, "w = ew.explore(model, 'x', overlay='groups')\nw"))
    screen, model = Screen(page).select("site", POPULATION), zoo.multilevel()
    assert_shows(screen, ew.effect(model, "x", groups="population"))
    assert "groups='population'" in evaluate(page, "w.code")
    marked = screen.check("What if", "tab").panels().query("kind == 'case'").estimate
    np.testing.assert_allclose(marked, ew.what_if(model, groups="population").table().estimate[0])
    assert page.errors == []
