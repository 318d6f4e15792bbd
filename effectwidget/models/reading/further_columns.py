"""Columns beside a fit's main matrix: those of its other equations, and its smooth terms."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.checks import check_matches
from effectwidget.design.columns import Column, Piece, numeric_column
from effectwidget.design.engines.spec import Spec
from effectwidget.design.frames import free_name, read_values
from effectwidget.design.native import as_fitted
from effectwidget.errors import EffectError
from effectwidget.models.reading.estimation_data import EstimationData


@dataclass(frozen=True, eq=False)
class FurtherColumns:
    """Columns beside the fit's main matrix, whose parameters follow its own."""

    matrix: Floats
    names: Sequence[str]
    equation: int | None = None  # if set, the columns of the main matrix enter only equation 0
    spec: Spec | None = None  # the design that came with the matrix
    # For a smooth term: its variable's name and values, and the basis as a function of those.
    smooth: tuple[str, Floats, Callable[[Floats], Floats]] | None = None


def with_further(data: EstimationData, further: Sequence[FurtherColumns]) -> EstimationData:
    """Add columns to the design. A predictor that is there already stays one predictor."""
    if not further:
        return data
    reader, matrices = _Reader(data), [data.matrix]
    first = 0 if any(block.equation for block in further) else None
    columns = [replace(column, equation=first) for column in data.design.columns]
    for block in further:
        matrices.append(reader.in_sample(block.matrix))
        found = reader.smooth(block) if block.smooth else reader.columns(block, matrices[-1])
        columns += [replace(column, equation=block.equation) for column in found]
    matrix = np.hstack(matrices)
    design, values = read_values(columns, reader.frame)
    check_matches(design, values, matrix, reader.frame)
    return replace(
        data, design=design, values={n: v.copy() for n, v in values.items()}, matrix=matrix
    )


class _Reader:
    """Describes further columns, adding to its frame any predictor that the data lacks."""

    def __init__(self, data: EstimationData) -> None:
        self.data, self.frame = data, data.all_columns()

    def in_sample(self, values: Floats) -> Floats:
        values = np.asarray(values, dtype=float)
        return values if self.data.kept is None else values[self.data.kept]

    def smooth(self, further: FurtherColumns) -> list[Column]:
        assert further.smooth is not None
        given, x, basis = further.smooth
        name = self._predictor(given, self.in_sample(x))
        code = f"s({name})"
        piece = Piece(code, (name,), lambda rows: np.asarray(basis(rows[name].to_numpy(float))))
        return [Column(header, code, ((piece, i),)) for i, header in enumerate(further.names)]

    def columns(self, further: FurtherColumns, matrix: Floats) -> Iterator[Column]:
        written = self._by_formula(further, matrix)
        for name, values in zip(map(str, further.names), matrix.T, strict=True):
            twins = np.flatnonzero((self.data.matrix == values[:, None]).all(axis=0))
            if (values == 1).all():
                yield Column(name, "Intercept")
            elif len(twins):
                yield self.data.design.columns[twins[0]]
            elif name in written:
                yield written[name]
            else:
                yield numeric_column(self._predictor(name, values))

    def _by_formula(self, further: FurtherColumns, matrix: Floats) -> dict[str, Column]:
        """Use the design that came with the matrix, if the frame has what it reads."""
        if further.spec is None:
            return {}
        try:
            described = further.spec.columns(self.frame)
            columns = as_fitted(described, self.frame, further.spec.scope())
            check_matches(*read_values(columns, self.frame), matrix)
        except EffectError:
            return {}
        return {column.name: column for column in columns}

    def _predictor(self, name: str, values: Floats) -> str:
        """Find the numeric column that has these values, or add one."""
        for header in dict.fromkeys([name, *self.data.values, *self.frame]):
            column = self.frame.get(header)
            is_number = isinstance(column, pd.Series) and column.dtype.kind in "iuf"
            if is_number and np.array_equal(column.to_numpy(float, na_value=np.nan), values):
                return str(header)
        added = free_name(name, list(self.frame))
        self.frame[added] = values
        return added
