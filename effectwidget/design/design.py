"""The design: predictors, terms, and the model-matrix row for any values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Bools, Floats, Ints
from effectwidget.design.basis import Basis, Held, Values, gather_bases, multiply
from effectwidget.design.columns import Column, Role
from effectwidget.design.nesting import Nest
from effectwidget.design.predictors import Factor, Predictor


@dataclass(frozen=True, eq=False)
class Term:
    """A term of the formula, other than the intercept."""

    name: str
    predictors: tuple[str, ...]
    codes: frozenset[str]  # its factors as written, such as ``np.log(x)``
    columns: Ints
    equation: int | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """How predictors become model-matrix columns."""

    columns: tuple[Column, ...]
    predictors: Mapping[str, Predictor]
    levels: Mapping[str, pd.Series]  # each factor's levels, in the dtype that the formula saw
    dates: Mapping[str, Any] = field(default_factory=dict)  # the dtypes of dates that are numbers
    nests: tuple[Nest, ...] = ()

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def bases(self) -> tuple[Basis, ...]:
        return gather_bases(self.columns, self.levels, self.nests)

    def nested_with(self, names: Collection[str]) -> set[str]:
        """List the other factors whose levels depend on those of `names`."""
        touched = (nest.names for nest in self.nests if not set(nest.names).isdisjoint(names))
        return {name for nested in touched for name in nested if name not in names}

    @cached_property
    def read(self) -> dict[str, Predictor]:
        """The predictors that can move a prediction: an estimator's frame may have others."""
        names = {name for c in self.columns if c.role != "unread" for name in c.reads}
        return {name: predictor for name, predictor in self.predictors.items() if name in names}

    @cached_property
    def groupings(self) -> dict[str, Factor]:
        """The factors whose effects are random."""
        return {n: p for n, p in self.predictors.items() if isinstance(p, Factor) and p.grouping}

    def has_role(self, *roles: Role) -> Bools:
        """Mark the columns that have one of these roles."""
        return np.array([column.role in roles for column in self.columns], dtype=bool)

    @cached_property
    def is_shared(self) -> bool:
        """Whether every equation has every column."""
        return all(column.equation is None for column in self.columns)

    def entering(self, equations: int, *roles: Role) -> Bools:
        """Mark, as equations × columns, the columns of these roles that enter each equation."""
        enters = [[c.equation in (None, k) for c in self.columns] for k in range(equations)]
        return np.asarray(np.array(enters, dtype=bool) & self.has_role(*roles))

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The terms with estimated coefficients, in the model matrix's order."""
        positions: dict[tuple[str, int | None], list[int]] = {}
        for position, column in enumerate(self.columns):
            if column.role == "estimated" and column.parts:
                positions.setdefault((column.term, column.equation), []).append(position)
        return tuple(
            Term(
                name,
                tuple(dict.fromkeys(n for i in found for n in self.columns[i].reads)),
                frozenset(code for i in found for code in self.columns[i].codes),
                np.array(found),
                equation,
            )
            for (name, equation), found in positions.items()
        )

    def matrix(self, values: Values, rows: int | None = None) -> Floats:
        """Build one row for each set of values. `rows` is needed only with no predictors."""
        rows = len(next(iter(values.values()))) if rows is None else rows
        evaluated = [basis.evaluate(values) for basis in self.bases]
        return multiply(self.bases, evaluated, rows, self.width)

    def average(self, held: Held, varying: Values | None = None, rows: int = 1) -> Floats:
        """Build `rows` rows along `varying`, averaging over the levels of held factors."""
        evaluated = [basis.average(held, varying) for basis in self.bases]
        return multiply(self.bases, evaluated, rows, self.width)
