// Tables as LaTeX and Markdown. The twin of effectwidget/tables.py.
import { printable } from "./format";
import type { Printed } from "./wire";

const LATEX: Record<string, string> = {
  ...Object.fromEntries([..."&%$#_{}"].map((char) => [char, `\\${char}`])),
  "\\": "\\textbackslash{}",
  "~": "\\textasciitilde{}",
  "^": "\\textasciicircum{}",
  "<": "\\textless{}",
  ">": "\\textgreater{}",
  "|": "\\textbar{}",
  "[": "{[}",
  "]": "{]}",
  "*": "{*}",
  "−": "$-$",
  "–": "--",
  "×": "$\\times$",
  "∞": "$\\infty$",
  "²": "$^2$",
  χ: "$\\chi$",
  λ: "$\\lambda$",
};
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

const onOneLine = (text: string) => printable(text).trim().replace(/\s+/g, " ");

export function toLatex({ header, rows, numeric }: Printed, notes: string[]): string {
  const escaped = (cell: string) => [...onOneLine(cell)].map((c) => LATEX[c] ?? c).join("");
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

export function toMarkdown({ header, rows, numeric }: Printed, notes: string[]): string {
  const escaped = (text: string) =>
    onOneLine(text)
      .replace(/[\\`*_[\]|$~#!]/g, "\\$&")
      .replace(/[&<>]/g, (char) => ENTITIES[char]);
  const line = (cells: string[]) => `| ${cells.map(escaped).join(" | ")} |`;
  const sides = numeric.map((right) => (right ? "---:" : ":---"));
  const lines = [line(header), line(sides), ...rows.map(line), "", escaped(notes.join(" "))];
  return `${lines.join("\n").trimEnd()}\n`;
}
