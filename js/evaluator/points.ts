// One row's curves, with their gradients. The twin of effectwidget/families/scales.py, and of
// `at_rows` and `Linearised` in effectwidget/displays/curves/.

import { evaluateExpression } from "./expressions";
import { logOdds, type Sloped } from "./families";
import type { Folded } from "./fold";
import type { ScalePlan, StepRecipe } from "./plan";
import { takeStep } from "./steps";

export interface Point {
  value: number;
  gradient: number[];
  /** As in `Linearised`: how far a value that is linear in the parameters is from estimable. */
  drift?: number[];
  /** Its value at each draw, already on the displayed scale. */
  draws?: Float64Array;
}

type Calculator = Folded & { scale: ScalePlan };

const NUDGE = 1e-5;

export function dot(a: ArrayLike<number>, b: ArrayLike<number>, start = 0): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[start + i];
  return sum;
}

export function variance(gradient: number[], cov: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < gradient.length; i++)
    sum += gradient[i] * dot(gradient, cov, i * gradient.length);
  return sum;
}

function inputsOf({ values, equations }: Folded, row: number[]): number[] {
  const inputs = [];
  for (let k = 0; k < equations; k++) inputs.push(dot(row, values, k * row.length));
  for (let i = equations * row.length; i < values.length; i++) inputs.push(values[i]);
  return inputs;
}

function working({ scale, family }: Calculator, inputs: number[]): Sloped[] {
  const { formula, contrast, order } = scale;
  const found =
    (formula && [evaluateExpression(formula, inputs)]) ??
    contrast?.map((slopes) => ({ value: dot(slopes, inputs), slopes })) ??
    (family ? logOdds(inputs, family) : []);
  return order.map((j) => found[j]);
}

function chained({ equations }: Folded, row: number[], slopes: number[]): number[] {
  const gradient = [];
  for (let k = 0; k < equations; k++) for (const x of row) gradient.push(slopes[k] * x);
  for (let k = equations; k < slopes.length; k++) gradient.push(slopes[k]);
  return gradient;
}

const driftOf = ({ lost }: Folded, row: number[], unit = 1) =>
  lost.map((direction) => unit * dot(row, direction));

/** Blank a point that drifts. */
export function estimable(point: Point, drift = point.drift): Point {
  if (!drift?.some((distance) => Math.abs(distance) > 1)) return point;
  return { value: NaN, gradient: point.gradient.map(() => NaN) };
}

/** Transform a value and its gradient from the working scale to the displayed one. */
export function displayed(point: Point, steps: StepRecipe[]): Point {
  return steps.reduce(
    ({ value, gradient, draws }, step) => {
      const [mapped, slope] = takeStep(value, step);
      return { value: mapped, gradient: gradient.map((entry) => entry * slope), draws };
    },
    steps.length ? estimable(point) : point,
  );
}

export function minus(a: Point, b: Point): Point {
  // The twin of `difference` in effectwidget/arrays.py.
  const gap = (x: number, y: number) => (Math.abs(x - y) < 1e-12 * Math.abs(x) ? 0 : x - y);
  const drift = a.drift?.map((distance, i) => distance - (b.drift?.[i] ?? 0));
  const gradient = a.gradient.map((x, i) => gap(x, b.gradient[i]));
  const draws = a.draws?.map((value, d) => value - (b.draws?.[d] ?? NaN));
  return { value: a.value - b.value, gradient, drift, draws };
}

/** Each outcome, on its working scale. */
export function valuesAt(model: Calculator, row: number[]): Point[] {
  const found = working(model, inputsOf(model, row)).map(({ value, slopes }) => ({
    value,
    gradient: chained(model, row, slopes),
  }));
  const drift = driftOf(model, row);
  return found.map((point) =>
    model.scale.contrast ? { ...point, drift } : estimable(point, drift),
  );
}

/** Each outcome's slope on the displayed scale, where the row moves at `rates` for each unit. */
export function slopesAt(model: Calculator, row: number[], rates: number[], unit: number): Point[] {
  const { equations, scale } = model;
  const linear = (byInput: number[]) => byInput.map((x, k) => (k < equations ? x : 0));
  const [inputs, speeds] = [inputsOf(model, row), linear(inputsOf(model, rates))];
  const size = Math.abs(inputs[0]);
  const nearAPole = scale.steps.some(({ breaks }) => breaks.length);
  const reach = NUDGE * (nearAPole ? size + 1e-150 : Math.max(1e-3 * size, 1));
  const time = reach / (Math.max(...speeds.map(Math.abs)) || 1);
  const [behind, here, ahead] = [-time, 0, time].map((t) =>
    working(
      model,
      inputs.map((x, k) => x + t * speeds[k]),
    ).map(({ value, slopes }) => displayed({ value, gradient: slopes }, scale.steps).gradient),
  );
  const found = here.map((slopes, j) => {
    const bend = ahead[j].map((slope, k) => (slope - behind[j][k]) / (2 * time));
    const along = chained(model, row, bend);
    const gradient = chained(model, rates, linear(slopes)).map((entry, i) => entry + along[i]);
    return { value: dot(slopes, speeds), gradient };
  });
  const isStraight = scale.contrast && !scale.steps.length;
  const drift = [...driftOf(model, rates, unit), ...(isStraight ? [] : driftOf(model, row))];
  return found.map((point) => estimable(point, drift));
}
