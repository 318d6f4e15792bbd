// Finds the drawn point under the pointer or the keyboard's cursor.
import type { View } from "vega";
import type { Row, Spec } from "../wire";

/** A row, and where it is drawn, in the coordinates of the chart's SVG. */
export interface Spot {
  row: Row;
  x: number;
  y: number;
  /** Half the height of a stacked slice; 0 on a line. */
  reach: number;
  panel: { x: number; y: number; width: number; height: number };
}

function isPointable(mark: string, { estimate, zone = 1 }: Row): boolean {
  const isCurve = mark === "curves_marks" || (mark === "beyond_curves_marks" && zone % 2 === 0);
  return isCurve && typeof estimate === "number";
}

export function findSpots(view: View): Spot[] {
  const spots: Spot[] = [];
  const visit = (mark: Spec, left: number, top: number, panel: Spot["panel"]) => {
    for (const item of mark.items ?? []) {
      const [x, y] = [left + (item.x ?? 0), top + (item.y ?? 0)];
      if (mark.marktype === "group") {
        const isPanel = mark.role === "cell" || mark.name === "cell" || mark.name === "root";
        const inside = isPanel ? { x, y, width: item.width, height: item.height } : panel;
        for (const child of item.items) visit(child, x, y, inside);
      } else if (isPointable(mark.name, item.datum)) {
        if (y < panel.y - 6 || y > panel.y + panel.height + 6) continue;
        const bar = mark.marktype === "rect";
        const reach = bar ? item.height / 2 : ((item.y2 ?? item.y) - item.y) / 2;
        const middle = bar ? item.width / 2 : 0;
        spots.push({ row: item.datum, x: x + middle, y: y + reach, reach, panel });
      }
    }
  };
  const [x, y] = view.origin();
  const { left, top } = view.padding() as Spec;
  visit((view.scenegraph() as Spec).root, x + left, y + top, { x: 0, y: 0, width: 0, height: 0 });
  return spots.sort((a, b) => (a.row.id ?? 0) - (b.row.id ?? 0));
}

/** Read the labels of the error distribution's slices, as each region and its probability. */
export function findSlices(view: View, id: number | undefined): [number, number][] {
  const visit = ({ items, marktype, name }: Spec): [number, number][] =>
    items.flatMap(({ items: marks, datum }: Spec) => {
      if (marktype === "group") return marks.flatMap(visit);
      return name === "slices_marks" && datum.id === id ? [[datum.region, datum.share]] : [];
    });
  return visit((view.scenegraph() as Spec).root);
}

/** Choose along the predictor's axis first, and then the nearest curve there. */
export function nearest(spots: Spot[], x: number, y: number, turned: boolean): Spot | null {
  let [best, least]: [Spot | null, number] = [null, Infinity];
  for (const spot of spots) {
    const { panel } = spot;
    const margin = 6;
    if (Math.abs(x - panel.x - panel.width / 2) > panel.width / 2 + margin) continue;
    if (Math.abs(y - panel.y - panel.height / 2) > panel.height / 2 + margin) continue;
    const [across, down] = [Math.abs(spot.x - x), Math.max(0, Math.abs(spot.y - y) - spot.reach)];
    const distance = turned ? across + 50 * down : 50 * across + down;
    if (distance < least) [best, least] = [spot, distance];
  }
  return best;
}

/** Left and right move along a curve; up and down move from curve to curve. */
export function stepped(spots: Spot[], from: Spot | null, key: string, turned: boolean) {
  if (!from) return key.startsWith("Arrow") ? (spots[0] ?? null) : null;
  const curveOf = ({ row }: Spot) =>
    JSON.stringify(
      Object.entries(row).filter(([field]) => /^(group\d+|outcome|model)$/.test(field)),
    );
  const along = spots.filter((spot) => curveOf(spot) === curveOf(from));
  // Levels may be sorted by their estimates, and may run down the page.
  along.sort((a, b) => (turned ? a.y - b.y : a.x - b.x));
  const across = spots.filter((spot) => spot.row.x === from.row.x);
  const moves: Record<string, Spot | undefined> = {
    ArrowRight: along[along.indexOf(from) + 1],
    ArrowLeft: along[along.indexOf(from) - 1],
    Home: along[0],
    End: along.at(-1),
    ArrowDown: across[(across.indexOf(from) + 1) % across.length],
    ArrowUp: across.at(across.indexOf(from) - 1),
  };
  return Object.hasOwn(moves, key) ? (moves[key] ?? from) : null;
}
