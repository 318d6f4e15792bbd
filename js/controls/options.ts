// Everything behind the Options button.
import { toggleOutcome } from "../chart/viewer";
import { number, percent } from "../format";
import { isFilled, type Scene, type Settings } from "../scene";
import type { Store } from "../store";
import { whyNo } from "../suited";
import { type Ends, same } from "../wire";
import { type Choice, type Chooser, h, Select, Toggles } from "./dom";
import { choice, labelOf } from "./toolbar";

const STYLES = { lines: "Lines", panels: "Panels", stacked: "Stacked" };
const QUANTITIES = { predictions: "Predictions", differences: "Differences", slopes: "Slopes" };
const NOT_STACKABLE = "Only the probabilities of a categorical response can be stacked.";
const OVERLAYS = { observed: "observed values", residuals: "partial residuals", cases: "cases" };
const SPANS: Ends[] = [
  [0, 100],
  [5, 95],
  [25, 75],
];

function spanLabel([low, high]: Ends): string {
  return low === 0 && high === 100
    ? "each group's range"
    : `percentiles ${number(low)} to ${number(high)}`;
}

/** Choose which focal predictor goes where. One that is given a place swaps with its holder. */
function placeChoices(store: Store, scene: Scene, role: "x" | "colour" | "panels"): Choice[] {
  const { focal } = scene.settings;
  if (focal.length < 2) return [];
  const free = scene.scale.styles[scene.settings.style].colourIsFree;
  const put = (name: string, place: number, more: Partial<Settings> = {}) => {
    const order = focal.map((other, i) =>
      i === place ? name : other === name ? focal[place] : other,
    );
    return choice(store, labelOf(store, name), { focal: order, ...more });
  };
  const marked = (choices: Choice[], at: number) =>
    choices.map((c, i) => ({ ...c, chosen: i === at }));
  if (role === "x") return focal.map((name) => put(name, 0));
  // Differences are between the next predictor's values, and a heatmap has it on y.
  if (scene.view.surface || scene.settings.quantity === "differences") return [];
  const rest = focal.slice(1);
  if (role === "colour") {
    if (!free) return [{ label: scene.outline.response, chosen: true, choose() {} }];
    const none = choice(store, "none", { colour: false });
    return marked(
      [none, ...rest.map((name) => put(name, 1, { colour: true }))],
      +scene.layout.coloured,
    );
  }
  if (!scene.layout.coloured) {
    const none = free && rest.length === 1 ? [choice(store, "none", { colour: true })] : [];
    return marked([...rest.map((name) => put(name, 1)), ...none], 0);
  }
  if (rest.length > 1)
    return marked(
      rest.map((name) => put(name, 2)),
      1,
    );
  return marked([put(rest[0], 1, { colour: false }), choice(store, "none", { colour: true })], 1);
}

type Entry = [control: string, Chooser<unknown>, (scene: Scene) => Choice[]];

