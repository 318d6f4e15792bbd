"""Sums over the sample's rows, for many settings of the imposed predictors at once.

Column c of row i at setting g is U[g, c] × V[i, c]: one part reads the imposed predictors, and the
other the rest. U has only a few distinct columns, so η is a product of two thin matrices, and no
model matrix is built for any setting.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Bools, Floats, chunks
from effectwidget.design.basis import Basis, Values, multiply
from effectwidget.design.derivatives import rates_of
from effectwidget.design.predictors import Numeric
from effectwidget.displays.curves.clusters import clustered
from effectwidget.families import scales
from effectwidget.families.family import Scale
from effectwidget.models.model import Model
from effectwidget.models.row_sampling import RowSampling
from effectwidget.progress import tracked

_TILE = 40_000  # numbers: a few arrays of this size stay in the processor's cache
_FEWEST_ROWS = 64  # in a tile, or its products would be too thin to be quick


class Sums(NamedTuple):
    """Weighted means over the rows. The settings are the last axis."""

    value: Floats  # outcomes × settings
    gradient: Floats  # outcomes × parameters × settings
    draws: Floats  # outcomes × draws × settings, where there may be no draws
    parts: Floats  # outcomes × parts × settings: terms of a survey's variance, if any


class _Product:
    """Multiplies coefficients into U and V, through U's distinct columns."""

    def __init__(self, u: Floats) -> None:
        self.u, places = u, dict[bytes, int]()
        merged = np.array([places.setdefault(c.tobytes(), len(places)) for c in u.T], dtype=int)
        self.few = u[:, np.unique(merged, return_index=True)[1]]
        self._merge = merged == np.arange(len(places))[:, None]

    def row_parts(self, coefficients: Floats, v: Floats) -> Floats:
        """Take coefficients (..., columns) to what each row adds: (..., distinct, rows)."""
        return np.asarray((coefficients[..., None, :] * self._merge) @ v.T)


