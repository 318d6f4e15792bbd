// Errors, warnings and remarks, shown beside the last good chart.
import { warnings } from "../captions";
import type { Scene } from "../scene";
import type { Store } from "../store";
import { same } from "../wire";
import { button, h } from "./dom";
import { termLabel } from "./toolbar";

const PATIENCE = 400; // ms

export class Notices {
  readonly element = h("div", { class: "ew-notices", role: "status" });
  private shown: unknown = null;
  private timer = 0;
  private slow = false;

  constructor(private readonly store: Store) {}

  update(scene: Scene) {
    const { store } = this;
    const { host, problem, outline } = store;
    if (!store.waiting) {
      clearTimeout(this.timer);
      [this.timer, this.slow] = [0, false];
    } else {
      this.timer ||= setTimeout(() => {
        this.slow = true;
        this.update(store.scene ?? scene);
      }, PATIENCE);
    }
    const remedy = host.inCell ? "; run the cell again to get them back" : "";
    const remarks = [
      this.slow &&
        host.online &&
        "Waiting for the kernel. The chart shows the last settings that it answered.",
      !host.online &&
        !host.published &&
        `No kernel is connected. Controls that need Python are disabled${remedy}.`,
    ].filter((text) => typeof text === "string");
    const doubts = warnings(scene);
    const { wider } = scene.view;
    const { focal } = scene.settings;
    const state = [problem, doubts, remarks, scene.view.overlap, focal];
    if (same(state, this.shown)) return;
    this.shown = state;
    const offers = wider.slice(0, 4).flatMap((term) => {
      const all = [...new Set([...focal, ...term])];
      if (!outline.controls.includes("term") || store.whyNot({ focal: all })) return [];
      return [
        " ",
        button(`Show ${termLabel(store, all)}`, () => store.change({ focal: all }), "ew-link"),
      ];
    });
    const overlaps = wider.length
      ? [h("p", { class: "ew-overlap" }, scene.view.overlap, ...offers)]
      : [];
    this.element.replaceChildren(
      ...(problem ? [h("p", { class: "ew-error", role: "alert" }, problem)] : []),
      ...doubts.map((text) => h("p", { class: "ew-warning" }, text)),
      ...remarks.map((text) => h("p", {}, text)),
      ...overlaps,
    );
  }
}
