// Fills in the kernel's sentences and arithmetic. The twin of effectwidget/lessons/phrases.py.
import { filled, fixed, number } from "../format";
import { withInterval } from "../what_if/answer";
import type { Phrase, Reading, Readings } from "./shapes";

const MOST_DIGITS = 9;

export function signed(value: number, digits = 3): string {
  const isTiny = value !== 0 && Math.abs(value) < 1e-4;
  const text = isTiny ? value.toExponential(digits - 1) : number(value, digits);
  return Number.isNaN(value) ? "–" : text.replaceAll("-", "−").replace("Infinity", "∞");
}

const operand = (text: string) => (text.startsWith("−") ? `(${text})` : text);

function chance(probability: number): string {
  const nearer = Math.min(probability, 1 - probability);
  const decimals = nearer > 0 && nearer < 0.01 ? 1 - Math.floor(Math.log10(nearer)) : 2;
  return fixed(probability, probability > 0.5 ? Math.min(decimals, 7) : decimals);
}

export class Writer {
  constructor(
    readonly readings: Readings,
    private readonly decimals: number,
  ) {}

  write([words, gaps]: Phrase): string {
    return filled(words, ...gaps.map((gap) => (typeof gap === "string" ? gap : this.gap(gap))));
  }

  value([name, position]: Reading): number {
    return this.readings[name][position];
  }

  /** Write η, or a part of it. */
  amount(value: number): string {
    return fixed(value, this.decimals);
  }

  gap(reading: Reading): string {
    const [[, position, form], value] = [reading, this.value(reading)];
    const { low, high } = this.readings;
    if (form === "sum") return this.amount(value);
    if (form === "operand") return operand(this.amount(value));
    if (form === "chance") return chance(value);
    if (form === "interval") return withInterval(value, low[position], high[position]).join("");
    if (form !== "odds") return signed(value);
    return value >= 1 ? `${signed(value, 2)} to 1` : `1 to ${signed(1 / value, 2)}`;
  }

  product(coefficient: number, value: number, reference?: number): string {
    const size = Math.abs(coefficient) * Math.max(Math.abs(value), Math.abs(reference ?? 0));
    const whole = size > 0 && size < Infinity ? Math.ceil(Math.log10(size)) : 0;
    const digits = Math.min(Math.max(whole + this.decimals, 3), MOST_DIGITS);
    const times =
      reference === undefined
        ? operand(signed(value, digits))
        : `(${signed(value, digits)} − ${operand(signed(reference, digits))})`;
    return `${signed(coefficient, digits)} × ${times}`;
  }
}