@dataclass(frozen=True, eq=False)
class RowSums:
    """Averages one scale over the rows. With `moving`, it averages the slope in that predictor."""

    model: Model
    scale: Scale
    moving: Numeric | None = None
    clusters: int | None = None  # if set, this many cluster means approximate the rows
    quick: bool = False  # use `Family.summed`, which is faster but less exact in the tails
    sampling: RowSampling | None = None

    def __call__(self, settings: Values, count: int) -> Sums:
        """Average at each of `count` settings. A term such as ``I(x * z)`` takes them in turn."""
        bases, imposed = self.model.design.bases, set(settings)
        tangled = [b for b in bases if 0 < len(imposed & {*b.predictors}) < len(b.predictors)]
        keys = [settings[name] for b in tangled for name in b.predictors if name in imposed]
        if not keys:
            return self._sums(settings, count)
        groups = np.unique(np.array(keys), axis=1, return_inverse=True)[1].ravel()
        members = [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]
        parts = [
            self._sums({name: v[member] for name, v in settings.items()}, len(member))
            for member in tracked(members)
        ]
        order = np.argsort(np.concatenate(members))
        return Sums(*(np.concatenate(sums, -1)[..., order] for sums in zip(*parts, strict=True)))

    def _part(self, bases: Sequence[Basis], values: Values, rows: int) -> tuple[Floats, Floats]:
        """Give the product of some bases, and its derivative in the moving predictor."""
        evaluated, width = [basis.evaluate(values) for basis in bases], self.model.design.width
        part = multiply(bases, evaluated, rows, width)
        if self.moving is None or not any(self.moving.name in b.predictors for b in bases):
            return part, part
        return part, rates_of(bases, evaluated, self.moving, {}, values, rows, width)

    def _rows(self, bases: Sequence[Basis], settings: Values) -> Iterator[tuple[Floats, ...]]:
        """Yield V, its derivative and the rows' shares, a few megabytes at a time."""
        sample, shares = self.model.sample, self.model.sample.shares()
        read = {name for basis in bases for name in basis.predictors}
        for rows in tracked(list(chunks(sample.size, self.model.design.width))):
            size = rows.stop - rows.start
            fixed = {name: np.full(size, v[0]) for name, v in settings.items() if name in read}
            yield *self._part(bases, sample.rows(rows) | fixed, size), shares[rows]

    def _columns_of(self, bases: Sequence[Basis]) -> Bools:
        marked = np.zeros(self.model.design.width, dtype=bool)
        for basis in bases:
            marked[basis.columns] = True
        return marked

    def _sums(self, settings: Values, count: int) -> Sums:
        design, parameters = self.model.design, self.model.parameters
        of_u = [basis for basis in design.bases if set(basis.predictors) <= set(settings)]
        of_v = [basis for basis in design.bases if basis not in of_u]
        u_values, rates = self._part(of_u, settings, count)
        moved = [b for b in design.bases if self.moving and self.moving.name in b.predictors]
        u, u_rates = _Product(u_values), _Product(rates * self._columns_of(moved))
        slopes = parameters.slopes()
        blocks = self._rows(of_v, settings)
        if self.clusters:
            size = u.few.std(axis=0) + np.abs(u.few.mean(axis=0))
            blocks = clustered(
                blocks, lambda v: u.row_parts(slopes, v) * size[:, None], self.clusters
            )
        # Columns that read no row's own values are all 1 in V, and share the last place.
        varied = self._columns_of(of_v)
        place = np.append(np.where(varied, varied.cumsum() - 1, -1), -1)
        totals: list[Floats] = []
        start = 0
        for v, v_rates, shares in blocks:
            found = self._block((u, u_rates), (v, v_rates), shares, varied)
            found.append(self._parts((u, u_rates), (v, v_rates), shares, start, len(found[0])))
            totals = list(map(np.add, totals, found)) if totals else found
            start += len(shares)
        value, draws, *summed, parts = totals
        by_column = sum(
            total[:, : parameters.equations][..., place[:-1]] * part.u
            for total, part in zip(summed, (u, u_rates), strict=False)
        )
        chained = np.swapaxes(by_column, -1, -2).reshape(len(value), -1, count)
        direct = summed[0][:, parameters.equations :, :, -1]
        return Sums(value, np.concatenate([chained, direct], axis=1), draws, parts)

    def _block(
        self, u: Sequence[_Product], v: Sequence[Floats], shares: Floats, varied: Bools
    ) -> list[Floats]:
        """Sum the values, the draws, and the derivatives in the inputs times V's columns."""
        parameters, count = self.model.parameters, len(u[0].u)
        sides = range(2 if self.moving else 1)
        parts = [u[k].row_parts(parameters.slopes(), v[k]) for k in sides]
        columns = [np.column_stack([v[k][:, varied] * shares[:, None], shares]) for k in sides]
        cuts, inputs = parameters.cuts(), parameters.equations + parameters.thresholds
        step = max(_FEWEST_ROWS, _TILE // (count * inputs))
        totals: list[Floats] = []
        for start in range(0, len(shares), step):
            rows = slice(start, start + step)
            linear = [u[k].few @ parts[k][..., rows] for k in sides]
            found = self._tile(linear, cuts, [side[rows] for side in columns])
            totals = list(map(np.add, totals, found)) if totals else found
        value, *summed = totals
        # On a straight scale only the mean row matters, and its gradient shows that.
        if parameters.null_space is not None and not self.scale.is_straight:
            lost = u[0].row_parts(parameters.null_space.T, v[0][shares > 0])
            for rows in chunks(lost.shape[-1], count * len(lost)):
                value[:, (np.abs(u[0].few @ lost[..., rows]) > 1).any(axis=(0, 2))] = np.nan
        return [value, self._draws(u, v, shares, len(value)), *summed]

    def _tile(
        self, linear: Sequence[Floats], cuts: Floats, columns: Sequence[Floats]
    ) -> list[Floats]:
        family, inputs = self.model.family, _with_thresholds(linear[0], cuts)
        if self.moving:
            speeds = _with_thresholds(linear[1], 0 * cuts)
            slopes = scales.displayed(family, self.scale, inputs)[1]
            bent = scales.bend(family, self.scale, inputs, speeds)
            value = scales.rate(slopes, speeds) @ columns[0][:, -1]
            return [value, bent @ columns[0], slopes @ columns[1]]
        if self.quick:
            return list(family.summed(inputs, columns[0]))
        shown, slopes = scales.displayed(family, self.scale, inputs)
        return [shown @ columns[0][:, -1], slopes @ columns[0]]

    def _draws(
        self, u: Sequence[_Product], v: Sequence[Floats], shares: Floats, outcomes: int
    ) -> Floats:
        parameters, count = self.model.parameters, len(u[0].u)
        draws = np.zeros((0, 0)) if parameters.draws is None else parameters.draws
        found = np.zeros((outcomes, len(draws), count))
        step = max(1, _TILE // (len(shares) * count * outcomes))
        for start in tracked(range(0, len(draws), step)):
            some = slice(start, start + step)
            for rows in chunks(len(shares), 4 * count * outcomes):
                found[:, some] += self._by_row(u, v, rows, draws[some]) @ shares[rows]
        return found

    def _parts(
        self, u: Sequence[_Product], v: Sequence[Floats], shares: Floats, start: int, outcomes: int
    ) -> Floats:
        """Sum what a block of rows, from row `start`, adds to a survey's sampling variance."""
        count = len(u[0].u)
        if self.sampling is None:
            return np.zeros((outcomes, 0, count))
        found = np.zeros((outcomes, count, self.sampling.size))
        # Each slice costs a pass over all the parts, so these are larger than usual.
        for rows in chunks(len(shares), count * outcomes // 5):
            values = self._by_row(u, v, rows, self.model.parameters.values) * shares[rows]
            found += self.sampling.parts(slice(start + rows.start, start + rows.stop), values)
        return found.swapaxes(1, 2)

    def _by_row(
        self, u: Sequence[_Product], v: Sequence[Floats], rows: slice, values: Floats
    ) -> Floats:
        """Give what is averaged, as outcomes × any draws × settings × rows, at these parameters."""
        family, parameters = self.model.family, self.model.parameters
        flat, cuts = np.split(values, [parameters.equations * parameters.width], axis=-1)
        slopes, cuts = (
            flat.reshape(*values.shape[:-1], -1, parameters.width).swapaxes(0, -2),
            cuts.T,
        )
        inputs = _with_thresholds(u[0].few @ u[0].row_parts(slopes, v[0][rows]), cuts)
        if self.moving:
            linear = u[1].few @ u[1].row_parts(slopes, v[1][rows])
            by_input = scales.displayed(family, self.scale, inputs)[1]
            return scales.rate(by_input, _with_thresholds(linear, 0 * cuts))
        return family.mean(inputs) if self.quick else scales.display(family, self.scale, inputs)


def _with_thresholds(linear: Floats, cuts: Floats) -> Floats:
    if not len(cuts):
        return linear
    inputs = np.empty((len(linear) + len(cuts), *linear.shape[1:]))
    inputs[: len(linear)], inputs[len(linear) :] = linear, cuts[..., None, None]
    return inputs
