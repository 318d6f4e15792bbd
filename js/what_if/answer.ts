// The case's predictions, large and in words. The twin of
// effectwidget/displays/presentation/answers.py.
import { type Theme, themed } from "../chart/theme";
import { h, setText } from "../controls/dom";
import { decimalsFor, fixed } from "../format";
import { type CaseScene, isKeyed } from "./scene";

function inAHundred(probability: number): string {
  for (const crowd of [100, 1000, 10_000]) {
    const count = Math.floor(probability * crowd + 0.5);
    if (count > 0 && count < crowd)
      return `about ${count.toLocaleString("en")} in ${crowd.toLocaleString("en")}`;
  }
  return probability < 0.5 ? "fewer than 1 in 10,000" : "more than 9,999 in 10,000";
}

/** One outcome's estimate, its limits, its words and its difference from the reference. */
function wording(scene: CaseScene, j: number): string[] {
  const { estimate, conf_low, conf_high } = scene.answer();
  const count = estimate.length / scene.profile.answers.length;
  const written = (id: number) => {
    if (Number.isNaN(estimate[id])) return ["", "not determined by the data"];
    const most = decimalsFor(estimate[id], conf_low[id], conf_high[id]);
    const decimals = most - +(most > 0 && Math.abs(estimate[id]) * 10 ** most >= 1000);
    const [value, low, high] = [estimate, conf_low, conf_high].map((v) => fixed(v[id], decimals));
    return [value, Number.isNaN(conf_low[id]) ? "" : ` (${low} to ${high})`];
  };
  const [mean, gap] = [estimate[j * count], estimate[j * count + 2]];
  const against = () =>
    `${gap > 0 ? "+" : ""}${written(j * count + 2).join("")} against the reference`;
  return [
    ...written(j * count),
    scene.profile.areProbabilities && mean >= 0 && mean <= 1 ? inAHundred(mean) : "",
    count > 1 ? against() : "",
  ];
}

export function answerSentences(scene: CaseScene): string[] {
  return scene.profile.answers.map(({ name }, j) => {
    const [value, limits, ...rest] = wording(scene, j);
    return `${name}: ${[value + limits, ...rest].filter(Boolean).join(", ")}.`;
  });
}

export class Answer {
  readonly element = h("div", { class: "ew-answers", role: "status", "aria-label": "Prediction" });
  private cells: HTMLElement[][] = [];
  private shown: unknown[] = [];

  update(scene: CaseScene, theme: Theme) {
    const { answers } = scene.profile;
    if (this.shown[0] !== answers || this.shown[1] !== theme) {
      this.shown = [answers, theme];
      this.cells = answers.map(() => [h("b"), h("span"), h("div"), h("div", { class: "ew-gap" })]);
      const cards = answers.map(({ name, colour, dashed }, j) => {
        const [value, limits, words, gap] = this.cells[j];
        const key = h("i");
        key.style.borderTop = `3px ${dashed ? "dashed" : "solid"} ${themed({ color: colour }, theme).color}`;
        const heading = h(
          "div",
          { class: "ew-answer-name" },
          ...(answers.length > 1 && isKeyed(scene.inForce) ? [key] : []),
          name,
        );
        return h("div", { class: "ew-answer" }, heading, h("div", {}, value, limits), words, gap);
      });
      // Each model's outcomes start a row.
      const each = answers.length / (scene.profile.models?.length ?? 1);
      for (let j = 0; each > 1 && j < cards.length; j += each) cards[j].style.gridColumnStart = "1";
      this.element.classList.toggle("ew-many", answers.length > 4);
      this.element.replaceChildren(...cards);
    }
    this.cells.forEach((cells, j) => {
      for (const [i, text] of wording(scene, j).entries()) setText(cells[i], text);
    });
  }
}
