"""A design that an adapter has described for itself, for a library with its own formulas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from effectwidget.design.columns import Column, Piece
from effectwidget.design.engines.spec import MainEffect


@dataclass(frozen=True, eq=False)
class Listed:
    """Follows `Spec`."""

    listed: Sequence[Column]

    def columns(self, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None) -> list[Column]:
        return list(self.listed)

    def scope(self) -> dict[str, Any]:
        return {}

    def codes_by_column(self) -> dict[str, list[str]]:
        return {column.name: [piece.code for piece, _ in column.parts] for column in self.listed}

    def main_effects(self) -> Iterator[MainEffect]:
        yield from ()


def term_columns(pieces: Sequence[tuple[Piece, Sequence[str]]]) -> list[Column]:
    """Cross some pieces, each with its columns' names, the last varying fastest."""
    term = ":".join(piece.code for piece, _ in pieces) or "Intercept"
    each = ([(name, (piece, i)) for i, name in enumerate(names)] for piece, names in pieces)
    return [
        Column(
            ":".join(name for name, _ in chosen) or term, term, tuple(part for _, part in chosen)
        )
        for chosen in product(*each)
    ]
