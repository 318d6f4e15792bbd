// Curves at each of a page's draws. These loops are most of the cost of a slider's move.

import { LOG_MEANS } from "./families";
import type {
  Draws,
  ExpressionRecipe,
  FamilyRecipe,
  ModelPlan,
  ScalePlan,
  StepRecipe,
} from "./plan";
import { MAPS } from "./steps";

/** `dot`, kept apart from the one in points.ts, which is slower for meeting many kinds of array. */
function dot(a: number[], b: Float64Array, start: number): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[start + i];
  return sum;
}

/** Give the family's inputs at a row of merged columns, as draws × inputs. */
type InputsAt = (row: number[], withThresholds: boolean) => Float64Array;

/** Fold the draws as `fold` does the estimates, which are `values` by then. */
export function foldDraws(
  model: ModelPlan,
  { moves, count }: Draws,
  values: Float64Array,
  merged: number[],
  multipliers: number[],
): InputsAt {
  const { equations, thresholds } = model;
  const [size, width, whole] = [values.length, model.merged.length, moves.length / count];
  const [few, inputs] = [(size - thresholds) / equations, equations + thresholds];
  const sets = new Float64Array(count * size);
  for (let d = 0; d < count; d++) sets.set(values, d * size);
  for (let i = 0; i < whole; i++) {
    const [k, column] = [Math.floor(i / width), model.merged[i % width]];
    const isSlope = k < equations;
    const by = isSlope ? model.folded[i % width] * multipliers[column] : 1;
    const to = isSlope ? k * few + merged[column] : size - whole + i;
    if (by) for (let d = 0; d < count; d++) sets[d * size + to] += by * moves[d * whole + i];
  }
  return (row, withThresholds) => {
    const found = new Float64Array(count * inputs);
    for (let d = 0; d < count; d++) {
      for (let k = 0; k < equations; k++)
        found[d * inputs + k] = dot(row, sets, d * size + k * few);
      for (let t = 1; withThresholds && t <= thresholds; t++)
        found[(d + 1) * inputs - t] = sets[(d + 1) * size - t];
    }
    return found;
  };
}

/** Each curve's value at each draw, and how fast it moves. */
type Drawn = { value: Float64Array; rate: Float64Array };

function blank(count: number, speeds: Float64Array | null): Drawn {
  return { value: new Float64Array(count), rate: new Float64Array(speeds ? count : 0) };
}

function stepped(curve: Drawn, steps: StepRecipe[]): Drawn {
  const { value, rate } = curve;
  for (const step of steps) {
    const map = MAPS[step.map];
    for (let d = 0; d < value.length; d++) {
      const mapped = map(value[d], step);
      value[d] = mapped[0];
      if (rate.length) rate[d] *= mapped[1];
    }
  }
  return curve;
}

function contrasted(contrast: number[], all: Float64Array, speeds: Float64Array | null): Drawn {
  const curve = blank(all.length / contrast.length, speeds);
  for (let d = 0; d < curve.value.length; d++) {
    curve.value[d] = dot(contrast, all, d * contrast.length);
    if (speeds) curve.rate[d] = dot(contrast, speeds, d * contrast.length);
  }
  return curve;
}

/** `evaluateExpression`, for all the draws at once. */
function expressed(
  { kind, parts, number = 0, step }: ExpressionRecipe,
  size: number,
  all: Float64Array,
  speeds: Float64Array | null,
): Drawn {
  const [a = blank(all.length / size, speeds), b] = (parts ?? []).map((part) =>
    expressed(part, size, all, speeds),
  );
  if (step) return stepped(a, [step]);
  const { value, rate } = a;
  if (kind === "constant") value.fill(number);
  else
    for (let d = 0; d < value.length; d++) {
      if (kind === "input") {
        value[d] = all[d * size + number];
        if (speeds) rate[d] = speeds[d * size + number];
      } else if (kind === "sum") {
        value[d] += b.value[d];
        if (speeds) rate[d] += b.rate[d];
      } else {
        if (speeds) rate[d] = rate[d] * b.value[d] + value[d] * b.rate[d];
        value[d] *= b.value[d];
      }
    }
  return a;
}

/** An ordinal model's probabilities by subtraction, which is quick; null if it loses digits. */
function between(law: string, size: number, all: Float64Array, speeds: Float64Array | null) {
  const curves = Array.from({ length: size }, (_, j) => {
    const edge = Array.from({ length: size }, (_, k) => +(k === j + 1) - +!k);
    if (j + 1 < size)
      return stepped(contrasted(edge, all, speeds), [{ map: "cdf", law } as StepRecipe]);
    const last = blank(all.length / size, speeds);
    last.value.fill(1);
    return last;
  });
  for (let j = size - 1; j; j--) {
    const [{ value, rate }, lower] = [curves[j], curves[j - 1]];
    for (let d = 0; d < value.length; d++) {
      value[d] -= lower.value[d];
      if (speeds) rate[d] -= lower.rate[d];
      if (!(value[d] > 1e-6 * lower.value[d])) return null;
    }
  }
  return curves;
}

/** `logOdds` or the probabilities, with none of the gradients that would slow them. */
function ofCategories(
  family: FamilyRecipe,
  size: number,
  curves: Drawn[],
  all: Float64Array,
  speeds: Float64Array | null,
  areChances: boolean,
): Drawn[] {
  const [inputs, logMeans] = [Array.from(all.subarray(0, size)), LOG_MEANS[family.kind]];
  const [weights, moves] = [new Float64Array(curves.length), new Float64Array(curves.length)];
  for (let d = 0; d < all.length / size; d++) {
    for (let k = 0; k < size; k++) inputs[k] = all[d * size + k];
    const logs = logMeans(inputs, family);
    let largest = -Infinity;
    for (let j = 0; j < logs.length; j++) largest = Math.max(largest, logs[j].value);
    for (let j = 0; j < logs.length; j++) {
      weights[j] = Math.exp(logs[j].value - largest);
      if (speeds) moves[j] = dot(logs[j].slopes, speeds, d * size);
    }
    for (let j = 0; j < logs.length; j++) {
      let rest = 0;
      let gain = 0;
      for (let k = 0; k < logs.length; k++) {
        if (k !== j) rest += weights[k];
        gain += weights[k] * (moves[j] - moves[k]);
      }
      const total = rest + weights[j];
      curves[j].value[d] = areChances
        ? weights[j] / total
        : logs[j].value - largest - Math.log(rest);
      if (speeds)
        curves[j].rate[d] = areChances ? (gain * weights[j]) / total / total : gain / rest;
    }
  }
  return curves;
}

/** Each outcome's displayed value at each draw; or its slope, if the inputs move at `speeds`. */
export function displayedDraws(
  { family, equations, thresholds }: ModelPlan,
  { formula, contrast, order, steps }: ScalePlan,
  all: Float64Array,
  speeds: Float64Array | null,
): Float64Array[] {
  const size = equations + thresholds;
  const blanks = () => order.map(() => blank(all.length / size, speeds));
  const areChances =
    !formula &&
    !contrast &&
    steps.length === 1 &&
    steps[0].law === "logit" &&
    steps[0].map === "cdf";
  let curves: Drawn[] = [];
  if (formula) curves = [expressed(formula, size, all, speeds)];
  else if (contrast) curves = contrast.map((row) => contrasted(row, all, speeds));
  else if (family) {
    const quick = areChances && family.kind === "ordinal" && between(family.law, size, all, speeds);
    curves = quick || ofCategories(family, size, blanks(), all, speeds, areChances);
  }
  return order.map((j) => stepped(curves[j], areChances ? [] : steps)[speeds ? "rate" : "value"]);
}
