// Which options are in force. The kernel declares them, and sends the reasons that any do not apply.
import type { Settings } from "./scene";
import { lookup, type Outline, type Refusals, same, type Values } from "./wire";

/** What every tab finds for some settings. */
export interface Applied {
  /** As they were chosen. */
  settings: Settings;
  /** The same, with each option that does not apply at its default. */
  inForce: Settings;
  refusals: Refusals;
  /** The options that were asked for and do not apply, with the reasons. */
  unused: [name: string, reason: string][];
}

export function whyNot(refusals: Refusals, name: string, value: unknown): string | null {
  const ofValue = typeof value === "string" ? lookup(refusals, `${name}=${value}`) : null;
  return lookup(refusals, name) ?? ofValue ?? null;
}

export function applied({ defaults }: Outline, settings: Settings, refusals: Refusals): Applied {
  const unused = Object.keys(defaults).flatMap((name): Applied["unused"] => {
    const value = settings[name];
    // Any chart can grant False.
    const reason = value !== false && !same(value, defaults[name]) && whyNot(refusals, name, value);
    return reason ? [[name, reason]] : [];
  });
  const reset = Object.fromEntries(unused.map(([name]) => [name, defaults[name]]));
  return { settings, inForce: { ...settings, ...reset }, refusals, unused };
}

export function hasValues(settings: Settings, values: Values): boolean {
  return Object.entries(values).every(([name, value]) => same(value, settings[name]));
}

export interface Outcomes {
  outcomes: string[] | null;
  curveLabels: string[] | null;
}

/** Leave out what a scale refuses, and any hidden outcomes that it lacks or cannot spare. */
export function onScale(outline: Outline, settings: Settings, scale: Outcomes, refusals: Refusals) {
  const [options, { outcomes, curveLabels }] = [applied(outline, settings, refusals), scale];
  const some = (outcomes ?? []).filter((outcome) => options.inForce.hide.includes(outcome));
  const hide = some.length === outcomes?.length ? [] : some;
  const hidden = (curveLabels ?? []).filter((_, j) => hide.includes(outcomes?.[j] ?? ""));
  return { ...options, inForce: { ...options.inForce, hide }, hidden };
}
