"""An input u: what changes with it, what stays, and the rows where it is active."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, Ints, chunks
from effectwidget.design.basis import multiply
from effectwidget.design.design import Design
from effectwidget.design.predictors import Factor, Numeric, Predictor
from effectwidget.design.spans import gram_of, inverse_root
from effectwidget.models.model import Model
from effectwidget.summaries.comparisons.rows import Rows


@dataclass(frozen=True, eq=False)
class Input:
    """One predictor of one model, as the thing that is changed."""

    model: Model
    shown: Predictor  # with the label and the order of levels that all the models share
    rows: Rows  # only those where it is active

    @property
    def name(self) -> str:
        return self.shown.name

    @property
    def values(self) -> Array:
        return self.rows.values[self.name]

    @cached_property
    def grouping(self) -> bool:
        predictor = self.model.design.predictors[self.name]
        return isinstance(predictor, Factor) and predictor.grouping

    @property
    def unordered(self) -> bool:
        """Whether a change has a size but no direction."""
        return self.grouping or (isinstance(self.shown, Factor) and len(self.shown.levels) > 2)

    @cached_property
    def indicator(self) -> bool:
        """Whether it is a 0/1 column, which is compared as a two-level input is."""
        predictor = self.model.design.predictors[self.name]
        if not isinstance(predictor, Numeric):
            return False
        return predictor.two_valued and (predictor.low, predictor.high) == (0, 1)

    @cached_property
    def ranks(self) -> Ints:
        """For each of a factor's own levels, its position among the shown levels."""
        predictor = self.model.design.predictors[self.name]
        assert isinstance(predictor, Factor) and isinstance(self.shown, Factor)
        return np.array([self.shown.encode(level, "model") for level in predictor.levels])

    def positions(self, which: "slice | Array") -> Array:
        """Give u in some rows as a number: its value, or for a factor its level's rank."""
        values = self.values[which]
        return self.ranks[values] if isinstance(self.shown, Factor) else values

    @cached_property
    def present(self) -> Ints:
        """The ranks of a factor's levels that occur in the rows."""
        return np.sort(self.ranks[np.flatnonzero(np.bincount(self.values))])

    @cached_property
    def carried(self) -> tuple[str, ...]:
        """The group-level inputs, which a change of group brings with it, and outer factors."""
        nested, samples = self.model.design.nested_with([self.name]), (self.model.sample, self.rows)
        return tuple(
            name
            for name in self.model.predictors
            if name != self.name and (self.grouping or name in nested)
            if all(_constant_within(s.values[name], s.values[self.name]) for s in samples)
        )

    @cached_property
    def others(self) -> tuple[str, ...]:
        """The predictors v, which stay as they are."""
        return tuple(n for n in self.model.predictors if n not in (self.name, *self.carried))

    @cached_property
    def whitening(self) -> tuple[Floats, Floats]:
        """The mean of dummy-coded v, and a root of the pseudo-inverse of its covariance."""
        rows, width = self.rows, self._coded(slice(0, 1)).shape[1]
        parts = list(chunks(rows.size, width))
        # Measured from the first row, a constant column is exactly 0 and drops out.
        first = self._coded(slice(0, 1))[0]
        total = sum(rows.weights[part] @ (self._coded(part) - first) for part in parts)
        mean = first + total / rows.weights.sum()
        scaled = ((self._coded(p) - mean) * np.sqrt(rows.weights[p])[:, None] for p in parts)
        # Differences between rows lie in the covariance's range, where all generalised inverses
        # agree.
        return mean, inverse_root(gram_of(scaled, width) / rows.divisor, 1e-11)

    def coordinates(self, which: Ints) -> Floats:
        """Place some rows so that the plain distance between them is Mahalanobis's in v."""
        mean, root = self.whitening
        return np.asarray((self._coded(which) - mean) @ root)

    def _coded(self, which: "slice | Array") -> Floats:
        columns: list[Array] = [np.empty((0, len(self.values[which])))]
        for name in self.others:
            predictor, values = self.model.design.predictors[name], self.rows.values[name][which]
            if isinstance(predictor, Factor):
                values = np.arange(1, len(predictor.levels))[:, None] == values
            columns.append(values)
        return np.vstack(columns).T


def _constant_within(values: Array, groups: Array) -> bool:
    by_group = np.zeros(groups.max() + 1, dtype=values.dtype)
    by_group[groups] = values
    return bool((by_group[groups] == values).all())


def switched_on(design: Design, name: str, rows: Rows) -> Bools:
    """Mark the rows where some term uses `name`, as ``treated:dose`` does only if treated."""

    def is_switch(other: str) -> bool:
        predictor = design.predictors[other]
        return other != name and (isinstance(predictor, Factor) or predictor.two_valued)

    active = np.ones(rows.size, dtype=bool)
    using = [i for i, column in enumerate(design.columns) if name in column.reads]
    switches = [basis for basis in design.bases if all(map(is_switch, basis.predictors))]
    if not all(any(i in basis.columns for basis in switches) for i in using):
        return active
    for part in chunks(rows.size, design.width):
        evaluated = [basis.evaluate(rows.take(part)) for basis in switches]
        matrix = multiply(switches, evaluated, len(evaluated[0]), design.width)
        active[part] = matrix[:, using].any(axis=1)
    return active
