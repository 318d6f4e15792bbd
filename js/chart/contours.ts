// A heatmap's rows. The twin of effectwidget/charts/contours.py, and of `surface_rows`.
import { number } from "../format";
import type { Scene } from "../scene";
import type { Row } from "../wire";

type Place = [column: number, row: number];

const LEVELS = 9;
// biome-ignore format: a cell's two triangles
const TRIANGLES: Place[][] = [[[0, 0], [1, 0], [1, 1]], [[0, 0], [0, 1], [1, 1]]];
const [APART, MARGIN] = [0.16, 0.035];

/** List where a surface crosses a level, as segments with two ends. */
function segments(heights: Float64Array, columns: number, level: number): Place[][] {
  const found: Place[][] = [];
  for (let cell = 0; cell < heights.length - columns; cell++) {
    const [i, j] = [cell % columns, Math.floor(cell / columns)];
    for (const corners of i + 1 < columns ? TRIANGLES : []) {
      const gaps = corners.map(([di, dj]) => heights[cell + di + dj * columns] - level);
      if (gaps[0] > 0 === gaps[1] > 0 && gaps[1] > 0 === gaps[2] > 0) continue;
      const ends = corners.flatMap((from, c): Place[] => {
        const [here, there, to] = [gaps[c], gaps[(c + 1) % 3], corners[(c + 1) % 3]];
        const along = (a: number) => from[a] + (here / (here - there)) * (to[a] - from[a]);
        return here > 0 === there > 0 ? [] : [[i + along(0), j + along(1)]];
      });
      if (gaps.every(Number.isFinite)) found.push(ends);
    }
  }
  return found;
}

function contourRows(heights: Float64Array, x: Float64Array, y: Float64Array, zones: string) {
  const seen = heights.filter((height, i) => zones[i] === "1" && Number.isFinite(height));
  const [least, most] = [Math.min(...seen), Math.max(...seen)];
  if (!(most - least > 1e-9 * Math.max(-least, most))) return [];
  const unit = 10 ** Math.floor(Math.log10((most - least) / LEVELS));
  const step = unit * ([1, 2, 5].find((n) => unit * n * 1.4 >= (most - least) / LEVELS) ?? 10);
  const at = (axis: Float64Array, place: number) => {
    const i = Math.min(Math.floor(place), axis.length - 2);
    return axis[i] + (place - i) * (axis[i + 1] - axis[i]);
  };
  const [rows, labelled]: [Row[], Place[]] = [[], []];
  for (let k = Math.ceil(least / step); k <= Math.floor(most / step); k++) {
    let best: { cost: number; share: Place; row: Row } | null = null;
    for (const [a, b] of segments(heights, x.length, k * step)) {
      const ends = { x1: at(x, a[0]), y1: at(y, a[1]), x2: at(x, b[0]), y2: at(y, b[1]) };
      rows.push({ kind: "contour", ...ends });
      const [i, j] = [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
      const share: Place = [i / (x.length - 1), j / (y.length - 1)];
      if (share.some((along) => Math.abs(along - 0.5) >= 0.5 - MARGIN)) continue;
      if (labelled.some(([u, v]) => Math.hypot(u - share[0], v - share[1]) <= APART)) continue;
      const isFar = zones[Math.round(j) * x.length + Math.round(i)] !== "1";
      const cost = Math.hypot(share[0] - 0.5, share[1] - 0.5) + +isFar;
      if (best && cost >= best.cost) continue;
      const text = number(k * step, 6).replace("-", "−");
      best = { cost, share, row: { kind: "height", x1: at(x, i), y1: at(y, j), text } };
    }
    if (!best) continue;
    labelled.push(best.share);
    rows.push(best.row);
  }
  return rows;
}

/** Give the cells their edges, and add each panel's contours. */
export function surfaceRows({ view, scale, span, source }: Scene, cells: Row[]): Row[] {
  const [xEdges, yEdges, y] = view.surface ?? [];
  const [x, count, { estimate }] = [scale.x as Float64Array, span.zones.length, source.curves()];
  const placed = cells.map((row) => {
    const [i, j] = [(row.point ?? 0) % x.length, Math.floor((row.point ?? 0) / x.length)];
    return { ...row, x1: xEdges[i], x2: xEdges[i + 1], y1: yEdges[j], y2: yEdges[j + 1] };
  });
  const lines = cells.flatMap(({ point, id = 0, outcome, model }) => {
    if (point !== 0) return [];
    const rows = contourRows(estimate.subarray(id, id + count), x, y, span.zones);
    return rows.map((row) => ({ ...row, outcome, model }));
  });
  return [...placed, ...lines];
}
