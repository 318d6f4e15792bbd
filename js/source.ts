// Finds, in the numbers that the kernel has sent, the curves for some held values.
import { evaluate, paired, unusual } from "./evaluator/evaluate";
import { covers, resolve } from "./evaluator/held";
import type { Plan } from "./evaluator/plan";
import type { Curves, Held, Level, Numbers, Outline, Separation } from "./wire";
import { same } from "./wire";

/** Nothing is computed until it is asked for. */
export interface Source {
  curves(): Curves;
  /** What they are computed from, unless the kernel computed them. */
  plan?: Plan;
  /** The kernel's adjusted observations, if there is no plan. */
  points?: Curves;
  /** Likewise each group's own curves, one after another. */
  groups?: Float64Array;
  /** Marks, as models × points, what rests on an infinite estimate; null if nothing can. */
  lost(): ArrayLike<unknown> | null;
  /** Marks the points that are unlike any case in the data. */
  unusual(): ArrayLike<unknown>;
}

export interface Asked {
  outline: Outline;
  scale: string;
  level: Level;
  separation: Separation | null;
}

const UNBOUNDED = 10;

export function once<T>(compute: () => T): () => T {
  let found: [T] | null = null;
  return () => {
    found ??= [compute()];
    return found[0];
  };
}

/** Null means that the kernel must be asked. */
export function findSource(numbers: Numbers | undefined, asked: Asked, held: Held): Source | null {
  const { outline, scale, level, separation } = asked;
  if (!numbers?.plan) {
    if (numbers?.level !== level.level || numbers.bands !== level.bands) return null;
    const found = numbers.computed?.find((sent) => sent.scale === scale && same(sent.held, held));
    if (!found) return null;
    return {
      curves: () => found.curves,
      points: found.points,
      groups: found.groups,
      lost: () => found.lost,
      unusual: () => found.unusual ?? [],
    };
  }
  const [plan, resolved] = [numbers.plan, resolve(outline, held)];
  if (!covers(plan, resolved)) return null;
  const limits = { ...level, draws: outline.draws };
  // The twin of `unbounded` in effectwidget/displays/presentation/drawn_grid.py.
  const lost = ({ scale: telling, models }: Separation) => {
    const errors = evaluate(plan, resolved, telling, limits, true).std_error;
    const count = plan.shape.reduce((x, y) => x * y, 1);
    return models.flatMap((isSeparated, m) => {
      const marks: boolean[] = new Array(count).fill(false);
      const size = errors.length / models.length;
      for (let i = 0; i < size; i++)
        if (isSeparated && errors[m * size + i] > UNBOUNDED) marks[i % count] = true;
      return plan.pairs ? paired(plan, marks, (a, b) => a || b) : marks;
    });
  };
  return {
    plan,
    curves: once(() => evaluate(plan, resolved, scale, limits)),
    lost: once(() => separation && lost(separation)),
    unusual: once(() => unusual(plan, resolved)),
  };
}

/** Tell which of the curves' entries have limits that mean nothing. */
export function isUnbounded(source: Source, points: number): (id: number) => boolean {
  const [lost, count] = [source.lost(), source.curves().estimate.length];
  if (!lost) return () => false;
  return (id) => !!lost[Math.floor((id * lost.length) / points / count) * points + (id % points)];
}
