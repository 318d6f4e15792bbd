// The shapes of the settings, and of what the controls know of a model. js/wire.ts has the rest.
import type { Draws } from "./evaluator/plan";

/** A number, a level's text, "proportional", "equal", or shares by level. */
export type HeldValue = number | string | Record<string, number>;
export type Held = Record<string, HeldValue>;
export type Ends = [number, number];

interface Named {
  name: string;
  label: string;
  /** Its typical value in words, after its label and without it. */
  phrase: string;
  inSample: string;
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
  /** Its words when it is averaged over its population; null if it cannot be. */
  population: Pick<Named, "phrase" | "setting" | "inSample"> | null;
  sampleSetting: string;
  equalSetting: string;
  /** The positions of the levels that the usual mixes do without. */
  leftOut: number[];
}
export type Predictor = NumberPredictor | FactorPredictor;

/** The options that are read here by name. The `_options` trait has every declared one. */
export interface Options {
  quantity: string;
  groups: string;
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
  /** Why these models cannot have it. */
  reason: string | null;
  takes: string[];
  refusals: Refusals;
  holdsFocal: boolean;
  hasSidebar: boolean;
}

export interface Gap {
  setting: string;
  keyword: string;
  usual: unknown;
  aliases: Record<string, string>;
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
  /** Whether its table goes above its chart. */
  tableFirst: boolean;
}

export interface Outline {
  /** In a page, each model's. */
  draws?: (Draws | null)[];
  response: string;
  predictors: Predictor[];
  typical: string;
  factors: string;
  terms: string[][];
  scales: { name: string; label: string; reason: string | null; main: boolean; meaning: string }[];
  notices: string[];
  /** What was tied or nested. */
  remarks: string[];
  populationRemarks: string[];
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
