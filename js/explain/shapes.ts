// What effectwidget/widget/tabs/lesson_state.py sends. effectwidget/widget/state.py has the same shapes.
import type { Plan } from "../evaluator/plan";
import type { Call, Ends, Held, Spec, Values } from "../wire";

/** One of a case's numbers, and how it is written. */
export type Reading = [name: string, position: number, form: string];
/** Words with a `{}` for each gap. */
export type Phrase = [words: string, gaps: (string | Reading)[]];
export type Readings = Record<string, ArrayLike<number>>;

/** One term's columns of the model matrix, with a label for each. */
export interface Line {
  label: string;
  predictors: string[];
  /** Null if it enters them all. */
  equation: number | null;
  columns: number[];
  parts: string[];
  /** How much it matters. */
  spread: number;
  /** Whether its columns that are 0 go unlisted. */
  is_sparse: boolean;
}

/** A value that can be made up, at these `positions` among the parameters. */
export interface Knob {
  name: string;
  label: string;
  equation: number | null;
  predictors: string[];
  positions: number[];
  fitted: number;
  /** How far its slider goes on each side, and about how far it goes slowly. */
  reach: number;
  fine: number;
  step: number;
}

export interface LinkStep {
  kind: "slices" | "bars" | "curve";
  sentence: Phrase;
  lines: [name: string, arithmetic: Phrase][];
  results: Reading[];
  outcomes: string[];
  notes: Phrase[];
  /** Takes the family's inputs to the error's centre, and then the cuts. */
  latent: number[][] | null;
  /** Explains a symbol in the arithmetic. */
  key: string;
  /** Those on which its arithmetic needs the case. */
  scales: string[];
  /** The points of the error's density, or of the link's curve. */
  shape: [Float64Array, Float64Array];
  range: Ends;
}

export interface Lesson {
  look: Values;
  script: Call[];
  words: Record<string, string>;
  headings: string[];
  /** What each η is for; one empty label if there is only one. */
  equations: string[];
  /** For the table. `random` has the positions of the groups' effects. */
  names: { equations: string[] | null; columns: string[]; random: number[] };
  /** The estimates: each equation's coefficients, and then the thresholds. */
  values: Float64Array;
  lines: Line[];
  knobs: Knob[];
  decimals: number;
  etaRanges: Ends[];
  link: LinkStep;
  spec: Spec;
  /** The layers that the result gains along a number, and along levels. */
  marks: Spec[][];
  /** By equation: for one case, and for two. */
  sumSentences: Phrase[][];
  resultSentences: Record<string, Phrase>;
  whyNoSpread: string | null;
}

/** A case's numbers at every step. */
export interface Working {
  values: Float64Array;
  /** The model-matrix row of the case, and of any reference. */
  rows: ArrayLike<number>[];
  readings: Readings;
  isUnusual: boolean;
  /** Sets of curves along x. */
  tried: Float64Array[];
  sampled: Float64Array[];
}

export interface LessonNumbers {
  plan: Plan | null;
  /** From the estimates to each set of sampled parameters. */
  moves: (Float32Array | Float64Array)[];
  /** The upper triangle of the covariance's inverse. */
  precision: Float64Array | null;
  /** With no plan, what the kernel has worked out. */
  worked: (Working & { held: Held; versus: Held | null; at: unknown[] })[];
}
