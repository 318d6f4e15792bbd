// The controls that are always in sight: the term and the scale.
import { hasValues } from "../options";
import type { Settings } from "../scene";
import type { Store } from "../store";
import { type Predictor, same } from "../wire";
import { type Choice, Select, Toggles } from "./dom";

/** Offer a change of settings as a choice. */
export function choice(
  store: Store,
  label: string,
  changes: Partial<Settings>,
  reason?: string | null,
): Choice {
  return {
    label,
    chosen: hasValues(store.settings, changes),
    reason: reason ?? store.whyNot(changes),
    choose: () => store.change(changes),
  };
}

export function predictorNamed({ outline }: Pick<Store, "outline">, name: string): Predictor {
  return outline.predictors.find((predictor) => predictor.name === name) as Predictor;
}

export const labelOf = (store: Pick<Store, "outline">, name: string) =>
  predictorNamed(store, name)?.label ?? name;

export function termLabel(store: Store, term: string[]): string {
  return term.map((name) => labelOf(store, name)).join(" × ");
}

export class Toolbar {
  readonly term = new Select("Term", "ew-field ew-term");
  readonly scale = new Toggles("Scale", "radio", false);
  /** The model's terms, and any other focal set that has been shown. */
  private readonly terms: string[][];

  constructor(private readonly store: Store) {
    this.terms = [...store.outline.terms];
  }

  update() {
    const { store } = this;
    const [{ controls, scales }, { takes }] = [store.outline, store.open];
    const { focal, scale } = store.settings;
    const isShown = (term: string[]) => same([...term].sort(), [...focal].sort());
    if (!store.waiting && !this.terms.some(isShown)) this.terms.push(focal);
    const terms = (controls.includes("term") && takes.includes("focal") ? this.terms : []).map(
      (term) => ({
        ...choice(store, termLabel(store, term), {
          focal: term,
          colour: null,
          x_scale: null,
          reference: null,
          tried: {},
        }),
        chosen: isShown(term),
      }),
    );
    this.term.show(terms);
    const shown = scales.filter(({ main, name }) => main || name === scale);
    this.scale.show(
      controls.includes("scale") && takes.includes("scale")
        ? shown.map(({ name, label, reason, meaning }) => ({
            ...choice(store, label, { scale: name }, reason),
            meaning,
          }))
        : [],
    );
  }
}
