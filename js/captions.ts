// The words round a chart. effectwidget/displays/presentation/captions.py sends the caption's
// sentences, and these fill in what the sliders change.
import { resolveOne } from "./evaluator/held";
import { filled, number, percent, valueText } from "./format";
import { hasBands, type Scene, type Settings } from "./scene";
import { isUnbounded } from "./source";
import { type Held, lookup, type Outline, type Predictor, type Row } from "./wire";

/** Give the name that a chart shows for one of a predictor's values. */
export const named = ({ names }: Predictor, text: string) => lookup(names, text) ?? text;

/** Say where a predictor is held, without naming it. The twin of `HeldValues.setting`. */
export function setting(outline: Outline, predictor: Predictor, held: Held): string {
  const value = lookup(held, predictor.name);
  if (value === undefined) return predictor.setting;
  if (predictor.kind === "number") return named(predictor, valueText(predictor, value as number));
  if (typeof value === "string") {
    if (predictor.levels.includes(value)) return named(predictor, value);
    return value === "equal" ? predictor.equalSetting : predictor.sampleSetting;
  }
  const weights = resolveOne(predictor, value, outline.factors) as number[];
  const shares = predictor.levels.map((l, i) => `${percent(weights[i])} ${named(predictor, l)}`);
  if (weights.length === 2) return shares[+(weights[1] > weights[0])];
  return shares.filter((_, i) => weights[i]).join(" / ");
}

export function phrase(outline: Outline, predictor: Predictor, held: Held, over: string): string {
  if (Object.hasOwn(held, predictor.name))
    return `${predictor.label} ${setting(outline, predictor, held)}`;
  return over === "sample" ? predictor.inSample : predictor.phrase;
}

/** This stands for our caption, inside the user's. */
export const OURS = "{caption}";

/** Give the caption that the user asked for, which may be ours or none. */
export const chosenCaption = ({ caption }: Settings, ours: string) =>
  caption === true ? ours : (caption || "").replaceAll(OURS, () => ours);

function heldPredictors({ outline, settings }: Scene): Predictor[] {
  return outline.predictors.filter(({ name }) => !settings.focal.includes(name));
}

const MOST_TYPICAL_LISTED = 8;

/** The twin of `HeldValues.describe`. */
export function describe(
  outline: Outline,
  predictors: Predictor[],
  held: Held,
  over: string,
): string[] {
  const usual = predictors.filter(
    (p) => !Object.hasOwn(held, p.name) && !(p.kind === "factor" && p.grouping),
  );
  const phrases = (some: Predictor[]) => some.map((p) => phrase(outline, p, held, over));
  if (usual.length <= MOST_TYPICAL_LISTED) return phrases(predictors);
  const shares = outline.factors === "equal" ? "equal shares" : "the sample's shares";
  const where = [
    ...(usual.some(({ kind }) => kind === "number") ? [`their ${outline.typical}s`] : []),
    ...(usual.some(({ kind }) => kind === "factor") ? [shares] : []),
  ];
  return [
    ...phrases(predictors.filter((p) => !usual.includes(p))),
    `others at ${where.join(" or ")}`,
  ];
}

export function holding(scene: Scene): string {
  const { held, over } = scene.settings;
  const others = heldPredictors(scene).filter(
    (p) => over !== "sample" || Object.hasOwn(held, p.name) || (p.kind === "factor" && p.grouping),
  );
  const phrases = describe(scene.outline, others, held, over).join(", ");
  const { notes } = scene.outline;
  if (over !== "sample") return phrases && filled(notes.held, phrases);
  return phrases ? filled(notes.averagedWith, phrases) : notes.averaged;
}

export function offTheAxis({ notes }: Outline, tails: string[]): string {
  return tails.length ? filled(notes.tails, tails.join("; ")) : "";
}

export function notShown({ notes }: Outline, hidden: string[]): string {
  return hidden.length ? filled(notes.hidden, hidden.join(", ")) : "";
}

/** Say how the pinned values differ from the present ones. */
function referenceNote(
  outline: Outline,
  predictors: Predictor[],
  { held, pinned }: Settings,
  over: string,
): string {
  const faint = predictors
    .map((p) => phrase(outline, p, pinned ?? held, over))
    .filter((text, i) => text !== phrase(outline, predictors[i], held, over));
  return filled(outline.notes.pinned, faint.join(", ") || "the same values");
}

export function caption(scene: Scene, rows: Row[]): string {
  const { inForce, outline, view, span, scale } = scene;
  const banded = hasBands(scene);
  const painted = rows.some(({ low }) => typeof low === "number");
  const spanned = view.surface ? span.note && outline.notes.surface : span.note;
  return [
    banded && (painted || !view.hasCovariance) && scene.level.caption,
    holding(scene),
    ...outline.remarks,
    ...scale.notes,
    ...(banded ? scale.bandNotes : []),
    scene.pinned && referenceNote(outline, heldPredictors(scene), inForce, inForce.over),
    (inForce.style !== "stacked" || inForce.percentiles) && spanned,
    offTheAxis(outline, span.tails),
    inForce.overlay && outline.notes[inForce.overlay],
    notShown(outline, scene.hidden),
  ]
    .filter(Boolean)
    .join(" ");
}

