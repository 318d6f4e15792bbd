// What a term can show. The twin of `Session.suited` and effectwidget/widget/quantities.py.
import type { Settings } from "./scene";
import type { Outline } from "./wire";

/** Give the reason that a term has no such quantity, or no heatmap; null if it has. */
export function whyNo(outline: Outline, focal: string[], wanted: string): string | null {
  const continuous = focal.map((name) => {
    const own = outline.predictors.find((predictor) => predictor.name === name);
    return own?.kind === "number" && !own.twoValued;
  });
  const possible: Record<string, boolean> = {
    differences: focal.length > 1 || !continuous[0],
    slopes: continuous[0] && outline.hasSlopes,
    heatmap: focal.length === 2 && continuous.every(Boolean),
  };
  return possible[wanted] === false ? outline.refusals[wanted] : null;
}

/** Fall back from a quantity or a style that the term or the scale cannot have. */
export function suited(outline: Outline, wanted: Settings): Settings {
  const { focal, scale, style } = wanted;
  const quantity = whyNo(outline, focal, wanted.quantity) ? "predictions" : wanted.quantity;
  const fits = style === "stacked" ? scale === "probability" : !whyNo(outline, focal, style);
  const isFilled = style === "stacked" || style === "heatmap";
  const kept = fits && !(isFilled && quantity !== "predictions");
  return { ...wanted, quantity, style: kept ? style : "lines" };
}
