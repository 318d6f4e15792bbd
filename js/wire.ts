// The state that the kernel compiles. effectwidget/widget/state.py has the same shapes.
import type { Plan } from "./evaluator/plan";
import { bytesOf, inflate } from "./unpack";

export const FORMAT = 1;

/** A number, a level's text, "proportional", "equal", or shares by level. */
export type HeldValue = number | string | Record<string, number>;
export type Held = Record<string, HeldValue>;
export type Ends = [number, number];
// biome-ignore lint/suspicious/noExplicitAny: Vega-Lite's own types cannot describe a patched spec
export type Spec = Record<string, any>;

interface Named {
  name: string;
  label: string;
  /** Its typical value in words, after its label and without it. */
  phrase: string;
  setting: string;
  /** What a chart calls some of its values. */
  names: Record<string, string>;
}
export interface NumberPredictor extends Named {
  kind: "number";
  low: number;
  high: number;
  typical: number;
  digits: number;
  /** Its effect is not estimated, so no value of it is an extrapolation. */
  isOffset: boolean;
  /** The kind of input for a date, whose values are days since 1970. */
  calendar: "date" | "datetime-local" | null;
  log: boolean;
  stops: number[];
  bins: [number, number][];
  /** What its slider covers, if it has a long tail, and a sentence on the rest. */
  bulk: { low: number; high: number; bins: [number, number][]; tails: string } | null;
}
export interface FactorPredictor extends Named {
  kind: "factor";
  levels: string[];
  shares: number[];
  grouping: boolean;
  sampleSetting: string;
  equalSetting: string;
  /** The positions of the levels that the usual mixes do without. */
  leftOut: number[];
}
export type Predictor = NumberPredictor | FactorPredictor;

/** The options that are read here by name. The `_options` trait has every declared one. */
export interface Options {
  quantity: string;
  over: string;
  bands: string;
  baseline: string | null;
  colour: boolean | null;
  monochrome: boolean;
  title: string | null;
  width: number | null;
  height: number | null;
  y_range: Ends | null;
  overlay: string | null;
  percentiles: Ends | null;
  hide: string[];
  pinned: Held | null;
  error_at: Held | Held[] | null;
  x_scale: string | null;
  y_scale: string;
  intervals: boolean;
  whole_range: boolean;
  labels: Record<string, string> | null;
  levels: Record<string, [level: string, name: string][]> | null;
  palette: string | string[] | Record<string, string> | null;
  legend: string | boolean;
  caption: string | boolean;
  size: [string, string] | null;
  values: Record<string, (number | string)[]> | null;
  reference: string | null;
}

/** Settings by name. */
export type Values = Record<string, unknown>;
/** Why options do not apply. A key is a name, or "name=value" for just one of its values. */
export type Refusals = Record<string, string>;

export interface Control {
  kind: string;
  label: string;
  setting: string;
  choices: { label: string; changes: Values }[];
}

export interface Question {
  title: string;
  controls: Control[];
}

export interface TabOutline {
  name: string;
  label: string;
  takes: string[];
  refusals: Refusals;
  holdsFocal: boolean;
  hasSidebar: boolean;
}

export interface Gap {
  setting: string;
  keyword: string;
  usual: unknown;
}

export interface Call {
  start: string;
  arguments: (string | Gap)[];
}

export interface SectionOutline {
  tab: string;
  title: string;
  follows: string[];
  open: boolean;
}

export interface Outline {
  response: string;
  predictors: Predictor[];
  typical: string;
  factors: string;
  terms: string[][];
  scales: { name: string; label: string; reason: string | null; main: boolean }[];
  notices: string[];
  /** What was tied or nested. */
  remarks: string[];
  /** The notices in brief, for an exported caption. */
  cautions: string[];
  /** Sentences, in which `{}` is a gap. */
  notes: Record<string, string>;
  escapes: Escapes;
  defaults: Values;
  controls: string[];
  questions: Question[];
  sliders: string[];
  tabs: TabOutline[];
  sections: SectionOutline[];
}

/** How text is kept as text in files: by character, and for CSV by two patterns. */
export interface Escapes {
  latex: Record<string, string>;
  markdown: Record<string, string>;
  formula: string;
  number: string;
}

