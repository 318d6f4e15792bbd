// Tables for the clipboard, and as LaTeX and Markdown with the escapes of effectwidget/tables.py.
import { h } from "./controls/dom";
import { printable } from "./format";
import type { Escapes, Printed } from "./wire";

const onOneLine = (text: string) => printable(text).trim().replace(/\s+/g, " ");
const escaping = (escapes: Record<string, string>) => (text: string) =>
  [...onOneLine(text)].map((character) => escapes[character] ?? character).join("");

export function toLatex({ header, rows, numeric }: Printed, notes: string[], { latex }: Escapes) {
  const escaped = escaping(latex);
  const line = (cells: string[]) => `${cells.map(escaped).join(" & ")} \\\\`;
  return [
    ...notes.map((note) => `% ${onOneLine(note).replaceAll("^^", "^ ^")}`),
    `\\begin{tabular}{${numeric.map((right) => (right ? "r" : "l")).join("")}}`,
    "\\toprule",
    line(header),
    "\\midrule",
    ...rows.map(line),
    "\\bottomrule",
    "\\end{tabular}\n",
  ].join("\n");
}

export function toMarkdown({ header, rows, numeric }: Printed, notes: string[], escapes: Escapes) {
  const escaped = escaping(escapes.markdown);
  const line = (cells: string[]) => `| ${cells.map(escaped).join(" | ")} |`;
  const sides = numeric.map((right) => (right ? "---:" : ":---"));
  const lines = [line(header), line(sides), ...rows.map(line), "", escaped(notes.join(" "))];
  return `${lines.join("\n").trimEnd()}\n`;
}

/** A table with a journal's three rules. Word keeps only the styles that are written inline. */
export function toHtml({ header, rows, numeric }: Printed, notes: string[]): string {
  const line = (cells: string[], tag: "th" | "td", rules: string) => {
    const style = (i: number) =>
      `padding:2px 8px;text-align:${numeric[i] ? "right" : "left"};${rules}`;
    return h("tr", {}, ...cells.map((text, i) => h(tag, { style: style(i) }, onOneLine(text))));
  };
  const [above, below] = ["top", "bottom"].map((side) => `border-${side}:1px solid;`);
  const body = rows.map((cells, i) => line(cells, "td", i + 1 === rows.length ? below : ""));
  const parts = [h("thead", {}, line(header, "th", above + below)), h("tbody", {}, ...body)];
  const table = h("table", { style: "border-collapse:collapse" }, ...parts);
  return table.outerHTML + h("p", {}, onOneLine(notes.join(" "))).outerHTML;
}

/** Cells parted by tabs. A spreadsheet must not take a label for a formula. */
export function toText({ header, rows }: Printed, notes: string[]): string {
  const cell = (text: string) => onOneLine(text).replace(/^(?=[=+\-@])(?!.[\d.]+$)/, "'");
  const lines = [header, ...rows, [], [notes.join(" ")]];
  return lines.map((cells) => `${cells.map(cell).join("\t")}\n`).join("");
}
