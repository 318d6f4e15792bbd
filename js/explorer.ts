// Puts an explorer together, in a notebook or in a saved page.

import { type Theme, watchTheme } from "./chart/theme";
import { ChartViewer } from "./chart/viewer";
import viewerStyles from "./chart/viewer.css";
import { reproduce } from "./code";
import { Actions } from "./controls/actions";
import { disclosure, h } from "./controls/dom";
import { HeldPanel } from "./controls/held";
import heldStyles from "./controls/held.css";
import { Notices } from "./controls/notices";
import { Options } from "./controls/options";
import { Toolbar } from "./controls/toolbar";
import { chartFiles } from "./export";
import { type Host, PageHost, WidgetHost, type WidgetModel, whyOffline } from "./host";
import { hideStill } from "./still";
import { Store } from "./store";
import styles from "./styles.css";
import { Tabs } from "./tabs";
import tabStyles from "./tabs.css";
import { WhatIfTab } from "./what_if/tab";
import whatIfStyles from "./what_if/what_if.css";
import { type Outline, type SectionAnswer, unpack } from "./wire";

async function mount(parent: HTMLElement, host: Host, signal: AbortSignal) {
  const inNotebook = host instanceof WidgetHost;
  const outline = await unpack<Outline>(host.get("_outline") as string);
  const saved = inNotebook ? [] : await unpack<SectionAnswer[]>(host.get("_sections") as string);
  const store = new Store(host, outline);
  let theme: Theme = { dark: false, background: "#ffffff" };

  const update = () => {
    const { scene, caseScene } = store;
    if (!(scene || caseScene) || signal.aborted) return;
    tabs.follow();
    const [onChart, onCase] = [tabs.current === "chart", tabs.current === "what-if"];
    if (root.dataset.tab !== tabs.current) root.dataset.tab = tabs.current;
    // The chart goes first: it is what the reader is watching.
    if (onChart && scene) viewer.update(scene, theme);
    if (onCase && caseScene) whatIf.update(caseScene, theme);
    toolbar.update();
    if (scene && !onCase) {
      options.update(scene);
      held.update(onChart ? scene.settings.focal : [], onChart ? null : whyOffline(host));
    }
    notices.update();
    actions.update();
    tabs.update(theme);
    root.classList.toggle("ew-waiting", store.waiting && !(onChart && scene?.standIn));
  };

  const viewer = new ChartViewer(store, signal);
  const toolbar = new Toolbar(store);
  const options = new Options(store);
  const held = new HeldPanel(store, update);
  const notices = new Notices(store);
  const { plot } = viewer;
  const actions = new Actions(store, {
    files: async () => {
      while (plot.drawn?.scene.standIn && host.online)
        await new Promise((next) => setTimeout(next, 50));
      return chartFiles(plot);
    },
    script: () => plot.drawn && reproduce(plot.drawn.scene, plot.drawn.range),
  });
  const whatIf = new WhatIfTab(store, signal, update);
  const chart = h("div", { class: "ew-chart" }, viewer.element, actions.element);
  const tabs = new Tabs(store, { chart, "what-if": whatIf.element }, saved, update);
  toolbar.scale.element.classList.add("ew-scale");
  const { opener } = disclosure("Options", options.element, update);
  opener.hidden = options.isEmpty;
  // Explorers that another release saved may share the page, and keep their own styles.
  const ownClass = `ew-${host.get("_bundle_name")}`;
  const root = h(
    "div",
    // MathJax must leave the dollar signs in users' names alone.
    { class: `effectwidget ${ownClass} tex2jax_ignore mathjax_ignore` },
    h(
      "style",
      {},
      ...[styles, viewerStyles, heldStyles, tabStyles, whatIfStyles].map((sheet) =>
        sheet.replace(".effectwidget", `.effectwidget.${ownClass}`),
      ),
      inNotebook ? hideStill(host.get("_id") as string) : "",
    ),
    ...(outline.title ? [h("div", { class: "ew-title" }, outline.title)] : []),
    h("div", { class: "ew-bar" }, toolbar.term.element, toolbar.scale.element, opener, tabs.bar),
    options.element,
    h(
      "div",
      { class: "ew-body" },
      h("div", { class: "ew-main" }, ...tabs.panels, notices.element),
      held.element,
    ),
  );
  // JupyterLab takes arrows and letters for its own commands, unless the focused element says no.
  root.addEventListener("focusin", ({ target }) => {
    (target as HTMLElement).dataset.lmSuppressShortcuts = "true";
  });
  parent.replaceChildren(root);
  signal.addEventListener("abort", () => root.remove());
  // For the browser tests and benchmarks, which check what is drawn. It is not an interface.
  Object.assign(root, { plot, profilePlot: whatIf.plot, store });
  watchTheme(root, signal, (found) => {
    theme = found;
    root.classList.toggle("ew-dark", theme.dark);
    root.style.setProperty("--ew-paper", theme.background);
    update();
  });
  store.onUpdate = update;
  await store.refresh();
}

export async function mountWidget(element: HTMLElement, model: WidgetModel): Promise<() => void> {
  let life = new AbortController();
  const start = async () => {
    life.abort();
    life = new AbortController();
    const { signal } = life;
    const host = new WidgetHost(model, signal);
    await host.connect();
    if (!signal.aborted) await mount(element, host, signal);
  };
  // The predictors change if Python names a column that was tied.
  model.on("change:_outline", start);
  await start();
  return () => {
    model.off("change:_outline", start);
    life.abort();
  };
}

export async function mountPage(element: HTMLElement, state: Record<string, unknown>) {
  const frame = window.frameElement as HTMLElement | null;
  const page = frame
    ? "body { margin: 0; overflow-y: hidden; }"
    : `body { margin: 16px auto; padding: 0 12px; max-width: 1200px; background: #fff; }
       @media (prefers-color-scheme: dark) { body { background: #16181c; } }`;
  document.head.append(h("style", {}, page));
  if (frame) {
    const fit = () =>
      frame.style.setProperty("height", `${Math.floor(element.getBoundingClientRect().height)}px`);
    new ResizeObserver(fit).observe(element);
  }
  await mount(element, new PageHost(state), new AbortController().signal);
}
