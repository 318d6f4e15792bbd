// The twin of effectwidget/text.py.
import type { NumberPredictor } from "./wire";

export const DAY = 86_400_000; // ms

/** Round to significant digits, but never drop a digit before the point. */
export function number(value: number, digits = 3): string {
  if (value === 0 || !Number.isFinite(value)) return String(value + 0);
  const decimals = Math.max(0, digits - 1 - Math.floor(Math.log10(Math.abs(value))));
  if (Math.abs(value) >= 1e15 || decimals > 12) return value.toExponential(digits - 1);
  const text = value.toFixed(decimals);
  return decimals ? text.replace(/\.?0+$/, "") : text;
}

/** Write a number with a true minus sign, and no sign on a zero. */
export function fixed(value: number, decimals: number): string {
  const extreme = decimals > 7 || Math.abs(value) >= 1e10;
  const text = extreme && value ? value.toExponential(2) : value.toFixed(Math.min(decimals, 7));
  return text
    .replace(/^-(?=[0.]+$)/, "")
    .replaceAll("-", "−")
    .replace("Infinity", "∞");
}

/** Show two digits of the uncertainty. With none, or next to none, go by the estimate. */
export function decimalsFor(estimate: number, low: number, high: number): number {
  const gaps = [estimate - low, high - estimate].filter((gap) => gap > 0 && gap < Infinity);
  const size = Number.isFinite(estimate) ? Math.abs(estimate) : 0;
  const error = gaps.length ? Math.max(Math.min(...gaps) / 2, 1e-6 * size) : size / 10;
  return error ? Math.max(0, 1 - Math.floor(Math.log10(error))) : 0;
}

/** Fill the gaps of one of the kernel's sentences. */
export function filled(sentence: string, ...parts: string[]): string {
  return sentence.replaceAll("{}", () => parts.shift() ?? "");
}

export function percent(share: number, digits = 2): string {
  return `${number(100 * share, digits)}%`;
}

/** Write a predictor's value, as `Numeric.text` does. */
export function valueText({ calendar }: NumberPredictor, value: number, digits = 6): string {
  if (!calendar) {
    const text = number(value, digits);
    if (Math.abs(value) < 1e5 || Math.abs(value) >= 1e15) return text;
    return text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
  }
  const step = calendar === "date" ? DAY : 1000;
  const text = new Date(Math.round((value * DAY) / step) * step).toISOString();
  return text.slice(0, 19).replace("T", " ").replace(" 00:00:00", "");
}

/** Spell out the characters that XML cannot hold. */
export function printable(text: string): string {
  return text.replace(/(?![\t\n\r])[\p{Cc}\p{Cs}\u2028\u2029\ufffe\uffff]/gu, (found) => {
    const code = found.charCodeAt(0);
    const named = { 7: "a", 8: "b", 11: "v", 12: "f" }[code];
    return `\\${named ?? (code < 256 ? "x" : "u") + code.toString(16).padStart(2, "0")}`;
  });
}
