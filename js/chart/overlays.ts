// Sets the data on the curves as they now stand. The twin of `anchored` in
// effectwidget/displays/presentation/overlays.py, and of `points` and `placed` in adjusted.py.
import { evaluate, NO_LIMITS } from "../evaluator/evaluate";
import { resolve } from "../evaluator/held";
import type { Plan, ScalePlan } from "../evaluator/plan";
import { transformedLimits } from "../evaluator/steps";
import type { Scene } from "../scene";
import { lookup, type Row } from "../wire";

const FAR = 1e301; // stands for infinity

const shown = (value: number) => (Math.abs(value) < FAR / 2 ? value : null);
const far = (value: number) => (Number.isNaN(value) ? null : Math.min(Math.max(value, -FAR), FAR));

function at({ between = [], share = 0 }: Row, curves: Float64Array): number {
  const [before, after] = between.map((id) => curves[id]);
  return before + share * (after - before);
}

/** Each plan's first model, with its curves left on their working scales. */
const workingPlans = new WeakMap<Plan, Plan>();

function workingPlan(plan: Plan): Plan {
  const [model] = plan.models;
  const bare = ([name, scale]: [string, ScalePlan]) => [name, { ...scale, steps: [], band: null }];
  const scales = Object.fromEntries(Object.entries(model.scales).map(bare));
  if (!workingPlans.has(plan)) workingPlans.set(plan, { ...plan, models: [{ ...model, scales }] });
  return workingPlans.get(plan) as Plan;
}

/** Give each adjusted observation's estimate, error and limits. */
function points({ source: { plan, points }, scale, settings, outline }: Scene): number[][] {
  if (!plan) return scale.overlayRows.map((_, i) => Object.values(points ?? {}).map((v) => v[i]));
  const held = resolve(outline, settings.held);
  const { estimate } = evaluate(workingPlan(plan), held, settings.scale, NO_LIMITS);
  return scale.overlayRows.map((row) => {
    const [, ...shifts] =
      (row.shifts as (number | null)[][]).find(([l]) => l === settings.level) ?? [];
    const [value, low, high] = shifts.map((shift) => at(row, estimate) + (shift ?? Number.NaN));
    return transformedLimits([value, 0, low, high], plan.models[0].scales[settings.scale].steps);
  });
}

function anchored(row: Row, { source, settings }: Scene): Row {
  if (row.between)
    return { ...row, estimate: shown(at(row, source.curves().estimate) + (row.shift ?? 0)) };
  if (!row.exposure) return { ...row };
  const [name, isLogged, usual] = row.exposure as [string, boolean, number];
  const held = lookup(settings.held, name) as number | undefined;
  const exposure = held === undefined ? usual : isLogged ? Math.exp(held) : held;
  return { ...row, estimate: (row.estimate ?? 0) * exposure };
}

export function overlayRows(scene: Scene): Row[] {
  const [{ overlayRows: rows }, [start, end]] = [scene.scale, scene.span.domain ?? []];
  const placed =
    scene.inForce.overlay === "adjusted"
      ? points(scene).map(([estimate, , low, high], i): Row => {
          const limits = rows[i].isLoose ? {} : { low: shown(low), high: shown(high) };
          return {
            ...rows[i],
            estimate: shown(estimate),
            from: far(low),
            to: far(high),
            ...limits,
          };
        })
      : rows.map((row) => anchored(row, scene));
  return placed.filter(({ x }) => !(Number(x) < Number(start) || Number(x) > Number(end)));
}

/** The twin of `group_curves` and `group_rows`. The scale's overlay rows name the groups. */
export function groupRows({ source, scale, settings, outline, view }: Scene, rows: Row[]): Row[] {
  const { plan, groups } = source;
  const size = source.curves().estimate.length / (view.models?.length ?? 1);
  const first = rows.filter(({ kind, id }) => kind === "curve" && Number(id) < size);
  const plain = plan && { ...plan, models: plan.models.slice(0, 1) };
  return scale.overlayRows.flatMap(({ grouping, level, absent }, member) => {
    const held = resolve(outline, { ...settings.held, [grouping as string]: level as string });
    const curves = plain
      ? evaluate(plain, held, settings.scale, NO_LIMITS).estimate
      : groups?.subarray(member * size);
    const isAbsent = (row: Row) => (absent as string[][]).some(([by, label]) => row[by] === label);
    return first
      .filter((row) => !isAbsent(row))
      .map((row) => {
        const estimate = shown(curves?.[Number(row.id)] ?? Number.NaN);
        return { ...row, kind: "group", member, estimate, low: null, high: null };
      });
  });
}
