// Twins of `log_mean` and `log_odds` in effectwidget/families/.

import { LAWS, logOneMinusExp } from "./laws";
import type { FamilyRecipe } from "./plan";

/** One outcome's value, and its derivatives in the family's inputs. */
export interface Sloped {
  value: number;
  slopes: number[];
}

export const LOG_MEANS: Record<string, (inputs: number[], family: FamilyRecipe) => Sloped[]> = {
  // Log-odds do not depend on the softmax's denominator, so it is left out.
  multinomial: (inputs) =>
    [0, ...inputs].map((value, j) => ({ value, slopes: inputs.map((_, k) => +(j === k + 1)) })),

  ordinal: ([eta, ...thresholds], { law }) => {
    const edges = thresholds.map((threshold) => LAWS[law](threshold - eta));
    return [...edges, null].map((upper, j) => {
      const lower = j ? edges[j - 1] : null;
      let [value, byLower, byUpper] = [0, 0, 0];
      if (lower && upper) {
        const right = lower.logAbove < upper.logBelow;
        const near = right ? lower.logAbove : upper.logBelow;
        const gap = (right ? upper.logAbove : lower.logBelow) - near;
        const nearShare = -1 / Math.expm1(gap);
        const farShare = nearShare * Math.exp(gap);
        value = near + logOneMinusExp(gap);
        byLower = -(right ? lower.rateAbove * nearShare : lower.rateBelow * farShare);
        byUpper = right ? upper.rateAbove * farShare : upper.rateBelow * nearShare;
      } else if (upper) [value, byUpper] = [upper.logBelow, upper.rateBelow];
      else if (lower) [value, byLower] = [lower.logAbove, -lower.rateAbove];
      const slopes = edges.map((_, k) => (k === j ? byUpper : k === j - 1 ? byLower : 0));
      return { value, slopes: [-byLower - byUpper, ...slopes] };
    });
  },

  // Where the thresholds cross, one logarithm is NaN, and with it every category's log-odds.
  freeSlopes: (inputs, family) =>
    LOG_MEANS.ordinal([0, ...inputs.map((input) => -input)], family).map(({ value, slopes }) => ({
      value,
      slopes: slopes.slice(1).map((slope) => -slope),
    })),

  nested: (inputs, { law, sides }) => {
    const tails = inputs.map(LAWS[law]);
    return sides.map((path) => ({
      value: path.reduce(
        (sum, side, k) => (side ? sum + (side > 0 ? tails[k].logBelow : tails[k].logAbove) : sum),
        0,
      ),
      slopes: path.map((side, k) => side * (side > 0 ? tails[k].rateBelow : tails[k].rateAbove)),
    }));
  },

  overGroups: (inputs, { base, owners, nodes }) => {
    const count = nodes[0].length - 1;
    const spreads = inputs.slice(count, count + owners.length);
    const plain = [...inputs.slice(0, count), ...inputs.slice(count + owners.length)];
    const sds = plain.map((_, k) => Math.hypot(...spreads.filter((_, i) => owners[i] === k)));
    const sums: Sloped[] = [];
    for (const [weight, ...node] of nodes) {
      const logs = LOG_MEANS[base.kind](
        plain.map((input, k) => input + (node[k] ?? 0) * sds[k]),
        base,
      );
      const total = logs.reduce((sum, { value }) => sum + Math.exp(value), 0);
      const shares = logs.map(({ value }) => Math.exp(value) / total);
      const mean = plain.map((_, d) => logs.reduce((s, l, j) => s + shares[j] * l.slopes[d], 0));
      logs.forEach(({ slopes }, j) => {
        const each = slopes.map((slope, d) => weight * shares[j] * (slope - mean[d]) || 0);
        each.splice(
          count,
          0,
          ...owners.map((k, i) => (each[k] * node[k] * spreads[i]) / (sds[k] || 1)),
        );
        const before = sums[j] ?? { value: 0, slopes: [] };
        const summed = each.map((slope, d) => slope + (before.slopes[d] ?? 0));
        sums[j] = { value: before.value + weight * shares[j], slopes: summed };
      });
    }
    return sums.map(({ value, slopes }) => ({
      value: Math.log(value),
      slopes: slopes.map((slope) => slope / value),
    }));
  },
};

/** Each category's log-odds against the rest. */
export function logOdds(inputs: number[], family: FamilyRecipe): Sloped[] {
  const logs = LOG_MEANS[family.kind](inputs, family);
  return logs.slice(family.first).map((category) => {
    const others = logs.filter((other) => other !== category);
    const largest = Math.max(...others.map((other) => other.value));
    const weights = others.map((other) => Math.exp(other.value - largest));
    const total = weights.reduce((sum, weight) => sum + weight);
    return {
      value: category.value - largest - Math.log(total),
      slopes: category.slopes.map(
        (slope, d) =>
          slope - others.reduce((sum, other, k) => sum + weights[k] * other.slopes[d], 0) / total,
      ),
    };
  });
}
