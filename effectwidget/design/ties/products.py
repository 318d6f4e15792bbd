"""Find columns that are products or ratios of others, centred or not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from effectwidget.arrays import Floats, Ints
from effectwidget.design.columns import Piece
from effectwidget.design.ties.candidates import Candidate, spread_rows, telling_rows
from effectwidget.design.ties.matching import Match, Rule, Trial, rescaled, rule_piece
from effectwidget.design.ties.tie import Tie
from effectwidget.text import superscript

_MOST_PAIRS_TRIED = 12
_FEWEST_PATTERNS = 7  # with fewer, the four constants of a centred product fit by accident
_MOST_RARE_FLAGS = 30


def likely_products(targets: Sequence[Candidate], columns: Sequence[Candidate]) -> list[Trial]:
    """Pair the columns whose product explains nearly all that they leave of a target."""
    if len(columns) < 3 or not targets:
        return []
    sparse = [own for own in columns if own.is_sparse]
    rows = telling_rows([columns[0], *sparse[:_MOST_RARE_FLAGS]], 48, 2)
    dense = [own for own in targets if not own.is_sparse]
    trials = _screen(rows, dense, columns, len(columns))
    usual = spread_rows(len(columns[0].stored), 60)
    for target in targets:
        if target.is_sparse:
            on, off = target.unusual[:20], usual[target.at(usual) == target.mode]
            gates = [own for own in columns if own is not target and _gates(own, on, off)]
            rest = [own for own in columns if own not in gates]
            trials += _screen(np.append(on, off[:30]), [target], gates + rest, len(gates))
    return trials


def usual_forms(column: Candidate) -> Iterator[Candidate]:
    """List the functions of a number that people multiply by a flag."""
    code, positive = column.piece.code, column.seen[0] > 0
    forms = {f"{column.name}²": np.square} | ({f"log({column.name})": np.log} if positive else {})
    for words, apply in forms.items():
        piece = rule_piece(words, [column], apply, [code, code] if apply is np.square else [])
        yield replace(column, piece=piece, through=apply)


def _gates(column: Candidate, on: Ints, off: Ints) -> bool:
    """Tell whether a column has a value that switches a sparse target off."""
    if len(column.seen) > 2 and not column.is_sparse:
        return False
    switches = column.seen if len(column.seen) == 2 else [column.mode]
    there, here = column.at(on), column.at(off)
    return any((there != own).all() and (here == own).mean() > 0.2 for own in switches)


def _screen(
    rows: Ints, targets: Sequence[Candidate], columns: Sequence[Candidate], firsts: int
) -> list[Trial]:
    """Try each of the first columns with every later one, for all the targets at once."""
    if not targets or not firsts:
        return []
    values, wanted = (_unit(np.array([c.at(rows) for c in own])) for own in (columns, targets))
    found: dict[int, list[tuple[int, int]]] = {}
    for i, first in enumerate(values[: min(firsts, len(columns) - 1)]):
        rest = wanted - np.outer(wanted @ first, first)
        others = _unit(values[i + 1 :] - np.outer(values[i + 1 :] @ first, first))
        products = values[i + 1 :] * first
        products -= products.mean(axis=1, keepdims=True) + np.outer(products @ first, first)
        products = _unit(products - others * (products * others).sum(axis=1, keepdims=True))
        left = (rest**2).sum(axis=1) - (others @ rest.T) ** 2
        explained = ((products @ rest.T) ** 2 > 0.9 * left) & (left > 1e-13)
        for j, target in zip(*np.divmod(np.flatnonzero(explained), len(targets)), strict=True):
            found.setdefault(int(target), []).append((i, i + 1 + int(j)))
    return [
        trial
        for target, pairs in found.items()
        for trial in in_order(targets[target], [(columns[i], columns[j]) for i, j in pairs])
    ]


def in_order(target: Candidate, pairs: Sequence[tuple[Candidate, Candidate]]) -> list[Trial]:
    """Put first the pairs that have an early column, which is least likely to be a product."""
    apart = [pair for pair in pairs if len({target.name, pair[0].name, pair[1].name}) == 3]
    ordered = [tuple(sorted(pair, key=lambda own: own.place)) for pair in apart]
    ordered.sort(key=lambda pair: [own.place for own in pair])
    return [Trial(target, pair) for pair in ordered[:_MOST_PAIRS_TRIED]]


def _unit(rows: Floats) -> Floats:
    """Centre each row and give it length 1, or leave it 0 if it hardly varies."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    size = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    floor = 1e-9 * np.maximum(np.abs(rows[:, 0]), 1e-3)
    return np.asarray(centred / np.where(size > floor, size, np.inf)[:, None])


@dataclass(frozen=True, eq=False)
class Product:
    """A tie to several columns, and how well it matched."""

    tie: Tie
    trial: Trial
    match: Match
    pure: bool = False  # no centres and no constant, so that it can be turned into a ratio

    @property
    def doubt(self) -> tuple[float, ...]:
        """Rank z = xy against x = z/y: the least is likeliest."""
        return self.trial.doubt(self.match, self.match is not Match.IDENTICAL)


def _bilinear(times: float = 1, first: float = 0, second: float = 0, plus: float = 0) -> Rule:
    return lambda a, b: times * (a - first) * (b - second) + plus


