// The first step on screen: a table whose amounts stack up as bars, and whose terms can be opened.
import { widen } from "../chart/range";
import { h, setText } from "../controls/dom";
import type { Ends } from "../wire";
import type { Addend, Sum } from "./sums";

interface Shown {
  addend: Addend;
  key: string;
  depth: number;
  /** Null for an opened term, whose parts have the bars. */
  ends: Ends | null;
}

export class Waterfall {
  readonly element = h("div", { class: "ew-sum", tabindex: "0", role: "group" });
  private readonly body = h("tbody");
  private readonly opened = new Set<string>();
  private rows = new Map<string, HTMLElement[]>();
  private keys = "";

  constructor(private readonly onToggle: () => void) {
    const titles = ["Term", "Coefficient × value", "Adds", "So far"];
    const head = h("tr", {}, ...titles.map((text) => h("th", { scope: "col" }, text)));
    this.element.ariaLabel = "The sum";
    this.element.append(h("table", {}, h("thead", {}, head), this.body));
  }

  private listed(addends: Addend[], start: number, within = "", depth = 0): Shown[] {
    let at = start;
    return addends.flatMap((addend) => {
      const { group = "", parts, label } = addend;
      const [from, key] = [at, within + JSON.stringify(group || label)];
      at += addend.amount;
      if (!parts || !this.opened.has(key)) return [{ addend, key, depth, ends: [from, at] }];
      // Beneath their term's name, the parts need not repeat it.
      const short = parts.map((part) => {
        const rest =
          part.label.startsWith(group) &&
          part.label.slice(group.length).match(/^(?:: |(?=\[))(.+)/);
        return rest ? { ...part, label: rest[1] } : part;
      });
      const heading = {
        addend: { ...addend, label: group, arithmetic: "" },
        key,
        depth,
        ends: null,
      };
      return [heading, ...this.listed(short, from, key, depth + 1)];
    });
  }

  private row({ addend, key, depth }: Shown): HTMLElement[] {
    const name = addend.parts ? h("button", { type: "button" }) : h("span");
    name.onclick = () => {
      if (!this.opened.delete(key)) this.opened.add(key);
      this.onToggle();
    };
    const [arithmetic, amount, bar] = [h("td"), h("td"), h("i")];
    const heading = h("th", { scope: "row", style: `--ew-depth:${depth}` }, name);
    const row = h("tr", {}, heading, arithmetic, amount, h("td", {}, h("div", {}, bar)));
    return [row, name, arithmetic, amount, bar];
  }

  /** Draw a sum on an axis that holds at least `range`, and give the axis that it needed. */
  update(sum: Sum, range: Ends): Ends {
    const total = { label: "η", arithmetic: "", amount: sum.total, isFocal: true };
    const shown = this.listed(sum.byTerm(), 0);
    shown.push({ addend: total, key: "", depth: 0, ends: [sum.total, sum.total] });
    const keys = shown.map(({ key }) => key).join("\n");
    if (keys !== this.keys) {
      const focused = this.body.querySelector<HTMLElement>(":focus");
      this.rows = new Map(
        shown.map((each) => [each.key, this.rows.get(each.key) ?? this.row(each)]),
      );
      this.body.replaceChildren(...[...this.rows.values()].map(([row]) => row));
      focused?.focus();
      this.keys = keys;
    }
    const reached = [0, ...shown.flatMap(({ ends }) => ends ?? [])];
    const rows = reached.map((estimate) => ({ kind: "", estimate }));
    const [low, high] = widen(range, rows, { probability: false });
    const share = (value: number) => `${((100 * value) / (high - low)).toFixed(2)}%`;
    this.element.style.setProperty("--ew-zero", share(-low));
    const longest = Math.max(
      ...[low, high, low - high].map((end) => sum.writer.amount(end).length),
    );
    this.element.style.setProperty("--ew-digits", `${longest}`);
    for (const { addend, key, ends } of shown) {
      const [row, name, arithmetic, amount, bar] = this.rows.get(key) ?? [];
      row.classList.toggle("ew-focal", addend.isFocal);
      row.classList.toggle("ew-tried", !!addend.isMadeUp);
      if (name.title !== addend.label) name.textContent = name.title = addend.label;
      if (addend.parts) name.ariaExpanded = String(!ends);
      setText(arithmetic, addend.arithmetic);
      setText(amount, sum.writer.amount(addend.amount));
      bar.hidden = !ends;
      if (!ends) continue;
      bar.className = ends[1] < ends[0] ? "ew-falling" : "";
      bar.style.cssText = `left:${share(Math.min(...ends) - low)};width:${share(Math.abs(ends[1] - ends[0]))}`;
    }
    return [low, high];
  }
}
