// Turns a plan and held values into curves. The twin of effectwidget/displays/curves/.
import { type Curves, STATISTICS } from "../wire";
import { type Folded, fold, gridOf, multipliersOf } from "./fold";
import type { Resolved } from "./held";
import type { ModelPlan, Plan, ScalePlan, StepRecipe } from "./plan";
import { displayed, estimable, minus, type Point, slopesAt, valuesAt, variance } from "./points";
import { withLimits } from "./steps";

/** A point's outcomes on a working scale, and the steps from there to the display. */
type Linearised = [outcomes: Point[], steps: StepRecipe[]];

type ModelPoints = Folded & { points: Linearised[] };

function collect(models: ModelPoints[], critical: number[]): Curves {
  const count = models[0].points.length;
  const outcomes = models[0].points[0][0].length;
  const found = STATISTICS.map(() => new Float64Array(count * outcomes * models.length));
  models.forEach(({ cov, floor, points }, m) => {
    points.forEach(([byOutcome, steps], point) => {
      byOutcome.forEach((outcome, j) => {
        const { value, gradient } = estimable(outcome);
        const spread = Math.max(variance(gradient, cov), 0);
        const error = floor && spread < variance(gradient, floor) ? Number.NaN : Math.sqrt(spread);
        const shown = withLimits(value, error, critical[m], steps);
        for (let s = 0; s < shown.length; s++)
          found[s][(m * outcomes + j) * count + point] = shown[s];
      });
    });
  });
  const [estimate, std_error, conf_low, conf_high] = found;
  return { estimate, std_error, conf_low, conf_high };
}

function difference([first, steps]: Linearised, [second]: Linearised): Linearised {
  return [first.map((point, j) => minus(displayed(point, steps), displayed(second[j], steps))), []];
}

/** Combine the two sides of each pair, which lie along the grid's last axis. */
export function paired<T, U>({ pairs, shape }: Plan, points: T[], combine: (a: T, b: T) => U): U[] {
  const inner = points.length / shape[shape.length - 1];
  return (pairs ?? []).flatMap(([a, b]) =>
    Array.from({ length: inner }, (_, i) => combine(points[a * inner + i], points[b * inner + i])),
  );
}

/** Add any latent band. The twin of effectwidget/displays/curves/latent_band.py. */
function collectWithBand(
  plan: Plan,
  name: string,
  critical: number[],
  linearised: (model: ModelPlan, scale: ScalePlan) => ModelPoints,
): Curves {
  const on = (contrast: "contrast" | "band") =>
    plan.models.map((model) =>
      linearised(model, { ...model.scales[name], contrast: model.scales[name][contrast] }),
    );
  const curves = collect(on("contrast"), critical);
  const [{ scales, slopeUnit }] = plan.models;
  if (!scales[name].band || slopeUnit || plan.pairs) return curves;
  const against = collect(on("band"), critical);
  const [band_low, band_high] = [against.conf_low, against.conf_high].map((limits) =>
    limits.map((limit, i) => limit + curves.estimate[i] - against.estimate[i]),
  );
  return { ...curves, band_low, band_high };
}

/** `critical` has one for each model. `plain` asks for the predictions behind slopes and pairs. */
export function evaluate(
  plan: Plan,
  held: Resolved,
  scaleName: string,
  critical: number[],
  plain = false,
): Curves {
  const linearised = (model: ModelPlan, scale: ScalePlan) => {
    const { merged, rows, rates } = gridOf(model, plan.shape);
    const values = scale.values ?? model.values;
    const folded = { ...fold({ ...model, values }, merged, multipliersOf(model, held)), scale };
    const points = rows.map(
      (row, i): Linearised =>
        rates && !plain
          ? [slopesAt(folded, row, rates[i], model.slopeUnit ?? 1), []]
          : [valuesAt(folded, row), scale.steps],
    );
    return { ...folded, points: plan.pairs && !plain ? paired(plan, points, difference) : points };
  };
  return collectWithBand(plan, scaleName, critical, linearised);
}

const unmerged = new WeakMap<ModelPlan, Folded>();

/** One case; or two, and then the first minus the second. The plan's grid must be empty. */
export function evaluateCases(
  plan: Plan,
  cases: Resolved[],
  scaleName: string,
  critical: number[],
): Curves {
  const linearised = (model: ModelPlan, scale: ScalePlan) => {
    const rows = cases.map((held) => multipliersOf(model, held));
    const [columns, ones] = [[...rows[0].keys()], rows[0].map(() => 1)];
    const whole = unmerged.get(model) ?? fold(model, columns, ones);
    unmerged.set(model, whole);
    const calculator = { ...whole, values: scale.values ?? whole.values, scale };
    const points = rows.map((row): Linearised => [valuesAt(calculator, row), scale.steps]);
    if (points.length > 1) points.push(difference(points[0], points[1]));
    return { ...whole, points };
  };
  return collectWithBand(plan, scaleName, critical, linearised);
}

/** Mark the points that have more leverage than any row of some model's data. */
export function unusual(plan: Plan, held: Resolved): boolean[] {
  const each = plan.models.map((model) => {
    const { merged, rows } = gridOf(model, plan.shape);
    const form = { values: new Float64Array(merged.length), cov: model.leverage, floor: null };
    const linear = { ...model, ...form, equations: 1, thresholds: 0, nullSpace: null };
    const { cov } = fold(linear, merged, multipliersOf(model, held));
    return rows.map((row) => variance(row, cov) > 1);
  });
  return each[0].map((_, point) => each.some((marks) => marks[point]));
}
