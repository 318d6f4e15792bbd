// The Explain tab: the sum, the link and the result, side by side and linked.
import { chosenCaption } from "../captions";
import { widen } from "../chart/range";
import type { Theme } from "../chart/theme";
import { lessonCode } from "../code";
import { Actions, type Exports } from "../controls/actions";
import { button, disclosure, h, restrict, Select, setText, Toggles } from "../controls/dom";
import { choice } from "../controls/toolbar";
import type { Settings } from "../scene";
import type { Store } from "../store";
import type { Stage, Tab } from "../tabs/tab";
import { type Ends, type Row, same } from "../wire";
import { linkRows, resultRows } from "./marks";
import { LinkPlot, type ResultFrame, ResultPlot } from "./plots";
import { findLessonScene, type LessonScene } from "./scene";
import type { Sum } from "./sums";
import { Trying } from "./trying";
import { Waterfall } from "./waterfall";
import {
  etaName,
  lessonCaption,
  lessonFiles,
  lessonWarnings,
  linkLines,
  sentences,
  sumOf,
} from "./words";
import { XControl } from "./x_control";

const asRows = (values: ArrayLike<number>): Row[] =>
  Array.from(values, (estimate) => ({ kind: "", estimate }));

export class ExplainTab implements Tab {
  readonly element: HTMLElement;
  readonly stage: Stage<LessonScene> = { scene: null, find: (settings) => this.find(settings) };
  readonly worksOffline = true;
  readonly exports: Exports;
  readonly link: LinkPlot;
  readonly result: ResultPlot;
  private readonly waterfall: Waterfall;
  private readonly x: XControl;
  private readonly trying: Trying;
  private readonly actions: Actions;
  private readonly steps: HTMLElement;
  private readonly headings = [h("span"), h("span"), h("span")];
  private readonly sentences = [h("p"), h("p"), h("p")];
  private readonly equations = new Select("for");
  private readonly arithmetic = h("div", { class: "ew-equation", role: "group" });
  private readonly caption = h("p", { class: "ew-caption" });
  private readonly sampled = new Toggles("What a band means", "checkbox", false);
  private readonly compare: HTMLButtonElement;
  private readonly openTrying: (open: boolean) => void;
  /** The one whose sum is shown. */
  private equation = 0;
  /** The axes, which only ever widen, by what they are the axes of. */
  private readonly ranges = new Map<string, Ends>();
  private wereAsked = "";

  constructor(
    private readonly store: Store,
    signal: AbortSignal,
  ) {
    const [linkCanvas, resultCanvas] = [1, 2].map(() => h("div", { class: "ew-canvas" }));
    this.waterfall = new Waterfall(() => store.onUpdate());
    this.link = new LinkPlot(linkCanvas, signal);
    this.result = new ResultPlot(resultCanvas, signal);
    this.link.onError = this.result.onError = (error) => store.drawingFailed(error);
    this.x = new XControl(store, this.result, resultCanvas);
    this.trying = new Trying(store);
    const scene = () => this.stage.scene as LessonScene;
    this.exports = { files: () => lessonFiles(scene()), script: () => lessonCode(scene()) };
    this.actions = new Actions(store, this.exports, "lesson");
    this.compare = button("", () => {
      const { pinned, held } = store.settings;
      store.change({ pinned: pinned ? null : held });
    });
    const { opener, toggle } = disclosure("Try other values", this.trying.element, () => {
      // Made-up values are never drawn without the panel that says so.
      if (this.trying.element.hidden) store.change({ tried: {} });
      else store.onUpdate();
    });
    this.openTrying = toggle;
    const bodies = [[this.waterfall.element], [linkCanvas], [resultCanvas, this.x.element]];
    const sections = bodies.map((body, i) => {
      const heading = h("div", { class: "ew-step-name" }, this.headings[i]);
      if (!i) heading.append(this.equations.element);
      return h("div", { class: "ew-step" }, heading, h("div", {}, ...body), this.sentences[i]);
    });
    this.steps = h("div", { class: "ew-steps" }, ...sections);
    const tools = h("div", { class: "ew-case-tools" }, opener, this.compare, this.sampled.element);
    tools.hidden = !["explain", "tabs"].some((name) => store.outline.controls.includes(name));
    this.arithmetic.ariaLabel = "The equation";
    const foot = h("div", { class: "ew-foot" }, tools, this.actions.element);
    const parts = [this.steps, this.arithmetic, foot, this.trying.element, this.caption];
    this.element = h("div", { class: "ew-explain", hidden: "" }, ...parts);
  }

  private find(settings: Settings): LessonScene | null {
    const { outline, taught, sent, spares, host } = this.store;
    return findLessonScene(outline, host.online ? [taught] : [taught, sent, spares], settings);
  }

  doubts() {
    return this.stage.scene ? lessonWarnings(this.stage.scene) : [];
  }

  private widened(name: string, opening: Ends, grow: (ends: Ends) => Ends): Ends {
    const key = `${name} ${opening}`;
    this.ranges.set(key, grow(this.ranges.get(key) ?? opening));
    return this.ranges.get(key) as Ends;
  }

