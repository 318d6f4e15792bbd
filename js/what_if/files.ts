// What the What if tab says under its panels, and exports with no kernel.
import { describe, notShown, offTheAxis, outsideTheData } from "../captions";
import { asFiles, type Exportable, titled, withoutHidden } from "../export";
import { filled, printable } from "../format";
import { columnsOf, type Spec } from "../wire";
import { answerSentences, sideBySide } from "./answer";
import type { CaseFrame, ProfilePlot } from "./plot";
import { titleRows } from "./rows";
import type { CaseScene } from "./scene";

const CASES = ["held", "versus", "difference"];

/** Reasons to doubt the case. The twin of `WhatIf.notices`. */
export function caseWarnings(scene: CaseScene): string[] {
  const { outline, settings } = scene;
  const outside = outsideTheData(outline.predictors, settings.held, "typical");
  const isOdd = !outside.length && Object.keys(settings.held).length && scene.isUnusual();
  return [
    ...outline.notices,
    ...outside,
    ...(isOdd ? [outline.notes.unusualCase] : []),
    ...(scene.cases("probability").estimate.some(Number.isNaN) ? [outline.notes.notEstimable] : []),
  ];
}

export function caption({ scene, rows, count }: CaseFrame, start: string): string[] {
  const { outline, settings, level } = scene;
  return [
    level.caption, // even without bands, since the answer has limits
    start,
    ...(scene.inForce.intervals ? scene.scale.bandNotes : []),
    settings.pinned && outline.notes.reference,
    settings.pinned && scene.profile.predicts && outline.notes.unpredicted,
    offTheAxis(
      outline,
      scene.profile.panels.slice(0, count).flatMap(({ tails }) => tails),
    ),
    rows.at(-1)?.kind === "veil" && outline.notes.faded,
    notShown(outline, scene.hidden),
    ...outline.remarks,
  ].filter((part): part is string => !!part);
}

/** Set two cases side by side above their panels, as effectwidget/charts/comparison.py does. */
function withComparison({ params, config, description, ...panels }: Spec, scene: CaseScene): Spec {
  const { table, stacking } = scene.profile.comparison;
  if (!scene.settings.pinned) return { params, config, description, ...panels };
  const values = sideBySide(scene).flatMap((cells, line) =>
    cells.map((text, column) => ({
      line,
      column,
      text: printable(text),
      strong: !(line && column),
    })),
  );
  return {
    // Inside a concatenation, Vega-Lite gives the panels' own width another name.
    params: [...params, { name: "child_width", value: panels.spec.width }],
    config,
    description,
    ...stacking,
    concat: [{ ...table, data: { values } }, panels],
  };
}

/** The table that `WhatIf.table` gives, and the panels on screen. */
export function caseFiles(plot: ProfilePlot): Exportable {
  const { drawn } = plot;
  if (!drawn) throw new Error("nothing has been drawn yet");
  const { scene, rows, count } = drawn;
  const [{ outline, settings, profile, scale }, curves] = [
    scene,
    scene.cases(scene.settings.scale),
  ];
  const [cases, outcomes] = [curves.estimate.length / scale.series.length, scale.outcomes];
  const table = Array.from(curves.estimate, (_, id) => {
    const [series, each] = [Math.floor(id / cases), outcomes?.length ?? 1];
    const labels = [
      profile.models?.[Math.floor(series / each)],
      CASES[id % cases],
      outcomes?.[series % each],
    ];
    return [
      ...labels.filter((label) => label !== undefined),
      ...columnsOf(curves).map(([, values]) => values[id]),
    ];
  });
  const names = Object.keys(curves);
  const header = [profile.models && "model", "case", outcomes && "outcome", ...names];
  const where = [settings.held, settings.pinned].flatMap((held, i) => {
    const phrases = held && describe(outline, outline.predictors, held, "typical").join(", ");
    return phrases === null ? [] : [filled(outline.notes[i ? "versus" : "held"], phrases)];
  });
  const doubts = caseWarnings(scene).slice(outline.notices.length);
  const cautions = [
    ...outline.cautions,
    ...doubts.map((text) => `Caution: ${text.split(". ")[0].replace(/\.$/, "")}.`),
  ];
  const text = [
    ...(settings.pinned ? [] : answerSentences(scene)),
    ...caption(drawn, outline.notes.profile),
    ...cautions,
  ];
  return {
    name: `what if ${outline.response}`,
    ...asFiles(
      outline,
      header.filter((name) => name !== null),
      table,
    ),
    notes: [scene.level.caption, ...where, ...outline.remarks, ...cautions],
    spec: {
      ...withComparison(withoutHidden(plot.sized(drawn), scene), scene),
      ...titled(profile.surround, settings, text.join(" "), plot.drawnWidth),
      data: { values: [...rows, ...titleRows(scene, count)] },
    },
  };
}
