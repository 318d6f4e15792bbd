// The live chart. A new specification builds a Vega view; anything else swaps its rows and signals.
import type { View } from "vega";
import type { Scene } from "../scene";
import type { Ends, Row, Spec } from "../wire";
import { patched } from "./patches";
import { type Theme, themed } from "./theme";
import { makeView } from "./vega";

export interface Frame {
  scene: Scene;
  rows: Row[];
  range: Ends;
  cursor: number;
  theme: Theme;
}

const NARROWEST_PANEL = 98;
const WIDEST_PANEL = 760;
const AXIS_ROOM = 64;

function looksAlike(a: Scene, b: Scene): boolean {
  const sameBands = a.settings.intervals === b.settings.intervals;
  return a.spec === b.spec && a.span === b.span && a.logY === b.logY && sameBands;
}

export class Plot {
  view: View | null = null;
  /** What is on screen. */
  drawn: Frame | null = null;
  onDrawn = () => {};
  onError: (error: Error) => void = () => {};
  private wanted: Frame | null = null;
  /** Vega's own copies of the rows. */
  private tuples: Row[] = [];
  private busy = false;
  private closed = false;
  private room = 0;
  private size = { columns: 1, width: 0, height: 0 };

  constructor(
    private readonly element: HTMLElement,
    signal: AbortSignal,
  ) {
    const observer = new ResizeObserver(() => {
      const room = element.clientWidth;
      if (room && Math.abs(room - this.room) > 2 && this.wanted) this.show({ ...this.wanted });
    });
    observer.observe(element);
    signal.addEventListener("abort", () => {
      observer.disconnect();
      this.closed = true;
      this.view?.finalize();
      this.view = null;
    });
  }

  /** Draw the latest frame. Those that come while one is being drawn replace each other. */
  async show(frame: Frame) {
    this.wanted = frame;
    if (this.busy) return;
    this.busy = true;
    try {
      for (let next = frame; !this.closed; next = this.wanted) {
        await this.draw(next);
        this.drawn = next;
        if (next === this.wanted) break;
      }
      if (!this.closed) this.onDrawn();
    } catch (error) {
      this.onError(error as Error);
    } finally {
      this.busy = false;
    }
  }

  get drawnWidth(): number {
    return Number(this.element.querySelector("svg")?.getAttribute("width"));
  }

  /** The specification at its size on screen, whole enough to stand in a file. */
  sized({ scene, range, cursor }: Frame): Spec {
    const { columns, width, height } = this.size;
    const values: Spec = { y_range: range, cursor, legend_width: this.room - AXIS_ROOM };
    const ragged = !!scene.spec.columns && scene.spec.facet.sort.length % columns > 0;
    const { usermeta, ...spec }: Spec = { ...patched(scene, ragged), config: scene.view.config };
    if (scene.logY) spec.transform = [...(spec.transform ?? []), ...usermeta.aboveZero];
    spec.params = spec.params.map(({ name }: Spec) => ({ name, value: values[name] }));
    if (spec.columns) spec.columns = columns;
    return spec.spec
      ? { ...spec, spec: { ...spec.spec, width, height } }
      : { ...spec, width, height };
  }

  private async draw(frame: Frame) {
    const { view, drawn } = this;
    const room = this.element.clientWidth || this.room || 640;
    const resized = Math.abs(room - this.room) > 2;
    if (
      !view ||
      !drawn ||
      resized ||
      !looksAlike(drawn.scene, frame.scene) ||
      drawn.theme !== frame.theme
    ) {
      this.room = room;
      return this.build(frame);
    }
    if (drawn.rows !== frame.rows) this.swap(view, frame.rows);
    if (String(drawn.range) !== String(frame.range)) view.signal("y_range", frame.range).resize();
    await view.signal("cursor", frame.cursor).runAsync();
  }

  /** Change the numbers in place when the rows are the same ones: Vega then keeps its marks. */
  private swap(view: View, rows: Row[]) {
    const { tuples } = this;
    const alike = (row: Row, i: number) =>
      row.kind === tuples[i].kind && row.id === tuples[i].id && row.outcome === tuples[i].outcome;
    if (rows.length !== tuples.length || !rows.every(alike)) {
      this.tuples = rows.map((row) => ({ ...row }));
      return void view.data("rows", this.tuples);
    }
    const changes = view.changeset();
    for (const [i, row] of rows.entries()) {
      for (const field of ["estimate", "low", "high"]) {
        if (row[field] !== tuples[i][field]) changes.modify(tuples[i], field, row[field]);
      }
    }
    view.change("rows", changes);
  }

  private choose({ spec, outline }: Scene) {
    const panels: number = (spec.facet?.column ?? spec.facet)?.sort.length ?? 1;
    const fitting = Math.max(1, Math.floor((this.room - AXIS_ROOM) / (NARROWEST_PANEL + 20)));
    const wraps = spec.columns ? Math.ceil(panels / Math.min(spec.columns, fitting)) : 1;
    const columns = Math.ceil(panels / wraps);
    const rows = wraps * (spec.facet?.row?.sort.length ?? 1);
    const planned: number = (spec.spec ?? spec).height;
    const roomy = Math.min(Math.max(0.44 * this.room, 280), 400);
    const wrapped = spec.columns && columns < spec.columns ? Math.min(planned, 190) : planned;
    const upright = Math.round(rows > 1 || outline.height ? wrapped : roomy);
    const height = spec.usermeta.turned ? planned : upright;
    const widest = outline.width ? (outline.width - 16 * (columns - 1)) / columns : WIDEST_PANEL;
    const width = Math.floor(Math.min((this.room - AXIS_ROOM) / columns - 14, widest));
    this.size = { columns, width: Math.max(width, 50), height };
    return Math.floor(widest);
  }

  private async build(frame: Frame) {
    const widest = this.choose(frame.scene);
    // Black and white is for paper, so it is shown on white.
    const spec = themed(this.sized(frame), frame.scene.settings.monochrome ? null : frame.theme);
    // The pointer finds the nearest point for itself, so the layer that carries tooltips can go.
    const plot = spec.spec ?? spec;
    plot.layer = plot.layer.filter((layer: Spec) => layer.name !== "tips");
    const container = document.createElement("div");
    const view = makeView({ ...spec, data: { name: "rows" } }, container);
    this.tuples = frame.rows.map((row) => ({ ...row }));
    await view.data("rows", this.tuples).runAsync();
    // Only now is it known how much room the axes and labels take.
    const svg = container.querySelector("svg");
    const spare = Math.floor((this.room - Number(svg?.getAttribute("width"))) / this.size.columns);
    const width = Math.max(Math.min(this.size.width + spare, widest), 50);
    if (width < this.size.width || width > this.size.width + 8 / this.size.columns) {
      this.size.width = width;
      await view
        .signal(spec.facet ? "child_width" : "width", width)
        .resize()
        .runAsync();
    }
    if (this.closed) return void view.finalize();
    container.setAttribute("aria-hidden", "true");
    this.view?.finalize();
    this.view = view;
    this.element.replaceChildren(container);
  }
}
