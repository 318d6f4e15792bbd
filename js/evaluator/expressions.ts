// The twin of effectwidget/families/expressions.py.

import type { Sloped } from "./families";
import type { ExpressionRecipe } from "./plan";
import { takeStep } from "./steps";

export function evaluateExpression(recipe: ExpressionRecipe, inputs: number[]): Sloped {
  const { kind, number = 0, step } = recipe;
  if (kind === "constant") return { value: number, slopes: inputs.map(() => 0) };
  if (kind === "input")
    return { value: inputs[number], slopes: inputs.map((_, k) => +(k === number)) };
  const [a, b] = recipe.parts.map((part) => evaluateExpression(part, inputs));
  if (step) {
    const [value, slope] = takeStep(a.value, step);
    return { value, slopes: a.slopes.map((inner) => slope * inner) };
  }
  if (kind === "sum")
    return { value: a.value + b.value, slopes: a.slopes.map((slope, k) => slope + b.slopes[k]) };
  const slopes = a.slopes.map((slope, k) => slope * b.value + a.value * b.slopes[k]);
  return { value: a.value * b.value, slopes };
}
