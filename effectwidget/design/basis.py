"""Bases: everything that one set of predictors contributes to the model matrix.

Each column of the model matrix is a product of bases whose predictors do not overlap. Held
factors are independent, so the mean of such a product is the product of the bases' means. Nested
factors are not, and so share their bases.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.columns import Column, Parts, evaluate_piece
from effectwidget.design.nesting import Nest
from effectwidget.errors import EffectError

# Floats for a numeric predictor, positions in its levels for a factor.
Values: TypeAlias = Mapping[str, Array]
# A float for a numeric predictor, one weight for each level of a factor.
Held: TypeAlias = Mapping[str, float | Floats]


@dataclass(frozen=True, eq=False)
class Basis:
    """The part of the model matrix that depends on one set of predictors.

    Column ``index[i]`` of what `evaluate` gives multiplies model-matrix column ``columns[i]``.
    """

    predictors: tuple[str, ...]
    columns: Ints
    index: Ints
    evaluate: Callable[[Values], Floats]
    code: str
    table: Floats | None = None  # one row for each level, when the predictor is one factor
    plain: bool = False  # it evaluates to one column, the predictor itself
    nests: tuple[Nest, ...] = ()

    def average(self, held: Held, varying: Values | None = None) -> Floats:
        """Evaluate along `varying`, or in one row, averaging over the levels of held factors."""
        varying = {name: v for name, v in (varying or {}).items() if name in self.predictors}
        if self.table is not None and not varying:
            return np.asarray(held[self.predictors[0]] @ self.table)[None]
        rows = len(next(iter(varying.values()))) if varying else 1
        for nest in self.nests:
            if not varying.keys() >= set(nest.names):
                repeats, levels, shares = nest.spread(held, varying, rows)
                by_level = self.average(held, {n: v[repeats] for n, v in varying.items()} | levels)
                mixed = np.zeros((rows, by_level.shape[1]))
                np.add.at(mixed, repeats, by_level * shares[:, None])
                return mixed
        return self._mixed_independently(held, varying, rows)

    def _mixed_independently(self, held: Held, varying: Values, rows: int) -> Floats:
        values, weights = dict(varying), np.ones(1)
        for name in self.predictors:
            if name in varying:
                continue
            value = held[name]
            if isinstance(value, np.ndarray):
                levels = np.flatnonzero(value)
                values = {other: np.tile(v, len(levels)) for other, v in values.items()}
                values[name] = np.repeat(levels, rows * len(weights))
                weights = np.outer(value[levels], weights).ravel()
            else:
                values[name] = np.full(rows * len(weights), value)
        if not len(weights):
            return np.zeros((rows, self.index.max() + 1))
        evaluated = self.evaluate(values)
        if not np.isfinite(evaluated).all():
            raise EffectError(
                f"The term {self.code!r} has no finite value at these values of "
                f"{', '.join(self.predictors)}. Choose values within the range of the data."
            )
        return np.tensordot(weights, evaluated.reshape(len(weights), rows, -1), 1)


def multiply(bases: Sequence[Basis], evaluated: Sequence[Floats], rows: int, width: int) -> Floats:
    """Multiply the `evaluated` bases together into rows of the model matrix."""
    matrix = np.ones((width, rows))
    for basis, values in zip(bases, evaluated, strict=True):
        matrix[basis.columns] *= values.T[basis.index]
    return matrix.T


def gather_bases(
    columns: Sequence[Column], levels: Mapping[str, pd.Series], nests: Sequence[Nest]
) -> tuple[Basis, ...]:
    """Group the columns' pieces by the predictors they read. `levels` has each factor's levels."""
    found: dict[frozenset[str], list[tuple[int, Parts]]] = {}
    for position, column in enumerate(columns):
        for names, product in _split(column, nests):
            found.setdefault(names, []).append((position, product))
    return tuple(
        _basis(uses, levels, tuple(nest for nest in nests if nest.names[0] in names))
        for names, uses in found.items()
    )


def _split(column: Column, nests: Sequence[Nest]) -> list[tuple[frozenset[str], Parts]]:
    """Split a column's parts into groups that share no predictor."""
    groups: list[tuple[frozenset[str], Parts]] = []
    for part in column.parts:
        names, product = frozenset(part[0].reads), [part]
        names = names.union(*(nest.names for nest in nests if not names.isdisjoint(nest.names)))
        for other in [group for group in groups if group[0] & names]:
            groups.remove(other)
            names, product = names | other[0], [*other[1], *product]
        groups.append((names, tuple(product)))
    return groups


def _basis(
    uses: list[tuple[int, Parts]], levels: Mapping[str, pd.Series], nests: tuple[Nest, ...]
) -> Basis:
    products = {product: i for i, product in enumerate(dict.fromkeys(p for _, p in uses))}
    pieces = list(dict.fromkeys(piece for product in products for piece, _ in product))
    reads = [name for piece in pieces for name in piece.reads]
    names = tuple(dict.fromkeys([*reads, *(name for nest in nests for name in nest.names)]))
    columns = np.array([position for position, _ in uses])
    index = np.array([products[product] for _, product in uses])
    code = ", ".join(dict.fromkeys(piece.code for piece in pieces))

    def evaluate(values: Values) -> Floats:
        rows = pd.DataFrame({name: decode(name, values[name], levels) for name in names})
        evaluated = {piece: evaluate_piece(piece, rows) for piece in pieces}
        multiplied = np.ones((len(products), len(rows)))
        for product, i in products.items():
            for piece, position in product:
                multiplied[i] *= evaluated[piece][:, position]
        return multiplied.T

    name = names[0]
    if len(names) == 1 and name in levels:
        table = evaluate({name: np.arange(len(levels[name]))})
        return Basis(names, columns, index, lambda values: table[values[name]], code, table)
    if len(names) == 1 and all(len(p) == 1 and p[0][0].plain for p in products):
        return Basis(
            names, columns, 0 * index, lambda values: values[name][:, None], code, plain=True
        )
    return Basis(names, columns, index, evaluate, code, nests=nests)


def decode(name: str, values: Array, levels: Mapping[str, pd.Series]) -> "pd.Series | Array":
    """Turn a predictor's values back into what the formula saw."""
    return levels[name].iloc[values].reset_index(drop=True) if name in levels else values
