// The twin of `Inference.p_value` in effectwidget/models/model.py.
import type { TestLaw } from "../wire";
import { LAWS } from "./laws";

/** Stirling's series, after the recurrence has carried x to where that is exact. */
function logGamma(x: number): number {
  if (x < 15) return logGamma(x + 1) - Math.log(x);
  const series = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188];
  const rest = series.reduce((sum, term, k) => sum + term / x ** (2 * k + 1), 0);
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + rest;
}

/** The regularised incomplete beta function at x, where y is 1 − x, by its continued fraction. */
function beta(x: number, y: number, a: number, b: number): number {
  if (x > (a + 1) / (a + b + 2)) return 1 - beta(y, x, b, a);
  let tail = 1;
  for (let m = 2 * Math.ceil(50 + Math.sqrt(a + b)); m >= 0; m--) {
    const odd = (-(a + m) * (a + b + m) * x) / ((a + 2 * m) * (a + 2 * m + 1));
    const even = ((m + 1) * (b - m - 1) * x) / ((a + 2 * m + 1) * (a + 2 * m + 2));
    tail = 1 + odd / (1 + even / tail);
  }
  const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b);
  return Math.exp(a * Math.log(x) + b * Math.log(y) - logBeta) / (a * tail);
}

/** The upper tail of a χ², built up from that of 0 or 1 df, two df at a time. */
function chiSquareTail(square: number, df: number): number {
  let tail = df % 2 ? 2 * Math.exp(LAWS.probit(Math.sqrt(square)).logAbove) : 0;
  for (let a = (df % 2) / 2; a < df / 2; a++)
    tail += Math.exp(a * Math.log(square / 2) - square / 2 - logGamma(a + 1));
  return Math.min(tail, 1);
}

/** The two-sided p of a t or a z, which is Scheffé's if the law has several df. */
export function pValue(statistic: number, { df, dfBelow, divisor }: TestLaw): number {
  if (Number.isNaN(statistic)) return Number.NaN;
  const square = statistic * statistic;
  if (square === 0) return 1;
  if (dfBelow === null) return chiSquareTail(square, df);
  const above = (df * square) / divisor;
  return beta(dfBelow / (dfBelow + above), above / (dfBelow + above), dfBelow / 2, df / 2);
}

/** Holm's p-values for one family, whose blanks count too. The twin of `adjusted_p`. */
export function holm(family: number[]): number[] {
  const rising = family.filter((p) => !Number.isNaN(p)).sort((a, b) => a - b);
  const stepped = rising.map((p, rank) => p * (family.length - rank));
  return family.map((p) =>
    Number.isNaN(p) ? p : Math.min(1, Math.max(...stepped.slice(0, rising.indexOf(p) + 1))),
  );
}
