// The values at which focal predictors are drawn: boxes for a number, and ticks for a factor.
import { named } from "../captions";
import { DAY, valueText } from "../format";
import type { Scene } from "../scene";
import type { Store } from "../store";
import type { Shown } from "../tabs/tab";
import type { FactorPredictor, NumberPredictor, Slices } from "../wire";
import { button, h, onCommit } from "./dom";
import { predictorNamed } from "./toolbar";

const [MOST_NUMBERS, MOST_LEVELS] = [8, 30];

export class FocalValues {
  readonly element = h("div", { class: "ew-values" });
  private shown = "";

  constructor(private readonly store: Store) {}

  update(shown: Shown | null) {
    const { store, element } = this;
    const view = store.host.online ? (shown as Scene | null)?.view : null;
    const slices = view && !view.surface ? view.slices : [];
    const state = JSON.stringify([slices, view?.key.look, store.problem]);
    if (state === this.shown) return;
    this.shown = state;
    const controls = () => [...element.querySelectorAll<HTMLElement>("input, button")];
    const focused = controls().findIndex((control) => control.matches(":focus"));
    element.replaceChildren(...slices.flatMap((each) => this.group(each)));
    controls()[focused]?.focus();
    element.hidden = !element.children.length;
  }

  private set(name: string, values: (number | string)[]) {
    const others = Object.entries(this.store.settings.values ?? {}).filter(([n]) => n !== name);
    const chosen = values.length ? [...others, [name, values]] : others;
    this.store.change({ values: chosen.length ? Object.fromEntries(chosen) : null });
  }

  private group(slices: Slices): HTMLElement[] {
    const predictor = predictorNamed(this.store, slices.name);
    const controls =
      predictor.kind === "number" ? this.boxes(predictor, slices) : this.ticks(predictor, slices);
    const label = `Values of ${predictor.label}`;
    const group = h("div", { class: "ew-checks", role: "group", "aria-label": label }, ...controls);
    const caption = h("span", { "aria-hidden": "true" }, label);
    return controls.length ? [h("div", { class: "ew-field" }, caption, group)] : [];
  }

  private ticks(predictor: FactorPredictor, { name, values }: Slices): HTMLElement[] {
    const { levels } = predictor;
    return (levels.length > 2 && levels.length <= MOST_LEVELS ? levels : []).map((level, i) => {
      const tick = h("input", { type: "checkbox" });
      tick.checked = values.includes(i);
      tick.disabled = tick.checked && values.length === 1;
      tick.onchange = () => {
        const kept = values.filter((other) => other !== i);
        const chosen = tick.checked ? [...kept, i].sort((a, b) => a - b) : kept;
        this.set(
          name,
          chosen.map((position) => levels[position]),
        );
      };
      return h("label", {}, tick, h("span", {}, named(predictor, level)));
    });
  }

  private boxes(predictor: NumberPredictor, { name, values }: Slices): HTMLElement[] {
    const { calendar, label, stops } = predictor;
    if (values.length > MOST_NUMBERS || predictor.bins.length <= 2) return [];
    const boxes = values.map((value, i) => {
      const box = h("input", { type: calendar ?? "number", step: "any" });
      box.ariaLabel = `${label}, value ${i + 1}`;
      box.value = calendar ? valueText(predictor, value).replace(" ", "T") : `${value}`;
      return box;
    });
    const typed = () => boxes.map((box) => box.valueAsNumber / (calendar ? DAY : 1));
    const choose = (chosen: number[]) =>
      this.set(
        name,
        [...new Set(chosen.filter(Number.isFinite))].sort((a, b) => a - b),
      );
    for (const box of boxes) onCommit(box, () => choose(typed()));
    const distance = (stop: number) => Math.min(...values.map((value) => Math.abs(value - stop)));
    const farthest = stops.reduce((a, b) => (distance(b) > distance(a) ? b : a));
    const more = button("+", () => choose([...typed(), farthest]));
    const fewer = button("−", () => choose(typed().slice(0, -1)));
    [more.ariaLabel, fewer.ariaLabel] = [`Add a value of ${label}`, `Drop a value of ${label}`];
    [more.disabled, fewer.disabled] = [values.length === MOST_NUMBERS, values.length === 1];
    return [...boxes, more, fewer];
  }
}
