// Finds, in what the kernel has sent, everything needed to draw the What if tab.
import { evaluateCases, unusual } from "../evaluator/evaluate";
import { covers, resolve } from "../evaluator/held";
import { hasValues, onScale } from "../options";
import { type Settings, splitHeld } from "../scene";
import { findSource, once, type Source } from "../source";
import type { Shown } from "../tabs/tab";
import {
  type Curves,
  type Level,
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
  /** The case; or the case, the reference and their difference. On the scale, and as the answer. */
  cases: () => Curves;
  answer: () => Curves;
  isUnusual: () => boolean;
  /** Each panel's curves through the case, and then through the reference. */
  panels: Source[][];
}

function findCases({ cases }: ProfileNumbers, outline: Outline, settings: Settings, level: Level) {
  const { held, pinned } = settings;
  if (cases.plan) {
    const [plan, sets] = [cases.plan, pinned ? [held, pinned] : [held]];
    const resolved = sets.map((values) => resolve(outline, values));
    if (!resolved.every((values) => covers(plan, values))) return null;
    const on = (scale: string) => once(() => evaluateCases(plan, resolved, scale, level.critical));
    const answer = on("probability");
    const isUnusual = once(() => unusual(plan, resolved[0])[0]);
    return {
      cases: settings.scale === "probability" ? answer : on(settings.scale),
      answer,
      isUnusual,
    };
  }
  const [shown, answer] = [settings.scale, "probability"].map((scale) =>
    cases.computed?.find((sent) =>
      same([sent.scale, sent.held, sent.versus], [scale, held, pinned]),
    ),
  );
  if (!shown || !answer || cases.level !== level.level) return null;
  return {
    cases: () => shown.curves,
    answer: () => answer.curves,
    isUnusual: () => !!shown.unusual?.[0],
  };
}

/** Null means that the kernel must be asked. */
export function findCaseScene(
  outline: Outline,
  profiles: Profile[],
  numbers: ProfileNumbers | null,
  settings: Settings,
): CaseScene | null {
  const profile = profiles.find(({ look }) => hasValues(settings, look));
  const scale = profile?.scales[settings.scale];
  const level = numbers?.levels.find((l) => l.level === settings.level && l.bands === "pointwise");
  if (!profile || !numbers || !scale || !level) return null;
  const cases = findCases(numbers, outline, settings, level);
  if (!cases) return null;
  const asked = { outline, scale: settings.scale, level, separation: profile.separation };
  const sets = settings.pinned ? [settings.held, settings.pinned] : [settings.held];
  const panels = profile.panels.map(({ name }, p) =>
    sets.map((held) => findSource(numbers.panels[p], asked, splitHeld(held, [name]).off)),
  );
  if (panels.flat().includes(null)) return null;
  const shown = { ...onScale(outline, settings, scale, scale.refusals), levels: numbers.levels };
  return { ...shown, ...cases, outline, profile, scale, level, panels: panels as Source[][] };
}

/** Whether the answer's own keys can stand for the legend. */
export const isKeyed = ({ monochrome, palette, legend }: Settings) =>
  !monochrome && !palette && legend === true;