export interface Row {
  kind: string;
  id?: number;
  point?: number;
  zone?: number;
  between?: number[];
  share?: number;
  shift?: number;
  estimate?: number | null;
  low?: number | null;
  high?: number | null;
  [field: string]: unknown;
}

export interface StyleView {
  refusals: Refusals;
  colourIsFree: boolean;
  layouts: Layout[];
}

export interface Layout {
  colour: boolean | null;
  coloured: boolean;
  spec: number;
  /** The fields whose panels all show the same cases. */
  rugRepeats: string[];
  refusals: Refusals;
}

/** A y axis's opening ends, with the bands and then without. */
export interface Ranges {
  linear: Ends[];
  log: Ends[] | null;
  logChannel: Spec | null;
  refusals: Refusals;
}

/** What is shown along x. effectwidget/displays/presentation/spans.py explains it. */
export interface Span {
  log: boolean;
  domain: Ends | null;
  channel: Spec | null;
  /** A digit for each grid point: 0 if it is not drawn, and odd if it is within the data. */
  zones: string;
  axisHoldsAll: boolean;
  note: string;
  /** Phrases for the cases that are left off the axis. */
  tails: string[];
  refusals: Refusals;
  rugX: number[];
  rug: number[][];
}

export interface ScaleView {
  /** These name each outcome's curve in a sentence. */
  phrases: string[];
  x: Float64Array | string[];
  outcomes: string[] | null;
  curveLabels: string[] | null;
  probability: boolean;
  /** One for each of the view's spans. */
  ranges: Ranges[];
  rug: boolean;
  /** Whether the error distribution can be drawn, and the latent regions that cut it. */
  hasError: boolean;
  regions: string[];
  /** For the caption: always, and where intervals are drawn. */
  notes: string[];
  bandNotes: string[];
  refusals: Refusals;
  overlayRows: Row[];
  styles: Record<string, StyleView>;
  specs: Spec[];
}

export interface GridKey {
  focal: string[];
  over: string;
  baseline: string | null;
  values: Options["values"];
  reference: string | null;
  /** A quantity, or "surface". */
  shows: string;
}

/** The models with infinite estimates, and the scale whose errors show where those bite. */
export interface Separation {
  scale: string;
  models: boolean[];
}

/** A squared statistic over `divisor` is an F. With no `dfBelow`, the square itself is a χ². */
export interface TestLaw {
  df: number;
  dfBelow: number | null;
  divisor: number;
}

export interface Level {
  level: number;
  bands: string;
  caption: string;
  critical: number[];
  laws: TestLaw[];
}

/** What goes round a plot in a file. The title has a stand-in for the caption's lines. */
export interface Surround {
  config: Spec;
  title: Spec | null;
}

/** A focal predictor that takes a few values. A factor's are positions in its levels. */
export interface Slices {
  name: string;
  values: number[];
  texts: string[];
  /** The position of the one that differences are from, if they are between these. */
  reference: number | null;
}

export interface View {
  /** `look` has the options that are built into the specifications. */
  key: GridKey & { look: Values };
  /** Names the x values, which are the table's and any more that the curves need. */
  grid: string;
  tablePoints: number[];
  /** Along a numeric x there are no labels, and only the table's points have values. */
  axes: { name: string; column: string; labels: string[]; values: (number | string)[] }[];
  models: string[] | null;
  modelLabels: string[];
  slices: Slices[];
  scales: Record<string, ScaleView>;
  overlay: string | null;
  spans: { xScale: string | null; percentiles: Ends | null; whole: boolean; span: Span }[];
  separation: Separation | null;
  hasCovariance: boolean;
  /** Whether the table has tests. */
  tests: boolean;
  /** A heatmap's cell edges along x and y, and its y values. */
  surface: Float64Array[] | null;
  levels: Level[];
  warnings: string[];
  /** Terms in which a focal predictor meets one that is not, and the remark on them. */
  wider: string[][];
  overlap: string;
  surround: Surround;
  script: Call[];
}

