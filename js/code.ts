// Python that reproduces a scene, for when no kernel can write it. The twin of
// effectwidget/widget/code.py.

import { keptPlaces } from "./chart/rows";
import { valueText } from "./format";
import { type Scene, splitHeld } from "./scene";
import type { CaseScene } from "./what_if/scene";
import { type Ends, type Held, type Outline, same } from "./wire";

const LINE = 88;
const CONSTANTS = new Map<unknown, string>([
  [true, "True"],
  [false, "False"],
  [null, "None"],
]);

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (value && typeof value === "object") {
    const pairs = Object.entries(value).map(([key, own]) => `${literal(key)}: ${literal(own)}`);
    return `{${pairs.join(", ")}}`;
  }
  return CONSTANTS.get(value) ?? JSON.stringify(value);
}

function withDates({ predictors }: Outline, held: Held | null): Held | null {
  const written = Object.entries(held ?? {}).map(([name, value]) => {
    const own = predictors.find((predictor) => predictor.name === name);
    const isDate = own?.kind === "number" && own.calendar && typeof value === "number";
    return [name, isDate ? valueText(own, value) : value];
  });
  return held && Object.fromEntries(written);
}

/** Write the arguments that are not at their defaults. */
function named(given: Record<string, [value: unknown, usual: unknown]>): string[] {
  return Object.entries(given)
    .filter(([, [value, usual]]) => !same(value, usual))
    .map(([name, [value]]) => `${name}=${literal(value)}`);
}

function call(start: string, parts: string[]): string {
  const line = `${start}(${parts.join(", ")})`;
  return line.length <= LINE ? line : `${start}(\n${parts.map((p) => `    ${p},\n`).join("")})`;
}

const script = (...lines: string[]) =>
  ["import effectwidget as ew", "", ...lines, "chart"].join("\n");

function shared({ outline, settings }: Scene | CaseScene): Parameters<typeof named>[0] {
  return {
    typical: [outline.typical, "mean"],
    factors: [outline.factors, "proportional"],
    level: [settings.level, 0.95],
  };
}

export function reproduceCase(scene: CaseScene): string {
  const { outline, settings } = scene;
  const [held, versus] = [settings.held, settings.pinned].map((own) => withDates(outline, own));
  const given = named({ held: [held, {}], versus: [versus, null], ...shared(scene) });
  return script(
    call("what_if = ew.what_if", [outline.source, ...given]),
    `table = what_if.table(${literal(settings.scale)})`,
    `chart = what_if.chart(${literal(settings.scale)})`,
  );
}

export function reproduce(scene: Scene, yRange: Ends): string {
  const { outline, settings, view, scale } = scene;
  const offChart = (held: Held) => withDates(outline, splitHeld(held, settings.focal).off);
  const errorAt = keptPlaces(scene).map((at) => withDates(outline, at));
  const hidden = scale.outcomes?.filter((_, j) =>
    scene.hidden.includes(scale.curveLabels?.[j] ?? ""),
  );
  const effect = named({
    held: [offChart(settings.held), {}],
    ...shared(scene),
    over: [settings.over, "typical"],
    bands: [settings.bands, "pointwise"],
    baseline: [settings.baseline, null],
  });
  const chart = named({
    colour: [settings.colour, null],
    monochrome: [settings.monochrome, false],
    y_range: [settings.style === "stacked" ? null : yRange, null],
    overlay: [scene.overlay, null],
    percentiles: [view.surface ? null : settings.percentiles, null],
    hide: [hidden ?? [], []],
    pinned: [scene.pinned && settings.pinned && offChart(settings.pinned), null],
    error_at: [errorAt.length > 1 ? errorAt : (errorAt[0] ?? null), null],
    x_scale: [
      view.surface || (settings.x_scale === "log" && !scene.span.log) ? null : settings.x_scale,
      null,
    ],
    y_scale: [scene.logY ? "log" : "linear", "linear"],
    intervals: [settings.intervals, true],
  });
  const [focal, scaleName, style] = [settings.focal, settings.scale, settings.style].map(literal);
  const shown = view.step ? settings.quantity : "effect";
  return script(
    call("effect = ew.effect", [outline.source, focal, ...view.arguments, ...effect]),
    ...(view.step ? [`${shown} = effect.${view.step}`] : []),
    `table = ${shown}.table(${scaleName})`,
    call(`chart = ${shown}.chart`, [scaleName, style, ...scale.arguments, ...chart]),
  );
}
