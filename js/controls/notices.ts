// Errors, warnings and remarks, shown beside the last good chart.
import { OURS } from "../captions";
import { filled } from "../format";
import { applied } from "../options";
import type { Store } from "../store";
import { same } from "../wire";
import { button, h, setText } from "./dom";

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
    const { host, problem, open } = store;
    if (!host.online) this.progress.hidden = true;
    if (!store.waiting || open.stage.scene?.standIn) {
      clearTimeout(this.timer);
      [this.timer, this.slow] = [0, false];
    } else {
      this.timer ||= setTimeout(() => {
        this.slow = true;
        this.update();
      }, PATIENCE);
    }
    const remedy = host.inCell ? "; run the cell again to get them back" : "";
    const { caption } = store.settings;
    const isWritten = typeof caption === "string" && !caption.includes(OURS);
    const isFixed = isWritten && host.online && !!open.exports;
    const remarks = [
      this.slow &&
        host.online &&
        "Waiting for the kernel. The chart shows the last settings that it answered.",
      !host.online &&
        !host.published &&
        `No kernel is connected. Controls that need Python are disabled${remedy}.`,
      isFixed && "The caption is your own, so it does not follow the settings.",
      ...this.unusedOptions(),
    ].filter((text) => typeof text === "string");
    const doubts = open.doubts();
    const state = [problem, doubts, remarks];
    if (same(state, this.shown)) return;
    this.shown = state;
    this.element.replaceChildren(
      ...(problem ? [h("p", { class: "ew-error", role: "alert" }, problem)] : []),
      ...doubts.map((text) => h("p", { class: "ew-warning" }, text)),
      ...remarks.map((text) => h("p", {}, text)),
      this.progress,
    );
  }

  /** A reader who was given no options need not hear of them. */
  private unusedOptions(): string[] {
    const { outline, open, settings } = this.store;
    if (!outline.controls.includes("options")) return [];
    // A tab of summaries borrows the chart's scene, but draws charts of its own.
    const unused = (open.exports && open.stage.scene?.unused) || [];
    const ofView = unused.filter(([name]) => open.takes.includes(name));
    const controls = outline.questions.flatMap((question) => question.controls);
    return [...applied(outline, settings, open.refusals).unused, ...ofView].map(([name, why]) => {
      const label = controls.find(({ setting }) => setting === name)?.label;
      return filled(outline.notes.notUsed, label ? `“${label}”` : name, why);
    });
  }
}
