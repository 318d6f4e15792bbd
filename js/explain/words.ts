// What the Explain tab says beneath its steps, and exports with no kernel.
import { caption, describe, outsideTheData, phrase } from "../captions";
import { labelOf, predictorNamed } from "../controls/toolbar";
import { asFiles, type Exportable } from "../export";
import { filled, percent } from "../format";
import type { Row } from "../wire";
import { casePlace } from "./marks";
import { Writer } from "./phrases";
import type { LessonScene } from "./scene";
import { Sum } from "./sums";
import { madeUp } from "./trying";

export const writerOf = ({ working, lesson }: LessonScene) =>
  new Writer(working().readings, lesson.decimals);

export const sumOf = (scene: LessonScene, equation: number) =>
  new Sum(scene.lesson, scene.working(), writerOf(scene), equation, scene.settings.focal[0]);

const isDetermined = ({ working }: LessonScene) =>
  !Array.from(working().readings.probability).some(Number.isNaN);

/** A sentence for each step. */
export function sentences(scene: LessonScene, equation: number): string[] {
  const [{ lesson, inForce, outline }, writer] = [scene, writerOf(scene)];
  if (!isDetermined(scene)) return ["The model has no prediction for this case.", "", ""];
  const isPlaced = casePlace(scene.result, inForce.held) !== null;
  const traced = filled(
    lesson.words[isPlaced ? "traced" : "unplaced"],
    labelOf({ outline }, inForce.focal[0]),
  );
  const isLost = Array.from(scene.working().readings["reference shown"] ?? []).some(Number.isNaN);
  const sum = writer.write(lesson.sumSentences[equation][+(!!inForce.pinned && !isLost)]);
  return [
    isLost ? `${sum} ${lesson.words.noReference}` : sum,
    writer.write(lesson.link.sentence),
    `${writer.write(lesson.resultSentences[inForce.scale])} ${traced}`,
  ];
}

/** The link's arithmetic, as what is found and how. */
export function linkLines(scene: LessonScene): [string, string][] {
  const lines = isDetermined(scene) ? scene.lesson.link.lines : [];
  return lines.map(([name, line]) => [name, `= ${writerOf(scene).write(line)}`]);
}

export function etaName({ lesson }: LessonScene, equation: number): string {
  return lesson.equations[equation] ? `η (${lesson.equations[equation]})` : "η";
}

export function lessonCaption({ result, inForce, lesson, outline }: LessonScene, rows: Row[]) {
  const [{ words }, { pinned, tried, sampled, level, focal }] = [lesson, inForce];
  const x = predictorNamed({ outline }, focal[0]);
  const parts = [
    Object.keys(tried).length > 0 && words.tried,
    sampled && filled(words.sampled, percent(level, 6)),
    pinned && filled(words.ringed, phrase(outline, x, pinned, "typical")),
    caption(result, rows),
  ];
  return parts.filter(Boolean).join(" ");
}

/** Reasons to doubt the case. The twin of `case_doubts`. */
export function lessonWarnings(scene: LessonScene): string[] {
  const { outline, settings, working } = scene;
  const outside = outsideTheData(outline.predictors, settings.held, "typical");
  const isOdd = !outside.length && Object.keys(settings.held).length && working().isUnusual;
  return [
    ...outline.notices,
    ...outside,
    ...(isOdd ? [outline.notes.unusualCase] : []),
    ...(isDetermined(scene) ? [] : [outline.notes.notEstimable]),
  ];
}

/** The table that `Explanation.table` gives. */
function tidy({ lesson, working, inForce }: LessonScene): [string[], (string | number)[][]] {
  const [{ names, lines }, { rows, values }] = [lesson, working()];
  const isMadeUp = Object.keys(inForce.tried).length > 0;
  const table = lesson.equations.flatMap((_, k) =>
    lines
      .flatMap(({ equation, columns }) => ((equation ?? k) === k ? columns : []))
      .filter((c) => !names.random.includes(c) || rows.some((row) => row[c]))
      .sort((a, b) => a - b)
      .map((c) => {
        const [[value, reference], position] = [rows.map((row) => row[c]), k * rows[0].length + c];
        const slope = values[position];
        return [
          ...(names.equations ? [names.equations[k]] : []),
          ...[names.columns[c], value, slope, value * slope],
          ...(inForce.pinned ? [reference, (value - reference) * slope] : []),
          ...(isMadeUp ? [slope === lesson.values[position] ? "False" : "True"] : []),
        ];
      }),
  );
  const header = [
    ...(names.equations ? ["equation"] : []),
    ...["term", "value", "coefficient", "contribution"],
    ...(inForce.pinned ? ["versus_value", "difference"] : []),
    ...(isMadeUp ? ["made_up"] : []),
  ];
  return [header, table];
}

/** The table, and the equation as `Steps.worked` writes it. */
export function lessonFiles(scene: LessonScene): Exportable {
  const { outline, lesson, inForce } = scene;
  const sums = lesson.equations.flatMap((_, k) => {
    const sum = sumOf(scene, k);
    const lines = sum.byColumn().map((addend, i) => {
      const text = sum.written(addend, !i);
      return i ? ["", text, addend.label] : [etaName(scene, k), `= ${text}`, addend.label];
    });
    return [...lines, ["", `= ${sum.writer.amount(sum.total)}`, ""]];
  });
  const rows = [...sums, ...linkLines(scene).map((line) => [...line, ""])];
  const where = [inForce.held, inForce.pinned].flatMap((held, i) => {
    const phrases = held && describe(outline, outline.predictors, held, "typical").join(", ");
    return phrases === null ? [] : [filled(outline.notes[i ? "versus" : "held"], phrases)];
  });
  const link = sentences(scene, 0)[1];
  return {
    name: `explain ${outline.response}`,
    csv: asFiles(outline, ...tidy(scene)).csv,
    table: { header: ["Quantity", "Arithmetic", "Term"], rows, numeric: [false, false, false] },
    notes: [
      ...madeUp(scene),
      ...where,
      link,
      lesson.link.key,
      ...outline.remarks,
      ...outline.cautions,
    ],
    spec: null,
  };
}
