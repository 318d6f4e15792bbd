// The explorer's state: the settings in the host's traits, and the scene that they give.
import { type Host, PACKED, whyOffline } from "./host";
import { findScene, type Scene, type Settings, splitHeld } from "./scene";
import { suited } from "./suited";
import { Sweeps } from "./sweeps";
import { type CaseScene, findCaseScene } from "./what_if/scene";
import {
  type Held,
  type Numbers,
  type Options,
  type Outline,
  type Profile,
  type ProfileNumbers,
  same,
  unpack,
  type View,
} from "./wire";

/** What the kernel has sent. */
interface Sent {
  views: View[];
  numbers: Numbers[];
  profile: Profile | null;
  profileNumbers: ProfileNumbers | null;
}

const NOTHING: Sent = { views: [], numbers: [], profile: null, profileNumbers: null };

async function unpackSpares(packed: string): Promise<Sent> {
  type Spares = Pick<Sent, "views" | "numbers"> & { profile?: string; profileNumbers?: string };
  const { profile, profileNumbers, ...charts } = await unpack<Spares>(packed);
  if (!profile || !profileNumbers) return { ...NOTHING, ...charts };
  return {
    ...charts,
    profile: await unpack(profile),
    profileNumbers: await unpack(profileNumbers),
  };
}

export class Store {
  /** The last good scenes, which stay on screen while the kernel works or refuses. */
  scene: Scene | null = null;
  caseScene: CaseScene | null = null;
  /** Whether the settings are ahead of the open tab's scene, or that is not yet exact. */
  waiting = false;
  /** Why the last change did not take, until the next one. */
  problem: string | null = null;
  onUpdate = () => {};
  readonly sweeps: Sweeps;
  private sent = NOTHING;
  /** These serve with no kernel, and until one has answered. */
  private spares = NOTHING;
  private unpacked = new Map<string, { packed: string; content: unknown }>();
  private refreshing: Promise<void> | null = null;

  constructor(
    readonly host: Host,
    readonly outline: Outline,
  ) {
    this.sweeps = new Sweeps(host, outline, () => void this.refresh());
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
      view: get("view"),
    };
  }

  private findChart(settings: Settings): Scene | null {
    const { outline, sweeps } = this;
    const { online } = this.host;
    const sent = findScene({ outline, ...this.sent }, settings, online ? sweeps : undefined);
    const spare = sent ? null : findScene({ outline, ...this.spares }, settings);
    if (!spare || !online) return sent ?? spare;
    // Only the kernel can fit an axis that is a log, or that holds thresholds or a null value.
    const isPlain = !spare.logY && settings.scale !== "latent" && !spare.view.tests;
    const isNew = !this.sent.views.some(({ key }) => same(key, spare.view.key));
    return isPlain && isNew ? { ...spare, standIn: "spare" } : null;
  }

  private findCase(settings: Settings): CaseScene | null {
    const from = ({ profile, profileNumbers }: Sent) =>
      findCaseScene(this.outline, profile, profileNumbers, settings);
    return from(this.sent) ?? (this.host.online ? null : from(this.spares));
  }

  private find(settings: Settings): Scene | CaseScene | null {
    return settings.view === "what-if" ? this.findCase(settings) : this.findChart(settings);
  }

  /** Give the reason that a change cannot be made; null if it can. */
  whyNot(changes: Partial<Settings>): string | null {
    if (this.host.online) return null;
    return this.find(suited(this.outline, { ...this.settings, ...changes }))
      ? null
      : whyOffline(this.host);
  }

  change(changes: Partial<Settings>) {
    const reason = this.whyNot(changes);
    if (reason) return this.report(reason);
    this.problem = null;
    this.write(suited(this.outline, { ...this.settings, ...changes }));
  }

  drawingFailed(error: Error) {
    if (!this.problem) this.report(`The chart could not be drawn: ${error.message}`);
  }

  report(problem: string) {
    this.problem = problem;
    void this.refresh();
  }

  private write({ focal, held, scale, style, level, view, ...options }: Settings) {
    const { off, on } = splitHeld(held, view === "what-if" ? [] : focal);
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
      const { settings } = this;
      const onCase = settings.view === "what-if";
      const scene = onCase ? null : this.findChart(settings);
      const caseScene = onCase ? this.findCase(settings) : null;
      this.waiting = !caseScene && (!scene || !!scene.standIn);
      const last = (onCase && this.caseScene) || this.scene;
      if (this.waiting && !this.host.online && last) {
        // The kernel went away before it answered.
        this.problem = whyOffline(this.host);
        if (this.find(last.settings)) return this.write(last.settings);
      }
      this.scene = scene ?? this.scene;
      this.caseScene = caseScene ?? this.caseScene;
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
        const [packed, open] = [this.packed(name), name === "_spares" ? unpackSpares : unpack];
        return [name, { packed, content: packed ? await open(packed) : null }] as const;
      });
      this.unpacked = new Map([...this.unpacked, ...(await Promise.all(stale))]);
      const get = <T>(name: string) => (this.unpacked.get(name)?.content ?? null) as T | null;
      this.spares = get<Sent>("_spares") ?? NOTHING;
      this.sent = {
        views: get<View[]>("_view") ?? [],
        numbers: get<Numbers[]>("_numbers") ?? [],
        profile: get("_profile"),
        profileNumbers: get("_profile_numbers"),
      };
    }
  }
}
