// The tabs. Effects and Fit hold sections, which the kernel computes when they are looked at.
import { type Theme, themed } from "./chart/theme";
import { drawOnce } from "./chart/vega";
import { h, restrict, setText, uniqueId } from "./controls/dom";
import { exportMenu } from "./export";
import { PUBLISHED } from "./host";
import type { Store } from "./store";
import { type SectionAnswer, type SectionOutline, type SectionPart, same } from "./wire";

const TABS = { chart: "Chart", "what-if": "What if", effects: "Effects", fit: "Fit" };

function table({ header, rows, numeric }: SectionPart["table"], title: string): HTMLElement {
  // An estimate may part from its interval, but the interval stays whole.
  const cell = (tag: "th" | "td", text: string, i: number) =>
    numeric[i]
      ? h(tag, { class: "ew-number" }, tag === "td" ? text.replace(", ", ",\u00a0") : text)
      : h(text ? tag : "td", {}, text);
  const line = (cells: string[], tag: "th" | "td") =>
    h("tr", {}, ...cells.map((text, i) => cell(tag, text, i)));
  const body = h("tbody", {}, ...rows.map((cells) => line(cells, "td")));
  const attributes = { class: "ew-table", tabindex: "0", role: "group", "aria-label": title };
  return h("div", attributes, h("table", {}, h("thead", {}, line(header, "th")), body));
}

class Section {
  readonly element: HTMLDetailsElement;
  answer: SectionAnswer | null = null;
  /** The request that failed, which is not sent again until the section is reopened. */
  failed: object | null = null;
  private readonly status = h("span", { class: "ew-status", role: "status" });
  private readonly body = h("div", { class: "ew-section-body" });
  private shown: unknown[] = [];

  constructor(
    private readonly store: Store,
    readonly outline: SectionOutline,
  ) {
    this.element = h(
      "details",
      { class: "ew-section" },
      h("summary", {}, outline.title, this.status),
      this.body,
    );
    this.element.open = outline.open;
  }

  get wanted(): SectionAnswer["at"] {
    const { settings } = this.store;
    return Object.fromEntries(this.outline.follows.map((name) => [name, settings[name]]));
  }

  get isCurrent(): boolean {
    return same(this.answer?.at, this.wanted);
  }

  async show(theme: Theme) {
    const { answer, store } = this;
    const working = !this.isCurrent && store.host.online && !this.failed && this.element.open;
    const frozen = answer ? "at the values stated" : "needs Python";
    const stuck =
      !store.host.online && (!answer || this.outline.follows.includes("held") || !this.isCurrent);
    setText(this.status, working ? "Working…" : stuck ? frozen : "");
    this.body.ariaBusy = String(working);
    if (!answer || !this.element.open || (this.shown[0] === answer && this.shown[1] === theme))
      return;
    const shown = [answer, theme];
    this.shown = shown;
    const parts = await Promise.all(answer.parts.map((part) => this.part(part, theme)));
    if (this.shown === shown) this.body.replaceChildren(...parts.flat());
  }

  private async part(part: SectionPart, theme: Theme): Promise<HTMLElement[]> {
    const heading = part.model ? [h("p", { class: "ew-model" }, part.model)] : [];
    if (part.refusal) return [...heading, h("p", { class: "ew-caption" }, part.refusal)];
    const { title } = this.outline;
    const chart = h("div", { class: "ew-picture" });
    if (part.spec) {
      // The notes follow as text, so the chart goes without its caption.
      const { title: _, ...spec } = themed(part.spec, theme);
      const svg = await drawOnce(spec, (view) => view.toSVG());
      chart.append(
        h("img", { src: `data:image/svg+xml,${encodeURIComponent(svg)}`, alt: `Chart: ${title}` }),
      );
    }
    const source = () => ({
      ...part,
      name: `${title} ${part.model}`,
      notes: [`${part.title}.`, ...part.notes],
    });
    const menu = exportMenu(source, !!part.spec, (message) => this.store.report(message));
    menu.hidden = !this.store.outline.controls.includes("export");
    const notes = h("p", { class: "ew-caption" }, part.notes.join(" "));
    return [
      ...heading,
      chart,
      table(part.table, title),
      h("div", { class: "ew-foot" }, notes, menu),
    ];
  }
}

