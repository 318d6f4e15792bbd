// Turns a plan and held values into curves. The twin of effectwidget/displays/curves/surfaces.py:
// columns that differ only in held bases are merged, so each point costs a few small products.
import { type Curves, type HeldBasis, type ModelPlan, type Plan, STATISTICS } from "../wire";
import { evaluateExpression } from "./expressions";
import { logOdds, type Sloped } from "./families";
import type { Resolved } from "./held";
import { withLimits } from "./steps";

interface Grid {
  /** For each design column, the merged column that it belongs to. */
  merged: number[];
  /** For each point, its row of the merged columns. */
  rows: number[][];
}

const grids = new WeakMap<ModelPlan, Grid>();

function gridOf(model: ModelPlan, shape: number[]): Grid {
  const width = (model.values.length - model.thresholds) / model.equations;
  const signatures = Array.from({ length: width }, () => model.gridBases.map(() => -1));
  model.gridBases.forEach(({ columns, index }, b) => {
    for (const [i, column] of columns.entries()) signatures[column][b] = index[i];
  });
  const distinct = [...new Map(signatures.map((own) => [own.join(), own])).values()];
  const places = new Map(distinct.map((own, i) => [own.join(), i]));
  const strides = shape.map((_, a) => shape.slice(0, a).reduce((x, y) => x * y, 1));
  const rows = Array.from({ length: shape.reduce((x, y) => x * y) }, (_, point) => {
    const starts = model.gridBases.map(({ axes, width }) => {
      const along = (a: number) => Math.floor(point / strides[a]) % shape[a];
      return width * axes.reduceRight((row, a) => row * shape[a] + along(a), 0);
    });
    return distinct.map((own) =>
      own.reduce(
        (x, i, b) => (i < 0 ? x : x * (model.gridBases[b].table?.[starts[b] + i] ?? 1)),
        1,
      ),
    );
  });
  return { merged: signatures.map((own) => places.get(own.join()) ?? 0), rows };
}

function heldRow(basis: HeldBasis, value: number | number[]): ArrayLike<number> {
  const { table, width, stops, typical } = basis;
  if (!table) return [value as number];
  if (!Array.isArray(value)) {
    const start = width * (stops ?? []).indexOf(value);
    return table.subarray(start, start + width);
  }
  if (typical && !value.some(Boolean)) return typical;
  const row = new Float64Array(width);
  for (const [level, weight] of value.entries()) {
    if (weight) for (let i = 0; i < width; i++) row[i] += weight * table[level * width + i];
  }
  return row;
}

/** Fold the held values into the parameters of the merged columns. */
function fold(model: ModelPlan, { merged, rows }: Grid, held: Resolved) {
  const multipliers = merged.map(() => 1);
  for (const basis of model.heldBases) {
    const row = heldRow(basis, held.get(basis.predictor) ?? Number.NaN);
    for (const [i, column] of basis.columns.entries()) multipliers[column] *= row[basis.index[i]];
  }
  const [width, few, count] = [merged.length, rows[0].length, model.values.length];
  const slopes = model.equations * width;
  const size = model.equations * few + model.thresholds;
  const to = Array.from(model.values, (_, i) =>
    i < slopes ? Math.floor(i / width) * few + merged[i % width] : size - (count - i),
  );
  const by = to.map((_, i) => (i < slopes ? multipliers[i % width] : 1));
  const values = new Float64Array(size);
  const cov = new Float64Array(size * size);
  for (let i = 0, entry = 0; i < count; i++) {
    values[to[i]] += by[i] * model.values[i];
    for (let j = i; j < count; j++, entry++) {
      const part = by[i] * by[j] * model.cov[entry];
      cov[to[i] * size + to[j]] += part;
      if (j > i) cov[to[j] * size + to[i]] += part;
    }
  }
  const directions = model.nullSpace ?? new Float64Array();
  const lost = Array.from({ length: directions.length / width }, (_, d) => {
    const direction = new Float64Array(few);
    for (const [c, m] of merged.entries()) {
      direction[m] += multipliers[c] * directions[(c * directions.length) / width + d];
    }
    return direction;
  });
  return { values, cov, lost };
}

function dot(a: ArrayLike<number>, b: ArrayLike<number>, start = 0): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[start + i];
  return sum;
}

/** `shape` is the number of values of each focal predictor; `critical` has one for each model. */
export function evaluate(
  plan: Plan,
  shape: number[],
  held: Resolved,
  scale: string,
  critical: number[],
): Curves {
  const points = shape.reduce((x, y) => x * y);
  const outcomes = plan.models[0].scales[scale].order.length;
  const found = STATISTICS.map(() => new Float64Array(points * outcomes * plan.models.length));
  for (const [m, model] of plan.models.entries()) {
    const grid = grids.get(model) ?? gridOf(model, shape);
    grids.set(model, grid);
    const { values, cov, lost } = fold(model, grid, held);
    const { contrast, formula, steps, order } = model.scales[scale];
    const [size, few] = [values.length, grid.rows[0].length];
    const thresholds = [...values.subarray(size - model.thresholds)];
    const gradient = new Float64Array(size);
    for (const [point, row] of grid.rows.entries()) {
      const blank = lost.some((direction) => Math.abs(dot(row, direction)) > 1) ? Number.NaN : 0;
      const inputs = Array.from({ length: model.equations }, (_, k) => dot(row, values, k * few));
      inputs.push(...thresholds);
      const working: Sloped[] =
        (formula && [evaluateExpression(formula, inputs)]) ??
        contrast?.map((slopes) => ({ value: dot(slopes, inputs), slopes })) ??
        (model.family ? logOdds(inputs, model.family) : []);
      for (const [outcome, j] of order.entries()) {
        const { value, slopes } = working[j];
        for (let i = 0; i < size; i++) {
          const k = Math.floor(i / few);
          gradient[i] =
            k < model.equations ? slopes[k] * row[i % few] : slopes[slopes.length - size + i];
        }
        let variance = blank;
        for (let i = 0; i < size; i++) variance += gradient[i] * dot(gradient, cov, i * size);
        const shown = withLimits(
          value + blank,
          Math.sqrt(Math.max(variance, 0)),
          critical[m],
          steps,
        );
        for (let s = 0; s < shown.length; s++)
          found[s][(m * outcomes + outcome) * points + point] = shown[s];
      }
    }
  }
  const [estimate, std_error, conf_low, conf_high] = found;
  return { estimate, std_error, conf_low, conf_high };
}
