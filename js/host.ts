// Where an explorer's state lives: in a widget model that a kernel shares, or in a saved page.

export interface WidgetModel {
  get(name: string): unknown;
  set(name: string, value: unknown): void;
  save_changes(): void;
  send(message: unknown): void;
  // biome-ignore lint/suspicious/noExplicitAny: each event has its own arguments
  on(event: string, listener: (...args: any[]) => void): void;
  // biome-ignore lint/suspicious/noExplicitAny: as for `on`
  off(event: string, listener: (...args: any[]) => void): void;
  widget_manager: {
    get_model(id: string): Promise<WidgetModel & JupyterModel>;
    kernel?: { disposed?: Signal; statusChanged?: Signal; interrupt?(): Promise<void> } | null;
    /** The notebook, in JupyterLab and Notebook. */
    context?: unknown;
  };
}

interface Signal {
  connect(listener: () => void): void;
  disconnect(listener: () => void): void;
}

/** What Jupyter's own model knows, and anywidget's does not pass on. */
interface JupyterModel {
  comm_live: boolean;
  comm?: { jsServicesComm?: { isDisposed: boolean } };
  set_state?(state: object): void;
}

export abstract class Host {
  /** Whether a kernel can be asked. */
  abstract readonly online: boolean;
  /** Whether there never was a kernel, and the reader has no way to start one. */
  published = false;
  /** Whether the reader can run the cell that made the explorer. */
  inCell = false;
  /** Called when a trait or `online` changes. */
  onChange = () => {};
  onRefusal = (_message: string) => {};
  /** Called while the kernel is slow to answer, and with no words once it has. */
  onProgress = (_share: number | null, _message: string) => {};
  /** Interrupts the kernel, in hosts that allow it. */
  interrupt: (() => void) | null = null;
  abstract get(name: string): unknown;
  abstract set(changes: Record<string, unknown>): void;
  abstract ask<T>(request: object): Promise<T>;
}

const NO_KERNEL = "This needs Python, and no kernel is connected.";
export const PUBLISHED = "This needs Python, which a published page does not have.";
// Tells this browser tab's changes from those of another that shows the same notebook.
const THIS_TAB = Math.random().toString(36).slice(2);
export const SETTINGS = ["focal", "held", "scale", "_style", "level", "view", "_options", "_range"];
export const PACKED = [
  "_outline",
  "_view",
  "_numbers",
  "_profile",
  "_profile_numbers",
  "_lesson",
  "_lesson_numbers",
  "_spares",
] as const;

export function settingsOf(host: Host): Record<string, unknown> {
  return Object.fromEntries(SETTINGS.map((name) => [name, host.get(name)]));
}

/** Give the reason that Python cannot be asked; null if it can. */
export function whyOffline({ online, published }: Host): string | null {
  if (online) return null;
  return published ? PUBLISHED : NO_KERNEL;
}

export class PageHost extends Host {
  readonly online = false;
  published = true;

  constructor(private readonly state: Record<string, unknown>) {
    super();
  }

  get(name: string) {
    return this.state[name];
  }

  set(changes: Record<string, unknown>) {
    Object.assign(this.state, changes);
    this.onChange();
  }

  ask<T>(): Promise<T> {
    return Promise.reject(new Error(PUBLISHED));
  }
}

interface Message {
  kind: string;
  id: string;
  message: string;
  share: number | null;
  error?: string;
  answer: unknown;
}

export class WidgetHost extends Host {
  private link: JupyterModel = { comm_live: true };
  private readonly waiting = new Map<string, (reply: Partial<Message>) => void>();

  constructor(
    private readonly model: WidgetModel,
    private readonly signal: AbortSignal,
  ) {
    super();
    const listen: WidgetModel["on"] = (event, listener) => {
      model.on(event, listener);
      signal.addEventListener("abort", () => model.off(event, listener));
    };
    for (const name of [...SETTINGS, ...PACKED]) listen(`change:${name}`, () => this.onChange());
    listen("comm_live_update", () => this.checkKernel());
    listen("change:_change", () => {
      const change = model.get("_change") as { by: string; traits: object } | null;
      if (change && change.by !== THIS_TAB) this.link.set_state?.(change.traits);
    });
    listen("msg:custom", (message: Message) => {
      if (message.kind === "refused") this.onRefusal(message.message);
      else if (message.kind === "progress") this.onProgress(message.share, message.message);
      else this.waiting.get(message.id)?.(message);
    });
  }

  /** Find the Jupyter model, which knows if its kernel lives. Other hosts count as online. */
  async connect() {
    const manager = this.model.widget_manager;
    try {
      const model = await manager.get_model(this.model.get("_id") as string);
      if (typeof model.comm_live === "boolean") this.link = model;
    } catch {
      return; // marimo has no widget manager
    }
    this.inCell = !!manager.context;
    if (manager.kernel?.interrupt) this.interrupt = () => void manager.kernel?.interrupt?.();
    this.published = !this.online && !("kernel" in manager);
    // Jupyter tells its widgets of a restart, but not of a shutdown.
    const check = () => queueMicrotask(() => this.online || this.checkKernel());
    for (const event of [manager.kernel?.disposed, manager.kernel?.statusChanged]) {
      event?.connect(check);
      this.signal.addEventListener("abort", () => event?.disconnect(check));
    }
  }

  private checkKernel() {
    if (!this.online) for (const settle of this.waiting.values()) settle({ error: NO_KERNEL });
    this.onChange();
  }

  get online() {
    return this.link.comm_live && !this.link.comm?.jsServicesComm?.isDisposed;
  }

  get(name: string) {
    return this.model.get(name);
  }

  /** Jupyter keeps one update in flight, and merges later ones while it waits. */
  set(changes: Record<string, unknown>) {
    for (const [name, value] of Object.entries(changes)) this.model.set(name, value);
    if (!this.online) return;
    // Updates may be merged on the way, so each one carries all the settings.
    this.model.set("_change", { by: THIS_TAB, traits: settingsOf(this) });
    this.model.save_changes();
  }

  ask<T>(request: object): Promise<T> {
    if (!this.online) return Promise.reject(new Error(NO_KERNEL));
    // Every view of the explorer hears every reply, so ids must differ between views.
    const id = Math.random().toString(36).slice(2);
    return new Promise((resolve, reject) => {
      this.waiting.set(id, (reply) => {
        this.waiting.delete(id);
        if (reply.error) reject(new Error(reply.error));
        else resolve(reply.answer as T);
      });
      this.model.send({ ...request, id });
    });
  }
}
