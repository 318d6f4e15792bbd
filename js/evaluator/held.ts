// Held values as a plan takes them: a number, or a weight for each level of a factor.
import { type Held, type HeldValue, lookup, type Outline, type Predictor } from "../wire";
import type { Plan } from "./plan";

export type Resolved = Map<string, number | number[]>;

export function resolveOne(predictor: Predictor, value: HeldValue | undefined, factors: string) {
  if (predictor.kind === "number") return (value ?? predictor.typical) as number;
  const { levels, shares, leftOut } = predictor;
  if (value === undefined && predictor.grouping) return levels.map(() => 0);
  const isLevel = typeof value === "string" && levels.includes(value);
  if (!isLevel && (value ?? factors) === "proportional") return shares;
  const weights = levels.map((level, i) => {
    if (typeof value === "object") return lookup(value, level) ?? 0;
    return +(isLevel ? level === value : !leftOut.includes(i));
  });
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}

export function resolve(outline: Outline, held: Held): Resolved {
  return new Map(
    outline.predictors.map((p) => [p.name, resolveOne(p, lookup(held, p.name), outline.factors)]),
  );
}

/** Say whether a plan can compute at these values, as the kernel's `plan_covers` decides. */
export function covers(plan: Plan, held: Resolved): boolean {
  const stillBound = plan.bound.every(([name, at]) => {
    const now = held.get(name);
    if (!Array.isArray(at) || !Array.isArray(now)) return now === at;
    return at.every((weight, i) => Math.abs(weight - now[i]) < 1e-14);
  });
  return (
    stillBound &&
    plan.models.every(({ heldBases }) =>
      heldBases.every(
        ({ stops, predictor }) => stops?.includes(held.get(predictor) as number) ?? true,
      ),
    )
  );
}
