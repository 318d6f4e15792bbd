// Sweeps: averages over the sample along one slider, which are drawn until the exact ones come.
// effectwidget/widget/sweeps.py computes them.
import { type Host, settingsOf } from "./host";
import type { Settings } from "./scene";
import type { Source } from "./source";
import { type Curves, lookup, type Outline, STATISTICS, same, unpack } from "./wire";

interface Sweep {
  grid: string;
  stops: Float64Array;
  curves: Curves[];
}

const MOST_KEPT = 8;

function keyOf(settings: Settings, predictor: string) {
  const { focal, baseline, quantity, style, scale, level, bands } = settings;
  const held = Object.entries(settings.held).filter(([name]) => name !== predictor);
  const curves = [focal, baseline, quantity, style === "heatmap", scale, level, bands];
  return [predictor, curves, Object.fromEntries(held)];
}

// A log axis would magnify the error near 0.
const applies = ({ over, y_scale }: Settings) => over === "sample" && y_scale !== "log";

export class Sweeps {
  private kept: { predictor: string; key: unknown; sweep: Sweep | null }[] = [];

  constructor(
    private readonly host: Host,
    private readonly outline: Outline,
    private readonly onArrival: () => void,
  ) {}

  /** Ask for a slider's sweep, unless it is here or on its way. */
  async prepare(settings: Settings, predictor: string) {
    const key = keyOf(settings, predictor);
    if (!applies(settings) || !this.host.online) return;
    if (this.kept.some((entry) => same(entry.key, key))) return;
    const entry: Sweeps["kept"][number] = { predictor, key, sweep: null };
    this.kept = [entry, ...this.kept].slice(0, MOST_KEPT);
    const request = { kind: "sweep", predictor, state: settingsOf(this.host) };
    // Without a sweep, each move waits for the kernel, which reports any fault itself.
    const packed = await this.host.ask<string | null>(request).catch(() => null);
    entry.sweep = packed ? await unpack<Sweep>(packed) : null;
    this.onArrival();
  }

  find(settings: Settings, grid: string): Source | null {
    for (const { predictor, key, sweep } of applies(settings) ? this.kept : []) {
      const value = lookup(settings.held, predictor) as number;
      const slider = this.outline.predictors.find(({ name }) => name === predictor);
      const isAStop = slider?.kind === "number" && slider.stops.includes(value);
      if (isAStop && sweep?.grid === grid && same(key, keyOf(settings, predictor))) {
        const curves = between(sweep, value);
        return { curves: () => curves, lost: () => null, unusual: () => [] };
      }
    }
    return null;
  }
}

function between({ stops, curves }: Sweep, value: number): Curves {
  const reached = stops.findIndex((stop) => stop >= value);
  const after = Math.max(reached, 1);
  const share = (value - stops[after - 1]) / (stops[after] - stops[after - 1]);
  const [a, b] = [curves[after - 1], curves[after]];
  const mixed = STATISTICS.map((name) => [
    name,
    a[name].map((start, i) => start + share * (b[name][i] - start)),
  ]);
  return Object.fromEntries(mixed);
}
