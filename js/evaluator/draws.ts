// Curves at each of a page's draws, and their summaries. The twin of `from_draws` and
// `p_from_draws` in effectwidget/intervals.py. These loops are the whole cost of a slider's move.

import { evaluateExpression } from "./expressions";
import { LOG_MEANS } from "./families";
import type { Draws, ModelPlan, ScalePlan } from "./plan";
import { dot } from "./points";
import { MAPS } from "./steps";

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

/** Each outcome's displayed value at each draw; or its slope, if the inputs move at `speeds`. */
export function displayedDraws(
  { family, equations, thresholds }: ModelPlan,
  { formula, contrast, order, steps }: ScalePlan,
  all: Float64Array,
  speeds: Float64Array | null,
): Float64Array[] {
  const inputs: number[] = new Array(equations + thresholds).fill(0.5);
  const [size, count] = [inputs.length, all.length / inputs.length];
  const [values, rates] = [0, 1].map(() => order.map(() => new Float64Array(count)));
  const weights = new Float64Array(order.length);
  const logMeans = family && LOG_MEANS[family.kind];
  for (let d = 0, start = 0; d < count; d++, start += size) {
    for (let k = 0; k < size; k++) inputs[k] = all[start + k];
    if (formula) {
      const { value, slopes } = evaluateExpression(formula, inputs);
      values[0][d] = value;
      if (speeds) rates[0][d] = dot(slopes, speeds, start);
    } else if (contrast) {
      for (let j = 0; j < values.length; j++) {
        values[j][d] = dot(contrast[j], all, start);
        if (speeds) rates[j][d] = dot(contrast[j], speeds, start);
      }
    } else if (logMeans) {
      // `logOdds`, without the gradients and the arrays that would make it five times as slow.
      const logs = logMeans(inputs, family);
      let largest = -Infinity;
      for (const { value } of logs) largest = Math.max(largest, value);
      for (let j = 0; j < logs.length; j++) weights[j] = Math.exp(logs[j].value - largest);
      for (let j = 0; j < logs.length; j++) {
        let rest = 0;
        let restRate = 0;
        for (let k = 0; k < logs.length; k++) {
          if (k === j) continue;
          rest += weights[k];
          if (speeds) restRate += weights[k] * dot(logs[k].slopes, speeds, start);
        }
        values[j][d] = logs[j].value - largest - Math.log(rest);
        if (speeds) rates[j][d] = dot(logs[j].slopes, speeds, start) - restRate / rest;
      }
    }
  }
  return order.map((j) => {
    const [value, rate] = [values[j], rates[j]];
    for (const step of steps) {
      const map = MAPS[step.map];
      for (let d = 0; d < count; d++) {
        const mapped = map(value[d], step);
        value[d] = mapped[0];
        rate[d] *= mapped[1];
      }
    }
    return speeds ? rate : value;
  });
}

/** Interpolate the last rank at which sorted draws are not above 0; -1 if all of them are. */
function placeOfZero(ordered: Float64Array): number {
  const rank = ordered.findLastIndex((value) => value <= 0);
  const [below, above] = [ordered[rank], ordered[rank + 1]];
  return rank + (above > below ? below / (below - above) : 0);
}

/** Give the mean, the SD and the limits, and then the p-value if it `isTested`. */
export function summarise(draws: Float64Array, level: number, isTested: boolean): number[] {
  const [ordered, last] = [draws.slice().sort(), draws.length - 1];
  let [sum, squares] = [0, 0];
  for (let d = 0; d <= last; d++) sum += draws[d];
  const mean = sum / draws.length;
  for (let d = 0; d <= last; d++) squares += (draws[d] - mean) ** 2;
  const limits = [1 - level, 1 + level].map((twice) => {
    const [place, below] = [(twice * last) / 2, Math.floor((twice * last) / 2)];
    const between = ordered[below] + (place - below) * (ordered[below + 1] - ordered[below]);
    return Number.isNaN(ordered[last]) ? Number.NaN : between;
  });
  const sides = isTested && squares > 0 ? [ordered, ordered.map((v) => -v).reverse()] : null;
  const p = sides ? (2 * Math.min(...sides.map(placeOfZero))) / last : Number.NaN;
  return [mean, Math.sqrt(squares / last), ...limits, Math.min(Math.max(p, 0), 1)];
}
