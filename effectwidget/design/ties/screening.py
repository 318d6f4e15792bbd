"""Screen a few rows for columns that may be products, so that only those need be fitted."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Floats, Ints
from effectwidget.design.frames import FittedRows
from effectwidget.design.ties.candidates import (
    Candidate,
    plain_candidate,
    spread_rows,
    telling_rows,
)
from effectwidget.design.ties.matching import Trial, rule_piece

# A screen only saves time: what passes must still hold in every row. These bound its cost.
_MOST_PAIRS_TRIED = 12
_MOST_RARE_FLAGS = 30
_ROWS = 48
# Of what two columns leave unexplained. In that many rows, chance explains under a third.
_EXPLAINED = 0.9
_ROWS_FOR_LOGS = 12
_AGREEMENT = 0.99  # of two sets of that many logs, which chance reaches once in a billion


def likely_products(targets: Sequence[Candidate], columns: Sequence[Candidate]) -> list[Trial]:
    """Pair the columns whose product explains nearly all that they leave of a target."""
    if len(columns) < 3 or not targets:
        return []
    sparse = [column for column in columns if column.is_sparse]
    rows = telling_rows([columns[0], *sparse[:_MOST_RARE_FLAGS]], _ROWS, 2)
    dense = [target for target in targets if not target.is_sparse]
    trials = _screen(rows, dense, columns, len(columns))
    usual = spread_rows(len(columns[0].stored), 60)
    for target in targets:
        if target.is_sparse:
            # About as many rows again, shared between those where it is on and those where not.
            on, off = target.unusual[:20], usual[target.at(usual) == target.mode]
            gates = [c for c in columns if c is not target and _gates(c, on, off)]
            rest = [column for column in columns if column not in gates]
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
    # Of a product's two factors, one accounts for half its zeros. A fifth allows for chance.
    return any((there != value).all() and (here == value).mean() > 0.2 for value in switches)


def _screen(
    rows: Ints, targets: Sequence[Candidate], columns: Sequence[Candidate], firsts: int
) -> list[Trial]:
    """Try each of the first columns with every later one, for all the targets at once."""
    if not targets or not firsts:
        return []
    values, wanted = (unit_rows(np.array([c.at(rows) for c in cs])) for cs in (columns, targets))
    found: dict[int, list[tuple[int, int]]] = {}
    for i, first in enumerate(values[: min(firsts, len(columns) - 1)]):
        rest = wanted - np.outer(wanted @ first, first)
        others = unit_rows(values[i + 1 :] - np.outer(values[i + 1 :] @ first, first))
        products = values[i + 1 :] * first
        products -= products.mean(axis=1, keepdims=True) + np.outer(products @ first, first)
        products = unit_rows(products - others * (products * others).sum(axis=1, keepdims=True))
        left = (rest**2).sum(axis=1) - (others @ rest.T) ** 2
        # Where only rounding error is left, the target is a sum of the two.
        explained = ((products @ rest.T) ** 2 > _EXPLAINED * left) & (left > 1e-13)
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
    ordered = [tuple(sorted(pair, key=lambda column: column.place)) for pair in apart]
    ordered.sort(key=lambda pair: [column.place for column in pair])
    return [Trial(target, pair) for pair in ordered[:_MOST_PAIRS_TRIED]]


def unit_rows(rows: Floats) -> Floats:
    """Centre each row and give it length 1, or leave it 0 if it varies only by rounding."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    size = np.sqrt(np.einsum("ij,ij->i", centred, centred))
    floor = 1e-9 * np.maximum(np.abs(rows[:, 0]), 1e-3)
    return np.asarray(centred / np.where(size > floor, size, np.inf)[:, None])


def products_with_the_frame(
    targets: Sequence[Candidate],
    columns: Sequence[Candidate],
    frame: FittedRows,
    in_model: Collection[str],
) -> Iterator[Trial]:
    """Pair a column of the model with a number that only the frame has, if their logs add up."""
    dtypes = dict(zip(frame.whole.columns, frame.whole.dtypes, strict=True))
    names = [name for name in frame.names if name not in in_model and dtypes[name].kind in "iuf"]
    if not (names and targets and len(columns) > 1):
        return
    usual = spread_rows(len(targets[0].stored), _ROWS_FOR_LOGS)
    pools = (target.unusual if target.mode == 0 else usual for target in targets)
    chosen = [pool[spread_rows(len(pool), _ROWS_FOR_LOGS)] for pool in pools]
    rows = np.unique(np.concatenate(chosen))
    inside = np.log(np.abs([column.at(rows) for column in columns]))
    outside = np.log(np.abs(frame.numbers(names, rows).T))
    for target, wanted in zip(targets, chosen, strict=True):
        wanted = wanted[target.at(wanted) != 0]
        if len(wanted) < 4:  # too few to tell one number from another
            continue
        where = rows.searchsorted(wanted)
        quotients = np.log(np.abs(target.at(wanted))) - inside[:, where]
        agreement = np.nan_to_num(unit_rows(quotients) @ unit_rows(outside[:, where]).T)
        pairs = np.argwhere(agreement > _AGREEMENT)
        best = np.argsort(-agreement[tuple(pairs.T)], kind="stable")[:_MOST_PAIRS_TRIED]
        for i, j in pairs[best]:
            # A flag that is on in all these rows agrees too, though it may gate nothing.
            if columns[i].name == target.name or _leaves_on(columns[i], target):
                continue
            values = frame.numbers([names[j]])[:, 0]
            if np.isfinite(values).all():
                number = plain_candidate(names[j], values, frame.names.index(names[j]))
                yield Trial(target, (columns[i], number))


def _leaves_on(column: Candidate, target: Candidate) -> bool:
    return bool(((column.glance == 0) & (target.glance != 0)).any())
