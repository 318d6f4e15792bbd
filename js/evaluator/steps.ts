// Twins of the steps in effectwidget/families/links.py: each gives a value and its slope.

import { LAWS, logOneMinusExp } from "./laws";
import type { StepRecipe } from "./plan";

export const MAPS: Record<string, (x: number, step: StepRecipe) => [number, number]> = {
  identity: (x) => [x, 1],
  exp: (x, { rate, shift }) => [Math.exp(rate * x) + shift, rate * Math.exp(rate * x)],
  oneMinusExp: (x) => [-Math.expm1(x), -Math.exp(x)],
  power: (x, { exponent }) => [x ** exponent, exponent * x ** (exponent - 1)],
  log: (x) => [Math.log(x), 1 / x],
  log1p: (x) => [Math.log1p(x), 1 / (1 + x)],
  logOneMinusExp: (x) => [logOneMinusExp(x), -1 / Math.expm1(-x)],
  logCdf: (x, { law }) => {
    const { logBelow, rateBelow } = LAWS[law](x);
    return [logBelow, rateBelow];
  },
  logit: (p) => [Math.log(p / (1 - p)), 1 / (p * (1 - p))],
  cdf: (x, { law }) => {
    if (law === "logit") {
      // Draws take this step by the hundred thousand.
      const odds = Math.exp(-Math.abs(x));
      return [(x < 0 ? odds : 1) / (1 + odds), odds / (1 + odds) / (1 + odds)];
    }
    const { logBelow, rateBelow } = LAWS[law](x);
    return [Math.exp(logBelow), Math.exp(logBelow) * rateBelow];
  },
  survival: (x, { law }) => {
    const { logAbove, rateAbove } = LAWS[law](-x);
    return [Math.exp(logAbove), Math.exp(logAbove) * rateAbove];
  },
  logOdds: (x, { law }) => {
    const tails = LAWS[law](x);
    return [tails.logBelow - tails.logAbove, tails.rateBelow + tails.rateAbove];
  },
};

export function takeStep(x: number, step: StepRecipe): [value: number, slope: number] {
  return MAPS[step.map](x, step);
}

/** Form limits on the working scale and transform them. */
export function withLimits(value: number, error: number, critical: number, steps: StepRecipe[]) {
  return transformedLimits(
    [value, error, value - critical * error, value + critical * error],
    steps,
  );
}

/** Transform an estimate, its error and its limits, without crossing a discontinuity. */
export function transformedLimits([estimate, spread, low, high]: number[], steps: StepRecipe[]) {
  for (const step of steps) {
    for (const edge of step.breaks) {
      if (estimate >= edge) low = Math.max(low, edge);
      else high = Math.min(high, edge || -0);
    }
    const map = MAPS[step.map];
    const [mapped, slope] = map(estimate, step);
    const ends = [map(low, step)[0], map(high, step)[0]];
    [estimate, spread] = [mapped, spread * Math.abs(slope)];
    [low, high] = [Math.min(...ends), Math.max(...ends)];
  }
  return [estimate, spread, low, high];
}
