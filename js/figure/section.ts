// The Figure section: a figure's words, colours and size, beside the file that the kernel makes.
import { chosenCaption, OURS } from "../captions";
import { Actions, type Exports } from "../controls/actions";
import { disclosure, h, setText } from "../controls/dom";
import { whyOffline } from "../host";
import type { Store } from "../store";
import type { Shown } from "../tabs/tab";
import { box, type Field, menu, side, title } from "./fields";
import { type Colour, type Column, colourPickers, columnEditor } from "./names";

/** What effectwidget/widget/figure.py answers. */
interface Form {
  svg?: string;
  refusal?: string;
  doubts: string[];
  caption: string;
  columns: Column[];
  colours: Colour[];
}

const PAUSE = 200; // ms, so that a slider is never slowed by previews
const TWO_COLUMNS: [string, string] = ["174mm", "90mm"];
const SIZES: [string, unknown][] = [
  ["automatic", null],
  ["one column", ["84mm", "70mm"]],
  ["one and a half", ["129mm", "80mm"]],
  ["two columns", TWO_COLUMNS],
  ["slide", ["254mm", "143mm"]],
];
const plainly = (values: unknown[], usual: unknown = null, unit = ""): [string, unknown][] => [
  ["default", usual],
  ...values.map((value): [string, unknown] => [
    value === false ? "none" : `${value}${unit}`,
    value,
  ]),
];

export class FigureSection {
  readonly element = h("div", { class: "ew-finish" });
  private readonly fields: Field[];
  private readonly names = h("div", { class: "ew-columns" });
  private readonly otherNames = h("div", { class: "ew-columns" });
  private readonly colours = h("div", { class: "ew-checks" });
  private readonly picture = h("img", { alt: "Preview of the figure" });
  private readonly status = h("p", { class: "ew-caption", role: "status" });
  private readonly body: HTMLElement;
  private shown: Shown | null = null;
  private form: Form | null = null;
  /** The settings that the preview was last asked for, and those that the names were listed for. */
  private asked = "";
  private listed = "";
  private timer = 0;
  private busy = false;

  constructor(private readonly store: Store) {
    const refusal = (name: string) => () => this.shown?.refusals[name] ?? "";
    const inGreys = () => (store.settings.monochrome ? refusal("palette")() : "");
    const words = [
      title(store, "Title", "title", refusal("title")),
      title(store, "Title of the x axis", "x_title", refusal("x_title")),
      title(store, "Title of the y axis", "y_title", refusal("y_title")),
      ...this.captionFields(),
    ];
    const schemes = ["dark2", "set1", "tableau10", "viridis", "plasma", "blues", "redblue"];
    const look = [
      menu(store, "Palette", "palette", plainly(schemes), inGreys),
      menu(store, "Legend", "legend", plainly(["top", "bottom", "left", "right", false], true)),
      menu(store, "Font", "font", plainly(["Arial", "Helvetica", "Times New Roman"])),
      menu(store, "Text size", "font_size", plainly([6, 7, 8, 9, 10, 11, 12, 14, 18], null, " pt")),
    ];
    const paper = [
      menu(store, "Size", "size", SIZES),
      side(store, "Width, mm", 0, TWO_COLUMNS),
      side(store, "Height, mm", 1, TWO_COLUMNS),
      menu(store, "PNG resolution", "dpi", plainly([150, 300, 600, 1200], null, " dpi")),
    ];
    this.fields = [...words, ...look, ...paper];
    const group = (heading: string, fields: Field[], ...more: HTMLElement[]) => {
      const parts = h("div", {}, ...fields.map(({ element }) => element), ...more);
      const attributes = { class: "ew-question", role: "group", "aria-label": heading };
      return h("div", attributes, h("span", { "aria-hidden": "true" }, heading), parts);
    };
    const others = h("details", {}, h("summary", {}, "Other predictors' names"), this.otherNames);
    const groups = [
      group("Paper", paper),
      group("Colours and type", look, this.colours),
      group("Words", words),
      group("Names and order", [], this.names, others),
    ];
    const shown = () => store.open.exports as Exports;
    const actions = new Actions(store, {
      files: () => shown().files(),
      script: () => shown().script(),
    });
    this.body = h(
      "div",
      { class: "ew-figure-form" },
      h("div", {}, ...groups),
      h("div", { class: "ew-preview" }, h("div", {}, this.picture), this.status, actions.element),
    );
    this.element.append(disclosure("Figure", this.body, () => store.onUpdate()).opener);
  }

