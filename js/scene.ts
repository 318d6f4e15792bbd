// Finds, in what the kernel has sent, everything needed to draw some settings.
import { hasValues, onScale } from "./options";
import { findSource, type Source } from "./source";
import type { Sweeps } from "./sweeps";
import type { Shown } from "./tabs/tab";
import {
  type GridKey,
  type Held,
  type Layout,
  type Level,
  type Numbers,
  type Options,
  type Outline,
  type Ranges,
  type ScaleView,
  type Span,
  type Spec,
  same,
  type Values,
  type View,
} from "./wire";

export interface Settings extends Options, Values {
  focal: string[];
  /** Every chosen value, those of predictors that are focal for now among them. */
  held: Held;
  scale: string;
  style: string;
  level: number;
  view: string;
  /** The Explain tab's made-up values by name, and whether it draws sampled curves. */
  tried: Record<string, number>;
  sampled: boolean;
}

export interface Compiled {
  outline: Outline;
  views: View[];
  numbers: Numbers[];
}

export interface Scene extends Shown {
  outline: Outline;
  view: View;
  scale: ScaleView;
  spec: Spec;
  layout: Layout;
  level: Level;
  span: Span;
  ranges: Ranges;
  /** What makes the y axis a log, if it is one. */
  logY: Spec | null;
  pinned: Source | null;
  source: Source;
  standIn: "sweep" | "spare" | null;
}

export function hasBands({ inForce, refusals }: Shown): boolean {
  return inForce.intervals && !refusals.intervals;
}

export function splitHeld(held: Held, focal: string[]): { off: Held; on: Held } {
  const where = (on: boolean) =>
    Object.fromEntries(Object.entries(held).filter(([name]) => focal.includes(name) === on));
  return { off: where(false), on: where(true) };
}

/** Give the outline whose words for a grouping that is not held suit these settings. */
export function forGroups(outline: Outline, { groups }: Settings): Outline {
  if (groups !== "population") return outline;
  const predictors = outline.predictors.map((p) =>
    p.kind === "factor" ? { ...p, ...p.population } : p,
  );
  return { ...outline, predictors, remarks: outline.populationRemarks };
}

function isFor(key: GridKey | undefined, settings: Settings): boolean {
  const wanted = {
    ...settings,
    shows: settings.style === "heatmap" ? "surface" : settings.quantity,
    predicts: settings.bands === "prediction",
  };
  const names = [
    "focal",
    "over",
    "groups",
    "baseline",
    "values",
    "reference",
    "shows",
    "predicts",
  ] as const;
  return !!key && names.every((name) => same(key[name], wanted[name]));
}

/** Null means that the kernel must be asked. Nothing is computed until a scene's curves are. */
export function findScene(compiled: Compiled, wanted: Settings, sweeps?: Sweeps): Scene | null {
  const view = compiled.views.find(({ key }) => isFor(key, wanted) && hasValues(wanted, key.look));
  const scale = view?.scales[wanted.scale];
  if (!view || !scale) return null;
  const settings = scale.refusals[`style=${wanted.style}`] ? { ...wanted, style: "lines" } : wanted;
  const style = scale.styles[settings.style];
  const layout = style?.layouts.find((l) => l.colour === settings.colour);
  const level = view.levels.find((l) => l.level === settings.level && l.bands === settings.bands);
  const place = view.spans.findIndex((s) =>
    same(
      [s.xScale, s.percentiles, s.whole],
      [settings.x_scale, settings.percentiles, settings.whole_range],
    ),
  );
  if (!layout || !level || place < 0) return null;
  const ranges = scale.ranges[place];
  if (settings.overlay && view.overlay !== settings.overlay) return null;
  const numbers = compiled.numbers.find(
    ({ key }) => isFor(key, settings) && key?.grid === view.grid,
  );
  const asked = {
    outline: compiled.outline,
    scale: settings.scale,
    level,
    separation: view.separation,
  };
  const [exact, pinned] = [settings.held, settings.pinned].map(
    (held) => held && findSource(numbers, asked, splitHeld(held, settings.focal).off),
  );
  const source = exact ?? sweeps?.find(settings, view.grid);
  if (!source || (settings.pinned && !pinned)) return null;
  const { span } = view.spans[place];
  const refusals = Object.assign(
    {},
    ...[ranges, span, scale, layout, style].map((part) => part.refusals),
  );
  const options = onScale(compiled.outline, settings, scale, refusals);
  return {
    ...options,
    outline: forGroups(compiled.outline, settings),
    view,
    scale,
    spec: scale.specs[layout.spec],
    layout,
    level,
    levels: view.levels,
    span,
    ranges,
    logY: options.inForce.y_scale === "log" ? ranges.logChannel : null,
    pinned: options.inForce.pinned && pinned,
    source,
    standIn: exact ? null : "sweep",
  };
}
