// The explorer's state: the settings in the host's traits, and the scene that they give.
import { type Host, whyOffline } from "./host";
import { type Compiled, findScene, type Scene, type Settings, splitHeld } from "./scene";
import {
  type Held,
  type Numbers,
  type Options,
  type Outline,
  same,
  unpack,
  type View,
} from "./wire";

export class Store {
  /** The last good scene, which stays on screen while the kernel works or refuses. */
  scene: Scene | null = null;
  /** Whether the settings are ahead of `scene`. */
  waiting = false;
  /** Why the last change did not take, until the next one. */
  problem: string | null = null;
  onUpdate = () => {};
  private readonly compiled: Compiled;
  private packed = { view: "", numbers: "", spares: "" };
  private spares: Omit<Compiled, "outline"> = { views: [], numbers: [] };
  private refreshing: Promise<void> | null = null;

  constructor(
    readonly host: Host,
    readonly outline: Outline,
  ) {
    this.compiled = { outline, views: [], numbers: [] };
    host.onChange = () => void this.refresh();
    host.onRefusal = (message) => this.report(message);
  }

  get settings(): Settings {
    const get = <T>(name: string) => this.host.get(name) as T;
    const { parked, ...options } = get<Options>("_options");
    return {
      ...options,
      focal: get("focal"),
      held: { ...parked, ...get<Held>("held") },
      scale: get("scale"),
      style: get("_style"),
      level: get("level"),
    };
  }

  /** The spare terms serve only with no kernel, which would fit their axes to the moment. */
  private find(settings: Settings): Scene | null {
    const scene = findScene(this.compiled, settings);
    if (scene || this.host.online) return scene;
    return findScene({ ...this.compiled, ...this.spares }, settings);
  }

  /** Give the reason that a change cannot be made; null if it can. */
  whyNot(changes: Partial<Settings>): string | null {
    if (this.host.online) return null;
    return this.find({ ...this.settings, ...changes }) ? null : whyOffline(this.host);
  }

  change(changes: Partial<Settings>) {
    const reason = this.whyNot(changes);
    if (reason) return this.report(reason);
    const wanted = { ...this.settings, ...changes };
    // Only probabilities stack.
    if (wanted.style === "stacked" && wanted.scale !== "probability") wanted.style = "lines";
    this.problem = null;
    this.write(wanted);
  }

  report(problem: string) {
    this.problem = problem;
    void this.refresh();
  }

  private write({ focal, held, scale, style, level, ...options }: Settings) {
    const { off, on } = splitHeld(held, focal);
    const traits = {
      focal,
      held: off,
      scale,
      _style: style,
      level,
      _options: { ...options, parked: on },
    };
    const changed = Object.entries(traits).filter(([name, v]) => !same(v, this.host.get(name)));
    this.host.set(Object.fromEntries(changed));
    void this.refresh();
  }

  /** Take in whatever has changed. Changes that arrive together are drawn once. */
  refresh(): Promise<void> {
    this.refreshing ??= Promise.resolve().then(async () => {
      try {
        await this.unpackLatest();
      } finally {
        this.refreshing = null;
      }
      const scene = this.find(this.settings);
      this.waiting = !scene;
      if (!scene && !this.host.online && this.scene) {
        // The kernel went away before it answered.
        this.problem = whyOffline(this.host);
        if (this.find(this.scene.settings)) return this.write(this.scene.settings);
      }
      this.scene = scene ?? this.scene;
      this.onUpdate();
    });
    return this.refreshing;
  }

  private async unpackLatest() {
    for (;;) {
      const view = this.host.get("_view") as string;
      const numbers = this.host.get("_numbers") as string;
      const spares = this.host.online ? "" : ((this.host.get("_spares") as string) ?? "");
      if (same({ view, numbers, spares }, this.packed)) return;
      if (spares !== this.packed.spares)
        this.spares = spares ? await unpack(spares) : { views: [], numbers: [] };
      [this.compiled.views, this.compiled.numbers] = await Promise.all([
        view === this.packed.view ? this.compiled.views : unpack<View[]>(view),
        numbers === this.packed.numbers ? this.compiled.numbers : unpack<Numbers[]>(numbers),
      ]);
      this.packed = { view, numbers, spares };
    }
  }
}
