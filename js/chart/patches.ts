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

/** `ragged` says that the last row of panels is short. */
export function patched(scene: Scene, ragged: boolean): Spec {
  const { span, settings, logY } = scene;
  const spec = ragged ? merged(scene.spec, scene.spec.usermeta.ragged) : { ...scene.spec };
  const channel = (own: Spec): Spec => {
    if (own.scale?.domain?.expr === "y_range" && logY) {
      return merged(own, own.axis ? logY : { scale: logY.scale });
    }
    if (own.field !== "x" || !own.axis) return own;
    const placed = span.channel ? merged(own, span.channel) : own;
    return ragged && !spec.usermeta.turned ? { ...placed, title: null } : placed;
  };
  const isWanted = ({ name = "" }: Spec) =>
    (settings.intervals || !name.endsWith("bands")) &&
    (span.note || !name.startsWith("beyond")) &&
    (scene.pinned || !name.startsWith("pinned"));
  const plot = spec.spec ?? spec;
  const layer = plot.layer.filter(isWanted).map((own: Spec) => {
    const channels = Object.entries<Spec>(own.encoding).map(([name, c]) => [name, channel(c)]);
    return { ...own, encoding: Object.fromEntries(channels) };
  });
  return spec.spec ? { ...spec, spec: { ...plot, layer } } : { ...spec, layer };
}
