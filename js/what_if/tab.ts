// The What if tab: the answer, a panel for each predictor, and what can be done with the case.
import { chosenCaption } from "../captions";
import { widen } from "../chart/range";
import type { Theme } from "../chart/theme";
import { caseCode } from "../code";
import { Actions, type Exports } from "../controls/actions";
import { button, h, restrict, setText } from "../controls/dom";
import { wholeRangeOffer, withoutSliders } from "../controls/held";
import { whyOffline } from "../host";
import type { Settings } from "../scene";
import type { Store } from "../store";
import type { Stage, Tab } from "../tabs/tab";
import { type Ends, type ProfileScale, same } from "../wire";
import { Answer } from "./answer";
import { caption, caseFiles, caseWarnings } from "./files";
import { PanelControls } from "./panels";
import { type CaseFrame, ProfilePlot } from "./plot";
import { RowPicker } from "./row_picker";
import { predictorOf, profileRows } from "./rows";
import { type CaseScene, findCaseScene } from "./scene";

const SHOWN_AT_FIRST = 12;

export class WhatIfTab implements Tab {
  readonly element: HTMLElement;
  readonly stage: Stage<CaseScene> = { scene: null, find: (settings) => this.find(settings) };
  readonly worksOffline = true;
  readonly plot: ProfilePlot;
  private readonly answer = new Answer();
  private readonly canvas = h("div", { class: "ew-canvas" });
  private readonly overlay = h("div", { class: "ew-overlay" });
  private readonly caption = h("p", { class: "ew-caption" });
  private readonly picker: RowPicker;
  readonly exports: Exports;
  private readonly actions: Actions;
  private readonly compare: HTMLButtonElement;
  private readonly reset: HTMLButtonElement;
  private readonly more: HTMLButtonElement;
  private readonly whole: HTMLElement;
  private panels: PanelControls[] = [];
  private frame: CaseFrame | null = null;
  private showsAll = false;
  /** What the panels' controls were made for. */
  private controlled = "";
  /** The y axes, which only ever widen. */
  private ranges = new Map<ProfileScale, Ends>();

  constructor(
    private readonly store: Store,
    signal: AbortSignal,
  ) {
    this.plot = new ProfilePlot(this.canvas, signal);
    this.plot.onDrawn = () => this.afterDrawing();
    this.plot.onError = (error) => store.drawingFailed(error);
    this.whole = wholeRangeOffer(store, "Show the whole range");
    this.picker = new RowPicker(store);
    this.compare = button("", () => {
      const { pinned, held } = store.settings;
      store.change({ pinned: pinned ? null : held });
    });
    this.reset = button("Reset", () => {
      this.ranges.clear();
      this.frame = null;
      store.change({ held: withoutSliders(store) });
    });
    const toggle = () => {
      this.showsAll = !this.showsAll;
      store.onUpdate();
    };
    this.more = button("", toggle, "ew-link ew-more");
    this.exports = {
      files: () => caseFiles(this.plot),
      script: () => this.plot.drawn && caseCode(this.plot.drawn.scene),
    };
    this.actions = new Actions(store, this.exports);
    const tools = h(
      "div",
      { class: "ew-case-tools" },
      this.compare,
      this.reset,
      this.picker.element,
    );
    tools.hidden = !store.outline.sliders.length;
    this.element = h(
      "div",
      { class: "ew-what-if" },
      this.answer.element,
      h(
        "div",
        { class: "ew-profile", role: "group", "aria-label": "Predictors" },
        this.canvas,
        this.overlay,
      ),
      this.more,
      this.caption,
      this.whole,
      h("div", { class: "ew-foot" }, tools, this.actions.element),
    );
    this.element.hidden = true;
  }

  private find(settings: Settings): CaseScene | null {
    const { outline, sent, spares, host } = this.store;
    const from = ({ profiles, profileNumbers }: typeof sent) =>
      findCaseScene(outline, profiles, profileNumbers, settings, whyOffline(host));
    return from(sent) ?? (host.online ? null : from(spares));
  }

  doubts() {
    return this.stage.scene ? caseWarnings(this.stage.scene) : [];
  }

  update(theme: Theme) {
    const [{ store }, { scene }] = [this, this.stage];
    if (!scene) return;
    this.canvas.parentElement?.classList.toggle("ew-on-paper", scene.inForce.monochrome);
    const [before, all] = [this.frame, scene.profile.panels];
    this.element.hidden = false;
    const count = this.showsAll ? all.length : Math.min(all.length, SHOWN_AT_FIRST);
    const unchanged =
      before?.scene.scale === scene.scale &&
      before.count === count &&
      same(before.scene.settings, scene.settings);
    const rows = unchanged ? before.rows : profileRows(scene, count);
    const opening = this.ranges.get(scene.scale) ?? scene.scale.range;
    const range = scene.inForce.y_range ?? widen(opening, rows, scene.scale);
    this.ranges.set(scene.scale, range);
    this.frame = { scene, rows, range, count, theme };
    void this.plot.show(this.frame);
    const controlled = JSON.stringify([
      scene.profile.look,
      all.map(({ name, ends }) => [name, ends]),
    ]);
    if (this.controlled !== controlled) {
      this.controlled = controlled;
      const { padding } = scene.scale.spec.usermeta;
      this.panels = all.map(
        (panel) => new PanelControls(store, panel, predictorOf(scene, panel), padding),
      );
      for (const { element } of this.panels) element.hidden = true;
      this.overlay.replaceChildren(...this.panels.map(({ element }) => element));
    }
    for (const panel of this.panels.slice(0, count)) panel.update();
    this.answer.update(scene, theme);
    const { pinned, held } = store.settings;
    setText(this.compare, pinned ? "Drop the reference" : "Keep as reference");
    restrict(this.compare, store.whyNot({ pinned: pinned ? null : held }));
    restrict(this.reset, store.whyNot({ held: withoutSliders(store) }));
    this.more.hidden = all.length <= SHOWN_AT_FIRST;
    setText(this.more, this.showsAll ? "Show fewer" : `Show all ${all.length}`);
    this.whole.hidden = !store.host.online || !all.some(({ tails }) => tails.length);
    this.picker.update();
    this.actions.update();
  }

  private afterDrawing() {
    const { drawn } = this.plot;
    if (!drawn) return;
    const [cells, { header }] = [this.plot.cells(), drawn.scene.scale.spec.usermeta];
    for (const [p, panel] of this.panels.entries()) panel.place(cells[p], header);
    this.overlay.style.width = `${this.plot.drawnWidth}px`;
    const hint = "Drag in a panel, or click a level, to change the case.";
    setText(this.caption, chosenCaption(drawn.scene.settings, caption(drawn, hint).join(" ")));
  }
}
