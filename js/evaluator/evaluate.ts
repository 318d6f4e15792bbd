// Turns a plan and held values into curves. The twin of effectwidget/displays/curves/.
import { type Curves, STATISTICS } from "../wire";
import { displayedDraws, foldDraws } from "./draws";
import { type Folded, fold, gridOf, multipliersOf } from "./fold";
import type { Resolved } from "./held";
import type { Draws, ModelPlan, Plan, ScalePlan, StepRecipe } from "./plan";
import { displayed, estimable, minus, type Point, slopesAt, valuesAt, variance } from "./points";
import { withLimits } from "./steps";
import { summarise } from "./summaries";

/** A point's outcomes on a working scale, and the steps from there to the display. */
type Linearised = [outcomes: Point[], steps: StepRecipe[]];

type ModelPoints = Folded & { points: Linearised[] };

/** How to find limits. A model without draws takes its `critical` value times an SE. */
export interface Limits {
  critical: number[];
  level: number;
  draws?: (Draws | null)[];
}

/** For the curves of the parameters' values alone. */
export const NO_LIMITS: Limits = { critical: [0], level: 0 };

function collect(models: ModelPoints[], limits: Limits, isTested = false): Curves {
  const count = models[0].points.length;
  const outcomes = models[0].points[0][0].length;
  const found = [...STATISTICS, "p_value"].map(() =>
    new Float64Array(count * outcomes * models.length).fill(Number.NaN),
  );
  models.forEach(({ cov, floor, points }, m) => {
    points.forEach(([byOutcome, steps], point) => {
      byOutcome.forEach((outcome, j) => {
        const { value, gradient, draws } = estimable(outcome);
        const spread = Math.max(variance(gradient, cov), 0);
        const error = floor && spread < variance(gradient, floor) ? Number.NaN : Math.sqrt(spread);
        let shown = withLimits(value, error, limits.critical[m], steps);
        if (draws && !Number.isNaN(value)) {
          const [mean, ...rest] = summarise(draws, limits.level, isTested);
          shown = [limits.draws?.[m]?.isPosterior ? mean : shown[0], ...rest];
        }
        for (let s = 0; s < shown.length; s++)
          found[s][(m * outcomes + j) * count + point] = shown[s];
      });
    });
  });
  const [estimate, std_error, conf_low, conf_high, p_value] = found;
  return { estimate, std_error, conf_low, conf_high, ...(isTested && { p_value }) };
}

function withDraws(outcomes: Point[], draws?: Float64Array[] | null): Point[] {
  return draws ? outcomes.map((point, j) => ({ ...point, draws: draws[j] })) : outcomes;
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
  limits: Limits,
  linearised: (model: ModelPlan, scale: ScalePlan, draws?: Draws | null) => ModelPoints,
): Curves {
  const on = (contrast: "contrast" | "band") =>
    plan.models.map((model, m) => {
      const scale = model.scales[name];
      return linearised(model, { ...scale, contrast: scale[contrast] }, limits.draws?.[m]);
    });
  const [{ scales, slopeUnit }] = plan.models;
  const isTested = !!(slopeUnit || plan.pairs);
  const curves = collect(on("contrast"), limits, isTested && !!limits.draws);
  if (!scales[name].band || isTested) return curves;
  const against = collect(on("band"), limits);
  const [band_low, band_high] = [against.conf_low, against.conf_high].map((ends) =>
    ends.map((limit, i) => limit + curves.estimate[i] - against.estimate[i]),
  );
  return { ...curves, band_low, band_high };
}

/** `plain` asks for the predictions behind slopes and pairs. */
export function evaluate(
  plan: Plan,
  held: Resolved,
  scaleName: string,
  limits: Limits,
  plain = false,
): Curves {
  const linearised = (model: ModelPlan, scale: ScalePlan, draws?: Draws | null) => {
    const { merged, rows, rates } = gridOf(model, plan.shape);
    const values = scale.values ?? model.values;
    const multipliers = multipliersOf(model, held);
    const folded = { ...fold({ ...model, values }, merged, multipliers), scale };
    const inputsAt = draws && foldDraws(model, draws, folded.values, merged, multipliers);
    const points = rows.map((row, i): Linearised => {
      const rate = plain ? null : rates?.[i];
      const drawn =
        inputsAt &&
        displayedDraws(model, scale, inputsAt(row, true), rate ? inputsAt(rate, false) : null);
      return rate
        ? [withDraws(slopesAt(folded, row, rate, model.slopeUnit ?? 1), drawn), []]
        : [withDraws(valuesAt(folded, row), drawn), scale.steps];
    });
    return { ...folded, points: plan.pairs && !plain ? paired(plan, points, difference) : points };
  };
  return collectWithBand(plan, scaleName, limits, linearised);
}

const unmerged = new WeakMap<ModelPlan, Folded>();

/** One case; or two, and then the first minus the second. The plan's grid must be empty. */
export function evaluateCases(
  plan: Plan,
  cases: Resolved[],
  scaleName: string,
  limits: Limits,
): Curves {
  const linearised = (model: ModelPlan, scale: ScalePlan, draws?: Draws | null) => {
    const rows = cases.map((held) => multipliersOf(model, held));
    const [columns, ones] = [[...rows[0].keys()], rows[0].map(() => 1)];
    const whole = unmerged.get(model) ?? fold(model, columns, ones);
    unmerged.set(model, whole);
    const calculator = { ...whole, values: scale.values ?? whole.values, scale };
    const inputsAt = draws && foldDraws(model, draws, calculator.values, columns, ones);
    const points = rows.map((row): Linearised => {
      const drawn = inputsAt && displayedDraws(model, scale, inputsAt(row, true), null);
      return [withDraws(valuesAt(calculator, row), drawn), scale.steps];
    });
    if (points.length > 1) points.push(difference(points[0], points[1]));
    return { ...whole, points };
  };
  return collectWithBand(plan, scaleName, limits, linearised);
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
