// Finds, in what the kernel has sent, everything needed to draw some settings.
import { findSource, type Source } from "./source";
import type { Sweeps } from "./sweeps";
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
  type View,
} from "./wire";

export interface Settings extends Omit<Options, "parked"> {
  focal: string[];
  /** Every chosen value, those of predictors that are focal for now among them. */
  held: Held;
  scale: string;
  style: string;
  level: number;
  view: string;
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
  pinned: Source | null;
  source: Source;
  /** What is drawn while the kernel's own answer is on its way, if anything is. */
  standIn: "sweep" | "spare" | null;
}

/** Stacks and heatmaps fill their panels, and have no room for bands, data or other curves. */
export function isFilled({ style }: Settings): boolean {
  return style === "stacked" || style === "heatmap";
}

export function splitHeld(held: Held, focal: string[]): { off: Held; on: Held } {
  const where = (on: boolean) =>
    Object.fromEntries(Object.entries(held).filter(([name]) => focal.includes(name) === on));
  return { off: where(false), on: where(true) };
}

function isFor(key: GridKey | undefined, settings: Settings): boolean {
  const { focal, over, baseline, style, quantity } = settings;
  const shows = style === "heatmap" ? "surface" : quantity;
  return (
    !!key && same([key.focal, key.over, key.baseline, key.shows], [focal, over, baseline, shows])
  );
}

/** Null means that the kernel must be asked. Nothing is computed until a scene's curves are. */
export function findScene(compiled: Compiled, wanted: Settings, sweeps?: Sweeps): Scene | null {
  const view = compiled.views.find(
    ({ key }) => isFor(key, wanted) && key.monochrome === wanted.monochrome,
  );
  const scale = view?.scales[wanted.scale];
  if (!view || !scale?.styles[wanted.style]) return null;
  const settings = scale.styles[wanted.style].reason ? { ...wanted, style: "lines" } : wanted;
  const filled = isFilled(settings);
  const layout = scale.styles[settings.style].layouts.find((l) => l.colour === settings.colour);
  const level = view.levels.find((l) => l.level === settings.level && l.bands === settings.bands);
  const place = view.spans.findIndex(
    (s) => s.xScale === settings.x_scale && same(s.percentiles, settings.percentiles),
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
  const hidden = (scale.curveLabels ?? []).filter((_, j) =>
    settings.hide.includes(scale.outcomes?.[j] ?? ""),
  );
  const overlaid = settings.overlay && !filled && !scale.overlayRefusals[settings.overlay];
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
    logY: settings.y_scale === "log" && !filled ? ranges.logChannel : null,
    overlay: overlaid ? settings.overlay : null,
    hidden: hidden.length === scale.curveLabels?.length ? [] : hidden,
    pinned: filled ? null : pinned,
    source,
    standIn: exact ? null : "sweep",
  };
}
