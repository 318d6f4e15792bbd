// Finds, in what the kernel has sent, everything needed to draw the Explain tab.
import { covers, resolve } from "../evaluator/held";
import { hasValues } from "../options";
import { findScene, type Scene, type Settings } from "../scene";
import { once } from "../source";
import type { Sent } from "../store";
import { lookup, type Outline, same } from "../wire";
import type { Knob, Lesson, LessonNumbers, Working } from "./shapes";
import { valuesWith, work } from "./working";

/** The result's scene, under the settings as they were chosen. */
export interface LessonScene extends Scene {
  /** The third step, which is a chart along x alone. */
  result: Scene;
  lesson: Lesson;
  numbers: LessonNumbers;
  /** Those of the term on screen. */
  knobs: Knob[];
  working(): Working;
}

function findWorking({
  lesson,
  numbers,
  result,
  inForce,
}: Omit<LessonScene, "working">): (() => Working) | null {
  const { outline, level, source } = result;
  const { held, pinned, tried, sampled, scale } = inForce;
  const [{ plan }, along] = [numbers, source.plan];
  if (!plan || !along) {
    const at = [inForce.focal[0], scale, level.level, result.settings.sampled];
    const wanted = [held, pinned, at, [...valuesWith(lesson, tried)]];
    const found = numbers.worked.find((w) => same([w.held, w.versus, w.at, [...w.values]], wanted));
    return found ? () => found : null;
  }
  const cases = (pinned ? [held, pinned] : [held]).map((values) => resolve(outline, values));
  const needsSpread = (sampled || Object.keys(tried).length > 0) && !lesson.whyNoSpread;
  if (!cases.every((values) => covers(plan, values)) || (needsSpread && !numbers.precision))
    return null;
  // The arithmetic ends at the curve of the mean coefficients, and not at the posterior mean.
  const draws = outline.draws?.map((each) => each && { ...each, isPosterior: false });
  const wanted = { cases, tried, sampled, scale, limits: { ...level, draws } };
  return once(() => work(lesson, { ...numbers, plan }, along, wanted));
}

/** Null means that the kernel must be asked. `sources` are tried in turn. */
export function findLessonScene(
  outline: Outline,
  sources: Sent[],
  settings: Settings,
): LessonScene | null {
  const { refusals } = outline.tabs.find(({ name }) => name === "explain") ?? { refusals: {} };
  const usual = Object.keys(refusals).map((name) => [name, outline.defaults[name]]);
  // The twin of `_along_x` in effectwidget/widget/tabs/explain.py.
  const alongX = {
    ...Object.fromEntries(usual),
    focal: settings.focal.slice(0, 1),
    style: "lines",
  };
  const charts = sources.map(
    (sent) => () => findScene({ outline, ...sent }, { ...settings, ...alongX }),
  );
  const result = charts.reduce<Scene | null>((found, find) => found ?? find(), null);
  for (const { lessons, lessonNumbers: numbers } of sources) {
    const lesson = lessons.find(({ look }) => hasValues(settings, look));
    if (!result || !lesson || !numbers) continue;
    const knobs = lesson.knobs.filter((k) => k.predictors.every((n) => settings.focal.includes(n)));
    const tried = knobs.flatMap(({ name }) => {
      const value = lookup(settings.tried, name);
      return value === undefined ? [] : [[name, value]];
    });
    const sampled = settings.sampled && !lesson.whyNoSpread;
    const inForce = { ...result.inForce, tried: Object.fromEntries(tried), sampled };
    const scene = { ...result, settings, inForce, result, lesson, numbers, knobs };
    const working = findWorking(scene);
    if (working) return { ...scene, working };
  }
  return null;
}
