// Try other values: a slider for each coefficient, and a reading of how much worse the fit is.
import { button, h, labelFor, onCommit, restrict, setText } from "../controls/dom";
import { dot } from "../evaluator/points";
import { filled, number } from "../format";
import type { Store } from "../store";
import { lookup, same } from "../wire";
import { signed } from "./phrases";
import type { LessonScene } from "./scene";
import type { Knob } from "./shapes";
import { approximateRise, inputsAt, valuesWith } from "./working";

const LEAST_GAP = 0.02; // between thresholds, so that they read as two numbers

const rounded = (value: number, step: number) => +(Math.round(value / step) * step).toPrecision(12);

/** Say which values are made up, and how well they fit by the covariance. */
export function madeUp({ lesson, numbers, knobs, inForce: { tried }, working }: LessonScene) {
  const changes = knobs.flatMap(({ name, fitted }) => {
    const value = lookup(tried, name);
    return value === undefined ? [] : [`${name} is ${signed(value, 6)} (fitted ${signed(fitted)})`];
  });
  if (!changes.length) return [];
  const rise = numbers.precision && approximateRise(lesson, numbers.precision, working().values);
  const verdict =
    rise === null ? lesson.words.unscored : filled(lesson.words.approximate, signed(rise));
  return [filled(lesson.words.madeUp, changes.join(", ")), verdict];
}

class KnobSlider {
  readonly element: HTMLElement;
  private readonly range: HTMLInputElement;
  private readonly box: HTMLInputElement;
  private shown: number | null = null;

  constructor(
    private readonly knob: Knob,
    move: (value: number | null) => void,
  ) {
    const { label, fitted, reach, fine, step } = knob;
    const name = knob.predictors.length ? `${label} coefficient` : label;
    // It moves slowly near the fit, where a predictor such as a year leaves little room.
    const ends = { min: `${-Math.asinh(reach / fine)}`, max: `${Math.asinh(reach / fine)}` };
    this.range = h("input", { type: "range", step: "any", ...ends });
    this.box = h("input", { type: "number", step: "any", "aria-label": `${name} value` });
    const heading = labelFor(this.range, label);
    this.range.ariaLabel = name;
    const mark = h(
      "div",
      { class: "ew-histogram" },
      h("b", { style: "left:50%", title: "fitted" }),
    );
    this.element = h(
      "div",
      { class: "ew-slider", style: "--ew-digits:8" },
      heading,
      this.box,
      mark,
      this.range,
    );
    const go = (value: number | null) => {
      this.shown = null;
      move(value);
    };
    this.range.oninput = () => {
      const change = fine * Math.sinh(this.range.valueAsNumber);
      go(Math.abs(change) < step ? null : rounded(fitted + change, step));
    };
    onCommit(this.box, () => {
      const typed = this.box.valueAsNumber;
      if (this.box.value !== this.text) go(Number.isFinite(typed) ? typed : null);
    });
  }

  private get text(): string {
    return this.shown === null ? "" : number(this.shown, this.shown === this.knob.fitted ? 3 : 9);
  }

  update(value: number, reason: string | null) {
    for (const control of [this.range, this.box]) restrict(control, reason);
    if (this.shown === value) return;
    this.shown = value;
    this.range.valueAsNumber = Math.asinh((value - this.knob.fitted) / this.knob.fine);
    this.range.ariaValueText = this.box.value = this.text;
    this.element.classList.toggle("ew-moved", value !== this.knob.fitted);
  }
}

export class Trying {
  readonly element: HTMLElement;
  private readonly list = h("div", { class: "ew-knobs ew-held-list" });
  private readonly reading = h("span", { role: "status" });
  private readonly back: HTMLButtonElement;
  private sliders: [Knob, KnobSlider][] = [];
  private scene: LessonScene | null = null;
  /** The kernel's latest verdict, and the values that it is of. */
  private exact = { of: {}, text: "" };
  private asking = false;

  constructor(private readonly store: Store) {
    this.back = button("Back to the fit", () => store.change({ tried: {} }));
    this.element = h("div", { class: "ew-trying" }, this.list, h("p", {}, this.back, this.reading));
  }

  /** Stop short of any value at which the case's thresholds would cross. */
  private move(knob: Knob, wanted: number | null) {
    const { store, scene } = this;
    if (!scene) return;
    const { lesson, working, inForce } = scene;
    const others = Object.entries(store.settings.tried).filter(([name]) => name !== knob.name);
    const triedAt = (value: number) =>
      Object.fromEntries(value === knob.fitted ? others : [...others, [knob.name, value]]);
    const gapAt = (value: number) => {
      const values = valuesWith(lesson, { ...inForce.tried, [knob.name]: value });
      const inputs = inputsAt(lesson, values, working().rows[0]);
      const cuts = (lesson.link.latent ?? []).slice(1).map((contrast) => dot(contrast, inputs));
      return Math.min(...cuts.slice(1).map((cut, j) => cut - cuts[j]));
    };
    let [safe, value] = [lookup(inForce.tried, knob.name) ?? knob.fitted, wanted ?? knob.fitted];
    const least = Math.min(LEAST_GAP, gapAt(safe));
    const isOrdered = (value: number) => gapAt(value) >= least;
    if (!isOrdered(value)) {
      while (Math.abs(value - safe) > 1.5 * knob.step) {
        const middle = rounded((safe + value) / 2, knob.step);
        if (isOrdered(middle)) safe = middle;
        else value = middle;
      }
      value = safe;
    }
    store.change({ tried: triedAt(value) });
  }

  update(scene: LessonScene, equation: number) {
    const [{ store }, { tried }] = [this, scene.inForce];
    this.scene = scene;
    const knobs = scene.knobs.filter((knob) => (knob.equation ?? equation) === equation);
    // The intercept and the thresholds come first, and then what reads x.
    const rank = ({ predictors }: Knob) =>
      predictors.length +
      2 * +(predictors.length > 0 && !predictors.includes(scene.inForce.focal[0]));
    knobs.sort((a, b) => rank(a) - rank(b));
    if (
      !same(
        knobs,
        this.sliders.map(([knob]) => knob),
      )
    ) {
      this.sliders = knobs.map((k) => [k, new KnobSlider(k, (value) => this.move(k, value))]);
      this.list.replaceChildren(...this.sliders.map(([, { element }]) => element));
    }
    const [first] = knobs;
    const reason = first
      ? store.whyNot({ tried: { [first.name]: first.fitted + first.step } })
      : null;
    for (const [knob, slider] of this.sliders)
      slider.update(lookup(tried, knob.name) ?? knob.fitted, reason);
    const [changes, approximate] = madeUp(scene);
    this.back.disabled = !changes;
    this.element.classList.toggle("ew-made-up", !!changes);
    const verdict = same(this.exact.of, tried) ? this.exact.text : approximate;
    const invitation = "These are the fitted values. Can you find any that fit the data better?";
    setText(this.reading, changes ? `${changes} ${verdict}` : invitation);
    if (changes && store.host.online && !same(this.exact.of, tried)) void this.ask(tried);
  }

  /** One request is in flight at a time. The approximate reading stands in meanwhile. */
  private async ask(of: Record<string, number>) {
    const { store, scene } = this;
    if (this.asking || !scene || !same(scene.settings, store.settings)) return;
    this.asking = true;
    const text = await store.ask<string>({ kind: "verdict" }).catch(() => madeUp(scene)[1]);
    [this.asking, this.exact] = [false, { of, text }];
    store.onUpdate();
  }
}
