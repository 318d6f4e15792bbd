// The twin of `from_draws` and `p_from_draws` in effectwidget/intervals.py.

/** Find the value of a rank by Hoare's selection, which leaves all the larger ones after it. */
function select(values: Float64Array, rank: number): number {
  for (let start = 0, end = values.length - 1; start < end; ) {
    const pivot = values[rank];
    let i = start;
    let j = end;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const swapped = values[i];
      values[i++] = values[j];
      values[j--] = swapped;
    }
    if (j < rank) start = i;
    if (rank < i) end = j;
  }
  return values[rank];
}

function quantile(values: Float64Array, share: number): number {
  const place = share * (values.length - 1);
  const [rank, part] = [Math.floor(place), place % 1];
  const below = select(values, rank);
  let above = Infinity;
  for (let d = rank + 1; d < values.length; d++) if (values[d] < above) above = values[d];
  return below + part * (above - below);
}

/** Interpolate the last rank at which `sign` times the draws are not above 0; -1 if all are. */
function placeOfZero(draws: Float64Array, sign: number): number {
  let [rank, below, above] = [-1, -Infinity, Infinity];
  for (let d = 0; d < draws.length; d++) {
    const value = sign * draws[d];
    if (value > 0) above = Math.min(above, value);
    else {
      below = Math.max(below, value);
      rank++;
    }
  }
  return rank < 0 ? rank : rank + below / (below - above);
}

/** Give the mean, the SD and the limits, and then the p-value if it `isTested`. */
export function summarise(draws: Float64Array, level: number, isTested: boolean): number[] {
  const [copy, last] = [draws.slice(), draws.length - 1];
  let [sum, squares] = [0, 0];
  for (let d = 0; d <= last; d++) sum += draws[d];
  if (Number.isNaN(sum)) return [sum, sum, sum, sum];
  const mean = sum / draws.length;
  for (let d = 0; d <= last; d++) squares += (draws[d] - mean) * (draws[d] - mean);
  const place = isTested && squares ? Math.min(placeOfZero(draws, 1), placeOfZero(draws, -1)) : NaN;
  const limits = [quantile(copy, (1 - level) / 2), quantile(copy, (1 + level) / 2)];
  return [mean, Math.sqrt(squares / last), ...limits, Math.min(Math.max((2 * place) / last, 0), 1)];
}
