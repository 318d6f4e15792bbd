// Errors, warnings and remarks, shown beside the last good chart.
import { warnings } from "../captions";
import type { Store } from "../store";
import { caseWarnings } from "../what_if/tab";
import { same } from "../wire";
import { button, h, setText } from "./dom";
import { termLabel } from "./toolbar";

const PATIENCE = 400; // ms

export class Notices {
  readonly element = h("div", { class: "ew-notices", role: "status" });
  private shown: unknown = null;
  private timer = 0;
  private slow = false;

  private readonly bar = h("progress", { "aria-label": "Progress" });
  private readonly words = h("span");
  private readonly progress: HTMLElement;

  constructor(private readonly store: Store) {
    const { host } = store;
    const stop = host.interrupt
      ? button("Stop", host.interrupt, "ew-link")
      : " Interrupt the kernel to stop.";
    this.progress = h(
      "p",
      { class: "ew-progress", hidden: "", "aria-live": "off" },
      this.bar,
      this.words,
      stop,
    );
    host.onProgress = (share, message) => {
      this.progress.hidden = !message;
      setText(this.words, message);
      if (share === null) this.bar.removeAttribute("value");
      else this.bar.value = share;
    };
  }

  update() {
    const { store } = this;
    const onCase = store.settings.view === "what-if";
    const scene = onCase ? null : store.scene;
    const { host, problem, outline } = store;
    if (!host.online) this.progress.hidden = true;
    if (!store.waiting || scene?.standIn) {
      clearTimeout(this.timer);
      [this.timer, this.slow] = [0, false];
    } else {
      this.timer ||= setTimeout(() => {
        this.slow = true;
        this.update();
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
    const doubts = scene
      ? warnings(scene)
      : onCase && store.caseScene
        ? caseWarnings(store.caseScene)
        : [];
    const { wider = [], overlap = "" } = scene?.view ?? {};
    const focal = scene?.settings.focal ?? [];
    const state = [problem, doubts, remarks, overlap, focal];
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
    const overlaps = wider.length ? [h("p", { class: "ew-overlap" }, overlap, ...offers)] : [];
    this.element.replaceChildren(
      ...(problem ? [h("p", { class: "ew-error", role: "alert" }, problem)] : []),
      ...doubts.map((text) => h("p", { class: "ew-warning" }, text)),
      ...remarks.map((text) => h("p", {}, text)),
      ...overlaps,
      this.progress,
    );
  }
}
