"""Fit columns as products or ratios of others, centred or not, and list the ways to read each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from effectwidget.arrays import Floats, Ints
from effectwidget.design.columns import Piece
from effectwidget.design.ties.candidates import Candidate, spread_rows
from effectwidget.design.ties.direction import Reading
from effectwidget.design.ties.matching import CENTRED, Match, Rule, Trial, rescaled, rule_piece
from effectwidget.design.ties.screening import unit_rows
from effectwidget.design.ties.tie import Tie
from effectwidget.text import superscript

_FEWEST_PATTERNS = 7  # with fewer, the four constants of a centred product fit by accident
# By a product's number of constants: it needs more patterns of its sources than it has freedom.
_PATTERNS_NEEDED = {0: 2, 1: 3, 4: _FEWEST_PATTERNS}
# Of a log's SD. Rounding to two or three digits leaves about this much of it unexplained.
_NEARLY_COLLINEAR = 0.03
# People write formulas of a few columns and low powers. Past these, a match is likelier chance.
_MOST_MEMBERS, _HIGHEST_POWER = 6, 4


def _bilinear(times: float = 1, first: float = 0, second: float = 0, plus: float = 0) -> Rule:
    return lambda a, b: times * (a - first) * (b - second) + plus


def find_product(trial: Trial) -> Reading | None:
    """Fit z = times (a − first)(b − second) + plus, with as few of those constants as will do."""
    (a, b), target, (one, other) = trial.x, trial.target, trial.sources
    middles = [a.mean() if one.flag is None else 0.0, b.mean() if other.flag is None else 0.0]
    u, v = a - middles[0], b - middles[1]
    full = trial.solve(np.ones(len(a)), u, v, u * v)
    if full is None or not full[3]:
        return None
    centres = [middles[0] - full[2] / full[3], middles[1] - full[1] / full[3]]
    general = [full[3], *centres, full[0] - full[1] * full[2] / full[3]]
    scaled = trial.solve(a * b)
    two_flags = one.flag is not None and other.flag is not None
    telling = trial.z != target.mode if target.is_sparse else slice(None)
    patterns = len(np.unique(np.column_stack([a, b])[telling], axis=0))
    for constants in ([], [] if scaled is None else list(scaled), general):
        rule = _bilinear(*constants)
        match = trial.match(rule)
        if match is Match.NONE or not (two_flags or patterns >= _PATTERNS_NEEDED[len(constants)]):
            continue
        if _is_additive(trial):
            return None
        constants = trial.tidied(_bilinear, constants)
        # Within coarse rounding, four constants also fit things that merely grow together.
        shifted = len(constants) == 4 and abs(constants[3]) > CENTRED * target.sd
        if shifted and not trial.is_fine(match, rule):
            return None
        if trial.holds_everywhere(_bilinear(*constants)):
            return _product(trial, *constants)
    return None


def _is_additive(trial: Trial) -> bool:
    found = trial.solve(np.ones(len(trial.z)), *trial.x)
    if found is None:
        return True
    return trial.match(lambda a, b: found[0] + found[1] * a + found[2] * b) < Match.NONE


def _product(
    trial: Trial, times: float = 1, first: float = 0, second: float = 0, plus: float = 0
) -> Reading:
    (one, other), name = trial.sources, trial.target.name
    rule = _bilinear(times, first, second, plus)
    factors = [rescaled(one, times, first), rescaled(other, 1, second)]
    if plus:
        factors = [rule_piece(name, trial.sources, rule, [one.piece.code, other.piece.code])]
    tie = Tie(name, tuple(factors), f"{name} follows {one.label} × {other.label}")
    centred = (
        f"({shifted_code(source.code, -centre)})" if centre else source.code
        for source, centre in ((one, first), (other, second))
    )
    code = shifted_code(scaled_code(" * ".join(centred), times), plus)
    return Reading(tie, trial, rule, code, centres=(first, second), plus=plus)


def scaled_code(code: str, times: float) -> str:
    return code if times == 1 else f"{times:.12g} * {code}"


def shifted_code(code: str, by: float) -> str:
    return f"{code} {'+' if by > 0 else '-'} {abs(by):.12g}" if by else code


def readings_of(product: Reading) -> list[Reading]:
    """List a product, and the rival readings in which one of its sources is the made column."""
    target, sources = product.trial.target, product.trial.sources
    found = [product]
    for source, centre, other in zip(sources, product.centres, sources[::-1], strict=True):
        # Up to three values that mirror one another: ±1, and perhaps an experiment's centre point.
        is_sign = len(source.seen) <= 3 and np.allclose(source.seen + source.seen[::-1], 2 * centre)
        whole_column = other.level is None or len(np.asarray(other.by_level)) == 2
        if is_sign and whole_column and not other.through:
            found += filter(None, [find_product(Trial(other, (source, target)))])
    members = [target, *sources]
    is_pure = not (any(product.centres) or product.plus)
    if len(found) == 1 and is_pure and all(member.flag is None for member in members):
        solved = _solved_for_each(members, np.array([-1, 1, 1]))
        found += [reading for reading in solved if reading.trial.target is not target]
    return found


def _never_zero(column: Candidate) -> bool:
    is_number = column.by_level is None and not column.through
    return is_number and len(column.seen) > 2 and bool(column.seen.all())


def monomials(columns: Sequence[Candidate]) -> Iterator[list[Reading]]:
    """Find the likes of xyz and weight/height², whose logs are collinear, with their readings."""
    columns = [column for column in columns if _never_zero(column) and not column.is_sparse]
    if len(columns) < 3:
        return
    rows = spread_rows(len(columns[0].stored), len(columns) + 100)
    if len(rows) < len(columns) + 10:  # with hardly more rows than columns, any are collinear
        return
    logs = np.log(np.abs([column.at(rows) for column in columns]))
    size = logs.std(axis=1)
    if not (np.isfinite(size).all() and size.all()):
        return
    triangle = np.asarray(np.linalg.qr(unit_rows(logs).T, mode="r"))
    free: list[int] = []
    for last in range(len(columns)):
        if abs(triangle[last, last]) > _NEARLY_COLLINEAR:
            free.append(last)
            continue
        slopes = np.linalg.lstsq(triangle[:, free], triangle[:, last], rcond=None)[0]
        slopes *= size[last] / size[free]
        # If the last column enters squared, as a height does, the others' slopes are halves.
        tried = range(1, _HIGHEST_POWER + 1)
        power = next((k for k in tried if np.allclose(k * slopes, np.rint(k * slopes), 0, 0.2)), 1)
        powers = np.rint(power * slopes).astype(int)
        members = [*(columns[i] for i in np.array(free)[powers != 0]), columns[last]]
        if 3 <= len(members) <= _MOST_MEMBERS and np.abs(powers).max() <= _HIGHEST_POWER:
            yield list(_solved_for_each(members, np.append(powers[powers != 0], -power)))


def _solved_for_each(members: Sequence[Candidate], powers: Ints) -> Iterator[Reading]:
    """Given that the members' powers multiply to a constant, try each as the made one."""
    for i in np.flatnonzero(np.abs(powers) == 1).tolist():
        sources = (*members[:i], *members[i + 1 :])
        raised = (-powers[i] * np.delete(powers, i)).tolist()
        divisors = (source for source, power in zip(sources, raised, strict=True) if power < 0)
        if members[i].flag is not None or members[i].through or not all(map(_never_zero, divisors)):
            continue
        trial, make = Trial(members[i], sources), partial(_monomial, raised)
        scaled = trial.solve(make()(*trial.x))
        if scaled is None or len(np.unique(trial.z)) < _FEWEST_PATTERNS:
            continue
        (times,) = trial.tidied(make, scaled.tolist())
        if trial.match(make(times)) < Match.NONE and trial.holds_everywhere(make(times)):
            yield _monomial_reading(trial, raised, times)


