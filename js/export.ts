// Downloads of what is on screen.
import { caption, gaps, holding } from "./captions";
import type { Plot } from "./chart/plot";
import { keptRows, positions } from "./chart/rows";
import { drawOnce } from "./chart/vega";
import { button, disclosure, h } from "./controls/dom";
import { holm, pValue } from "./evaluator/tests";
import { number, printable } from "./format";
import type { Scene } from "./scene";
import type { Store } from "./store";
import { toLatex, toMarkdown } from "./tables";
import type { Shown } from "./tabs/tab";
import { columnsOf, type Escapes, type Outline, type Printed, type Spec } from "./wire";

const TABLES = ["CSV", "LaTeX", "Markdown"];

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
  const curves = scene.source.curves();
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
    return [statistic, scene.source.pValues?.[id] ?? pValue(statistic, law)];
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

/** The twin of `titled` in effectwidget/charts/style.py. */
export function titled(title: string | null, text: string, width: number): Spec {
  const most = Math.max(40, Math.floor((width - 20) / 5.4));
  const lines = printable(text).match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S+`, "g")) ?? [];
  if (title)
    return {
      text: printable(title),
      subtitle: lines,
      fontSize: 15,
      subtitleFontSize: 11,
      offset: 12,
    };
  return {
    text: lines,
    orient: "bottom",
    fontSize: 11,
    fontWeight: "normal",
    color: "#57606a",
    offset: 14,
  };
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
    notes: [level.caption, holding(scene), ...outline.remarks, ...outline.cautions].filter(Boolean),
    spec: {
      ...withoutHidden(plot.sized({ ...plot.drawn, cursors: keptRows(scene) }), scene),
      title: titled(settings.title, text, plot.drawnWidth),
      data: { values: JSON.parse(JSON.stringify(rows)) },
    },
  };
}

function download(name: string, content: BlobPart, type: string) {
  const url = URL.createObjectURL(new Blob([content], { type }));
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 10_000);
}

export interface Exportable {
  name: string;
  csv: string;
  table: Printed;
  notes: string[];
  spec: Spec | null;
}

async function save(
  format: string,
  { name, csv, table, notes, spec }: Exportable,
  escapes: Escapes,
) {
  const stem =
    name
      .replace(/[^\p{L}\p{N}]+/gu, "-")
      .replace(/^-|-$/g, "")
      .slice(0, 80) || "effect";
  if (format === "CSV") return download(`${stem}.csv`, csv, "text/csv");
  if (format === "LaTeX")
    return download(`${stem}.tex`, toLatex(table, notes, escapes), "text/x-tex");
  if (format === "Markdown")
    return download(`${stem}.md`, toMarkdown(table, notes, escapes), "text/markdown");
  if (!spec) return;
  if (format === "Vega-Lite") {
    const whole = { $schema: "https://vega.github.io/schema/vega-lite/v6.json", ...spec };
    return download(`${stem}.json`, JSON.stringify(whole, null, 1), "application/json");
  }
  const copy = structuredClone(spec);
  if (format === "SVG")
    return download(`${stem}.svg`, await drawOnce(copy, (v) => v.toSVG()), "image/svg+xml");
  const canvas = await drawOnce(copy, (view) => view.toCanvas(3));
  canvas.toBlob((blob) => blob && download(`${stem}.png`, blob, "image/png"));
}

export function exportMenu(
  store: Store,
  source: () => Exportable | Promise<Exportable>,
  charted: boolean,
) {
  const menu = h("div", { class: "ew-menu" });
  const { opener, toggle } = disclosure("Export", menu);
  for (const format of charted ? ["SVG", "PNG", "Vega-Lite", ...TABLES] : TABLES) {
    const pick = () => {
      toggle(false);
      opener.focus();
      const saving = async () => save(format, await source(), store.outline.escapes);
      saving().catch((error) => store.report(`The export failed: ${error.message}`));
    };
    menu.append(button(format, pick));
  }
  const element = h("div", { class: "ew-export" }, opener, menu);
  element.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget && !element.contains(relatedTarget as Node)) toggle(false);
  });
  return element;
}
