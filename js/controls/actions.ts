// Copy code and Export, under a chart.
import type { Exportable } from "../export";
import type { Store } from "../store";
import { button, h, setText } from "./dom";
import { exportMenu, type Subject } from "./export_menu";

/** What a tab has on screen. */
export interface Exports {
  files(): Exportable | Promise<Exportable>;
  /** Its code, for when no kernel can write that. */
  script(): string | null;
}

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
    private readonly shown: Exports,
    subject: Subject = "tab",
  ) {
    const menu = exportMenu(store, shown.files, subject);
    this.element = h("div", { class: "ew-actions" }, this.copy, menu, this.code);
    this.element.hidden = !store.outline.controls.includes("export");
  }

  update() {
    this.code.hidden = true;
  }

  private async script(): Promise<string> {
    const atHand = this.store.host.online ? null : this.shown.script();
    if (atHand) return atHand;
    setText(this.copy, "Asking Python…");
    return this.store.ask<string>({ kind: "code" });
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