function entries(store: Store): Entry[] {
  const offer = (label: string, changes: Partial<Settings>, reason?: string | null) =>
    choice(store, label, changes, reason);
  const { scales, baselines } = store.outline;
  const notStacked = ({ settings }: Scene) =>
    isFilled(settings) ? "This style leaves no room for it." : null;
  return [
    [
      "options",
      new Toggles("Quantity", "radio"),
      ({ outline, settings }) =>
        Object.entries(QUANTITIES).map(([quantity, label]) =>
          offer(label, { quantity }, whyNo(outline, settings.focal, quantity)),
        ),
    ],
    [
      "style",
      new Toggles("Style", "radio"),
      ({ outline, settings, scale }) => [
        ...Object.entries(STYLES).map(([style, label]) => {
          // A heatmap's view knows nothing of the other styles.
          const { reason, refusal, layouts } = scale.styles[style] ?? scale.styles.heatmap;
          const shares = settings.scale === "probability" && scale.outcomes;
          const unstackable = style === "stacked" && !shares ? NOT_STACKABLE : null;
          return offer(
            label,
            { style },
            reason ?? unstackable ?? (layouts.length ? null : refusal),
          );
        }),
        offer(
          "Heatmap",
          { style: "heatmap", quantity: "predictions" },
          whyNo(outline, settings.focal, "heatmap"),
        ),
      ],
    ],
    ["layout", new Select("x axis"), (scene) => placeChoices(store, scene, "x")],
    ["layout", new Select("Colour"), (scene) => placeChoices(store, scene, "colour")],
    ["layout", new Select("Panels"), (scene) => placeChoices(store, scene, "panels")],
    [
      "scale",
      new Select("More scales"),
      () =>
        scales.every(({ main }) => main)
          ? []
          : scales
              .filter(({ reason }) => !reason)
              .map(({ name, label }) => offer(label, { scale: name })),
    ],
    [
      "scale",
      new Select("Baseline"),
      ({ settings }) =>
        (settings.scale === "link" ? baselines : []).map((baseline, i) =>
          offer(baseline, { baseline: i || settings.baseline === baseline ? baseline : null }),
        ),
    ],
    [
      "level",
      new Select("Confidence level"),
      ({ view }) =>
        view.levels
          .filter(({ bands }) => bands === "pointwise")
          .map(({ level }) => offer(percent(level, 6), { level })),
    ],
    [
      "level",
      new Select("Intervals"),
      () => ["pointwise", "simultaneous"].map((bands) => offer(bands, { bands })),
    ],
    [
      "options",
      new Select("Other predictors"),
      () => [
        offer("held constant", { over: "typical" }),
        offer("averaged over the sample", { over: "sample" }),
      ],
    ],
    [
      "options",
      new Select("Data"),
      (scene) => [
        offer("none", { overlay: null }),
        ...Object.entries(OVERLAYS).map(([overlay, label]) =>
          offer(label, { overlay }, notStacked(scene) ?? scene.scale.overlayRefusals[overlay]),
        ),
      ],
    ],
    [
      "options",
      new Select("Curves span"),
      ({ settings: { percentiles: own } }) => [
        offer("the whole axis", { percentiles: null }),
        ...[...SPANS, ...(own && !SPANS.some((span) => same(span, own)) ? [own] : [])].map(
          (percentiles) => offer(spanLabel(percentiles), { percentiles }),
        ),
      ],
    ],
    [
      "options",
      new Toggles("Log axis", "checkbox"),
      (scene) => {
        const { span, ranges, logY } = scene;
        const x = offer("Log x", { x_scale: span.log ? "linear" : "log" }, span.noLog);
        const y = offer(
          "Log y",
          { y_scale: logY ? "linear" : "log" },
          notStacked(scene) ?? ranges.noLog,
        );
        return [
          { ...x, chosen: span.log },
          { ...y, chosen: !!logY },
        ];
      },
    ],
    [
      "options",
      new Toggles("Outcomes", "checkbox"),
      (scene) =>
        (scene.scale.curveLabels ?? []).map((label, j) => ({
          label,
          chosen: !scene.hidden.includes(label),
          choose: () => toggleOutcome(store, scene, scene.scale.outcomes?.[j] ?? ""),
        })),
    ],
    [
      "options",
      new Toggles("Show", "checkbox"),
      (scene) => {
        const { pinned, held, monochrome, intervals } = store.settings;
        return [
          {
            ...offer("Intervals", { intervals: !intervals }, notStacked(scene)),
            chosen: intervals,
          },
          {
            ...offer("Pin these curves", { pinned: pinned ? null : held }, notStacked(scene)),
            chosen: !!pinned,
          },
          { ...offer("Black and white", { monochrome: !monochrome }), chosen: monochrome },
        ];
      },
    ],
  ];
}

export class Options {
  readonly element: HTMLElement;
  private readonly entries: Entry[];

  constructor(store: Store) {
    const { controls } = store.outline;
    // The other scales alone do not earn an Options button.
    const wanted = controls.some((name) => ["style", "layout", "level", "options"].includes(name));
    this.entries = entries(store).filter(([control]) => wanted && controls.includes(control));
    const choosers = this.entries.map(([, chooser]) => chooser.element);
    this.element = h(
      "div",
      { class: "ew-options", role: "group", "aria-label": "Options" },
      ...choosers,
    );
  }

  get isEmpty(): boolean {
    return !this.entries.length;
  }

  update(scene: Scene) {
    if (this.element.hidden) return;
    for (const [, chooser, choices] of this.entries) chooser.show(choices(scene));
  }
}