export class Tabs {
  readonly bar = h("div", { class: "ew-tabs", role: "tablist", "aria-label": "View" });
  readonly panels: HTMLElement[];
  current = "chart";
  private readonly sections: Section[];
  private readonly names: string[];
  private asking = false;
  private marked: unknown = null;

  constructor(
    private readonly store: Store,
    contents: Record<string, HTMLElement>,
    saved: SectionAnswer[],
    private readonly onChange: () => void,
  ) {
    const fillable = saved.length > 0 || !store.host.published;
    this.sections = store.outline.sections.map((outline, i) => {
      const section = new Section(store, outline);
      section.answer = saved[i] ?? null;
      section.element.ontoggle = () => {
        section.failed = null;
        onChange();
      };
      return section;
    });
    this.names = Object.keys(TABS).filter(
      (name) => contents[name] || (this.sectionsOf(name).length && fillable),
    );
    this.panels = this.names.map((name) =>
      this.addTab(
        name,
        contents[name] ? [contents[name]] : this.sectionsOf(name).map((s) => s.element),
      ),
    );
    this.bar.onkeydown = ({ key }) => {
      const usable = this.tabs.filter(({ disabled }) => !disabled);
      const step = { ArrowRight: 1, ArrowLeft: usable.length - 1 }[key];
      if (!step) return;
      const next = usable[(usable.findIndex(({ tabIndex }) => !tabIndex) + step) % usable.length];
      next.focus();
      next.click();
    };
  }

  private get tabs() {
    return [...this.bar.children] as HTMLButtonElement[];
  }

  private sectionsOf(tab: string): Section[] {
    return this.sections.filter(({ outline }) => outline.tab === tab);
  }

  private addTab(name: string, content: HTMLElement[]): HTMLElement {
    const [id, panelId] = [uniqueId(), uniqueId()];
    const tab = h(
      "button",
      { type: "button", role: "tab", id, "aria-controls": panelId },
      TABS[name as keyof typeof TABS],
    );
    tab.onclick = () => this.store.change({ view: name });
    this.bar.append(tab);
    return h(
      "div",
      { role: "tabpanel", id: panelId, "aria-labelledby": id, class: `ew-panel-${name}` },
      ...content,
    );
  }

  /** Open the tab that the settings name. */
  follow() {
    const { store } = this;
    if (this.names.includes(store.settings.view)) this.current = store.settings.view;
    const state = [this.current, store.host.online];
    if (store.host.online && same(state, this.marked)) return;
    this.marked = state;
    for (const [i, tab] of this.tabs.entries()) {
      const open = this.names[i] === this.current;
      const reason = open ? null : store.whyNot({ view: this.names[i] });
      restrict(tab, reason);
      [tab.hidden, tab.ariaSelected, tab.tabIndex] = [
        reason === PUBLISHED,
        String(open),
        open ? 0 : -1,
      ];
      this.panels[i].hidden = !open;
    }
    const offered = this.tabs.filter(({ hidden }) => !hidden);
    this.bar.hidden = !store.outline.controls.includes("tabs") || offered.length < 2;
  }

  /** Ask for one section at a time, always at the settings of the moment. */
  update(theme: Theme) {
    const shown = this.sectionsOf(this.current);
    for (const section of shown) void section.show(theme);
    const next = shown.find((s) => s.element.open && !s.isCurrent && !same(s.failed, s.wanted));
    if (!next || this.asking || !this.store.host.online) return;
    this.asking = true;
    const { wanted } = next;
    const { held, level } = this.store.settings;
    this.store.host
      .ask<SectionAnswer>({ kind: "section", section: this.sections.indexOf(next), held, level })
      .then(
        (answer) => {
          next.failed = null;
          if (same(wanted, next.wanted)) next.answer = { ...answer, at: wanted };
        },
        (error) => {
          next.failed = wanted;
          this.store.report(`${next.outline.title}: ${error.message}`);
        },
      )
      .finally(() => {
        this.asking = false;
        this.onChange();
      });
  }
}
