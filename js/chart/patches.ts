// Fits a specification to the settings that it was not compiled for. The kernel supplies the parts.
import type { Scene } from "../scene";
import type { Spec } from "../wire";

/** The twin of `merged` in effectwidget/charts/style.py. */
export function merged(base: Spec, patch: Spec): Spec {
  const isPlain = (value: unknown) => !!value && typeof value === "object" && !Array.isArray(value);
  const both = (key: string) => isPlain(base[key]) && isPlain(patch[key]);
  const changes = Object.keys(patch).map((key) => [
    key,
    both(key) ? merged(base[key], patch[key]) : patch[key],
  ]);
  return { ...base, ...Object.fromEntries(changes) };
}

/** Keep in a facet only the panels that have curves. `usermeta.outcomes` has each one's outcome. */
function shownFacet({ spec, hidden }: Scene): Spec | undefined {
  const shown = (side?: Spec) => {
    const outcomes: string[] | undefined = side && spec.usermeta.outcomes?.[side.field];
    const isShown = (_: string, i: number) => !hidden.includes(outcomes?.[i] ?? "");
    return side && outcomes ? { ...side, sort: side.sort.filter(isShown) } : side;
  };
  const { column, row } = spec.facet ?? {};
  return row ? { column: shown(column), row: shown(row) } : shown(spec.facet);
}

export function panelsOf(scene: Scene): { columns: number; rows: number } {
  const facet = shownFacet(scene);
  return {
    columns: (facet?.column ?? facet)?.sort.length ?? 1,
    rows: facet?.row?.sort.length ?? 1,
  };
}

/** `ragged` says that the last row of panels is short. */
export function patched(scene: Scene, ragged: boolean): Spec {
  const { span, settings, logY } = scene;
  const shown: Spec = scene.spec.facet
    ? { ...scene.spec, facet: shownFacet(scene) }
    : { ...scene.spec };
  const spec = ragged ? merged(shown, shown.usermeta.ragged) : shown;
  const channel = (encoding: Spec): Spec => {
    if (encoding.scale?.domain?.expr === "y_range" && logY) {
      return merged(encoding, encoding.axis ? logY : { scale: logY.scale });
    }
    if (encoding.field !== "x" || !encoding.axis) return encoding;
    const placed = span.channel ? merged(encoding, span.channel) : encoding;
    return ragged && !spec.usermeta.turned ? { ...placed, title: null } : placed;
  };
  const isWanted = ({ name = "" }: Spec) =>
    (settings.intervals || !name.endsWith("bands")) &&
    (span.note || !name.startsWith("beyond")) &&
    (scene.pinned || !name.startsWith("pinned"));
  const plot = spec.spec ?? spec;
  const layer = plot.layer.filter(isWanted).map((each: Spec) => {
    const channels = Object.entries<Spec>(each.encoding).map(([name, c]) => [name, channel(c)]);
    return { ...each, encoding: Object.fromEntries(channels) };
  });
  return spec.spec ? { ...spec, spec: { ...plot, layer } } : { ...spec, layer };
}