def find_product(trial: Trial) -> Product | None:
    """Fit z = times (a − first)(b − second) + plus, with as few of those constants as will do."""
    (a, b), target, (one, other) = trial.x, trial.target, trial.sources
    middles = [
        0.0 if own.flag is not None else float(x.mean()) for own, x in [(one, a), (other, b)]
    ]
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
        match, fewest = trial.match(rule), (2, 3, 0, 0, _FEWEST_PATTERNS)[len(constants)]
        if match is Match.NONE or not (two_flags or patterns >= fewest):
            continue
        if _is_additive(trial):
            return None
        constants = trial.tidied(_bilinear, constants)
        # Within coarse rounding, four constants also fit things that merely grow together.
        shifted = len(constants) == 4 and abs(constants[3]) > 0.01 * target.sd
        if shifted and not trial.is_fine(match, rule):
            return None
        if trial.holds_everywhere(rule := _bilinear(*constants)):
            return _product(trial, [*constants, *(1, 0, 0, 0)[len(constants) :]], rule)
    return None


def _is_additive(trial: Trial) -> bool:
    found = trial.solve(np.ones(len(trial.z)), *trial.x)
    if found is None:
        return True
    return trial.match(lambda a, b: found[0] + found[1] * a + found[2] * b) < Match.NONE


def _product(trial: Trial, constants: Sequence[float], rule: Rule) -> Product:
    (times, first, second, plus), (one, other) = constants, trial.sources
    name, match = trial.target.name, trial.match(rule)
    factors = [rescaled(one, times, first), rescaled(other, 1, second)]
    if plus:
        factors = [rule_piece(name, trial.sources, rule, [one.piece.code, other.piece.code])]
    tie = Tie(name, tuple(factors), f"{name} follows {one.label} × {other.label}")
    return Product(tie, trial, match, pure=not (first or second or plus))


def likeliest(product: Product) -> Product:
    """Turn z = xy into x = z/y, if it is x that looks made."""
    members = [product.trial.target, *product.trial.sources]
    if not product.pure or any(own.flag is not None for own in members):
        return product
    if not any(_never_zero(own) for own in product.trial.sources):
        return product
    ratios = _solved_for_each(members, np.array([-1, 1, 1]))
    return min([product, *ratios], key=lambda own: own.doubt)


def _never_zero(column: Candidate) -> bool:
    return (
        column.by_level is None
        and not column.through
        and len(column.seen) > 2
        and bool(column.seen.all())
    )


def monomials(columns: Sequence[Candidate]) -> Iterator[Product]:
    """Find the likes of xyz and weight/height², whose logs are collinear."""
    columns = [own for own in columns if _never_zero(own) and not own.is_sparse]
    if len(columns) < 3:
        return
    rows = spread_rows(len(columns[0].stored), len(columns) + 100)
    if len(rows) < len(columns) + 10:
        return
    logs = np.log(np.abs([own.at(rows) for own in columns]))
    size = logs.std(axis=1)
    if not (np.isfinite(size).all() and size.all()):
        return
    triangle = np.asarray(np.linalg.qr(_unit(logs).T, mode="r"))
    free: list[int] = []
    for last in range(len(columns)):
        if abs(triangle[last, last]) > 0.03:
            free.append(last)
            continue
        slopes = np.linalg.lstsq(triangle[:, free], triangle[:, last], rcond=None)[0]
        powers = np.rint(slopes * size[last] / size[free]).astype(int)
        members = [*(columns[i] for i in np.array(free)[powers != 0]), columns[last]]
        if 3 <= len(members) <= 6 and np.abs(powers).max() <= 4:
            found = _solved_for_each(members, np.append(powers[powers != 0], -1))
            yield from sorted(found, key=lambda own: own.doubt)[:1]


def _solved_for_each(members: Sequence[Candidate], powers: Ints) -> Iterator[Product]:
    """Given that the members' powers multiply to a constant, try each as the made one."""
    for i in np.flatnonzero(np.abs(powers) == 1).tolist():
        sources = (*members[:i], *members[i + 1 :])
        own = (-powers[i] * np.delete(powers, i)).tolist()
        if members[i].flag is not None or not all(
            power > 0 or _never_zero(source) for source, power in zip(sources, own, strict=True)
        ):
            continue
        trial, make = Trial(members[i], sources), partial(_monomial, own)
        scaled = trial.solve(make()(*trial.x))
        if scaled is None or len(np.unique(trial.z)) < _FEWEST_PATTERNS:
            continue
        (times,) = trial.tidied(make, scaled.tolist())
        match = trial.match(make(times))
        if match < Match.NONE and trial.holds_everywhere(make(times)):
            yield Product(_monomial_tie(trial, own, times), trial, match)


def _monomial(powers: Sequence[int], times: float = 1) -> Rule:
    def rule(*x: Floats) -> Floats:
        above = np.prod([v**p for v, p in zip(x, powers, strict=True) if p > 0], axis=0)
        below = np.prod([v**-p for v, p in zip(x, powers, strict=True) if p < 0], axis=0)
        return np.asarray(times * above / below)

    return rule


def _monomial_tie(trial: Trial, powers: Sequence[int], times: float) -> Tie:
    factors: list[Piece] = []
    words = ""
    for source, power in sorted(zip(trial.sources, powers, strict=True), key=lambda p: p[1] < 0):
        own, code = 1 if factors else times, source.piece.code
        shown = source.name + superscript(abs(power))
        if power == 1:
            factors.append(rescaled(source, own))
        else:
            rule, text = _monomial([power], own), shown if power > 0 else f"1/{shown}"
            factors.append(rule_piece(text, [source], rule, [code] * power))
        words += f" {'×' if power > 0 else '/'} {shown}"
    if min(powers) < 0:  # a ratio is a term of its own, and contains no other
        factors = [
            replace(piece, stands_for=(trial.target.name,), plain=False) for piece in factors
        ]
    words = words.removeprefix(" × ") if words.startswith(" ×") else f"1{words}"
    return Tie(trial.target.name, tuple(factors), f"{trial.target.name} follows {words}")
