// Finds, in what the kernel has sent, everything needed to draw the What if tab.

import { evaluateCases, unusual } from "../evaluator/evaluate";
import { covers, resolve } from "../evaluator/held";
import { hasValues, onScale } from "../options";
import { forGroups, type Settings, splitHeld } from "../scene";
import { findSource, once, type Source } from "../source";
import type { Shown } from "../tabs/tab";
import {
  type Curves,
  type Level,
  type Numbers,
  type Outline,
  type Profile,
  type ProfileNumbers,
  type ProfileScale,
  same,
} from "../wire";

export interface CaseScene extends Shown {
  outline: Outline;
  profile: Profile;
  scale: ProfileScale;
  level: Level;
  /** The case; or the case, the reference and their difference. */
  cases: (scale: string) => Curves;
  isUnusual: () => boolean;
  /** Each panel's curves through the case, and then through the reference. */
  panels: Source[][];
}

/** `scales` are those on which the cases will be wanted. */
function findCases(
  cases: Numbers,
  outline: Outline,
  settings: Settings,
  level: Level,
  scales: string[],
) {
  const { held, pinned } = settings;
  if (cases.plan) {
    const [plan, sets] = [cases.plan, pinned ? [held, pinned] : [held]];
    const resolved = sets.map((values) => resolve(outline, values));
    if (!resolved.every((values) => covers(plan, values))) return null;
    const on = scales.map((name) =>
      once(() => {
        const found = evaluateCases(plan, resolved, name, { ...level, draws: outline.draws });
        // Two new cases would share one error, so their difference has no interval.
        if (pinned && level.bands === "prediction")
          for (const column of [found.std_error, found.conf_low, found.conf_high])
            for (let id = 2; id < column.length; id += 3) column[id] = Number.NaN;
        return found;
      }),
    );
    const isUnusual = once(() => unusual(plan, resolved[0])[0]);
    return { cases: (scale: string) => on[scales.indexOf(scale)](), isUnusual };
  }
  const found = scales.flatMap(
    (scale) =>
      cases.computed?.find((s) => same([s.scale, s.held, s.versus], [scale, held, pinned])) ?? [],
  );
  if (found.length < scales.length || cases.level !== level.level) return null;
  return {
    cases: (scale: string) => found[scales.indexOf(scale)].curves,
    isUnusual: () => !!found[0].unusual?.[0],
  };
}

/** Null means that the kernel must be asked. */
export function findCaseScene(
  outline: Outline,
  profiles: Profile[],
  numbers: ProfileNumbers | null,
  settings: Settings,
  offline: string | null,
): CaseScene | null {
  const bands = settings.bands === "prediction" ? "prediction" : "pointwise";
  const profile = profiles.find(
    (p) =>
      hasValues(settings, p.look) &&
      p.groups === settings.groups &&
      p.predicts === (bands === "prediction"),
  );
  const scale = profile?.scales[settings.scale];
  const level = numbers?.levels.find((l) => l.level === settings.level && l.bands === bands);
  if (!profile || !numbers || !scale || !level) return null;
  const isOtherRange = profile.wholeRange !== settings.whole_range;
  if (isOtherRange && !offline) return null;
  const scales = [...new Set([settings.scale, ...profile.answers.map(({ scale }) => scale)])];
  const cases = findCases(numbers.cases, outline, settings, level, scales);
  if (!cases) return null;
  const asked = { outline, scale: settings.scale, level, separation: profile.separation };
  const sets = settings.pinned ? [settings.held, settings.pinned] : [settings.held];
  const panels = profile.panels.map(({ name }, p) =>
    sets.map((held) => findSource(numbers.panels[p], asked, splitHeld(held, [name]).off)),
  );
  if (panels.flat().includes(null)) return null;
  const refusals = {
    ...scale.refusals,
    ...(offline && !profile.wholeRange && { whole_range: offline }),
  };
  const shown = { ...onScale(outline, settings, scale, refusals), levels: numbers.levels };
  return {
    ...shown,
    ...cases,
    outline: forGroups(outline, settings),
    profile,
    scale,
    level,
    panels: panels as Source[][],
  };
}

/** Whether the answer's own keys can stand for the legend. */
export const isKeyed = ({ monochrome, palette, legend }: Settings) =>
  !monochrome && !palette && legend === true;
