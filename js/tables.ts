// Tables as LaTeX and Markdown, laid out as effectwidget/tables.py does, and with its escapes.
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
