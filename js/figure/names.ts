// The names, order and colours of a figure's predictors and levels.
import { button, h, onCommit } from "../controls/dom";
import type { Store } from "../store";
import { lookup } from "../wire";

type Levels = [level: string, name: string][];

/** The response or a predictor, as effectwidget/widget/figure.py lists it. */
export interface Column {
  name: string;
  label: string;
  levels: Levels;
}
export type Colour = [level: string, label: string, colour: string];

function changed<T>(mapping: Record<string, T> | null, name: string, value: T | null) {
  const others = Object.entries(mapping ?? {}).filter(([other]) => other !== name);
  const entries = value === null ? others : [...others, [name, value]];
  return entries.length ? Object.fromEntries(entries) : null;
}

function textBox(label: string, value: string, placeholder: string, write: (text: string) => void) {
  const input = h("input", { type: "text", "aria-label": label, placeholder });
  input.value = value;
  onCommit(input, () => write(input.value.trim()));
  return input;
}

/** A column's name, and under it a row for each level. An empty box brings back the data's own. */
export function columnEditor(store: Store, { name, label, levels }: Column): HTMLElement {
  // The kernel's list may be a change or two behind.
  const present = (): Levels => {
    const chosen = lookup(store.settings.levels ?? {}, name);
    return chosen?.length === levels.length ? chosen : levels;
  };
  const set = (next: Levels) =>
    store.change({ levels: changed(store.settings.levels, name, next) });
  const rows = levels.map(([level, shown], i) => {
    const rename = (text: string) =>
      set(present().map((pair) => (pair[0] === level ? [level, text || level] : pair)));
    const mover = (step: number, arrow: string, way: string) => {
      const move = button(arrow, () => {
        const next = [...present()];
        const at = next.findIndex(([other]) => other === level);
        if (next[at + step]) [next[at], next[at + step]] = [next[at + step], next[at]];
        set(next);
      });
      [move.ariaLabel, move.disabled] = [`Move ${level} of ${name} ${way}`, !levels[i + step]];
      return move;
    };
    const input = textBox(`Name of ${level} in ${name}`, shown, level, rename);
    return h("div", { class: "ew-level" }, input, mover(-1, "↑", "up"), mover(1, "↓", "down"));
  });
  const heading = textBox(`Name of ${name}`, label, name, (text) =>
    store.change({ labels: changed(store.settings.labels, name, text || null) }),
  );
  return h("div", { class: "ew-column" }, heading, ...rows);
}

/** A picker for each series. A lone series has no level. */
export function colourPickers(store: Store, colours: Colour[]): HTMLElement[] {
  const pickers = colours.map(([, label, colour]) => {
    const input = h("input", { type: "color", "aria-label": `Colour of ${label || "the curve"}` });
    input.value = colour;
    input.onchange = () => {
      const pairs = colours.map(([level], i) => [level, pickers[i].value]);
      store.change({ palette: label ? Object.fromEntries(pairs) : [input.value] });
    };
    return input;
  });
  return pickers.map((input, i) => h("label", {}, input, h("span", {}, colours[i][1])));
}
