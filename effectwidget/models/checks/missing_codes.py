"""Find codes for a missing value, such as 9999 or -9, that stand apart from a column's values."""

import math
from collections.abc import Callable, Container, Iterator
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
_ONE_DIGIT = {7, 8, 9}
_LONGEST_SCALE = 5  # that leaves room for those
_PILE = 3  # rows at one value, which a long tail seldom has by chance
# A column may have been logged before it reached the model.
_UNDO_LOGS: tuple[Callable[[Floats], Floats], ...] = (np.exp, np.expm1, lambda logs: 10**logs)


@dataclass(frozen=True)
class MissingCodes:
    """The codes at one end of a column."""

    codes: tuple[float, ...]  # as they were typed, the outermost first
    rows: int
    rest: tuple[float, float]  # the range of the other values
    test: str  # picks the codes, as in ``>= 97``
    logged: bool = False


def find_missing_codes(values: Floats, low: float, high: float) -> Iterator[MissingCodes]:
    """Look at each end of a column. Only an end that is a usual code costs a pass over the rows."""
    undo = _log_behind(high)
    if not (undo or high == 9 or _rounded(high) in _HIGH or _rounded(low) in _LOW):
        return
    distinct, counts = np.unique(values, return_counts=True)
    typed = undo(distinct) if undo else distinct
    # Far codes at one end would stretch the range by which those at the other are judged.
    far = int((distinct[: _run(distinct, _LOW)] < -9).sum())
    above = _count_above(typed[far:], counts[far:])
    end = len(distinct) - above
    below = _count_below(distinct[:end], counts[:end])
    rest = (float(distinct[below]), float(distinct[end - 1]))
    if above:
        codes, test = tuple(map(_rounded, typed[end:][::-1])), f">= {_cut(distinct[end])}"
        yield MissingCodes(codes, int(counts[end:].sum()), rest, test, undo is not None)
    if below:
        codes, test = tuple(map(_rounded, distinct[:below])), f"<= -{_cut(-distinct[below - 1])}"
        yield MissingCodes(codes, int(counts[:below].sum()), rest, test)


def _rounded(value: float) -> float:
    """Undo the error of single precision, in which files often keep 999.9 or a log."""
    near = float(np.round(float(value), 2 if abs(value) < 1e4 else 0))
    return near if abs(near - float(value)) <= 2e-6 * abs(value) else float(value)


def _log_behind(high: float) -> Callable[[Floats], Floats] | None:
    """Find the inverse of a log under which the column's maximum is 99, 999 or the like."""
    # Past 9,999,999, rounding error would let any number pass for a code.
    if not 1 < high < 17 or not high % 1:
        return None
    tops = ((undo, _rounded(undo(np.array([high]))[0])) for undo in _UNDO_LOGS)
    return next((undo for undo, top in tops if top in _NINES[:6]), None)


def _cut(code: float) -> str:
    """Write a limit that a code reaches, in whatever precision it is stored."""
    return f"{code:.0f}" if code % 1 == 0 else f"{math.floor(code * 100 - 0.5) / 100}"


def _run(inward: Floats, codes: Container[float]) -> int:
    """Count the values at an end that could be codes, leaving two to compare them with."""
    most = max(len(inward) - 2, 0)
    return next((i for i in range(most) if _rounded(inward[i]) not in codes), most)


def _count_above(distinct: Floats, counts: Ints) -> int:
    """Count the codes at the top. Not all that could be are: 999 may follow real ages up to 99."""
    short = len(distinct) > 0 and distinct[-1] == 9
    for count in range(_run(distinct[::-1], _ONE_DIGIT if short else _HIGH), 0, -1):
        rest, rows = distinct[:-count], int(counts[-count:].sum())
        if short and (rest[-1] > _LONGEST_SCALE or rows < _PILE or (rest % 1).any()):
            continue
        if _stands_apart(distinct[-count], rows, rest, counts[:-count]):
            return count
    return 0


def _count_below(distinct: Floats, counts: Ints) -> int:
    for count in range(_run(distinct, _LOW), 0, -1):
        code, rest, rows = distinct[count - 1], distinct[count:], int(counts[:count].sum())
        if code <= -7 and _stands_apart(-code, rows, -rest[::-1], counts[count:][::-1]):
            return count
        # In a column that is never negative otherwise, the sign sets a code apart. But -2 and -1
        # may lead up to 0 or 1, as on a centred scale, and a row or two of them may be real.
        leads_up = code > -7 and (rest[0] - code <= 2 * np.diff(rest[:5]).max() or rows < _PILE)
        if rest[0] >= 0 and not leads_up and distinct[0] != -rest[-1]:
            return count
    return 0


def _stands_apart(code: float, rows: int, rest: Floats, counts: Ints) -> bool:
    """Tell a code from the end of a tail, by the gap between it and the `rest`, which ascend."""
    gap, span = code - rest[-1], rest[-1] - rest[0]
    # Only prices pile up at 999 for a reason, and then the others end in 9 too.
    if code >= 999 and rows >= _PILE and (rest[-3:] % 10 < 9).any():
        return bool(gap > span / 5)
    # Doses are spaced widely all the way up.
    if gap <= 3 * np.diff(rest[-5:]).max():
        return False
    if rows < _PILE:
        # A lone 99 may be a skewed column's largest value. A lone 9999 is hardly chance.
        return bool(gap > span * (2 if code < 100 else 0.5))
    # In a real tail, as many rows again would be spread over more than the gap.
    reached = int(np.searchsorted(np.cumsum(counts[::-1]), min(rows, 10)))
    tail = rest[-1] - rest[max(len(rest) - 1 - reached, 0)]
    return bool(gap > max(tail, span / 5))
