// The contract that every tab keeps. effectwidget/widget/tabs/tab.py has the kernel's side of it,
// and sends what a tab declares as a `TabOutline`.
import type { Theme } from "../chart/theme";
import type { Exports } from "../controls/actions";
import type { Applied, Outcomes } from "../options";
import type { Settings } from "../scene";
import type { Level } from "../wire";

/** All that is needed to draw some settings. */
export interface Shown extends Applied {
  scale: Outcomes;
  /** The labels of the outcomes that are left out. */
  hidden: string[];
  levels: Level[];
  /** What is drawn while the kernel's own answer is on its way, if anything is. */
  standIn?: string | null;
}

/** Finds scenes in what the kernel has sent, and keeps the last good one. */
export interface Stage<Scene extends Shown = Shown> {
  scene: Scene | null;
  /** Null means that the kernel must be asked. */
  find(settings: Settings): Scene | null;
}

export interface Tab {
  readonly element: HTMLElement;
  readonly stage: Stage;
  /** Whether its sliders change anything when there is no kernel. */
  readonly worksOffline: boolean;
  /** Its chart as files and code, if it is one chart. */
  readonly exports?: Exports;
  /** Draw the stage's scene. It is called only while the tab is open and has one. */
  update(theme: Theme): void;
  /** Reasons to doubt what it shows. */
  doubts(): string[];
}
