// What is on screen, as a table and a whole chart, for when no kernel can make those.
import { caption, chosenCaption, gaps, holding } from "./captions";
import type { Plot } from "./chart/plot";
import { keptRows, positions } from "./chart/rows";
import { holm, pValue } from "./evaluator/tests";
import { number, printable } from "./format";
import type { Scene, Settings } from "./scene";
import type { Shown } from "./tabs/tab";
import {
  columnsOf,
  type Escapes,
  type Outline,
  type Printed,
  type Spec,
  type Surround,
} from "./wire";

function toCsv(rows: (string | number)[][], escapes: Escapes): string {
  const [formula, plain] = [
    new RegExp(`^(?:${escapes.formula})`),
    new RegExp(`^${escapes.number}$`),
  ];
  const cell = (value: string | number) => {
    if (typeof value === "number")
      return Number.isNaN(value) ? "" : `${value}`.replace("Infinity", "inf");
    const text = formula.test(value) && !plain.test(value) ? `'${value}` : value;
    return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}

/** The table that `Effect.table` gives, as its header and then its rows. */
function sceneTable(scene: Scene): [string[], ...(string | number)[][]] {
  const { view, scale } = scene;
  const { p_value, ...curves } = scene.source.curves();
  const columns = columnsOf(curves);
  const dimensions = view.axes.map(({ column, values }) => ({ column, values }));
  if (scale.outcomes) dimensions.push({ column: "outcome", values: scale.outcomes });
  if (view.models) dimensions.push({ column: "model", values: view.models });
  const sizes = dimensions.map(({ values }) => values.length);
  const modelFirst = <T>(cells: T[]) =>
    view.models ? [...cells.slice(-1), ...cells.slice(0, -1)] : cells;
  const ids = Array.from({ length: curves.estimate.length / sizes[0] }, (_, curve) =>
    view.tablePoints.map((point) => curve * sizes[0] + point),
  );
  const alone = (id: number) => {
    const statistic = curves.std_error[id] > 0 ? curves.estimate[id] / curves.std_error[id] : NaN;
    const { laws } = scene.level;
    const law = laws[Math.floor((id * laws.length) / curves.estimate.length)];
    const drawn = p_value?.[id] ?? NaN;
    return [statistic, Number.isNaN(drawn) ? pValue(statistic, law) : drawn];
  };
  const tested = (id: number) => {
    if (!view.tests) return [];
    if (scene.settings.quantity !== "adjusted" || scene.level.bands !== "pointwise")
      return alone(id);
    // The comparisons at a point lie along the grid's last axis.
    const last = view.axes.length - 1;
    const [at, step] = [
      positions(id, sizes)[last],
      sizes.slice(0, last).reduce((a, b) => a * b, 1),
    ];
    const family = Array.from({ length: sizes[last] }, (_, k) => alone(id + (k - at) * step)[1]);
    return [alone(id)[0], holm(family)[at]];
  };
  const rows = ids
    .flat()
    .map((id) => [
      ...modelFirst(positions(id, sizes).map((at, d) => dimensions[d].values[at])),
      ...columns.map(([, values]) => values[id]),
      ...tested(id),
    ]);
  const labels = modelFirst(dimensions.map(({ column }) => column));
  const names = columns.map(([name]) => name);
  return [[...labels, ...names, ...(view.tests ? ["statistic", "p_value"] : [])], ...rows];
}

/** A tidy table as CSV, and rounded for print as `printed_frame` rounds it. */
export function asFiles(
  { escapes }: Outline,
  header: string[],
  rows: (string | number)[][],
): Pick<Exportable, "csv" | "table"> {
  const printed = (value: string | number, i: number) => {
    if (typeof value === "string") return value;
    const text = Number.isNaN(value)
      ? ""
      : number(value, i < header.lastIndexOf("estimate") ? 6 : 4);
    return text.replaceAll("-", "−").replace("Infinity", "∞");
  };
  return {
    csv: toCsv([header, ...rows], escapes),
    table: {
      header,
      rows: rows.map((row) => row.map(printed)),
      numeric: rows[0].map((value) => typeof value === "number"),
    },
  };
}

/** Fill in the caption under a chart, or under its title. */
export function titled({ title }: Surround, chosen: Settings, ours: string, width: number): Spec {
  if (!title) return {};
  const [key, size] = chosen.title
    ? ["subtitle", title.subtitleFontSize]
    : ["text", title.fontSize];
  const most = Math.max(16, Math.floor((width - 20) / 0.49 / (size ?? 11)));
  const line = new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S+`, "g");
  const lines = printable(chosenCaption(chosen, ours)).match(line);
  return { title: lines ? { ...title, [key]: lines } : title };
}

/** Take hidden outcomes out of the legends. On screen they stay, so as to be brought back. */
export function withoutHidden(spec: Spec, { scale, hidden }: Shown): Spec {
  const values = scale.curveLabels?.filter((label) => !hidden.includes(label));
  const trimmed = (_: string, part: Spec | null) =>
    part?.field === "outcome" && part.legend
      ? { ...part, legend: { ...(part.legend as Spec), values } }
      : part;
  return hidden.length ? JSON.parse(JSON.stringify(spec), trimmed) : spec;
}

/** The chart on screen: its table, and a whole Vega-Lite specification with its caption. */
export function chartFiles(plot: Plot): Exportable {
  if (!plot.drawn) throw new Error("nothing has been drawn yet");
  const { scene, rows } = plot.drawn;
  const [{ level, outline, settings, view }, [header, ...table]] = [scene, sceneTable(scene)];
  const text = [caption(scene, rows), ...gaps(scene, "blank"), ...outline.cautions].join(" ");
  return {
    name: [view.tests ? settings.quantity : "effect", ...settings.focal].join(" "),
    ...asFiles(outline, header, table),
    notes: [
      level.caption,
      view.tests ? level.pNote : "",
      holding(scene),
      ...outline.remarks,
      ...outline.cautions,
    ].filter(Boolean),
    spec: {
      ...withoutHidden(plot.sized({ ...plot.drawn, cursors: keptRows(scene) }), scene),
      ...titled(view.surround, settings, text, plot.drawnWidth),
      data: { values: JSON.parse(JSON.stringify(rows)) },
    },
  };
}

export interface Exportable {
  name: string;
  csv: string;
  table: Printed;
  notes: string[];
  spec: Spec | null;
}
