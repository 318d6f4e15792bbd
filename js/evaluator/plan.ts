// What effectwidget/displays/curves/plan.py compiles. plan_shapes.py has the same shapes.

/** Design column `columns[i]` is multiplied by column `index[i]` of a row of `table`. */
export interface Basis {
  columns: number[];
  index: number[];
  table: Float64Array | null;
  width: number;
}
export interface GridBasis extends Basis {
  axes: number[];
  rates: Float64Array | null;
}
export interface HeldBasis extends Basis {
  predictor: string;
  stops?: Float64Array;
  typical?: Float64Array;
}

export interface StepRecipe {
  map: string;
  breaks: number[];
  law: string;
  rate: number;
  shift: number;
  exponent: number;
}

export interface ExpressionRecipe {
  kind: "input" | "constant" | "sum" | "product" | "step";
  parts: ExpressionRecipe[];
  number?: number;
  step?: StepRecipe;
}

export interface FamilyRecipe {
  kind: string;
  law: string;
  sides: number[][];
  /** Over groups: each spread's equation, nodes with their weights first, and the first outcome. */
  base: FamilyRecipe;
  owners: number[];
  nodes: number[][];
  first: number;
}

export interface ScalePlan {
  /** For a rate, the parameters with no exposure. */
  values: Float64Array | null;
  contrast: number[][] | null;
  /** On the latent scale, the contrast whose uncertainty is drawn. */
  band: number[][] | null;
  formula: ExpressionRecipe | null;
  steps: StepRecipe[];
  order: number[];
}

export interface ModelPlan {
  family: FamilyRecipe | null;
  equations: number;
  thresholds: number;
  values: Float64Array;
  /** For each of the model's columns: the plan's that it went into, and what multiplied it. */
  merged: number[];
  folded: Float64Array;
  /** The upper triangle, row by row. */
  cov: Float64Array;
  /** The same triangle of a second covariance. A variance below the one it gives is unknown. */
  floor: Float64Array | null;
  nullSpace: Float64Array | null;
  /** The same triangle of the form that gives a row's leverage, over the largest in the data. */
  leverage: Float64Array;
  scales: Record<string, ScalePlan>;
  /** A usual step of the predictor whose slopes are wanted, if any are. */
  slopeUnit: number | null;
  gridBases: GridBasis[];
  heldBases: HeldBasis[];
}

/** One model's draws. A page holds them once, in its outline, for all its plans. */
export interface Draws {
  /** Draws × the model's own parameters, less the estimates. */
  moves: Float32Array | Float64Array;
  count: number;
  isPosterior: boolean;
}

export interface Plan {
  models: ModelPlan[];
  /** The number of values of each focal predictor. */
  shape: number[];
  /** Positions along the last axis: the second of each pair is taken from the first. */
  pairs: [number, number][] | null;
  /** Predictors that are folded in at these values. */
  bound: [string, number | number[]][];
}
