"""From a control's input to the updated chart, in real JupyterLab."""

import numpy as np

import effectwidget as ew
from benchmarks.lab import lab
from benchmarks.timing import Row, duration, faster, seconds, within
from tests import cases
from tests.browser.screen import Screen

FOCAL = ["Europe", "political_knowledge"]
_EXPLORE = (
    "import effectwidget as ew\nfrom tests import cases\nmodel = cases.beps()\new.explore(model)"
)
# JupyterLab's own Vega draws it, since Altair's default renderer needs the network.
_INTERACT = f"""import ipywidgets
@ipywidgets.interact(age=ipywidgets.IntSlider(40, min=24, max=93))
def draw(age):
    spec = ew.effect(model, {FOCAL}, held={{"age": age}}).chart().to_dict()
    kind = "application/vnd.vegalite.v5+json"
    display({{kind: spec}}, raw=True, metadata={{kind: {{"embed_options": {{"renderer": "svg"}}}}}})
"""
# Ours and the bare chart take turns.
_TIMES = """async ([root, specs, rowSets]) => {
  const ours = (act) => untilDrawn(root.plot, act);
  const set = (...change) => setControl(root, ...change);
  const holder = root.parentElement.appendChild(document.createElement("div"));
  const embed = (spec) => embedIn(holder, spec);
  const times = { move: [], swap: [], scale: [], term: [], embed: [] };
  const { view } = await embed({ ...specs[0], data: { name: "rows" } });
  for (const [i, rows] of rowSets.entries()) {
    times.move.push(await ours(() => set("age", 25 + (i % 60), "input")));
    times.swap.push(await timed(() => view.data("rows", rows).runAsync()));
  }
  for (let i = 1; i <= 16; i++) {
    times.scale.push(await ours(() => root.querySelectorAll("[type=radio]")[i % 2].click()));
    times.embed.push(await timed(() => embed(specs[i % 2])));
  }
  for (let i = 0; i < 16; i++) {
    await ours(() => set("Term", "Blair", "change"));
    times.term.push(await ours(() => set("Term", "Europe × political_knowledge", "change")));
  }
  holder.remove();
  return times;
}"""
_INTERACT_TIMES = """async (box) => {
  const times = [];
  for (let age = 41; age <= 52; age++) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    const start = performance.now();
    box.querySelector(".noUi-target").noUiSlider.set(age);
    const handle = box.querySelector(".widget-readout");
    handle.textContent = age;
    handle.dispatchEvent(new Event("blur"));
    while (!box.querySelector("svg.marks")?.textContent.includes(`age ${age},`)) {
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
    times.push((performance.now() - start) / 1000);
  }
  return times;
}"""


def _bare_spec(model, scale, age=54):
    """Build the same chart, less the layer of tooltips that the explorer does without."""
    chart = ew.effect(model, FOCAL, held={"age": age}).chart(scale)
    spec = chart.to_dict(validate=False)
    spec["spec"]["layer"].pop()
    return spec | {"data": {"values": chart.data.values}}


def run() -> list[Row]:
    model = cases.beps()
    specs = [_bare_spec(model, scale) for scale in ("probability", "logit")]
    row_sets = [_bare_spec(model, None, 25 + i % 60)["data"]["values"] for i in range(120)]
    build = seconds(lambda i: _bare_spec(model, None, 25 + i), 20)
    with lab(_EXPLORE, _INTERACT) as page:
        screen = Screen(page)
        screen.slide("age", 54).assert_shows(ew.effect(model, FOCAL, held={"age": 54}).table())
        page.locator(".widget-interact svg.marks").wait_for()
        times = page.evaluate(_TIMES, [screen.root.element_handle(), specs, row_sets])
        times["interact"] = page.locator(".widget-interact").evaluate(_INTERACT_TIMES)
    median = {name: float(np.median(own)) for name, own in times.items()}
    ours, bare = (float(np.quantile(times[name], 0.95)) for name in ("move", "swap"))
    move, swap = "Slider input to updated chart", "bare Vega data swap (SVG)"
    rebuilt = "Altair build (unvalidated) and vega-embed", build + median["embed"]
    return [
        within(f"{move}, median", swap, median["move"], median["swap"], 1.5),
        Row(
            f"{move}, 95th percentile",
            swap,
            duration(ours),
            duration(bare),
            f"{ours / bare:.2f}×",
            "",
            None,
        ),
        faster(f"{move}, median", "`ipywidgets.interact`", median["move"], median["interact"], 10),
        within("Change of scale to updated chart", rebuilt[0], median["scale"], rebuilt[1], 1.5),
        within("Change of term to updated chart", rebuilt[0], median["term"], rebuilt[1], 1),
    ]
