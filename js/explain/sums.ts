// The first step's rows, and the equation written from them. The twin of
// effectwidget/lessons/sums.py.
import { filled } from "../format";
import type { Writer } from "./phrases";
import type { Lesson, Line, Working } from "./shapes";

const MOST_LINES = 9;

/** One thing that is added to η. */
export interface Addend {
  label: string;
  /** Nothing, if it is not one product. */
  arithmetic: string;
  amount: number;
  isFocal: boolean;
  isMadeUp?: boolean;
  /** Its name as a whole and what it is made of, if it can be opened. */
  group?: string;
  parts?: Addend[];
}

const whole = (label: string, parts: Addend[], isFocal: boolean): Addend => ({
  label,
  arithmetic: "",
  amount: parts.reduce((sum, { amount }) => sum + amount, 0),
  isFocal,
  isMadeUp: parts.some(({ isMadeUp }) => isMadeUp),
  group: label,
  parts,
});

/** One equation's sum: from 0, or from the reference's η through the terms that differ. */
export class Sum {
  readonly total: number;
  private readonly start: Addend[];
  private readonly lines: Line[];

  constructor(
    private readonly lesson: Lesson,
    private readonly working: Working,
    readonly writer: Writer,
    private readonly equation: number,
    private readonly x: string,
  ) {
    const [[row, reference], { readings }] = [working.rows, working];
    const amount = readings["reference eta"]?.[equation];
    this.start = reference ? [{ label: "Reference", arithmetic: "", amount, isFocal: false }] : [];
    this.total = readings.eta[equation];
    const rank = ({ predictors }: Line) => (predictors.includes(x) ? 2 : +!!predictors.length);
    this.lines = lesson.lines
      .filter((line) => (line.equation ?? equation) === equation)
      .filter(({ columns }) => !reference || columns.some((c) => row[c] !== reference[c]))
      .sort((a, b) => rank(a) - rank(b));
  }

  private parts({ columns, parts, predictors, is_sparse }: Line): Addend[] {
    const { rows, values } = this.working;
    return columns.flatMap((column, i) => {
      const [value, reference] = rows.map((row) => row[column]);
      const [slope, amount] = [
        values[this.equation * rows[0].length + column],
        value - (reference ?? 0),
      ];
      if (!amount && (rows.length > 1 || is_sparse)) return [];
      const arithmetic = predictors.length ? this.writer.product(slope, value, reference) : "";
      const isFocal = predictors.includes(this.x);
      const isMadeUp = slope !== this.lesson.values[this.equation * rows[0].length + column];
      return [{ label: parts[i], arithmetic, amount: slope * amount, isFocal, isMadeUp }];
    });
  }

  byColumn(): Addend[] {
    return [...this.start, ...this.lines.flatMap((line) => this.parts(line))];
  }

  /** Give a line to each term, or if there are many, to those that matter most. */
  byTerm(): Addend[] {
    const { lines, start } = this;
    const terms = lines.map((line) => {
      const parts = this.parts(line);
      const isFocal = line.predictors.includes(this.x);
      const [term, active] = [
        whole(line.label, parts, isFocal),
        parts.filter(({ amount }) => amount),
      ];
      if (line.columns.length === 1) return parts[0] ?? term;
      // A factor at one level reads as that level.
      return active.length === 1 ? { ...term, ...active[0] } : term;
    });
    if (terms.length <= MOST_LINES) return [...start, ...terms];
    const isMinor = (i: number) => +!(terms[i].isFocal || !lines[i].predictors.length);
    const size = (i: number) => (start.length ? Math.abs(terms[i].amount) : lines[i].spread);
    const ranked = [...terms.keys()].sort((a, b) => isMinor(a) - isMinor(b) || size(b) - size(a));
    const chosen = new Set(ranked.slice(0, MOST_LINES - 1));
    const [kept, rest] = [true, false].map((is) => terms.filter((_, i) => chosen.has(i) === is));
    const others = whole(filled(this.lesson.words.others, `${rest.length}`), rest, false);
    const place = kept.filter(({ isFocal }) => !isFocal).length;
    return [...start, ...kept.slice(0, place), others, ...kept.slice(place)];
  }

  /** Write an addend as it stands in the equation, after its sign. */
  written({ arithmetic, amount }: Addend, isFirst: boolean): string {
    const text = arithmetic || this.writer.amount(amount);
    if (isFirst) return text;
    return text.startsWith("−") ? `− ${text.slice(1)}` : `+ ${text}`;
  }
}
