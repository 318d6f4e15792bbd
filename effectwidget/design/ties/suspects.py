"""Notice columns that plainly depend on one another by no rule that we know."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.formulas import as_code
from effectwidget.design.ties.candidates import Candidate, spread_rows, telling_rows
from effectwidget.design.ties.flags import NO_ACCIDENT, log_choose
from effectwidget.design.ties.matching import Match, Rule, Trial
from effectwidget.design.ties.products import scaled_code, shifted_code

_WINDOW = 7  # points, of which the middle one is predicted from the rest
_FEWEST_VALUES = 15  # which give nine windows, so that a kink or two can be passed over
MOST_STEPS = 12  # of a factor that may cut a number into ranges, as months or deciles do
_FEWEST_ROWS_IN_A_STEP = 20  # with fewer, a small group may lie in one range by chance


class Suspect(NamedTuple):
    """A column that seems to be made from another, and the rule if it can be guessed."""

    made: str
    source: str
    rule: str | None = None

    @property
    def notice(self) -> str:
        rule = self.rule or f"<an expression of {self.source}>"
        remedy = "State" if self.rule else "Write it in the formula, or state"
        return (
            f"{self.made} seems to be made from {self.source}, but they move apart here, so their "
            f"curves and effects may be wrong. {remedy} its rule with "
            f"ew.as_model(fit, derived={{{self.made!r}: {rule!r}}}). If they are separate, pass "
            "derived=False."
        )


def is_smooth_function(trial: Trial) -> bool:
    """Tell whether a column lies on a curve in its source, apart from a few kinks or stray rows."""
    target, (source,) = trial.target, trial.sources
    rows = telling_rows([target, source], 3000, 500)
    x, first = np.unique(source.at(rows), return_index=True)
    z = target.at(rows[first])
    if len(x) < _FEWEST_VALUES:
        return False
    allowed = target.rounding(z)
    # Within rounding coarser than this, any two columns that grow together lie on a curve.
    if np.median(allowed) > 0.003 * target.sd:
        allowed = target.noise(z)
    repeated = np.abs(z[np.searchsorted(x, source.at(rows))] - target.at(rows))
    # Equal sources must give equal results, but for a few stray rows.
    if (repeated > 2 * allowed.max()).mean() > 0.1:
        return False
    # Where rounding is coarse, only points that lie far apart show the curve.
    steps = {1, len(x) // _FEWEST_VALUES // 4 + 1}
    return any(_on_curve(x[::k], z[::k], allowed[::k]) for k in steps) or _is_rank(trial)


def _on_curve(x: Floats, z: Floats, allowed: Floats) -> bool:
    windows = np.lib.stride_tricks.sliding_window_view(np.arange(len(x)), _WINDOW)
    windows = windows[np.ptp(z[windows], axis=1) > 0]
    middle, around = windows[:, _WINDOW // 2], np.delete(windows, _WINDOW // 2, axis=1)
    offsets, rise = x[around] - x[middle, None], np.ptp(z[windows], axis=1)
    # Lagrange's weights, for the polynomial through the points around.
    ratios = offsets[:, None, :] / (offsets[:, None, :] - offsets[:, :, None])
    weights = np.where(np.eye(_WINDOW - 1, dtype=bool), 1, ratios).prod(axis=2)
    gaps = np.abs((weights * z[around]).sum(axis=1) - z[middle])
    # A window counts if its middle is predicted to within rounding and a smooth curve's own error,
    # and if that is a small part of its rise. Kinks may spoil three windows in ten.
    limits = allowed[middle] + (np.abs(weights) * allowed[around]).sum(axis=1) + 2e-4 * rise
    return bool(((gaps <= limits) & (limits < 0.04 * rise)).sum() >= max(8, 0.7 * len(windows)))


def _is_rank(trial: Trial) -> bool:
    order = np.argsort(trial.x[0], kind="stable")
    # A year or a row's number is the rank of anything that grows.
    if (np.diff(trial.z[order]) < 0).any() or (np.diff(trial.z) >= 0).all():
        return False
    everything = np.sort(trial.sources[0].at(slice(None)))
    ranks = everything.searchsorted(trial.x[0]) + everything.searchsorted(trial.x[0], "right") + 0.0
    found = trial.solve(np.ones(len(trial.z)), ranks)
    if found is None or abs(found[0]) > 1:  # ranks start from 0 or 1
        return False
    return np.allclose(found[0] + found[1] * ranks, trial.z, 0, 1e-6)


def steps(
    coarse: Sequence[tuple[str, Array, bool]], numbers: Sequence[Candidate], rows: Ints
) -> Iterator[Suspect]:
    """Find flags and factors that cut a number into ranges.

    Each of `coarse` is a name, its values, and whether those are 0 and 1. `rows` are a few
    that show them all.
    """
    if not coarse or not numbers:
        return
    levels = np.column_stack([values[rows] for _, values, _ in coarse])
    counts = (np.diff(np.sort(levels, axis=0), axis=0) != 0).sum(axis=0)
    common = np.array([np.unique(column, return_counts=True)[1].max() for column in levels.T])
    # Fewer than four rows off the commonest level lie together by chance.
    possible = (len(rows) - common >= 4) & (counts < MOST_STEPS)
    noticed = set()
    for source in numbers:
        changes = (np.diff(levels[np.argsort(source.at(rows))], axis=0) != 0).sum(axis=0)
        for i in np.flatnonzero((changes <= 2 * counts) & possible).tolist():
            name, values, is_flag = coarse[i]
            if name != source.name and i not in noticed and (cuts := _cuts(values, source)):
                noticed.add(i)
                rule = _threshold(values, source, cuts) if is_flag else None
                yield Suspect(name, source.name, rule)


def _cuts(levels: Array, source: Candidate) -> list[float]:
    """List the last values before each change of level; none if it could be an accident."""
    everything = source.at(slice(None))
    for rows in (spread_rows(len(levels), 5000), slice(None)):
        x, first, position = np.unique(everything[rows], return_index=True, return_inverse=True)
        by_value = levels[rows][first]
        changes = np.flatnonzero(np.diff(by_value))
        most_changes = 2 * (len(np.unique(by_value)) - 1)
        if (by_value[position] != levels[rows]).any() or len(changes) > most_changes:
            return []
    if not len(changes) or 2 * len(changes) >= len(x):
        return []
    gaps = np.diff(x)
    sizes = np.unique(by_value, return_counts=True)[1]
    arrangements = sum(log_choose(sizes[i:].sum(), size) for i, size in enumerate(sizes))
    by_chance = log_choose(len(x), len(changes) - 1) - arrangements
    # Years, ages and counts have few values, but many rows for each.
    many_rows = np.unique(levels, return_counts=True)[1].min() >= _FEWEST_ROWS_IN_A_STEP
    counted = len(x) > 3 and np.median(gaps) == gaps.min() == 1
    # Groups that merely differ a lot leave a gap between them, where a cut leaves none.
    # One gap in about 400 is six times its neighbours' mean by chance.
    near = [np.delete(gaps, i)[max(i - 5, 0) : i + 5].mean() for i in changes]
    seamless = (gaps[changes] <= 6 * np.array(near)) | (x[changes] == 0)
    evident = (many_rows and (counted or x[changes].tolist() == [0])) or by_chance < 2 * NO_ACCIDENT
    return x[changes].tolist() if evident and seamless.all() else []


def _threshold(flag: Array, source: Candidate, cuts: Sequence[float]) -> str | None:
    if len(cuts) > 1:
        return None
    sign = ">" if flag[source.at(slice(None)).argmax()] else "<="
    return f"{as_code(source.name)} {sign} {cuts[0]:.15g}"


def gated_pairs(numbers: Sequence[Candidate]) -> Iterator[tuple[Candidate, Candidate]]:
    """Find columns that are either 0 or equal to another: products with a flag that is absent."""
    # Small counts agree by chance.
    for target in (column for column in numbers if column.mode == 0 and len(column.seen) > 5):
        rows = target.unusual
        for source in numbers:
            if source is target or not np.array_equal(source.at(rows), target.at(rows)):
                continue
            z, x = target.at(slice(None)), source.at(slice(None))
            if ((z == x) | (z == 0)).all() and (z != x).any():
                yield target, source
                break


def exposures(offsets: Sequence[Candidate], numbers: Sequence[Candidate]) -> Iterator[Suspect]:
    """Find offsets and exposures that are a predictor, or its log or exponential."""
    forms: dict[str, Rule] = {"{}": np.positive, "np.log({})": np.log, "np.exp({})": np.exp}
    for offset, source in product(offsets, numbers):
        rises = np.diff(source.glance[np.lexsort([source.glance, offset.glance])])
        if rises.min() < 0 < rises.max():
            continue
        trial = Trial(offset, (source,))
        rules = (_straight_in(trial, form, code) for code, form in forms.items())
        if (rule := next(filter(None, rules), None)) or is_smooth_function(trial):
            yield Suspect(offset.name, source.name, rule)


def _straight_in(trial: Trial, form: Rule, code: str) -> str | None:
    """Write the column as a straight line in a form of its source, if it is one."""

    def line(plus: float, times: float) -> Rule:
        return lambda x: plus + times * form(x)

    found = trial.solve(np.ones(len(trial.z)), form(trial.x[0]))
    # Any two values lie on a line.
    if found is None or trial.distinct < 3 or trial.match(line(*found)) is Match.NONE:
        return None
    plus, times = trial.tidied(line, found.tolist())
    holds = trial.holds_everywhere(line(plus, times))
    written = scaled_code(code.format(trial.sources[0].code), times)
    return shifted_code(written, plus) if holds else None


def overflows(numbers: Sequence[Candidate]) -> Iterator[str]:
    """Write a notice for each square that was worked out in too narrow a type of integer."""
    whole = [column for column in numbers if column.unit == 1 and np.abs(column.seen).max() < 2**31]
    values = np.array([column.glance for column in whole], dtype=np.int64)
    for source, x in zip(whole, values, strict=True):
        if len(source.seen) < 10:  # a few values may differ by multiples of 256 by chance
            continue
        gaps = x**2 - values
        for i in np.flatnonzero(gaps.any(axis=1) & ~(gaps % 256).any(axis=1)).tolist():
            bits = max(width for width in (8, 16, 32) if not (gaps[i] % 2**width).any())
            yield (
                f"{whole[i].name} is {source.name}², but it overflowed when it was made in "
                f"integers of {bits} bits, so the fit is wrong. Make it from "
                f"{source.name}.astype(float), and refit."
            )


def circles(numbers: Sequence[Candidate]) -> Iterator[tuple[Candidate, Candidate]]:
    """Find a sine with its cosine."""
    bounded = [c for c in numbers if np.abs(c.seen).max() <= 1 and len(c.seen) > 3]
    for first, second in combinations([column for column in bounded if column.seen[0] < 0], 2):
        squares: Floats = first.glance**2 + second.glance**2
        if np.abs(squares - 1).max() < 0.02:  # as two decimals allow
            yield second, first
