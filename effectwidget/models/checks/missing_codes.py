"""Find codes for a missing value, such as 9999 or -9, that stand apart from a column's values."""

import math
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Floats, Ints

# Surveys fill a field with nines, and give other reasons for no answer the codes just below.
_NINES = [10**digits - 1 for digits in range(2, 11)]
_HIGH = {
    *(nines - less for nines in _NINES for less in range(4)),
    *(nines // 9 * digit for nines in _NINES for digit in (6, 7, 8)),
    *(nines + tail for nines in _NINES for tail in (0.9, 0.99)),
}
_LOW = {-code for code in (*_HIGH, *range(1, 10))}
_ONE_DIGIT = {7, 8, 9}  # codes only beside a short scale
_LONGEST_SCALE = 5
# A column may have been logged before it reached the model.
_UNDO_LOGS = (math.exp, math.expm1, lambda value: 10**value)
_PILE = 3  # rows at one value, which a long tail seldom has by chance


@dataclass(frozen=True)
class MissingCodes:
    """The codes at one end of a column."""

    codes: tuple[float, ...]  # as they were typed, the outermost first
    rows: int
    rest: tuple[float, float]  # the range of the other values
    test: str  # picks the codes, as in ``>= 97``
    logged: bool


def find_missing_codes(values: Floats, low: float, high: float) -> list[MissingCodes]:
    """Look at each end of a column. Only an end that is a usual code costs a pass over the rows."""
    top, bottom = _rounded(high) in _HIGH or high in (8, 9), _rounded(low) in _LOW
    undo = next((f for f in _UNDO_LOGS if 1 < high < 24 and _is_logged_code(f(high), high)), None)
    if not (top or bottom or undo):
        return []
    distinct, counts = np.unique(values, return_counts=True)
    shown = distinct if undo is None else np.array([undo(value) for value in distinct[-8:]])
    short = undo is None and high in (8, 9)
    above = _count_codes(shown[::-1], _ONE_DIGIT if short else _HIGH) if top or undo else 0
    below = _count_codes(distinct, _LOW)
    # The codes run on into the data where both 99 and 98 are ages, or -9 and -1 are scores.
    rest = slice(below, len(distinct) - above)
    if len(distinct[rest]) < 2:
        return []
    found = []
    span = (float(distinct[rest][0]), float(distinct[rest][-1]))
    if above:
        first, rows = distinct[-above], int(counts[-above:].sum())
        others = distinct[rest] if undo is None else np.vectorize(undo)(distinct[rest])
        plausible = not short or (high == 9 and span[1] <= _LONGEST_SCALE and rows >= _PILE)
        whole = not short or not (others % 1).any()
        if plausible and whole and _stands_apart(shown[-above], rows, others, counts[rest]):
            codes = tuple(_rounded(code) for code in shown[::-1][:above])
            found.append(MissingCodes(codes, rows, span, f">= {_cut(first)}", undo is not None))
    if below and _is_below(distinct[:below], counts[:below], distinct[rest], counts[rest]):
        codes, test = tuple(map(_rounded, distinct[:below])), f"<= -{_cut(-distinct[below - 1])}"
        found.append(MissingCodes(codes, int(counts[:below].sum()), span, test, False))
    return found


def _rounded(value: float) -> float:
    """Undo the error of single precision, in which files often keep 999.9 or a log."""
    near = round(float(value), 2) if abs(value) < 1e4 else round(float(value))
    return near if abs(near - value) <= 2e-6 * abs(value) else float(value)


def _is_logged_code(value: float, logged: float) -> bool:
    # Among larger numbers, one would come within the rounding error of a code by chance.
    return bool(logged % 1) and _rounded(value) in _NINES[:6]


def _cut(code: float) -> str:
    """Write a limit that a code reaches, in whatever precision it is stored."""
    return f"{code:.0f}" if code % 1 == 0 else f"{math.floor(code * 100 - 0.5) / 100}"


def _count_codes(inward: Floats, codes: set[float] | set[int]) -> int:
    return next((i for i, value in enumerate(inward) if _rounded(value) not in codes), len(inward))


def _stands_apart(code: float, rows: int, rest: Floats, counts: Ints) -> bool:
    """Tell a code from the end of a tail, by the gap between it and the `rest`, which ascend."""
    gap, span = code - rest[-1], rest[-1] - rest[0]
    # Doses and prices are spaced widely all the way up.
    if gap <= 3 * np.diff(rest[-5:]).max():
        return False
    if rows < _PILE:
        # A lone 99 may be a skewed column's largest value. A lone 9999 is hardly chance.
        return bool(gap > span * (2 if code < 100 else 0.5))
    # In a real tail, the last few rows would be spread over more than the gap.
    reached = np.searchsorted(np.cumsum(counts[::-1]), min(rows, 10))
    tail = rest[-1] - rest[max(len(rest) - 1 - int(reached), 0)]
    return bool(gap > span or gap > max(tail, span / 5))


def _is_below(codes: Floats, rows: Ints, rest: Floats, counts: Ints) -> bool:
    if codes[-1] <= -66 and _stands_apart(-codes[-1], int(rows.sum()), -rest[::-1], counts[::-1]):
        return True
    # In a column that is never negative otherwise, the sign sets a code apart. But -2 and -1 may
    # lead up to 0 or 1, as on a centred scale, and a row or two of them may be real.
    step = np.diff(rest[:5]).max()
    leads_up = codes[-1] > -7 and (rest[0] - codes[-1] <= 2 * step or rows.sum() < _PILE)
    balanced = codes[0] == -rest[-1]
    return bool(rest[0] >= 0 and not leads_up and not balanced)
