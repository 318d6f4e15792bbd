"""Round numbers for axes. js/chart/range.ts widens by the same steps."""

import math

_ROUND = (1, 1.5, 2, 3, 5, 7, 10)


def nice_range(low: float, high: float, log: bool = False) -> tuple[float, float]:
    """Round a range outwards."""
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        margin = abs(low) / 10 or 1
        low, high = low - margin, high + margin
    unit = 10.0 ** math.floor(math.log10((high - low) / 10))
    step = next(unit * n for n in (1, 2, 5, 10) if unit * n >= (high - low) / 10)
    ends = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    if log and high > 3 * low:
        below, above = (10.0 ** math.floor(math.log10(end)) for end in (low, high))
        ends = (
            below * max(n for n in _ROUND if below * n <= low * (1 + 1e-9)),
            above * min(n for n in _ROUND if above * n >= high * (1 - 1e-9)),
        )
    return float(f"{ends[0]:.12g}"), float(f"{ends[1]:.12g}")


def widened(
    ends: tuple[float, float], extent: tuple[float, float], probability: bool, log: bool
) -> tuple[float, float]:
    """Widen a range only if values of this `extent` would leave it."""
    (least, most), (low, high) = extent, ends
    if low <= least and most <= high:
        return ends
    room = 0.1 * (max(most, high) - min(least, low))
    floor = 0 if least >= 0 else -math.inf
    ceiling = 1 if probability and most <= 1 else math.inf
    lower, higher = (least / 1.2, most * 1.2) if log else (least - room, most + room)
    return nice_range(
        max(lower, floor) if least < low else low,
        min(higher, ceiling) if most > high else high,
        log,
    )


def round_values(low: float, high: float, log: bool, most: int) -> list[float]:
    """Choose from two to `most` round numbers between some ends."""
    if log:
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        found = [10.0**power for power in powers[:: math.ceil(len(powers) / most) or 1]]
    else:
        unit = 10.0 ** math.floor(math.log10((high - low) / max(most - 1, 4)))
        steps = (unit * n for n in (1, 2, 5, 10, 20))
        options = [
            [
                i * step
                for i in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            ]
            for step in steps
        ]
        usable = [values for values in options if len(values) > 1]
        found = next((values for values in usable if len(values) <= most), usable[-1])
        found = found[:: math.ceil(len(found) / (most + 1))]
    return [float(f"{value:.12g}") for value in found] if len(found) > 1 else [low, high]
