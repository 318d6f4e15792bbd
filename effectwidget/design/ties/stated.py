"""Ties that the user states with ``derived=``, checked against the data."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.basis import decode
from effectwidget.design.checks import is_row_by_row
from effectwidget.design.columns import Column, Piece, evaluate_piece, numeric_column, plain_piece
from effectwidget.design.design import Design
from effectwidget.design.formulas import formula_scope, names_in, patsy_environment, plain_name
from effectwidget.design.frames import FittedRows, plain_value, read_values
from effectwidget.design.native import as_fitted
from effectwidget.design.ties.candidates import plain_candidate
from effectwidget.design.ties.matching import COARSEST, Trial
from effectwidget.design.ties.tie import Tie, TiedDesign, formula_code, holds_numbers
from effectwidget.errors import EffectError, unknown
from effectwidget.text import number, word

_EXAMPLE = 'derived={"lnox": "np.log(nox)"}'


def check_derived(derived: object) -> Mapping[str, str] | None:
    """Read the argument: rules by column, or None to read every column alone."""
    if derived is False:
        return None
    if derived is None or derived is True:
        return {}
    if not isinstance(derived, Mapping) or not all(isinstance(v, str) for v in derived.values()):
        raise EffectError(
            f"derived: {derived!r} is neither False nor a mapping from columns to expressions. "
            f"Write {_EXAMPLE}."
        )
    return dict(derived)


def stated_ties(
    start: TiedDesign, rules: Mapping[str, str], frame: FittedRows
) -> tuple[TiedDesign, list[Tie]]:
    """Make a tie of each rule, and add to the design the sources that it lacks."""
    reads = {name: names_in(rule) for name, rule in rules.items()}
    known = {*start.values, *frame.names}
    for name, rule in rules.items():
        if name not in start.values and not any(name in names for names in reads.values()):
            raise unknown("derived", name, "a column of this model", "Its columns", start.values)
        if name not in known or known.isdisjoint(reads[name]):
            raise EffectError(
                f"derived: {rule!r} is not an expression of the data's columns, such as "
                f"{_EXAMPLE}. If the fit does not hold its source, pass the frame as data=."
            )
    try:
        TopologicalSorter(reads).prepare()
    except CycleError as error:
        name = min(error.args[1], key=list(rules).index)
        message = f"derived: {name!r} would follow itself. Give it another source."
        raise EffectError(message) from None
    for name in dict.fromkeys(n for names in (rules, *reads.values()) for n in names if n in known):
        if name not in start.values:
            design, values = read_values([numeric_column(name)], frame.column(name).to_frame(name))
            start = start.with_source(name, values[name].copy(), design.levels.get(name))
            dates = {**start.design.dates, **design.dates}
            start = replace(start, design=replace(start.design, dates=dates))
    return start, [_tie(start, name, rule, frame) for name, rule in rules.items()]


def stated_values(name: str, stored: Floats, rule: str, frame: FittedRows) -> Floats:
    """Check a rule for a column outside the design, and give what it makes, unrounded."""
    if name in names_in(rule):  # it was transformed in place, and the frame has it as it was
        name = f"the fitted {name}"
    alone = Design((numeric_column(name),), {}, {})
    start, ties = stated_ties(TiedDesign(alone, {name: stored}), {name: rule}, frame)
    tied = start.following(ties)
    return tied.design.matrix(tied.values)[:, 0]


def _tie(start: TiedDesign, name: str, rule: str, frame: FittedRows) -> Tie:
    design, levels = start.design, start.design.levels.get(name)
    reads = [source for source in names_in(rule) if source in start.values]
    rows = pd.DataFrame({n: decode(n, start.values[n], design.levels) for n in reads})
    labelled = levels is not None and not holds_numbers(levels)
    tree = ast.parse(rule.strip(), mode="eval").body
    codes = [rule.strip()] if labelled else list(_multiplied(tree, reads))
    pieces = [_piece(start, code, levels if labelled else None) for code in codes]
    column = Column(name, name, tuple((piece, 0) for piece in pieces))
    # A rule's mean may be that of the fitted rows, or of the whole frame.
    native = pd.DataFrame({n: frame.column(n) if n in design.dates else rows[n] for n in reads})
    whole = [frame.whole] if set(reads) <= set(frame.names) else []
    errors = []
    for origin in (native, *whole):
        factors = tuple(piece for piece, _ in as_fitted([column], origin)[0].parts)
        try:
            _check(start, name, rule, factors, rows)
        except EffectError as error:
            errors.append(error)
            continue
        if len(factors) == 1 and not factors[0].plain:
            factors = (replace(factors[0], code=name),)
        return Tie(name, factors, f"{name} follows {rule.strip().replace('np.', '')}")
    raise errors[0]


def _multiplied(node: ast.expr, reads: list[str]) -> Iterator[str]:
    """Split a product of different columns into its factors, so that it is their interaction."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        left, right = (set(names_in(ast.unparse(n))) & set(reads) for n in (node.left, node.right))
        if left and right and left.isdisjoint(right):
            yield from _multiplied(node.left, reads)
            yield from _multiplied(node.right, reads)
            return
    yield ast.unparse(node)


