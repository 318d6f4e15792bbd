// Copy code and Export, under the chart.
import type { Plot } from "../chart/plot";
import { exportMenu, plotSpec, sceneTables } from "../export";
import { NO_KERNEL, SETTINGS } from "../host";
import type { Store } from "../store";
import { button, h, restrict, setText } from "./dom";

export class Actions {
  readonly element: HTMLElement;
  private readonly copy = button("Copy code", () => void this.copyCode());
  private readonly code = h("textarea", {
    class: "ew-code",
    readonly: "",
    "aria-label": "Code to copy",
    hidden: "",
  });

  constructor(
    private readonly store: Store,
    plot: Plot,
    inNotebook: boolean,
  ) {
    const source = () => {
      const scene = plot.drawn?.scene;
      if (!scene) throw new Error("nothing has been drawn yet");
      const name = ["effect", ...scene.settings.focal].join(" ");
      return { name, ...sceneTables(scene), spec: plotSpec(plot) };
    };
    const menu = exportMenu(source, true, (message) => store.report(message));
    this.element = h("div", { class: "ew-actions" }, this.copy, menu, this.code);
    this.copy.hidden = !inNotebook;
    this.element.hidden = !store.outline.controls.includes("export");
  }

  update() {
    restrict(this.copy, this.store.host.online ? null : NO_KERNEL);
    this.code.hidden = true;
  }

  private async copyCode() {
    const { host } = this.store;
    setText(this.copy, "Asking Python…");
    try {
      // The traits may still be on their way, so the request carries them.
      const state = Object.fromEntries(SETTINGS.map((name) => [name, host.get(name)]));
      this.code.value = await host.ask<string>({ kind: "code", state });
    } catch (error) {
      setText(this.copy, "Copy code");
      return this.store.report((error as Error).message);
    }
    try {
      await navigator.clipboard.writeText(this.code.value);
      setText(this.copy, "Copied");
      setTimeout(() => setText(this.copy, "Copy code"), 1500);
    } catch {
      // The clipboard is closed to pages served without HTTPS, and to some frames.
      setText(this.copy, "Copy code");
      this.code.hidden = false;
      this.code.rows = this.code.value.split("\n").length;
      this.code.focus();
      this.code.select();
    }
  }
}
