// The Chart tab's one line on a term whose shape the checks have flagged.
import { button, h, setText } from "../controls/dom";
import { labelOf } from "../controls/toolbar";
import { filled } from "../format";
import { whyNot } from "../options";
import type { Scene } from "../scene";
import type { Store } from "../store";
import { type Outline, unpack } from "../wire";

const PAUSE = 300; // ms, so that the first chart is drawn before the checks are made

export class Flag {
  readonly element: HTMLElement;
  private readonly words = h("span");
  private readonly offer: HTMLButtonElement;
  private misshapen: string[] = [];
  /** What they were found for: the model changes if Python names a tied column. */
  private outline: Outline | null = null;

  constructor(private readonly store: Store) {
    this.offer = button("Show the data", () => {}, "ew-link");
    this.element = h("p", { class: "ew-overlap ew-flag", hidden: "" }, this.words, this.offer);
  }

  private async find() {
    const { store } = this;
    const saved = store.host.get("_misshapen") as string | undefined;
    // A model that cannot be checked says why in the Fit tab.
    this.misshapen = await (saved
      ? unpack<string[]>(saved)
      : store.host.ask<string[]>({ kind: "misshapen" })
    ).catch(() => []);
    if (this.misshapen.length) store.onUpdate();
  }

  update({ inForce, refusals }: Scene) {
    const { store } = this;
    if (!store.outline.controls.includes("options")) return;
    if (this.outline !== store.outline) setTimeout(() => void this.find(), PAUSE);
    this.outline = store.outline;
    const name = inForce.focal.find((each) => this.misshapen.includes(each));
    this.element.hidden = !name;
    if (!name) return;
    setText(this.words, filled(store.outline.notes.flagged, labelOf(store, name)));
    // The points show a shape only along x.
    const focal = [name, ...inForce.focal.filter((other) => other !== name)];
    const changes = { overlay: "adjusted", focal };
    const isShown = inForce.overlay === "adjusted" && inForce.focal[0] === name;
    this.offer.hidden =
      isShown || !!(whyNot(refusals, "overlay", "adjusted") || store.whyNot(changes));
    this.offer.onclick = () => store.change(changes);
  }
}