export function outsideTheData(predictors: Predictor[], held: Held, over: string): string[] {
  return predictors.flatMap((p) => {
    if (p.kind !== "number" || p.isOffset) return [];
    const value = lookup(held, p.name) ?? (over === "typical" ? p.typical : undefined);
    if (typeof value !== "number" || (value >= p.low && value <= p.high)) return [];
    const range = `${valueText(p, p.low)} to ${valueText(p, p.high)}`;
    return `${p.name} = ${valueText(p, value)} is outside the data (${range}), so the model is extrapolating.`;
  });
}

/** The twin of `Calculation.oddity`. */
function oddity(scene: Scene): string[] {
  const { settings, source, outline } = scene;
  if (!heldPredictors(scene).some(({ name }) => Object.hasOwn(settings.held, name))) return [];
  const marks = Array.from(source.unusual());
  const share = marks.filter(Boolean).length / marks.length;
  return share > 0.5 ? [outline.notes[share === 1 ? "unusualChart" : "unusualMostly"]] : [];
}

/** Reasons to doubt what is drawn. */
export function warnings(scene: Scene): string[] {
  const outside = outsideTheData(heldPredictors(scene), scene.settings.held, scene.settings.over);
  return [
    ...scene.outline.notices,
    ...scene.view.warnings,
    ...(outside.length ? outside : oddity(scene)),
    ...gaps(scene, "notEstimable"),
  ];
}

/** Explain what is missing from the chart; `blank` names the long note or the brief one. */
export function gaps(scene: Scene, blank: "notEstimable" | "blank"): string[] {
  const { span, view, outline, source } = scene;
  const { estimate, conf_low, conf_high } = source.curves();
  const isDrawn = (id: number) => span.zones[id % span.zones.length] !== "0";
  const banded = hasBands(scene);
  const isEndless = (value: number, id: number) => Math.abs(value) === Infinity && isDrawn(id);
  const isLost = isUnbounded(source, span.zones.length);
  const missing = {
    [blank]: estimate.some((value, id) => Number.isNaN(value) && isDrawn(id)),
    endless:
      banded &&
      [conf_low, conf_high].some((end) => end.some((v, id) => isEndless(v, id) && !isLost(id))),
    separated: banded && view.hasCovariance && estimate.some((_, id) => isLost(id) && isDrawn(id)),
  };
  return Object.keys(missing).flatMap((name) => (missing[name] ? [outline.notes[name]] : []));
}

/** Name a point's focal values, as [predictor, value] pairs. */
export function coordinates({ outline, view }: Scene, row: Row): [string, string][] {
  return view.axes.map(({ name }, a) => {
    const value = row[a ? `group${a}` : "x"] as string | number;
    const predictor = outline.predictors.find((p) => p.name === name);
    const numeric = predictor?.kind === "number" && typeof value === "number";
    const text = numeric ? valueText(predictor, value, predictor.digits) : String(value);
    return [predictor?.label ?? name, text];
  });
}

export function interval(scene: Scene, { low, high }: Row): string {
  if (typeof low !== "number" || typeof high !== "number") return "no interval";
  return `${scene.level.name} ${number(low)} to ${number(high)}`;
}

/** Say in plain words who a point is, and what the model expects of them. */
export function sentence(scene: Scene, row: Row): string {
  const { scale, settings } = scene;
  const who = coordinates(scene, row).map((pair) => pair.join(" "));
  const others = settings.over === "sample" ? "averaged over the sample" : "the rest as held";
  if (heldPredictors(scene).length) who.push(others);
  const what = scale.phrases[scale.curveLabels?.indexOf(row.outcome as string) ?? 0];
  const start = row.model === undefined ? "With" : `In the model ${row.model}, with`;
  if (typeof row.estimate !== "number")
    return `${start} ${who.join(", ")}, the data cannot determine the ${what}.`;
  const list = who.length > 1 ? `${who.slice(0, -1).join(", ")} and ${who.at(-1)}` : who[0];
  return `${start} ${list}, the ${what} is ${number(row.estimate)} (${interval(scene, row)}).`;
}

/** Read out the error distribution's slices, as [region, probability] pairs. */
export function slicesSentence({ scale }: Scene, slices: [number, number][]): string {
  const parts = slices.map(([region, share]) => `${share.toFixed(2)} for ${scale.regions[region]}`);
  return parts.length ? ` That gives probabilities of ${parts.join(", ")}.` : "";
}
