// The rows that the second and third steps draw. The twin of effectwidget/lessons/marks.py.
import { chartRows, finite } from "../chart/rows";
import { predictorNamed } from "../controls/toolbar";
import { resolveOne } from "../evaluator/held";
import type { Scene } from "../scene";
import { type Ends, type Held, lookup, type Row } from "../wire";
import type { Writer } from "./phrases";
import type { LessonScene } from "./scene";
import type { LinkStep } from "./shapes";

const [SLICE_POINTS, LEAST_GAP] = [30, 0.12];

const clamp = (value: number, [low, high]: Ends) => Math.min(Math.max(value, low), high);
const pairs = (edges: number[]) => edges.slice(1).map((edge, j): Ends => [edges[j], edge]);

function slices({ shape }: LinkStep, writer: Writer, named: Row[], ends: Ends): Row[] {
  const [[centre, ...cuts], [errors, density]] = [Array.from(writer.readings.latent), shape];
  const [first, last] = [errors[0], errors[errors.length - 1]];
  const height = (error: number) => {
    const at = clamp((error - first) / (last - first), [0, 1]) * (errors.length - 1);
    const [below, above] = [density[Math.floor(at)], density[Math.ceil(at)]];
    return below + (at % 1) * (above - below);
  };
  const edges = [-Infinity, ...cuts, Infinity];
  let middles = pairs(edges.map((edge) => clamp(edge, ends))).map(([a, b]) => (a + b) / 2);
  if (pairs(middles).some(([a, b]) => b - a < LEAST_GAP * (ends[1] - ends[0])))
    middles = named.map((_, j) => ends[0] + ((j + 0.5) / named.length) * (ends[1] - ends[0]));
  const drawn = pairs(edges.map((edge) => clamp(edge, [centre + first, centre + last])));
  return [
    ...drawn.flatMap(([low, high], j) => [
      ...Array.from({ length: SLICE_POINTS }, (_, i) => {
        const y = low + ((high - low) * i) / (SLICE_POINTS - 1);
        return { kind: "slice", outcome: named[j].outcome, x: height(y - centre), y };
      }),
      { ...named[j], kind: "share", y: middles[j] },
    ]),
    ...cuts.map((y) => ({ kind: "cut", y })),
    { kind: "centre", x: height(0), y: centre },
  ];
}

/** List the second step's rows, for a y axis with these `ends`. */
export function linkRows(link: LinkStep, writer: Writer, ends: Ends): Row[] {
  const values = link.results.map((result) => writer.value(result));
  const texts = link.results.map((result) => writer.gap(result));
  if (!values.every(Number.isFinite)) return [];
  if (link.kind === "curve") {
    const [[x, y], eta] = [link.shape, writer.readings.eta[0]];
    return [
      ...Array.from(x, (at, i) => ({ kind: "link", x: at, y: finite(y[i]) })),
      { kind: "point", x: eta, y: values[0], text: texts[0], note: `η = ${writer.amount(eta)}` },
    ];
  }
  const named = link.outcomes.map((outcome, j) => ({ kind: "bar", outcome, text: texts[j] }));
  if (link.kind === "slices") return slices(link, writer, named, ends);
  return named.map((row, j) => ({ ...row, x: values[j], note: writer.write(link.notes[j]) }));
}

/** Find a case along x. A mix of levels has no place, nor has a value off the axis. */
export function casePlace(
  { outline, view, span, scale }: Scene,
  held: Held,
): number | string | null {
  const { name } = view.axes[0];
  const found = resolveOne(predictorNamed({ outline }, name), lookup(held, name), outline.factors);
  const value = Array.isArray(found) ? found.indexOf(1) : found;
  if (span.domain) return clamp(value, span.domain) === value ? value : null;
  return scale.x[view.slices[0].values.indexOf(value)] ?? null;
}

/** List the third step's rows: the chart's own, and then what the lesson adds. */
export function resultRows({ result, inForce, working, lesson }: LessonScene): Row[] {
  const [rows, { readings, tried, sampled, rows: cases, values }] = [chartRows(result), working()];
  const curves = rows.filter(({ kind }) => kind === "curve");
  const copies = (kind: string, sets: Float64Array[]) =>
    sets.flatMap((estimates, draw) =>
      curves.map((row) => {
        const estimate = row.estimate === null ? null : finite(estimates[row.id ?? 0]);
        // Sampled curves may run off the axis, as faded ones do.
        return { ...row, kind, draw, estimate, low: null, high: null, faded: kind === "sampled" };
      }),
    );
  const series = result.scale.curveLabels?.map((outcome) => ({ outcome })) ?? [{}];
  const dots = (kind: string, x: unknown, estimates: ArrayLike<number>): Row[] =>
    series.map((fields, j) => ({ kind, x, estimate: finite(estimates[j]), ...fields }));
  const [x, reference] = [inForce.held, inForce.pinned].map(
    (held) => held && casePlace(result, held),
  );
  const hasThresholds = values.length > lesson.equations.length * cases[0].length;
  const areCutsMadeUp = tried.length && hasThresholds && inForce.scale === "latent";
  const added: Row[] = [
    ...copies("pinned", tried.slice(1)),
    ...copies("sampled", sampled),
    ...copies("tried", tried.slice(0, 1)),
    ...(x === null ? [] : [{ kind: "cursor", x }]),
    ...dots(x === null ? "level" : "case", x, readings.shown),
    ...(reference === null ? [] : dots("reference", reference, readings["reference shown"])),
    ...Array.from(areCutsMadeUp ? readings.latent : [], (estimate) => ({
      kind: "cut",
      estimate,
    })).slice(1),
  ];
  const isOff = ({ kind, estimate }: Row) =>
    (kind === "case" || kind === "reference") &&
    !!inForce.y_range &&
    clamp(estimate ?? 0, inForce.y_range) !== estimate;
  return [
    ...(tried.length > 1 ? rows.filter(({ kind }) => kind !== "pinned") : rows),
    ...added.filter((row) => !result.hidden.includes(row.outcome as string) && !isOff(row)),
  ];
}
