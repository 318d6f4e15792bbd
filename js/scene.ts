// Finds, in what the kernel has sent, everything needed to draw some settings.
import { evaluate } from "./evaluator/evaluate";
import { covers, resolve } from "./evaluator/held";
import {
  type Curves,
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
  type View,
} from "./wire";

export interface Settings extends Omit<Options, "parked"> {
  focal: string[];
  /** Every chosen value, those of predictors that are focal for now among them. */
  held: Held;
  scale: string;
  style: string;
  level: number;
}

export interface Compiled {
  outline: Outline;
  views: View[];
  numbers: Numbers[];
}

export interface Scene {
  outline: Outline;
  settings: Settings;
  view: View;
  scale: ScaleView;
  spec: Spec;
  layout: Layout;
  level: Level;
  span: Span;
  ranges: Ranges;
  /** What makes the y axis a log, if it is one. */
  logY: Spec | null;
  /** The overlay, hidden outcomes and pinned curves that this view can show. */
  overlay: string | null;
  hidden: string[];
  pinned: (() => Curves) | null;
  curves: () => Curves;
  /** The curves on the scale that shows separation, if there is any. */
  separation: (() => Curves) | null;
}

export function splitHeld(held: Held, focal: string[]): { off: Held; on: Held } {
  const where = (on: boolean) =>
    Object.fromEntries(Object.entries(held).filter(([name]) => focal.includes(name) === on));
  return { off: where(false), on: where(true) };
}

function isFor(key: GridKey, { focal, over, baseline }: Settings): boolean {
  return same(key.focal, focal) && key.over === over && key.baseline === baseline;
}

function source(compiled: Compiled, view: View, settings: Settings, level: Level, values: Held) {
  const held = splitHeld(values, settings.focal).off;
  const numbers = compiled.numbers.find(
    ({ key }) => isFor(key, settings) && key.grid === view.grid,
  );
  if (numbers?.plan) {
    const { plan } = numbers;
    const resolved = resolve(compiled.outline, held);
    if (!covers(plan, resolved)) return null;
    const shape = view.axes.map((axis) => axis.values.length);
    let curves: Curves | undefined;
    return () => {
      curves ??= evaluate(plan, shape, resolved, settings.scale, level.critical);
      return curves;
    };
  }
  if (numbers?.level !== settings.level || numbers.bands !== settings.bands) return null;
  const found = numbers.computed?.find((c) => c.scale === settings.scale && same(c.held, held));
  return found ? () => found.curves : null;
}

/** Null means that the kernel must be asked. Nothing is computed until a scene's curves are. */
export function findScene(compiled: Compiled, wanted: Settings): Scene | null {
  const view = compiled.views.find(
    ({ key }) => isFor(key, wanted) && key.monochrome === wanted.monochrome,
  );
  const scale = view?.scales[wanted.scale];
  if (!view || !scale) return null;
  const settings = scale.styles[wanted.style].reason ? { ...wanted, style: "lines" } : wanted;
  const stacked = settings.style === "stacked";
  const layout = scale.styles[settings.style].layouts.find((l) => l.colour === settings.colour);
  const level = view.levels.find((l) => l.level === settings.level && l.bands === settings.bands);
  const place = view.spans.findIndex(
    (s) => s.xScale === settings.x_scale && same(s.percentiles, settings.percentiles),
  );
  if (!layout || !level || place < 0) return null;
  const ranges = scale.ranges[place];
  if (settings.overlay && view.overlay !== settings.overlay) return null;
  const curves = source(compiled, view, settings, level, settings.held);
  const pinned = settings.pinned && source(compiled, view, settings, level, settings.pinned);
  if (!curves || (settings.pinned && !pinned)) return null;
  const hidden = (scale.curveLabels ?? []).filter((_, j) =>
    settings.hide.includes(scale.outcomes?.[j] ?? ""),
  );
  const overlaid = settings.overlay && !stacked && !scale.overlayRefusals[settings.overlay];
  return {
    outline: compiled.outline,
    settings,
    view,
    scale,
    spec: scale.specs[layout.spec],
    layout,
    level,
    span: view.spans[place].span,
    ranges,
    logY: settings.y_scale === "log" && !stacked ? ranges.logChannel : null,
    overlay: overlaid ? settings.overlay : null,
    hidden: hidden.length === scale.curveLabels?.length ? [] : hidden,
    pinned: stacked ? null : pinned,
    curves,
    separation:
      view.separation &&
      source(compiled, view, { ...settings, scale: view.separation.scale }, level, settings.held),
  };
}
