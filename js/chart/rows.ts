// A scene's chart rows. The twin of `curve_rows` and `draw` in effectwidget/displays/.
import type { Scene } from "../scene";
import { isUnbounded, type Source } from "../source";
import { drawnLimits, type Held, lookup, type Row } from "../wire";
import { surfaceRows } from "./contours";
import { groupRows, overlayRows } from "./overlays";

export const finite = (value: number) => (Number.isFinite(value) ? value : null);

/** Say where the `id`th row lies along each dimension, the first varying fastest. */
export function positions(id: number, sizes: number[]): number[] {
  let rest = id;
  return sizes.map((size) => {
    const position = rest % size;
    rest = Math.floor(rest / size);
    return position;
  });
}

function curveRows(scene: Scene, source: Source, intervals: boolean): Row[] {
  const [{ view, scale, span }, curves] = [scene, source.curves()];
  const [low, high] = drawnLimits(curves);
  const isLost = intervals ? isUnbounded(source, span.zones.length) : () => true;
  const dimensions = view.axes.map(({ labels }, a): [string, ArrayLike<unknown>] =>
    a ? [`group${a}`, labels] : ["x", scale.x],
  );
  const points = dimensions.reduce((count, [, values]) => count * values.length, 1);
  if (scale.curveLabels) dimensions.push(["outcome", scale.curveLabels]);
  if (view.models) dimensions.push(["model", view.modelLabels]);
  const sizes = dimensions.map(([, values]) => values.length);
  const rows: Row[] = [];
  for (const [id, estimate] of curves.estimate.entries()) {
    const zone = +span.zones[id % points];
    if (!zone) continue;
    const painted = !isLost(id);
    const row: Row = {
      kind: "curve",
      id,
      point: id % points,
      zone,
      estimate: finite(estimate),
      low: painted ? finite(low[id]) : null,
      high: painted ? finite(high[id]) : null,
    };
    for (const [d, at] of positions(id, sizes).entries())
      row[dimensions[d][0]] = dimensions[d][1][at];
    rows.push(row);
  }
  return rows;
}

function rugRows({ view, scale, span, layout }: Scene): Row[] {
  const dimensions = [
    ...view.axes.slice(1).map(({ labels }, a): [string, string[]] => [`group${a + 1}`, labels]),
    ...layout.rugRepeats.map((field): [string, string[]] => [
      field,
      field === "model" ? view.modelLabels : (scale.curveLabels ?? scale.outcomes ?? []),
    ]),
  ];
  const sizes = dimensions.map(([, labels]) => labels.length);
  return Array.from({ length: sizes.reduce((a, b) => a * b, 1) }, (_, panel) => {
    const at = positions(panel, sizes);
    const fields = Object.fromEntries(
      dimensions.map(([field, labels], d) => [field, labels[at[d]]]),
    );
    return span.rug[panel % span.rug.length].flatMap((weight, bin) =>
      weight ? [{ kind: "rug", x: span.rugX[bin], estimate: null, weight, ...fields }] : [],
    );
  }).flat();
}

export function chartRows(scene: Scene): Row[] {
  const { hidden, pinned, settings } = scene;
  const stacked = settings.style === "stacked";
  let rows = curveRows(scene, scene.source, settings.intervals || stacked);
  if (scene.view.surface) rows = surfaceRows(scene, rows);
  const faint = pinned ? curveRows(scene, pinned, false) : [];
  rows = rows.concat(faint.map((row) => ({ ...row, kind: "pinned" })));
  if (scene.inForce.overlay === "groups") rows = rows.concat(groupRows(scene, rows));
  else if (scene.inForce.overlay) rows = rows.concat(overlayRows(scene));
  if (scene.scale.rug && !stacked) rows = rows.concat(rugRows(scene));
  return hidden.length ? rows.filter((row) => !hidden.includes(row.outcome as string)) : rows;
}

/** List the places at which the error distribution has been left, if this view can show them. */
export function keptPlaces({ scale, inForce: settings }: Scene): Held[] {
  const places = [settings.error_at ?? []].flat();
  const isShown = (at: Held) => Object.keys(at).every((name) => settings.focal.includes(name));
  return scale.hasError && places.every(isShown) ? places : [];
}

export const keptRows = (scene: Scene) => keptPlaces(scene).map((at) => nearestRow(scene, at));

function nearestRow({ view, scale, span }: Scene, at: Held): number {
  return view.axes.reduceRight((id, { name, values }, a) => {
    const wanted = lookup(at, name) ?? values[0];
    const first = id * values.length;
    const gaps = values.map((v, i) => {
      if (a === 0 && span.zones[first + i] === "0") return Infinity;
      const value = a === 0 && span.domain && typeof wanted === "number" ? scale.x[i] : v;
      return typeof value === "number" ? Math.abs(value - +wanted) : +(value !== wanted);
    });
    return first + gaps.indexOf(Math.min(...gaps));
  }, 0);
}
