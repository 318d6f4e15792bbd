// The controls that lie over one panel: its title, its value, and the panel itself as a slider.
import { button, h, restrict } from "../controls/dom";
import { holding, LevelChoice, Slider } from "../controls/held";
import type { Store } from "../store";
import type { NumberPredictor, Panel, Predictor } from "../wire";
import type { Cell } from "./plot";

/** Fit a number's slider and its histogram to its panel. */
function within(predictor: NumberPredictor, { discrete, ends, tails }: Panel): NumberPredictor {
  if (discrete || !tails.length) return predictor;
  return { ...predictor, ...predictor.bulk, low: ends[0], high: ends[1] };
}

export class PanelControls {
  readonly element: HTMLElement;
  private readonly control: Slider | LevelChoice;
  private readonly title: HTMLButtonElement;
  private readonly surface = h("div", { class: "ew-surface" });
  private placed = "";

  constructor(
    private readonly store: Store,
    private readonly panel: Panel,
    private readonly predictor: Predictor,
    private readonly padding: number,
  ) {
    this.control =
      predictor.kind === "number"
        ? new Slider(store, within(predictor, panel))
        : new LevelChoice(store, predictor);
    this.title = button(predictor.label, () => store.change(this.opening()), "ew-panel-title");
    this.title.ariaLabel = `Chart of ${predictor.label}`;
    const kind = `ew-profile-panel${panel.discrete ? " ew-discrete" : ""}`;
    this.element = h("div", { class: kind }, this.title, this.surface, this.control.element);
    this.element.style.setProperty("--ew-inset", `${(100 * padding) / (1 + 2 * padding)}%`);
    this.listen();
  }

  /** The term that holds this predictor, with it on x if a page has that order. */
  private opening() {
    const [{ store }, { name }] = [this, this.predictor];
    const term = store.outline.terms.find((names) => names.includes(name)) ?? [name];
    const orders = [[name, ...term.filter((other) => other !== name)], term];
    const changes = orders.map((focal) => ({ view: "chart", focal, colour: null, x_scale: null }));
    return changes.find((change) => !store.whyNot(change)) ?? changes[0];
  }

  private get input() {
    return this.element.querySelector("[type=range], select") as HTMLInputElement;
  }

  private listen() {
    const { element } = this;
    const isOnPanel = ({ target }: Event) =>
      !this.input.disabled &&
      (target === this.surface || (target as Element).matches("[type=range]"));
    let dragging = false;
    element.onpointerdown = (event) => {
      if (event.button || !isOnPanel(event)) return;
      event.preventDefault();
      dragging = true;
      element.setPointerCapture(event.pointerId);
      // A finger may be about to scroll the page.
      if (event.pointerType !== "touch") this.moveTo(event);
    };
    element.onpointermove = (event) => {
      const isScrolling =
        event.pointerType === "touch" && Math.abs(event.movementY) > Math.abs(event.movementX);
      if (dragging && !isScrolling) this.moveTo(event);
    };
    element.onpointerup = (event) => {
      if (dragging) this.moveTo(event);
      if (dragging && event.pointerType !== "touch")
        this.input.focus({ preventScroll: true, focusVisible: false } as FocusOptions);
      dragging = false;
    };
    element.onpointercancel = () => {
      dragging = false;
    };
  }

  private moveTo({ clientX }: PointerEvent) {
    const { store, panel, predictor, padding } = this;
    const box = this.surface.getBoundingClientRect();
    const along = ((clientX - box.left) / box.width) * (1 + 2 * padding) - padding;
    const share = Math.min(Math.max(along, 0), 1);
    if (this.control instanceof Slider && !panel.discrete) return this.control.moveTo(share);
    const i = Math.min(Math.floor(share * panel.x.length), panel.x.length - 1);
    const value = predictor.kind === "factor" ? predictor.levels[panel.x[i]] : panel.x[i];
    store.change(holding(store, predictor.name, value));
  }

  update() {
    const { outline } = this.store;
    this.control.update(
      outline.sliders.includes(this.predictor.name) ? null : "This one is fixed.",
    );
    this.element.classList.toggle("ew-fixed", this.input.disabled);
  }

  /** The title's reason changes only with the kernel, so it is not checked on every move. */
  place(cell: Cell | undefined, header: number) {
    const where = JSON.stringify([cell, this.store.host.online]);
    if (where === this.placed) return;
    this.placed = where;
    this.element.hidden = !cell;
    if (!cell) return;
    const { x, y, width, height } = cell;
    Object.assign(this.element.style, {
      left: `${x}px`,
      top: `${y - header}px`,
      width: `${width}px`,
      height: `${height + header}px`,
    });
    this.element.style.setProperty("--ew-header", `${header}px`);
    const { controls } = this.store.outline;
    const opens = controls.includes("term") && controls.includes("tabs");
    restrict(this.title, opens ? this.store.whyNot(this.opening()) : this.predictor.label);
    this.title.title ||= `Open ${this.predictor.label} in the Chart tab`;
  }
}