def _piece(start: TiedDesign, code: str, levels: pd.Series | None) -> Piece:
    """Make the piece of an expression. With `levels`, it gives positions among those."""
    design = start.design
    reads = tuple(source for source in names_in(code) if source in start.values)
    if plain_name(code) and levels is None:
        return plain_piece(reads[0], formula_code(design, reads[0]))
    environment = patsy_environment(formula_scope(code))

    def evaluate(rows: pd.DataFrame) -> Floats:
        value = environment.eval(code, inner_namespace=rows)
        if levels is None:
            return np.asarray(value, dtype=float).reshape(len(rows), 1)
        found = pd.Index(levels, dtype=object).get_indexer(pd.Series(value).astype(object))
        return np.where(found < 0, np.nan, found)[:, None]

    piece = Piece(code, reads, evaluate)
    return replace(piece, stands_for=_straight_in(start, piece))


def _straight_in(start: TiedDesign, piece: Piece) -> tuple[str, ...]:
    """Name the one column that a piece merely recodes, centres or scales, if there is one."""
    (name, *others), design = piece.reads, start.design
    if others or name in design.dates:
        return ()
    if name not in design.levels:
        x = np.quantile(start.values[name], [0, 0.3, 0.6, 1])
        try:
            z = evaluate_piece(piece, pd.DataFrame({name: x}))[:, 0]
        except EffectError:
            return ()
        if not np.allclose(z, np.interp(x, x[[0, -1]], z[[0, -1]]), rtol=1e-9, atol=1e-12):
            return ()
    return (formula_code(design, name),)


def _check(
    start: TiedDesign, name: str, rule: str, factors: tuple[Piece, ...], rows: pd.DataFrame
) -> None:
    def make(at: pd.DataFrame) -> Floats:
        return np.asarray(np.prod([evaluate_piece(factor, at)[:, 0] for factor in factors], axis=0))

    try:
        made = make(rows)
    except EffectError as error:
        raise EffectError(f"derived: {error}") from error
    if not all(is_row_by_row(piece, rows) for piece in factors):
        raise EffectError(
            f"derived: {rule!r} depends on the other rows of the data, so it would mean something "
            "else at new values. Write its constants out."
        )
    levels, stored = start.design.levels.get(name), start.values[name]
    if levels is not None and holds_numbers(levels):
        stored = levels.to_numpy(float)[stored]
    target = plain_candidate(name, stored * 1.0)
    allowed = target.rounding(target.stored) + 1e-6 * target.sd
    sources = [plain_candidate(n, start.values[n]) for n in rows if n not in start.design.levels]
    if sources and not (np.abs(made - stored) <= allowed).all():
        # A rule that the search would offer must pass here, so it gets the same allowance.
        def of_numbers(*x: Floats) -> Floats:
            return make(rows.assign(**{s.name: v for s, v in zip(sources, x, strict=True)}))

        trial, x = Trial(target, tuple(sources)), [source.stored for source in sources]
        wider = trial.allowance(of_numbers, x, target.stored).clip(max=COARSEST * target.sd)
        allowed = np.maximum(allowed, wider)
    wrong = np.flatnonzero(~(np.abs(made - stored) <= allowed))
    if len(wrong):
        row = wrong[0]
        where = ", ".join(f"{n} is {word(plain_value(rows[n].iloc[row]))}" for n in rows)
        values = f"it gives {number(made[row], 6)} and the column has {number(stored[row], 6)}"
        raise EffectError(
            f"derived: {rule!r} does not give {name!r} in {len(wrong):,} of {len(made):,} rows. "
            f"Where {where}, {values if levels is None else 'they differ'}. Correct the rule."
        )