export const STATISTICS = ["estimate", "std_error", "conf_low", "conf_high"] as const;
/** Each array runs through the grid's points, then the outcomes, then the models. */
export type Curves = Record<(typeof STATISTICS)[number], Float64Array> & {
  /** On the latent scale, the limits that are drawn. */
  band_low?: Float64Array;
  band_high?: Float64Array;
};

/** A table's numeric columns, by name. */
export const columnsOf = (curves: Curves) => Object.entries<Float64Array>(curves);
export const drawnLimits = (curves: Curves) => [
  curves.band_low ?? curves.conf_low,
  curves.band_high ?? curves.conf_high,
];

/** A plan, or else curves that the kernel computed. */
export interface Numbers {
  key?: GridKey & { grid: string };
  plan?: Plan;
  level?: number;
  bands?: string;
  computed?: Computed[];
}

export interface Computed {
  held: Held;
  versus?: Held | null;
  scale: string;
  /** Sent where they come from draws. */
  pValues?: Float64Array;
  curves: Curves;
  /** As in js/source.ts. */
  lost: Float64Array | null;
  unusual: Float64Array | null;
}

export interface Panel {
  name: string;
  discrete: boolean;
  log: boolean;
  /** The values at the panel's two ends. A factor's are positions in its levels. */
  ends: Ends;
  x: Float64Array;
  labels: string[];
  ticks: { place: number; text: string; turned: boolean }[];
  /** Its typical value, in brief. */
  subtitle: string;
  tails: string[];
}

export interface ProfileScale {
  outcomes: string[] | null;
  curveLabels: string[] | null;
  refusals: Refusals;
  /** The fields that tell each curve apart. */
  series: Record<string, string>[];
  dodges: number[];
  bandNotes: string[];
  probability: boolean;
  range: Ends;
  spec: Spec;
}

export interface Profile {
  look: Values;
  script: Call[];
  panels: Panel[];
  scales: Record<string, ProfileScale>;
  /** Each is one series on one scale. */
  answers: { name: string; scale: string; series: number; colour: string; dashed: boolean }[];
  /** The parts of the table that sets two cases side by side. */
  comparison: { headings: string[]; table: Spec; stacking: Spec };
  wholeRange: boolean;
  areProbabilities: boolean;
  models: string[] | null;
  separation: Separation | null;
  hasCovariance: boolean;
  surround: Surround;
}

export interface ProfileNumbers {
  levels: Level[];
  cases: Numbers;
  panels: Numbers[];
}

export interface Printed {
  header: string[];
  rows: string[][];
  numeric: boolean[];
}

export interface SectionPart {
  model: string;
  title: string;
  refusal?: string;
  table: Printed;
  notes: string[];
  csv: string;
  spec: Spec | null;
}
export interface SectionAnswer {
  at: Values;
  parts: SectionPart[];
}

export async function unpack<T>(packed: string): Promise<T> {
  const { format, arrays, parts, content } = JSON.parse(await inflate(packed));
  if (format !== FORMAT) {
    throw new Error(`This explorer was saved in format ${format}. Run its cell again.`);
  }
  const decoded = (arrays as string[]).map((text) => new Float64Array(bytesOf(text).buffer));
  const revive = (value: Spec): unknown => {
    if (value === null || typeof value !== "object") return value;
    if (typeof value.$array === "number") return decoded[value.$array];
    if (typeof value.$part === "number") return parts[value.$part];
    for (const key of Object.keys(value)) {
      // Held values are keyed by users' names, and never hold an array.
      if (key !== "held" && key !== "versus") value[key] = revive(value[key]);
    }
    return value;
  };
  // A part refers only to those before it.
  for (const [i, part] of parts.entries()) parts[i] = revive(part);
  return revive(content) as T;
}

/** Read a user's name from a mapping, without meeting the likes of `constructor`. */
export function lookup<T>(mapping: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(mapping, name) ? mapping[name] : undefined;
}

/** Compare JSON values. */
export function same(a: unknown, b: unknown): boolean {
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return a === b;
  const entries = Object.entries(a);
  return (
    entries.length === Object.keys(b).length &&
    entries.every(([key, value]) => same(value, lookup(b as Record<string, unknown>, key)))
  );
}