  update(theme: Theme) {
    const { scene } = this.stage;
    if (!scene) return;
    const { lesson, inForce } = scene;
    const isMadeUp = Object.keys(inForce.tried).length > 0;
    if (isMadeUp && this.trying.element.hidden) return this.openTrying(true);
    // The axes close in again on going back to the fit, or to the typical case.
    const asked = `${isMadeUp} ${Object.keys(inForce.held).length > 0}`;
    if (asked < this.wereAsked) this.ranges.clear();
    this.wereAsked = asked;
    this.element.hidden = false;
    this.steps.classList.toggle("ew-on-paper", inForce.monochrome);
    this.steps.style.maxWidth = inForce.width ? `${inForce.width + 200}px` : "";
    const sum = sumOf(scene, this.equation);
    const rows = this.draw(scene, sum, theme);
    this.write(scene, sum);
    for (const [i, text] of lesson.headings.entries()) setText(this.headings[i], text);
    setText(this.caption, chosenCaption(scene.settings, lessonCaption(scene, rows)));
    this.x.update(inForce.focal[0], scene.span.log);
    this.arithmetic.classList.toggle("ew-made-up", isMadeUp);
    this.updateTools(scene);
    if (!this.trying.element.hidden) this.trying.update(scene, this.equation);
  }

  private draw(scene: LessonScene, sum: Sum, theme: Theme): Row[] {
    const [{ lesson, result, inForce }, { writer }] = [scene, sum];
    const [{ link, etaRanges, marks }, { readings }] = [lesson, writer];
    const holding = (name: string, opening: Ends, values: ArrayLike<number>) =>
      this.widened(name, opening, (ends) => widen(ends, asRows(values), { probability: false }));
    const heights = readings.latent ?? [writer.value(link.results[0])];
    const range = holding("link", link.range, heights);
    const etaRange = holding("eta", etaRanges[0], [readings.eta[0]]);
    void this.link.show({ scene, theme, range, etaRange, rows: linkRows(link, writer, range) });

    const [rows, { ranges, logY, scale, span }] = [resultRows(scene), result];
    const opening = ((logY && ranges.log) || ranges.linear)[+!inForce.intervals];
    const axis = { probability: scale.probability, log: !!logY, holdsAll: span.axisHoldsAll };
    const name = `${inForce.scale} ${inForce.focal[0]}`;
    const ends = inForce.y_range ?? this.widened(name, opening, (now) => widen(now, rows, axis));
    const isPlain = !inForce.monochrome && inForce.legend === true;
    const hasKey = isPlain && same(scale.curveLabels, link.outcomes);
    const frame: ResultFrame = {
      scene: result,
      theme,
      rows,
      range: ends,
      cursors: [],
      marks,
      hasKey,
    };
    void this.result.show(frame);

    const { equation, waterfall } = this;
    this.widened(`sum ${equation}`, etaRanges[equation], (now) => waterfall.update(sum, now));
    return rows;
  }

  private write(scene: LessonScene, sum: Sum) {
    const addends = sum
      .byTerm()
      .map((addend, i) => sum.written(addend, !i).replaceAll(" ", "\u00a0"));
    const first = [
      etaName(scene, this.equation),
      `= ${addends.join(" ")} = ${sum.writer.amount(sum.total)}`,
    ];
    const { equations, link } = scene.lesson;
    const others = equations.flatMap((_, k) =>
      k === this.equation
        ? []
        : [[etaName(scene, k), `= ${sum.writer.amount(sum.writer.readings.eta[k])}`]],
    );
    const lines = [first, ...others, ...linkLines(scene), ...(link.key ? [["", link.key]] : [])];
    if (this.arithmetic.children.length !== lines.length)
      this.arithmetic.replaceChildren(...lines.map(() => h("div", {}, h("b"), " ", h("span"))));
    for (const [i, line] of lines.entries())
      for (const [j, text] of line.entries())
        setText(this.arithmetic.children[i].children[j] as HTMLElement, text);
    for (const [i, text] of sentences(scene, this.equation).entries())
      setText(this.sentences[i], text);
  }

  private updateTools({ lesson, inForce }: LessonScene) {
    const { store } = this;
    const equations = lesson.equations.map((label, k) => ({
      label,
      chosen: k === this.equation,
      choose: () => {
        this.equation = k;
        store.onUpdate();
      },
    }));
    this.equations.show(equations.length > 1 ? equations : []);
    const [{ pinned, held }, { sampled }] = [store.settings, inForce];
    const toggle = choice(store, "Sampled curves", { sampled: !sampled }, lesson.whyNoSpread);
    const meaning = "What a band means: curves that other samples might well have given.";
    this.sampled.show([{ ...toggle, chosen: sampled, meaning }]);
    setText(this.compare, pinned ? "Drop the reference" : "Keep as reference");
    restrict(this.compare, store.whyNot({ pinned: pinned ? null : held }));
    this.actions.update();
  }
}
