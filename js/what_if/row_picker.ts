// Start from a row of the data. Labels and values come from the kernel, and only on request.
import { h, labelFor, restrict, uniqueId } from "../controls/dom";
import { PUBLISHED, whyOffline } from "../host";
import type { Store } from "../store";
import { type Held, same } from "../wire";

export class RowPicker {
  readonly element: HTMLElement;
  private readonly labels = h("datalist", { id: uniqueId() });
  private readonly input = h("input", {
    type: "search",
    list: this.labels.id,
    placeholder: "index label",
  });
  /** The case that the label in the box stands for. */
  private picked: Held | null = null;

  constructor(private readonly store: Store) {
    const { input } = this;
    this.element = h(
      "div",
      { class: "ew-field ew-row" },
      labelFor(input, "Start from row"),
      input,
      this.labels,
    );
    input.onfocus = () => void this.suggest();
    input.oninput = (event) => {
      const isChosen = ["insertReplacementText", undefined].includes(
        (event as InputEvent).inputType,
      );
      void (isChosen ? this.pick() : this.suggest());
    };
    input.onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      void this.pick();
    };
  }

  private async suggest() {
    const text = this.input.value;
    const found = await this.store.host.ask<string[]>({ kind: "labels", text }).catch(() => []);
    if (text === this.input.value)
      this.labels.replaceChildren(...found.map((value) => h("option", { value })));
  }

  private async pick() {
    const [{ store }, label] = [this, this.input.value];
    if (!label) return;
    try {
      const held = await store.host.ask<Held>({ kind: "row", label });
      const free = Object.entries(held).filter(([name]) => store.outline.sliders.includes(name));
      this.picked = { ...store.settings.held, ...Object.fromEntries(free) };
      store.change({ held: this.picked });
    } catch (error) {
      store.report((error as Error).message);
    }
  }

  update() {
    const reason = whyOffline(this.store.host);
    this.element.hidden = reason === PUBLISHED || !this.store.outline.sliders.length;
    restrict(this.input, reason);
    // Once the case has been changed, it is no longer that row.
    if (this.picked && !same(this.picked, this.store.settings.held))
      [this.picked, this.input.value] = [null, ""];
  }
}
