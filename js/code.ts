// Fills in the kernel's script, for when no kernel can. effectwidget/widget/code.py writes it.
import { keptPlaces } from "./chart/rows";
import type { LessonScene } from "./explain/scene";
import { valueText } from "./format";
import { type Scene, type Settings, splitHeld } from "./scene";
import type { CaseScene } from "./what_if/scene";
import { type Call, type Ends, type Held, lookup, type Outline, same, type Values } from "./wire";

const LINE = 88;
const CONSTANTS = new Map<unknown, string>([
  [true, "True"],
  [false, "False"],
  [null, "None"],
]);

function literal(value: unknown): string {
  // Levels and their names travel as pairs, since an object would sort keys such as "1".
  if (Array.isArray(value) && value.length && value.every(Array.isArray))
    return `{${value.map((pair) => pair.map(literal).join(": ")).join(", ")}}`;
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (value && typeof value === "object") {
    const pairs = Object.entries(value).map(([key, item]) => `${literal(key)}: ${literal(item)}`);
    return `{${pairs.join(", ")}}`;
  }
  return CONSTANTS.get(value) ?? JSON.stringify(value);
}

function withDates({ predictors }: Outline, held: Held | null): Held | null {
  const written = Object.entries(held ?? {}).map(([name, value]) => {
    const predictor = predictors.find((each) => each.name === name);
    const isDate = predictor?.kind === "number" && predictor.calendar && typeof value === "number";
    return [name, isDate ? valueText(predictor, value) : value];
  });
  return held && Object.fromEntries(written);
}

function written(script: Call[], values: Values): string {
  const lines = script.map((call) => {
    const parts = call.arguments.flatMap((argument) => {
      if (typeof argument === "string") return [argument];
      const { setting, keyword, usual, aliases } = argument;
      if (!keyword) return [literal(lookup(aliases, `${values[setting]}`) ?? values[setting])];
      return same(values[setting], usual) ? [] : [`${keyword}=${literal(values[setting])}`];
    });
    const line = `${call.start}(${parts.join(", ")})`;
    return line.length <= LINE
      ? line
      : `${call.start}(${parts.map((p) => `\n    ${p},`).join("")}\n)`;
  });
  return ["import effectwidget as ew", "", ...lines, "chart"].join("\n");
}

const onPaper = (chosen: Settings) =>
  chosen.size ? { ...chosen, width: null, height: null } : chosen;

export function caseCode({ outline, inForce, profile }: CaseScene): string {
  const [held, pinned] = [inForce.held, inForce.pinned].map((each) => withDates(outline, each));
  return written(profile.script, { ...onPaper(inForce), held, pinned });
}

export function lessonCode({ outline, inForce, lesson }: LessonScene): string {
  const [held, pinned] = [inForce.held, inForce.pinned].map((each) => withDates(outline, each));
  return written(lesson.script, { ...onPaper(inForce), held, pinned, focal: inForce.focal[0] });
}

export function chartCode(scene: Scene, range: Ends): string {
  const { outline, inForce, view } = scene;
  const [held, pinned] = [inForce.held, inForce.pinned].map((each) =>
    withDates(outline, each && splitHeld(each, inForce.focal).off),
  );
  const places = keptPlaces(scene).map((at) => withDates(outline, at));
  const error_at = places.length > 1 ? places : (places[0] ?? null);
  const y_range = inForce.style === "stacked" ? inForce.y_range : range;
  return written(view.script, { ...onPaper(inForce), held, pinned, error_at, y_range });
}
