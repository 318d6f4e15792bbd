// The What if tab's chart rows. The twin of effectwidget/displays/presentation/profile.py.
import { setting } from "../captions";
import { finite } from "../chart/rows";
import { resolveOne } from "../evaluator/held";
import { printable } from "../format";
import { isUnbounded, type Source } from "../source";
import { drawnLimits, lookup, type Panel, type Predictor, type Row } from "../wire";
import type { CaseScene } from "./scene";

export function predictorOf({ outline }: CaseScene, { name }: Panel): Predictor {
  return outline.predictors.find((predictor) => predictor.name === name) as Predictor;
}

export function placeOn({ log, ends, discrete, x }: Panel, value: number): number {
  // Levels may have been put in another order.
  if (discrete && x.includes(value)) return (x.indexOf(value) + 0.5) / x.length;
  const [at, low, high] = [value, ...ends].map((v) => (log ? Math.log(v) : v));
  return (at - low) / (high - low);
}

/** A mix of levels has no place, nor has a value off the panel. */
function casePlace(scene: CaseScene, panel: Panel): number | null {
  const chosen = lookup(scene.settings.held, panel.name);
  const value = resolveOne(predictorOf(scene, panel), chosen, scene.outline.factors);
  if (Array.isArray(value)) return value.includes(1) ? placeOn(panel, value.indexOf(1)) : null;
  const place = placeOn(panel, value);
  return place >= -1e-9 && place <= 1 + 1e-9 ? place : null;
}

function shift({ scale }: CaseScene, { discrete, x }: Panel, series: number): number {
  return discrete ? scale.dodges[series] / x.length : 0;
}

function points(scene: CaseScene, p: number, source: Source, isReference: boolean): Row[] {
  const panel = scene.profile.panels[p];
  const [{ estimate }, [low, high]] = [source.curves(), drawnLimits(source.curves())];
  const kinds = panel.discrete ? ["level", "pinned point"] : ["curve", "pinned"];
  const faded = panel.discrete || scene.isUnusual() ? [] : scene.panels[p][0].unusual();
  const isBare =
    isReference || !scene.inForce.intervals ? () => true : isUnbounded(source, panel.x.length);
  return scene.scale.series.flatMap((series, j) =>
    Array.from(panel.x, (x, i) => {
      const id = j * panel.x.length + i;
      return {
        kind: kinds[+isReference],
        panel: p,
        zone: 1,
        predictor: panel.name,
        x: panel.discrete ? panel.labels[i] : x,
        place: placeOn(panel, x) + shift(scene, panel, j),
        ...series,
        estimate: finite(estimate[id]),
        low: isBare(id) ? null : finite(low[id]),
        high: isBare(id) ? null : finite(high[id]),
        faded: !!faded[i],
      };
    }),
  );
}

function markers(scene: CaseScene, p: number): Row[] {
  const [panel, { estimate }] = [scene.profile.panels[p], scene.cases(scene.settings.scale)];
  const [place, { series }] = [casePlace(scene, panel), scene.scale];
  if (place === null) return [];
  const dots = series.map((fields, j) => ({
    kind: "case",
    panel: p,
    place: place + shift(scene, panel, j),
    estimate: finite(estimate[(j * estimate.length) / series.length]),
    ...fields,
  }));
  return [{ kind: "cursor", panel: p, place }, ...dots];
}

/** Cover each run of unusual points, as far as halfway to the next usual one. */
function veils(scene: CaseScene, p: number): Row[] {
  const [panel, marks] = [scene.profile.panels[p], scene.panels[p][0].unusual()];
  const [{ x }, { padding }] = [panel, scene.scale.spec.usermeta];
  const edge = (i: number) => {
    if (i === 0 || i === x.length) return i ? 1 + padding : -padding;
    return (placeOn(panel, x[i - 1]) + placeOn(panel, x[i])) / 2;
  };
  const rows: Row[] = [];
  for (let i = 0; i < x.length; i++) {
    if (marks[i] && !marks[i - 1]) rows.push({ kind: "veil", panel: p, place: edge(i) });
    if (marks[i]) rows[rows.length - 1].end = edge(i + 1);
  }
  return rows;
}

/** The first `count` panels' rows. Those that come and go are last, so that the rest stay put. */
export function profileRows(scene: CaseScene, count: number): Row[] {
  const shown = scene.profile.panels.slice(0, count);
  const rows: Row[] = [
    ...shown.flatMap(({ ticks }, p) => [
      ...scene.panels[p].flatMap((source, i) => points(scene, p, source, i > 0)),
      ...ticks.map((tick) => ({ kind: "tick", panel: p, ...tick })),
    ]),
    ...shown.flatMap((_, p) => markers(scene, p)),
    ...shown.flatMap((_, p) => veils(scene, p)),
  ];
  const { hidden } = scene;
  return hidden.length ? rows.filter((row) => !hidden.includes(row.outcome as string)) : rows;
}

/** In an export, these stand where the controls are. */
export function titleRows(scene: CaseScene, count: number): Row[] {
  return scene.profile.panels.slice(0, count).flatMap((panel, p) => {
    const predictor = predictorOf(scene, panel);
    const { held } = scene.settings;
    const isHeld = Object.hasOwn(held, panel.name);
    const lines = [
      predictor.label,
      isHeld ? setting(scene.outline, predictor, held) : panel.subtitle,
    ];
    return lines.map((text, line) => ({
      kind: "title",
      panel: p,
      place: 0.5,
      line,
      text: printable(text),
    }));
  });
}