def _monomial(powers: Sequence[int], times: float = 1) -> Rule:
    def rule(*x: Floats) -> Floats:
        above = np.prod([v**p for v, p in zip(x, powers, strict=True) if p > 0], axis=0)
        below = np.prod([v**-p for v, p in zip(x, powers, strict=True) if p < 0], axis=0)
        return np.asarray(times * above / below)

    return rule


def _monomial_reading(trial: Trial, powers: Sequence[int], times: float) -> Reading:
    factors: list[Piece] = []
    words, code, name = "1", f"{times:.12g}", trial.target.name
    for source, power in sorted(zip(trial.sources, powers, strict=True), key=lambda p: p[1] < 0):
        scale, shown = 1 if factors else times, source.name + superscript(abs(power))
        if power == 1:
            factors.append(rescaled(source, scale))
        else:
            rule, text = _monomial([power], scale), shown if power > 0 else f"1/{shown}"
            factors.append(rule_piece(text, [source], rule, [source.piece.code] * power))
        sign = "×" if power > 0 else "/"
        words = shown if len(factors) == 1 and power > 0 else f"{words} {sign} {shown}"
        code += f" {'*' if power > 0 else '/'} {source.code}" + f"**{abs(power)}" * (abs(power) > 1)
    if min(powers) < 0:  # a ratio is a term of its own, and contains no other
        factors = [replace(piece, stands_for=(name,), plain=False) for piece in factors]
    tie = Tie(name, tuple(factors), f"{name} follows {words}")
    return Reading(tie, trial, _monomial(powers, times), code.removeprefix("1 * "), tuple(powers))
