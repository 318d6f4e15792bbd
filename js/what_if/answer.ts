// The case's predictions, large and in words. The twin of
// effectwidget/displays/presentation/answers.py.
import { setting } from "../captions";
import { type Theme, themed } from "../chart/theme";
import { h, setText } from "../controls/dom";
import { decimalsFor, fixed } from "../format";
import type { Profile } from "../wire";
import { type CaseScene, isKeyed } from "./scene";

function inAHundred(probability: number): string {
  for (const crowd of [100, 1000, 10_000]) {
    const count = Math.floor(probability * crowd + 0.5);
    if (count > 0 && count < crowd)
      return `about ${count.toLocaleString("en")} in ${crowd.toLocaleString("en")}`;
  }
  return probability < 0.5 ? "fewer than 1 in 10,000" : "more than 9,999 in 10,000";
}

/** Write an estimate and, with a space before them, any limits. */
export function withInterval(value: number, low: number, high: number): [string, string] {
  if (Number.isNaN(value)) return ["", "not determined by the data"];
  const most = decimalsFor(value, low, high);
  const decimals = most - +(most > 0 && Math.abs(value) * 10 ** most >= 1000);
  const limits = Number.isNaN(low) ? "" : ` (${fixed(low, decimals)} to ${fixed(high, decimals)})`;
  return [fixed(value, decimals), limits];
}

/** One answer's estimate, limits and words: for the case, and for any reference and difference. */
function wording(scene: CaseScene, { scale, series }: Profile["answers"][number]): string[][] {
  const { estimate, conf_low, conf_high } = scene.cases(scale);
  const count = scene.settings.pinned ? 3 : 1;
  return Array.from({ length: count }, (_, which) => {
    const id = series * count + which;
    const [value, isGap] = [estimate[id], which === 2];
    const [text, limits] = withInterval(value, conf_low[id], conf_high[id]);
    const isChance = scene.profile.areProbabilities && !isGap && value >= 0 && value <= 1;
    return [(isGap && value > 0 ? "+" : "") + text, limits, isChance ? inAHundred(value) : ""];
  });
}

export function answerSentences(scene: CaseScene): string[] {
  return scene.profile.answers.map((answer) => {
    const [[value, limits, words]] = wording(scene, answer);
    return `${answer.name}: ${[value + limits, words].filter(Boolean).join(", ")}.`;
  });
}

/** List each predictor that differs, with its value in the case and in the reference. */
function differences({ outline, settings: { held, pinned } }: CaseScene): string[][] {
  return outline.predictors
    .map((p) => [p.label, setting(outline, p, held), setting(outline, p, pinned ?? held)])
    .filter(([, here, there]) => here !== there);
}

export function sideBySide(scene: CaseScene): string[][] {
  const { answers, comparison } = scene.profile;
  const numbers = answers.map((answer) => [
    answer.name,
    ...wording(scene, answer).map(([value, limits]) => value + limits),
  ]);
  return [["", ...comparison.headings], ...differences(scene), ...numbers];
}

export class Answer {
  readonly element = h("div", { class: "ew-answers", role: "status", "aria-label": "Prediction" });
  /** By answer, then by case: the estimate, its limits and its words. */
  private cells: HTMLElement[][][] = [];
  private readonly differing = [h("div"), h("div")];
  private shown: unknown[] = [];

  update(scene: CaseScene, theme: Theme) {
    const { answers } = scene.profile;
    const state = [answers, theme, !scene.settings.pinned];
    if (state.some((part, i) => part !== this.shown[i])) {
      this.shown = state;
      this.build(scene, theme);
    }
    for (const [j, answer] of answers.entries()) {
      for (const [which, texts] of wording(scene, answer).entries())
        for (const [i, text] of texts.entries()) setText(this.cells[j][which][i], text);
    }
    const differing = scene.settings.pinned ? differences(scene) : [];
    for (const [i, element] of this.differing.entries()) {
      const phrases = differing.map((row) => `${row[0]} ${row[i + 1]}`);
      setText(element, phrases.join(" · ") || (i ? "" : "the same so far"));
    }
  }

  private build({ profile, inForce, settings }: CaseScene, theme: Theme) {
    const { answers, comparison, models } = profile;
    const cases = settings.pinned ? comparison.headings : [""];
    this.cells = answers.map(() => cases.map(() => [h("b"), h("span"), h("div")]));
    const names = answers.map(({ name, colour, dashed }) => {
      const key = h("i");
      key.style.borderTop = `3px ${dashed ? "dashed" : "solid"} ${themed({ color: colour }, theme).color}`;
      const hasKey = answers.some(({ series }) => series) && isKeyed(inForce);
      return h("div", { class: "ew-answer-name" }, ...(hasKey ? [key] : []), name);
    });
    const answer = ([value, limits, words]: HTMLElement[], ...heading: HTMLElement[]) =>
      h("div", { class: "ew-answer" }, ...heading, h("div", {}, value, limits), words);
    this.element.classList.toggle("ew-many", answers.length > 4 || !!settings.pinned);
    this.element.classList.toggle("ew-compared", !!settings.pinned);
    if (settings.pinned) {
      // What differs goes in the headings, so that the panels hold still as more comes to differ.
      const headings = cases.map((text, i) =>
        h("th", { scope: "col" }, text, this.differing[i] ?? ""),
      );
      const rows = this.cells.map((cells, j) =>
        h(
          "tr",
          {},
          h("th", { scope: "row" }, names[j]),
          ...cells.map((c) => h("td", {}, answer(c))),
        ),
      );
      const head = h("thead", {}, h("tr", {}, h("td"), ...headings));
      return this.element.replaceChildren(h("table", {}, head, h("tbody", {}, ...rows)));
    }
    const cards = this.cells.map(([cells], j) => answer(cells, names[j]));
    // Each model's outcomes start a row.
    const each = models && profile.areProbabilities ? answers.length / models.length : 1;
    for (let j = 0; each > 1 && j < cards.length; j += each) cards[j].style.gridColumnStart = "1";
    this.element.replaceChildren(...cards);
  }
}
