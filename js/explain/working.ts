// A case's numbers at every step, from a plan. The twin of effectwidget/lessons/working.py.
import { evaluate, evaluateCases, type Limits, NO_LIMITS, unusual } from "../evaluator/evaluate";
import { multipliersOf } from "../evaluator/fold";
import type { Resolved } from "../evaluator/held";
import type { Plan } from "../evaluator/plan";
import { dot } from "../evaluator/points";
import { drawnLimits, lookup } from "../wire";
import type { Lesson, LessonNumbers, Readings, Working } from "./shapes";

type Numbers = ArrayLike<number>;

/** Give all the parameters, with some made up. */
export function valuesWith({ values, knobs }: Lesson, tried: Record<string, number>): Float64Array {
  const found = values.slice();
  for (const { name, positions } of knobs)
    for (const position of positions) found[position] = lookup(tried, name) ?? found[position];
  return found;
}

/** Give the family's inputs at a row: each η, and then the thresholds. */
export function inputsAt({ equations }: Lesson, values: Float64Array, row: Numbers): number[] {
  const etas = equations.map((_, k) => dot(row, values, k * row.length));
  return [...etas, ...values.subarray(equations.length * row.length)];
}

/** Move a plan's parameters, by a change in the model's own. */
function moved(plan: Plan, change: Numbers): Plan {
  const [model] = plan.models;
  const { equations, thresholds, merged, folded } = model;
  const shifted = (values: Float64Array) => {
    const [found, few] = [values.slice(), (values.length - thresholds) / equations];
    for (let k = 0; k < equations; k++)
      for (const [c, m] of merged.entries())
        found[k * few + m] += folded[c] * change[k * merged.length + c];
    for (let t = 1; t <= thresholds; t++) found[found.length - t] += change[change.length - t];
    return found;
  };
  const scales = Object.entries(model.scales).map(([name, scale]) => [
    name,
    { ...scale, values: scale.values && shifted(scale.values) },
  ]);
  const changed = { values: shifted(model.values), scales: Object.fromEntries(scales) };
  return { ...plan, models: [{ ...model, ...changed }] };
}

/** Make a plan whose latent curves are those that the band is the width of. */
function againstThresholds(plan: Plan): Plan {
  const [model] = plan.models;
  const latent = { ...model.scales.latent, contrast: model.scales.latent.band, band: null };
  return { ...plan, models: [{ ...model, scales: { latent } }] };
}

/** Each set of sampled parameters' plan. It is kept, and so is the evaluator's grid for it. */
const sampledPlans = new WeakMap<Plan, Record<string, Plan[]>>();

function sampledCurves(plan: Plan, moves: Numbers[], held: Resolved, scale: string) {
  const estimate = (each: Plan) => evaluate(each, held, scale, NO_LIMITS).estimate;
  const [isBanded, known] = [!!plan.models[0].scales[scale].band, sampledPlans.get(plan) ?? {}];
  const start = isBanded ? againstThresholds(plan) : plan;
  known[`${isBanded}`] ??= [start, ...moves.map((move) => moved(start, move))];
  sampledPlans.set(plan, known);
  const [fit, [centre, ...sampled]] = [estimate(plan), known[`${isBanded}`].map(estimate)];
  return sampled.map((curves) => curves.map((value, id) => value + fit[id] - centre[id]));
}

export interface Wanted {
  cases: Resolved[];
  tried: Record<string, number>;
  sampled: boolean;
  scale: string;
  limits: Limits;
}

/** `plan` is that of the cases, and `along` that of the curves along x. */
export function work(
  lesson: Lesson,
  { plan, moves }: LessonNumbers & { plan: Plan },
  along: Plan,
  { cases, tried, sampled, scale, limits }: Wanted,
): Working {
  const [values, isMadeUp] = [valuesWith(lesson, tried), Object.keys(tried).length > 0];
  const change = values.map((value, i) => value - lesson.values[i]);
  const [inUse, [model]] = [isMadeUp ? moved(plan, change) : plan, plan.models];
  const rows = cases.map((held) => {
    const multipliers = multipliersOf(model, held);
    return model.merged.map((m, c) => multipliers[m] * model.folded[c]);
  });
  const [inputs, reference] = rows.map((row) => inputsAt(lesson, values, row));
  const [shown, ofReference] = cases.map((held) => evaluateCases(inUse, [held], scale, limits));
  const [low, high] = drawnLimits(shown).map((ends) => (isMadeUp ? ends.map(() => NaN) : ends));
  const eta = inputs.slice(0, lesson.equations.length);
  const [exp, { latent, scales }] = [eta.map(Math.exp), lesson.link];
  const total = [exp.reduce((sum, weight) => sum + weight, 1)];
  const readings: Readings = { eta, exp, total, shown: shown.estimate, low, high };
  for (const name of scales) {
    const { estimate } = evaluateCases(inUse, cases.slice(0, 1), name, NO_LIMITS);
    [readings[name], readings[`not ${name}`]] = [estimate, estimate.map((p) => 1 - p)];
  }
  if (latent) readings.latent = latent.map((contrast) => dot(contrast, inputs));
  if (reference)
    [readings["reference eta"], readings["reference shown"]] = [reference, ofReference.estimate];
  return {
    values,
    rows,
    readings,
    isUnusual: unusual(plan, cases[0])[0],
    tried: (isMadeUp ? cases : []).map(
      (held) => evaluate(moved(along, change), held, scale, NO_LIMITS).estimate,
    ),
    sampled: sampled ? sampledCurves(along, moves, cases[0], scale) : [],
  };
}

/** Approximate the rise in deviance from the estimates to `values`. */
export function approximateRise(lesson: Lesson, precision: Float64Array, values: Float64Array) {
  const change = values.map((value, i) => value - lesson.values[i]);
  let [rise, entry] = [0, 0];
  for (let i = 0; i < change.length; i++)
    for (let j = i; j < change.length; j++)
      rise += (j > i ? 2 : 1) * change[i] * change[j] * precision[entry++];
  return rise;
}
