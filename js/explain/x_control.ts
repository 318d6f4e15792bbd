// Moves the case along x: by a slider or a menu, and by dragging in the result's chart.
import { findSpots, nearest } from "../chart/pointer";
import { h } from "../controls/dom";
import { holding, LevelChoice, Slider } from "../controls/held";
import { predictorNamed } from "../controls/toolbar";
import type { Store } from "../store";
import type { Spec } from "../wire";
import type { ResultPlot } from "./plots";

const THUMB = 14; // px

export class XControl {
  readonly element = h("div", { class: "ew-x" });
  private control: Slider | LevelChoice | null = null;
  private madeFor: unknown[] = [];

  constructor(
    private readonly store: Store,
    private readonly plot: ResultPlot,
    private readonly canvas: HTMLElement,
  ) {
    plot.onDrawn = () => this.align();
    canvas.onpointerdown = (event) => {
      if (event.button || !this.isInPlot(event)) return;
      event.preventDefault();
      canvas.setPointerCapture(event.pointerId);
      this.drag(event);
    };
    canvas.onpointermove = (event) => {
      if (canvas.hasPointerCapture(event.pointerId)) this.drag(event);
    };
  }

  /** Set the slider under the axis, so that its thumb moves with the case. */
  private align() {
    const { view } = this.plot;
    if (!view) return;
    const left = view.origin()[0] + (view.padding() as Spec).left - THUMB / 2;
    const style = `margin-left:${Math.min(left, 70)}px;margin-right:${THUMB / 4}px`;
    if (this.element.getAttribute("style") !== style) this.element.setAttribute("style", style);
  }

  /** Find the pointer in the chart's SVG, and the corner of the plot there. */
  private locate({ clientX, clientY }: PointerEvent) {
    const [{ view }, svg] = [this.plot, this.canvas.querySelector("svg")];
    if (!view || !svg) return null;
    const [box, padding, origin] = [
      svg.getBoundingClientRect(),
      view.padding() as Spec,
      view.origin(),
    ];
    const zoom = box.width / Number(svg.getAttribute("width"));
    const [x, y] = [(clientX - box.left) / zoom, (clientY - box.top) / zoom];
    return { view, x, y, left: origin[0] + padding.left, top: origin[1] + padding.top };
  }

  private isInPlot(event: PointerEvent): boolean {
    const at = this.locate(event);
    return !!at && at.y >= at.top && at.x >= at.left - 8;
  }

  private drag(event: PointerEvent) {
    const [{ store, control }, at, scene] = [this, this.locate(event), this.plot.drawn?.scene];
    if (!at || !scene || !control) return;
    if (scene.span.domain && control instanceof Slider)
      return control.moveNear(at.view.scale("x").invert(at.x - at.left));
    const spot = nearest(findSpots(at.view), at.x, at.y, !!scene.spec.usermeta.turned);
    if (!spot) return;
    const [value, { predictor }] = [scene.view.slices[0].values[spot.row.point ?? 0], control];
    store.change(
      holding(store, predictor.name, predictor.kind === "factor" ? predictor.levels[value] : value),
    );
  }

  update(name: string, log: boolean) {
    const { store } = this;
    const [predictor, isWhole] = [predictorNamed(store, name), store.settings.whole_range];
    const wanted = [predictor, isWhole, log];
    if (wanted.some((part, i) => part !== this.madeFor[i])) {
      this.madeFor = wanted;
      this.control =
        predictor.kind === "factor"
          ? new LevelChoice(store, predictor)
          : new Slider(store, { ...predictor, ...(!isWhole && predictor.bulk), log });
      this.element.replaceChildren(this.control.element);
    }
    this.control?.update(null);
  }
}
