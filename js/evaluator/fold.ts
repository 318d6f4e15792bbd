// Folds held values into a plan's parameters. The twin of effectwidget/displays/curves/reduction.py:
// columns that differ only in held bases are merged, so each point costs a few small products.

import type { Resolved } from "./held";
import type { HeldBasis, ModelPlan } from "./plan";

export interface Grid {
  /** For each design column, the merged column that it belongs to. */
  merged: number[];
  /** For each point, its row of the merged columns, and that row's rates if slopes are wanted. */
  rows: number[][];
  rates: number[][] | null;
}

/** The parameters of merged columns. Their covariances are whole squares, and not triangles. */
export interface Folded extends Pick<ModelPlan, "family" | "equations" | "thresholds"> {
  values: Float64Array;
  cov: Float64Array;
  floor: Float64Array | null;
  /** Directions that the data does not determine. */
  lost: Float64Array[];
}

const widthOf = ({ values, thresholds, equations }: ModelPlan) =>
  (values.length - thresholds) / equations;
const grids = new WeakMap<ModelPlan, Grid>();

export function gridOf(model: ModelPlan, shape: number[]): Grid {
  const known = grids.get(model);
  if (known) return known;
  const bases = model.gridBases;
  const signatures = Array.from({ length: widthOf(model) }, () => bases.map(() => -1));
  bases.forEach(({ columns, index }, b) => {
    for (const [i, column] of columns.entries()) signatures[column][b] = index[i];
  });
  const distinct = [...new Map(signatures.map((row) => [row.join(), row])).values()];
  const places = new Map(distinct.map((signature, i) => [signature.join(), i]));
  const strides = shape.map((_, a) => shape.slice(0, a).reduce((x, y) => x * y, 1));
  const rowsFrom = (tables: (Float64Array | null)[]) =>
    Array.from({ length: shape.reduce((x, y) => x * y, 1) }, (_, point) => {
      const starts = bases.map(({ axes, width }) => {
        const along = (a: number) => Math.floor(point / strides[a]) % shape[a];
        return width * axes.reduceRight((row, a) => row * shape[a] + along(a), 0);
      });
      return distinct.map((signature) =>
        signature.reduce((x, i, b) => (i < 0 ? x : x * (tables[b]?.[starts[b] + i] ?? 1)), 1),
      );
    });
  const moves = distinct.map((signature) => signature.some((i, b) => i >= 0 && bases[b].rates));
  const rates = model.slopeUnit ? rowsFrom(bases.map(({ rates, table }) => rates ?? table)) : null;
  const grid = {
    merged: signatures.map((signature) => places.get(signature.join()) ?? 0),
    rows: rowsFrom(bases.map(({ table }) => table)),
    rates: rates?.map((row) => row.map((rate, m) => (moves[m] ? rate : 0))) ?? null,
  };
  grids.set(model, grid);
  return grid;
}

function heldRow(basis: HeldBasis, value: number | number[]): ArrayLike<number> {
  const { table, width, stops, typical } = basis;
  if (!table) return [value as number];
  if (!Array.isArray(value)) {
    const start = width * (stops?.indexOf(value) ?? -1);
    return table.subarray(start, start + width);
  }
  if (typical && !value.some(Boolean)) return typical;
  const row = new Float64Array(width);
  for (const [level, weight] of value.entries()) {
    if (weight) for (let i = 0; i < width; i++) row[i] += weight * table[level * width + i];
  }
  return row;
}

/** What the held values multiply each design column by. */
export function multipliersOf(model: ModelPlan, held: Resolved): number[] {
  const multipliers: number[] = new Array(widthOf(model)).fill(1);
  for (const basis of model.heldBases) {
    const row = heldRow(basis, held.get(basis.predictor) ?? Number.NaN);
    for (const [i, column] of basis.columns.entries()) multipliers[column] *= row[basis.index[i]];
  }
  return multipliers;
}

export function fold(model: ModelPlan, merged: number[], multipliers: number[]): Folded {
  const { family, equations, thresholds } = model;
  const [width, few, count] = [merged.length, Math.max(...merged) + 1, model.values.length];
  const [slopes, size] = [equations * width, equations * few + thresholds];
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
  const floor =
    model.floor && fold({ ...model, cov: model.floor, floor: null }, merged, multipliers).cov;
  return { family, equations, thresholds, values, cov, floor, lost };
}
