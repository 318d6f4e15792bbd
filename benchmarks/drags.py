"""Drags in the What if and Explain tabs, and of a slider over the sample, in real JupyterLab."""

import numpy as np

import effectwidget as ew
from benchmarks.flights import TERMS, flights
from benchmarks.lab import lab
from benchmarks.timing import Row, within
from tests import cases
from tests.browser.screen import Screen
from tests.browser.servers import evaluate
from tests.charts.drawn import assert_panels_are_effects

_SETUP = f"""import effectwidget as ew
from benchmarks.flights import flights
from tests import cases
few, many = (ew.fit("late ~ {TERMS}", flights(rows)) for rows in (30_000, 300_000))
"""
# The explorers take turns, and so does a bare copy of the first one's chart, if it is wanted.
_DRAGS = """async ([roots, name, withBare]) => {
  const isCase = (root) => root.dataset.tab === "what-if";
  const plots = roots.map((root) => (isCase(root) ? root.profilePlot : root.plot));
  const holder = roots[0].parentElement.appendChild(document.createElement("div"));
  const spec = { ...plots[0].liveSpec(plots[0].drawn), data: { name: "rows" } };
  const bare = withBare && (await embedIn(holder, spec)).view;
  const { stops } = roots[0].store.outline.predictors.find((each) => each.name === name);
  const times = [...roots.map(() => []), []];
  for (let i = 1; i <= 100; i++) {
    for (const [k, root] of roots.entries()) {
      const within = root.querySelector(isCase(root) ? ".ew-what-if" : ".ew-held");
      const move = () => setControl(within, name, stops[i % stops.length], "input");
      times[k].push(await untilDrawn(plots[k], move));
    }
    const rows = structuredClone(plots[0].drawn.rows);
    if (bare) times.at(-1).push(await timed(() => bare.data("rows", rows).runAsync()));
  }
  holder.remove();
  return times.filter((own) => own.length);
}"""


def _drags(screens, name, with_bare=False):
    roots = [screen.root.element_handle() for screen in screens]
    times = screens[0].page.evaluate(_DRAGS, [roots, name, with_bare])
    return [float(np.median(own)) for own in times]


def _what_if() -> list[Row]:
    cells = (
        _SETUP + "w = ew.explore(cases.beps(), view='what-if')\nw",
        "ew.explore(cases.beps())",
        "ew.explore(many, view='what-if')",
        "ew.explore(few, view='what-if')",
    )
    with lab(*cells) as page:
        screens = [Screen(page, i) for i in range(len(cells))]
        drag, move, swap = _drags(screens[:2], "age", with_bare=True)
        assert_panels_are_effects(screens[0].panels(), cases.beps(), evaluate(page, "w.held"))
        on_flights = _drags(screens[2:], "distance")
    work = "What if drag to updated panels"
    return [
        within(f"{work}, BEPS", "bare Vega data swap (SVG)", drag, swap, 1.5),
        within(f"{work}, BEPS", "a move in the Chart tab", drag, move, 2),
        within(f"{work}, 300,000 flights", "a tenth of the rows", *on_flights, 12),
    ]


# Two of the three steps are charts, so the bare swap is of both.
_STEPS = """async ([root, name]) => {
  const plots = [root.explain.link, root.explain.result];
  const holders = plots.map(() => root.parentElement.appendChild(document.createElement("div")));
  const specs = plots.map((plot) => ({ ...plot.liveSpec(plot.drawn), data: { name: "rows" } }));
  const bare = await Promise.all(specs.map((spec, i) => embedIn(holders[i], spec)));
  const { stops } = root.store.outline.predictors.find((each) => each.name === name);
  const times = [[], []];
  for (let i = 1; i <= 100; i++) {
    const within = root.querySelector(name === root.store.settings.focal[0] ? ".ew-x" : ".ew-held");
    const move = () => setControl(within, name, stops[i % stops.length], "input");
    times[0].push(await untilDrawn(plots[1], move));
    if (plots[0].busy) throw new Error("the link was not drawn in time");
    const rows = plots.map((plot) => structuredClone(plot.drawn.rows));
    const swap = ({ view }, k) => view.data("rows", rows[k]).runAsync();
    times[1].push(await timed(() => Promise.all(bare.map(swap))));
  }
  for (const holder of holders) holder.remove();
  return times;
}"""


def _explain() -> list[Row]:
    models = "cases.beps()", "zoo.model('ordinal logit')"
    cells = [f"ew.explore({model}, view='explain')" for model in models]
    with lab("import effectwidget as ew\nfrom tests import cases, zoo", *cells) as page:
        roots = [Screen(page, i).root.element_handle() for i in range(len(cells))]
        drags = {"x, BEPS": (roots[0], "Europe"), "a slider, ordinal": (roots[1], "z")}
        times = {what: page.evaluate(_STEPS, list(drag)) for what, drag in drags.items()}
    return [
        within(
            f"Explain drag of {what}", "bare Vega data swap (SVG)", *np.median(found, axis=1), 1.5
        )
        for what, found in times.items()
    ]


def _over_the_sample() -> Row:
    cells = (
        _SETUP + "w = ew.explore(few, ['hour', 'origin'], over='sample')\nw",
        "ew.explore(few, ['hour', 'origin'])",
    )
    with lab(*cells) as page:
        screens = Screen(page), Screen(page, 1)
        screens[0].control("slider", "distance").focus()
        root = screens[0].root.element_handle()
        page.wait_for_function("root => root.store.sweeps.kept[0]?.sweep", arg=root)
        times = _drags(screens, "distance")
        held = screens[0].settle().root.evaluate("root => root.store.settings.held")
        model = ew.fit(f"late ~ {TERMS}", flights(30_000))
        exact = ew.effect(model, ["hour", "origin"], over="sample", held=held)
        screens[0].assert_shows(exact.table())
    work = 'Slider input to updated chart, `over="sample"` on 30,000 flights'
    return within(work, "the same at typical values", *times, 2)


def run() -> list[Row]:
    return [*_what_if(), *_explain(), _over_the_sample()]
