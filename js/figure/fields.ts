// The boxes and menus of the Figure section. Each shows a setting, and changes it.
import { h, labelFor, onCommit, restrict, Select } from "../controls/dom";
import { choice } from "../controls/toolbar";
import type { Store } from "../store";
import { same } from "../wire";

export interface Field {
  element: HTMLElement;
  update(): void;
}

/** A box that keeps what is being typed, whatever the kernel sends meanwhile. */
export function box(
  label: string,
  input: HTMLInputElement | HTMLTextAreaElement,
  read: () => string,
  write: (text: string) => void,
): Field {
  let shown: string | null = null;
  onCommit(input, () => input.value !== read() && write(input.value));
  const update = () => {
    if (shown !== read() || !input.matches(":focus")) input.value = shown = read();
  };
  return { element: h("div", { class: "ew-field" }, labelFor(input, label), input), update };
}

/** A title that belongs to one axis is marked as given for the axis on screen. */
export function title(store: Store, label: string, name: string, refusal: () => string): Field {
  const input = h("input", { type: "text" });
  const axis = () => {
    const { focal, scale, quantity } = store.settings;
    if (name === "x_title") return [focal[0]];
    return [scale, store.open.takes.includes("quantity") ? quantity : "predictions"];
  };
  const read = () => (refusal() ? "" : ((store.settings[name] as string | null) ?? ""));
  const field = box(label, input, read, (text) => {
    const anchor = name === "title" ? {} : { [name]: axis() };
    const given_for = { ...(store.settings.given_for as object), ...anchor };
    store.change({ [name]: text || null, given_for });
  });
  const update = () => {
    field.element.hidden = !store.open.takes.includes(name);
    field.update();
  };
  return { element: field.element, update };
}

/** A menu of values for a setting. One that came from Python or from elsewhere is listed too. */
export function menu(
  store: Store,
  label: string,
  name: string,
  offers: [label: string, value: unknown][],
  refusal: () => string = () => "",
): Field {
  const select = new Select(label);
  const update = () => {
    const now = store.settings[name];
    const isListed = offers.some(([, value]) => same(value, now));
    const other: typeof offers = [[typeof now === "object" ? "custom" : `${now}`, now]];
    const listed = isListed ? offers : [...offers, ...other];
    select.show(listed.map(([text, value]) => choice(store, text, { [name]: value })));
    restrict(select.select, refusal() || null);
  };
  return { element: select.element, update };
}

const MILLIMETRES: Record<string, number> = { mm: 1, cm: 10, in: 25.4 };

/** One side of the figure, in millimetres. */
export function side(store: Store, label: string, which: number, usual: [string, string]): Field {
  const read = () => {
    const length = store.settings.size?.[which];
    if (!length) return "";
    return `${+(Number.parseFloat(length) * MILLIMETRES[length.slice(-2)]).toFixed(2)}`;
  };
  const input = h("input", { type: "number", min: "1", step: "any", placeholder: "auto" });
  return box(label, input, read, (text) => {
    const size: [string, string] = [...(store.settings.size ?? usual)];
    size[which] = `${+text}mm`;
    store.change({ size: text ? size : null });
  });
}
