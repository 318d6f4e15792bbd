// The explorer's state: the settings in the host's traits, and the scene that they give.
import type { Lesson, LessonNumbers } from "./explain/shapes";
import { type Host, PACKED, settingsOf, whyOffline } from "./host";
import { type Settings, splitHeld } from "./scene";
import { Sweeps } from "./sweeps";
import type { Tab } from "./tabs/tab";
import {
  type Held,
  type Numbers,
  type Outline,
  type Profile,
  type ProfileNumbers,
  same,
  type TabOutline,
  unpack,
  type View,
} from "./wire";

/** What the kernel has sent. */
export interface Sent {
  views: View[];
  numbers: Numbers[];
  profiles: Profile[];
  profileNumbers: ProfileNumbers | null;
  lessons: Lesson[];
  lessonNumbers: LessonNumbers | null;
}

const NOTHING: Sent = {
  views: [],
  numbers: [],
  profiles: [],
  profileNumbers: null,
  lessons: [],
  lessonNumbers: null,
};
// What a term or a scale may lack gives way in this order. The kernel does the same for itself.
const FALLBACKS: Partial<Settings>[] = [
  {},
  { quantity: "predictions" },
  { style: "lines" },
  { quantity: "predictions", style: "lines" },
  { bands: "pointwise" },
  { overlay: null },
];
// A page has What if only for the groups that it was saved with.
const OTHER_GROUPS = [{ groups: "typical" }, { groups: "population" }];
const SWITCHED: Record<string, string> = {
  typical: "Here this tab lacks the population, so it has changed to a typical group.",
  population: "Here this tab lacks a typical group, so it has changed to the population.",
};

export type OpenTab = TabOutline & Tab;

export class Store {
  tabs: OpenTab[] = [];
  /** Whether the settings are ahead of the open tab's scene, or that is not yet exact. */
  waiting = false;
  /** Why the last change did not take, until the next one. */
  problem: string | null = null;
  onUpdate = () => {};
  readonly sweeps: Sweeps;
  sent = NOTHING;
  /** The Explain tab's, with the chart of its third step. */
  taught = NOTHING;
  /** These serve with no kernel, and until one has answered. */
  spares = NOTHING;
  private unpacked = new Map<string, { packed: string; content: unknown }>();
  private refreshing: Promise<void> | null = null;

  constructor(
    readonly host: Host,
    public outline: Outline,
  ) {
    this.unpacked.set("_outline", { packed: this.packed("_outline"), content: outline });
    this.sweeps = new Sweeps(host, outline, () => void this.refresh());
    host.onChange = () => void this.refresh();
    host.onRefusal = (message) => this.report(message);
  }

  get settings(): Settings {
    const get = <T>(name: string) => this.host.get(name) as T;
    const { parked, ...options } = get<Settings & { parked: Held }>("_options");
    return {
      ...options,
      focal: get("focal"),
      held: { ...parked, ...get<Held>("held") },
      scale: get("scale"),
      style: get("_style"),
      level: get("level"),
      view: get("view"),
    };
  }

  get open(): OpenTab {
    return this.tabFor(this.host.get("view") as string);
  }

  private tabFor(view: string): OpenTab {
    return this.tabs.find(({ name }) => name === view) ?? this.tabs[0];
  }

  /** Find the nearest settings with these changes that can be drawn without the kernel. */
  private atHand(changes: Partial<Settings>): Settings | null {
    const wanted = { ...this.settings, ...changes };
    const fallbacks = "view" in changes ? [...FALLBACKS, ...OTHER_GROUPS] : FALLBACKS;
    for (const fallback of this.host.online ? [{}] : fallbacks) {
      const scene = this.tabFor(wanted.view).stage.find({ ...wanted, ...fallback, ...changes });
      if (scene) return scene.settings;
    }
    return null;
  }

  /** Give the reason that a change cannot be made; null if it can. */
  whyNot(changes: Partial<Settings>): string | null {
    const reason = changes.view && this.tabFor(changes.view).reason;
    if (reason || this.host.online) return reason || null;
    const hasEffect = this.open.worksOffline || "view" in changes;
    return hasEffect && this.atHand(changes) ? null : whyOffline(this.host);
  }

  change(changes: Partial<Settings>) {
    const reason = this.whyNot(changes);
    if (reason) return this.report(reason);
    const wanted = { ...this.settings, ...changes };
    const found = this.atHand(changes) ?? wanted;
    this.problem = found.groups === wanted.groups ? null : SWITCHED[found.groups];
    this.write(found);
  }

  /** Ask the kernel about the present settings. The traits may still be on their way to it. */
  ask<T>(request: object): Promise<T> {
    return this.host.ask<T>({ ...request, state: settingsOf(this.host) });
  }

  drawingFailed(error: Error) {
    if (!this.problem) this.report(`The chart could not be drawn: ${error.message}`);
  }

  report(problem: string) {
    this.problem = problem;
    void this.refresh();
  }

  private write({ focal, held, scale, style, level, view, ...options }: Settings) {
    const { off, on } = splitHeld(held, this.tabFor(view).holdsFocal ? [] : focal);
    const traits = {
      focal,
      held: off,
      scale,
      _style: style,
      level,
      view,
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
      const { stage } = this.open;
      const scene = stage.find(this.settings);
      this.waiting = !scene || !!scene.standIn;
      const last = stage.scene ?? this.tabs.find((tab) => tab.stage.scene)?.stage.scene;
      if (this.waiting && !this.host.online && last) {
        // The kernel went away before it answered.
        this.problem = whyOffline(this.host);
        if (this.tabFor(last.settings.view).stage.find(last.settings))
          return this.write(last.settings);
      }
      // The last good scene stays on screen while the kernel works or refuses.
      stage.scene = scene ?? stage.scene;
      this.onUpdate();
    });
    return this.refreshing;
  }

  private packed(name: string): string {
    return (this.host.get(name) as string) ?? "";
  }

  private async unpackLatest() {
    const isStale = (name: string) => this.packed(name) !== (this.unpacked.get(name)?.packed ?? "");
    while (PACKED.some(isStale)) {
      const stale = PACKED.filter(isStale).map(async (name) => {
        const packed = this.packed(name);
        return [name, { packed, content: packed ? await unpack(packed) : null }] as const;
      });
      this.unpacked = new Map([...this.unpacked, ...(await Promise.all(stale))]);
      const get = <T>(name: string) => (this.unpacked.get(name)?.content ?? null) as T | null;
      this.outline = get<Outline>("_outline") ?? this.outline;
      this.spares = { ...NOTHING, ...get<Partial<Sent>>("_spares") };
      this.taught = {
        ...NOTHING,
        ...get<Partial<Sent>>("_lesson"),
        ...get<Partial<Sent>>("_lesson_numbers"),
      };
      this.sent = {
        ...NOTHING,
        views: get<View[]>("_view") ?? [],
        numbers: get<Numbers[]>("_numbers") ?? [],
        profiles: get<Profile[]>("_profile") ?? [],
        profileNumbers: get("_profile_numbers"),
      };
    }
  }
}
