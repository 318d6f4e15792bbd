// Copy code and Export, under the chart.
import type { Plot } from "../chart/plot";
import { reproduce } from "../code";
import { exportMenu, plotSpec, sceneTables } from "../export";
import { SETTINGS } from "../host";
import type { Store } from "../store";
import { button, h, setText } from "./dom";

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
    private readonly plot: Plot,
  ) {
    const source = () => {
      const scene = plot.drawn?.scene;
      if (!scene) throw new Error("nothing has been drawn yet");
      const name = ["effect", ...scene.settings.focal].join(" ");
      return { name, ...sceneTables(scene), spec: plotSpec(plot) };
    };
    const menu = exportMenu(source, true, (message) => store.report(message));
    this.element = h("div", { class: "ew-actions" }, this.copy, menu, this.code);
    this.element.hidden = !store.outline.controls.includes("export");
  }

  update() {
    this.code.hidden = true;
  }

  private async script(): Promise<string> {
    const [{ host }, { drawn }] = [this.store, this.plot];
    if (!host.online && drawn) return reproduce(drawn.scene, drawn.range);
    setText(this.copy, "Asking Python…");
    // The traits may still be on their way, so the request carries them.
    const state = Object.fromEntries(SETTINGS.map((name) => [name, host.get(name)]));
    return host.ask<string>({ kind: "code", state });
  }

  private async copyCode() {
    try {
      this.code.value = await this.script();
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