  private captionFields(): Field[] {
    const { store } = this;
    const [area, tick] = [h("textarea", { rows: "3" }), h("input", { type: "checkbox" })];
    const ours = () => this.form?.caption ?? "";
    const read = () => {
      const { caption } = store.settings;
      return caption ? chosenCaption(store.settings, ours()) : ours();
    };
    // Words that are added to ours leave those free to follow the sliders.
    const write = (typed: string) => {
      const text = typed.trim().replace(ours(), ours() && OURS);
      store.change({ caption: text && text !== OURS ? text : true });
    };
    tick.onchange = () => store.change({ caption: tick.checked });
    const update = () => {
      tick.checked = store.settings.caption !== false;
    };
    const ticked = h("label", {}, tick, h("span", {}, "Show the caption"));
    return [
      box("Caption", area, read, write),
      { element: h("div", { class: "ew-checks" }, ticked), update },
    ];
  }

  update(shown: Shown) {
    const { store, element } = this;
    const { outline, open, host } = store;
    this.shown = shown;
    element.hidden = host.published || !outline.controls.includes("export") || !open.exports;
    if (element.hidden || this.body.hidden) return;
    if (!this.body.parentElement) element.append(this.body);
    for (const field of this.fields) field.update();
    this.body.inert = !host.online;
    if (!host.online) return setText(this.status, whyOffline(host) ?? "");
    if (this.wanted === this.asked) return;
    this.picture.ariaBusy = "true";
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.preview(), PAUSE);
  }

  private get wanted(): string {
    return JSON.stringify([this.store.settings, this.store.host.get("_range")]);
  }

  /** One request is in flight at a time, and no stale answer is shown. */
  private async preview() {
    if (this.busy) return;
    [this.busy, this.asked] = [true, this.wanted];
    const answer = await this.store.ask<Form>({ kind: "figure" }).catch((error: Error) => error);
    this.busy = false;
    if (this.asked === this.wanted) {
      this.picture.ariaBusy = "false";
      if (answer instanceof Error) this.show(undefined, [answer.message]);
      else this.take(answer);
    } else this.asked = "";
    this.store.onUpdate();
  }

  private show(svg: string | undefined, remarks: string[]) {
    this.picture.hidden = !svg;
    if (svg) this.picture.src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
    setText(this.status, remarks.join(" ") || "Export and Copy code give this figure.");
  }

  private take(form: Form) {
    const { store } = this;
    const { columns, colours, refusal, doubts } = form;
    this.form = form;
    this.show(form.svg, refusal ? [refusal, ...doubts] : doubts);
    const focal = store.open.takes.includes("focal") ? store.settings.focal : null;
    const listed = JSON.stringify([columns, colours, focal]);
    if (listed === this.listed) return;
    this.listed = listed;
    // The person may be typing in the next box by now.
    const focused = this.body.querySelector<HTMLInputElement>(
      ":is(.ew-columns, .ew-checks) :focus",
    );
    const isDrawn = ({ name }: Column, i: number) => !i || !focal || focal.includes(name);
    const editors = (wanted: boolean) =>
      columns.filter((c, i) => isDrawn(c, i) === wanted).map((c) => columnEditor(store, c));
    const typing = focused?.type === "text" ? [focused.value, focused.selectionStart] : null;
    if (focused) focused.onchange = null;
    this.names.replaceChildren(...editors(true));
    this.otherNames.replaceChildren(...editors(false));
    (this.otherNames.parentElement as HTMLElement).hidden = !this.otherNames.children.length;
    this.colours.replaceChildren(...colourPickers(store, colours));
    const controls = [...this.body.querySelectorAll<HTMLInputElement>("input, button")];
    const again = focused && controls.find(({ ariaLabel }) => ariaLabel === focused.ariaLabel);
    again?.focus();
    if (again && typing) {
      again.value = typing[0] as string;
      again.selectionStart = again.selectionEnd = typing[1] as number;
    }
  }
}
