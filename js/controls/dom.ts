// Small native controls. Text only ever goes in as text nodes and attribute values.
import { PUBLISHED } from "../host";

export function h<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Record<string, string> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function setText(element: HTMLElement, text: string) {
  if (element.textContent !== text) element.textContent = text;
}

/** Label a control. A long column name may break after its underscores and dots. */
export function labelFor(control: HTMLElement, text: string): HTMLLabelElement {
  const parts = text.split(/(?<=[_.])/).flatMap((part) => [part, h("wbr")]);
  control.id = uniqueId();
  // A break would otherwise read as a space.
  control.ariaLabel = text;
  return h("label", { for: control.id }, ...parts.slice(0, -1));
}

export function uniqueId(): string {
  return `ew-${Math.random().toString(36).slice(2)}`;
}

export function button(text: string, onClick: () => void, kind = "ew-button"): HTMLButtonElement {
  const element = h("button", { type: "button", class: kind }, text);
  element.onclick = onClick;
  return element;
}

/** Act when a box is left or Enter is pressed. JupyterLab swallows the Enter that would do that. */
export function onCommit(box: HTMLInputElement | HTMLTextAreaElement, act: () => void) {
  box.onchange = act;
  box.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    act();
  };
}

/** Disable a control with the reason as its tooltip, or enable it. */
export function restrict(control: HTMLElement & { disabled: boolean }, reason: string | null) {
  if (control.disabled === !!reason && control.title === (reason ?? "")) return;
  control.disabled = !!reason;
  for (const element of [control, control.closest("option") ?? control.closest("label")]) {
    if (reason) element?.setAttribute("title", reason);
    else element?.removeAttribute("title");
  }
}

export interface Choice {
  label: string;
  chosen: boolean;
  /** Why it cannot be chosen. */
  reason?: string | null;
  /** What it means, for those who point at it or reach it by keyboard. */
  meaning?: string;
  choose: () => void;
}

/** Shows choices. Its elements last while their labels do, so that the focus stays put. */
export abstract class Chooser<Item> {
  abstract readonly element: HTMLElement;
  protected choices: Choice[] = [];
  protected items: Item[] = [];

  protected abstract rebuild(): Item[];
  protected abstract mark(item: Item, choice: Choice): void;

  /** The fewest choices that are worth a control. */
  protected fewest = 2;

  show(offered: Choice[]) {
    // What a reader can never choose is left out, and so is a control that had nothing else.
    const choices = offered.filter(({ chosen, reason }) => chosen || reason !== PUBLISHED);
    const spent = choices.length < Math.min(this.fewest, offered.length) && !choices[0]?.reason;
    const before = this.choices;
    this.choices = choices;
    if (choices.length !== before.length || choices.some((c, i) => c.label !== before[i].label)) {
      this.items = this.rebuild();
    }
    for (const [i, choice] of choices.entries()) this.mark(this.items[i], choice);
    this.element.hidden = !choices.length || spent;
  }
}

export class Select extends Chooser<HTMLOptionElement> {
  readonly select = h("select");
  readonly element: HTMLElement;

  constructor(label: string, kind = "ew-field") {
    super();
    this.element = h("div", { class: kind }, labelFor(this.select, label), this.select);
    this.select.onchange = () => this.choices[this.select.selectedIndex].choose();
  }

  protected rebuild() {
    const options = this.choices.map(({ label }) => h("option", {}, label));
    this.select.replaceChildren(...options);
    return options;
  }

  protected mark(option: HTMLOptionElement, { chosen, reason }: Choice) {
    if (chosen && !option.selected) option.selected = true;
    restrict(option, chosen ? null : (reason ?? null));
  }

  override show(choices: Choice[]) {
    super.show(choices);
    const others = choices.filter(({ chosen }) => !chosen);
    restrict(
      this.select,
      others.every(({ reason }) => reason) ? (others[0]?.reason ?? null) : null,
    );
  }
}

/** Radios drawn as one segmented button, or checkboxes. */
export class Toggles extends Chooser<HTMLInputElement> {
  readonly element: HTMLElement;
  private readonly group: HTMLElement;
  private readonly tip = h("div", { class: "ew-meaning", role: "tooltip", hidden: "" });

  constructor(
    label: string,
    private readonly type: "radio" | "checkbox",
    captioned = true,
  ) {
    super();
    if (type === "checkbox") this.fewest = 1;
    const role = type === "radio" ? "radiogroup" : "group";
    this.group = h("div", {
      class: type === "radio" ? "ew-radios" : "ew-checks",
      role,
      "aria-label": label,
    });
    const caption = captioned ? [h("span", { "aria-hidden": "true" }, label)] : [];
    this.element = h("div", { class: "ew-field" }, ...caption, this.group);
    this.group.onpointerleave = this.group.onpointerdown = () => this.explain(null);
    this.group.addEventListener("focusout", () => this.explain(null));
    this.group.onkeydown = ({ key }) => void (key === "Escape" && this.explain(null));
  }

  private explain(choice: Choice | null) {
    setText(this.tip, choice?.meaning ?? "");
    this.tip.hidden = !choice?.meaning;
    if (choice?.meaning) this.element.append(this.tip);
  }

  protected rebuild() {
    const name = uniqueId();
    const inputs = this.choices.map((_, i) => {
      const input = h("input", { type: this.type, name });
      input.onchange = () => this.choices[i].choose();
      input.onpointerenter = () => this.explain(this.choices[i]);
      input.onfocus = () => this.explain(input.matches(":focus-visible") ? this.choices[i] : null);
      if (this.choices[i].meaning) input.setAttribute("aria-description", this.choices[i].meaning);
      return input;
    });
    const labels = inputs.map((input, i) =>
      h("label", {}, input, h("span", {}, this.choices[i].label)),
    );
    this.group.replaceChildren(...labels);
    return inputs;
  }

  protected mark(input: HTMLInputElement, { chosen, reason }: Choice) {
    input.checked = chosen;
    restrict(input, reason ?? null);
  }
}

/** A button that opens and closes a panel. */
export function disclosure(text: string, panel: HTMLElement, onToggle = () => {}) {
  panel.id = uniqueId();
  const toggle = (open: boolean) => {
    panel.hidden = !open;
    opener.ariaExpanded = String(open);
    onToggle();
  };
  const opener = button(text, () => toggle(!!panel.hidden), "ew-button ew-opener");
  opener.setAttribute("aria-controls", panel.id);
  [panel.hidden, opener.ariaExpanded] = [true, "false"];
  panel.onkeydown = opener.onkeydown = (event) => {
    if (event.key !== "Escape" || panel.hidden) return;
    toggle(false);
    opener.focus();
  };
  return { opener, toggle };
}
