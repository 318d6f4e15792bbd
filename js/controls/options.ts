// Everything behind the Options button. effectwidget/widget/controls.py lists the controls.

import { named } from "../captions";
import { toggleOutcome } from "../chart/viewer";
import { FigureSection } from "../figure/section";
import { percent } from "../format";
import { whyNot } from "../options";
import type { Scene, Settings } from "../scene";
import type { Store } from "../store";
import type { Shown } from "../tabs/tab";
import { type Control, same } from "../wire";
import { type Choice, type Chooser, h, Select, Toggles } from "./dom";
import { choice, labelOf, predictorNamed } from "./toolbar";
import { FocalValues } from "./values";

type Offers = (store: Store, control: Control, shown: Shown) => Choice[];

/** What is marked as chosen is what is drawn, which an option that does not apply is not. */
const listed: Offers = (store, { setting, choices }, { refusals, unused }) => {
  const isUnused = unused.some(([name]) => name === setting);
  const now = isUnused ? store.outline.defaults[setting] : store.settings[setting];
  return choices.map(({ label, changes }) => {
    const value = changes[setting];
    const isUsual = same(value, store.outline.defaults[setting]);
    const reason = isUsual ? null : whyNot(refusals, setting, value);
    return { ...choice(store, label, changes, reason), chosen: same(value, now) };
  });
};

const onOrOff: Offers = (store, control, shown) => {
  const { setting, label, choices } = control;
  const reason = whyNot(shown.refusals, setting, choices[1].changes[setting]);
  // An x axis may be a log without being asked.
  const isAutomatic = setting === "x_scale" && (shown as Scene).span.log;
  const chosen = !reason && (isAutomatic || listed(store, control, shown)[1].chosen);
  return [{ ...choice(store, label, choices[+!chosen].changes, reason), chosen }];
};

/** Choose which focal predictor goes where. One that is given a place swaps with its holder. */
const places: Offers = (store, { kind }, shown) => {
  const scene = shown as Scene;
  const { focal } = scene.settings;
  if (focal.length < 2) return [];
  const free = scene.scale.styles[scene.settings.style].colourIsFree;
  const put = (name: string, place: number, more: Partial<Settings> = {}) => {
    const order = focal.map((other, i) =>
      i === place ? name : other === name ? focal[place] : other,
    );
    return choice(store, labelOf(store, name), { focal: order, ...more });
  };
  const marked = (choices: Choice[], at: number) =>
    choices.map((c, i) => ({ ...c, chosen: i === at }));
  if (kind === "x") return focal.map((name) => put(name, 0));
  // Differences are between the next predictor's values, and a heatmap has it on y.
  if (scene.view.surface || ["differences", "adjusted"].includes(scene.settings.quantity))
    return [];
  const rest = focal.slice(1);
  if (kind === "colour") {
    if (!free) return [{ label: scene.outline.response, chosen: true, choose() {} }];
    const none = choice(store, "none", { colour: false });
    const each = rest.map((name) => put(name, 1, { colour: true }));
    return marked([none, ...each], +scene.layout.coloured);
  }
  const none = choice(store, "none", { colour: true });
  if (!scene.layout.coloured) {
    const each = rest.map((name) => put(name, 1));
    return marked(free && rest.length === 1 ? [...each, none] : each, 0);
  }
  const behindColour = rest.map((name) => put(name, 2));
  return marked(rest.length > 1 ? behindColour : [put(rest[0], 1, { colour: false }), none], 1);
};

const menu = (label: string) => new Select(label);
const checkbox = (label: string) => new Toggles(label, "checkbox", false);

/** For each kind of control: how it is drawn, and what it offers. */
const KINDS: Record<string, [(label: string) => Chooser<unknown>, Offers]> = {
  menu: [menu, listed],
  radios: [(label) => new Toggles(label, "radio"), listed],
  switch: [checkbox, onOrOff],
  x: [menu, places],
  colour: [menu, places],
  panels: [menu, places],
  baseline: [
    menu,
    (store, { choices }, { settings }) =>
      (settings.scale === "link" ? choices : []).map(({ label, changes }, i) => {
        const isUsual = !i && settings.baseline !== label;
        return choice(store, label, isUsual ? { baseline: null } : changes);
      }),
  ],
  level: [
    menu,
    (store, _, { levels }) =>
      [...new Set(levels.map(({ level }) => level))].map((level) =>
        choice(store, percent(level, 6), { level }),
      ),
  ],
  outcomes: [
    (label) => new Toggles(label, "checkbox"),
    (store, _, { scale, hidden }) =>
      (scale.curveLabels ?? []).map((label, j) => ({
        label,
        chosen: !hidden.includes(label),
        choose: () => toggleOutcome(store, scale, j),
      })),
  ],
  reference: [
    menu,
    (store, _, shown) =>
      (shown as Scene).view.slices.flatMap(({ name, texts, reference }) =>
        (reference === null ? [] : texts).map((text, i) => ({
          ...choice(store, named(predictorNamed(store, name), text), { reference: text }),
          chosen: i === reference,
        })),
      ),
  ],
  pin: [
    checkbox,
    (store, { label }, { refusals }) => {
      const { pinned, held } = store.settings;
      const offer = choice(store, label, { pinned: pinned ? null : held }, refusals.pinned);
      return [{ ...offer, chosen: !!pinned && !refusals.pinned }];
    },
  ],
};

/** A control, which hides itself if it is given no scene. */
interface Field {
  element: HTMLElement;
  update(shown: Shown | null): void;
}

function field(store: Store, control: Control): Field {
  if (control.kind === "values") return new FocalValues(store);
  const [make, offers] = KINDS[control.kind];
  const chooser = make(control.label);
  const update = (shown: Shown | null) => chooser.show(shown ? offers(store, control, shown) : []);
  return { element: chooser.element, update };
}

export class OptionsPanel {
  readonly element = h("div", { class: "ew-options", role: "group", "aria-label": "Options" });
  private readonly groups: [HTMLElement, [Control, Field][]][];
  private readonly figure: FigureSection;

  constructor(private readonly store: Store) {
    this.groups = store.outline.questions.map(({ title, controls }) => {
      const fields = controls.map((control): [Control, Field] => [control, field(store, control)]);
      const heading = h("span", { "aria-hidden": "true" }, title);
      const group = h("div", { class: "ew-question", role: "group", "aria-label": title });
      group.append(heading, h("div", {}, ...fields.map(([, { element }]) => element)));
      return [group, fields];
    });
    this.figure = new FigureSection(store);
    this.element.append(...this.groups.map(([group]) => group), this.figure.element);
  }

  update(shown: Shown) {
    if (this.element.hidden) return;
    for (const [group, fields] of this.groups) {
      for (const [{ setting }, field] of fields)
        field.update(this.store.open.takes.includes(setting) ? shown : null);
      group.hidden = fields.every(([, { element }]) => element.hidden);
    }
    this.figure.update(shown);
  }
}
