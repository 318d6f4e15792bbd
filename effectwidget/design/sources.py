"""Find the frame's column behind a fitted one, which may have lost its name or been rescaled."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.design.columns import Piece, plain_piece
from effectwidget.design.design import Design

_GLANCE = 50  # rows that rule out nearly every wrong column
_ROUNDING = 1e-5  # of a column's range, as standardising in float32 leaves


class Source(NamedTuple):
    """Says that a predictor is ``times * name + plus``."""

    name: str
    times: float = 1
    plus: float = 0

    @property
    def is_rescaled(self) -> bool:
        return (self.times, self.plus) != (1, 0)

    def reversed(self, name: str) -> "Source":
        """Give this source in terms of the predictor, which is called `name`."""
        return Source(name, 1 / self.times, -self.plus / self.times)


def as_source(name: str, raw: Floats, fitted: Floats) -> Source | None:
    """Prove that a column gives the fitted values in every row, as it is or centred and scaled."""
    if np.array_equal(raw, fitted):
        return Source(name)
    if not (np.isfinite(raw).all() and np.ptp(raw) and np.ptp(fitted)):
        return None
    allowed = _ROUNDING * np.ptp(fitted)
    if np.abs(raw - fitted).max() <= allowed:
        return Source(name)
    times = float(fitted.std() / raw.std())
    plus = float(fitted.mean() - times * raw.mean())
    fits = np.abs(times * raw + plus - fitted).max() <= allowed
    return Source(name, times, plus) if fits else None


def sources_by_values(
    fitted: Mapping[str, Floats], names: list[str], numbers: Floats
) -> dict[str, Source]:
    """Match unnamed predictors to the columns of `numbers`, each to one, and equal ones first."""
    matches = []
    with np.errstate(all="ignore"):
        glance = numbers[:_GLANCE] - numbers[:1]
        for predictor, values in fitted.items():
            steps = values[:_GLANCE] - values[0]
            # Two columns that lie on a line step from row to row in proportion.
            apart = np.linalg.norm(glance, axis=0) * np.linalg.norm(steps) * 0.999 > steps @ glance
            found = (as_source(names[j], numbers[:, j], values) for j in np.flatnonzero(~apart))
            matches += [(predictor, source) for source in found if source]
    sources: dict[str, Source] = {}
    for predictor, source in sorted(matches, key=lambda match: match[1].is_rescaled):
        if predictor not in sources and all(s.name != source.name for s in sources.values()):
            sources[predictor] = source
    return sources


def in_terms_of(
    design: Design, values: Mapping[str, Array], sources: Mapping[str, Source]
) -> tuple[Design, dict[str, Array]]:
    """Rewrite a design to read the frame's columns, while giving the same model matrix."""

    def renamed(name: str) -> str:
        return sources[name].name if name in sources else name

    @cache
    def restated(piece: Piece) -> Piece:
        read = {name: sources[name] for name in piece.reads if name in sources}
        if not read:
            return piece
        code, reads = renamed(piece.code), tuple(map(renamed, piece.reads))
        if piece.plain and not read[piece.reads[0]].is_rescaled:
            return plain_piece(reads[0], code)

        def evaluate(rows: pd.DataFrame) -> Floats:
            fitted = {
                name: s.times * rows[s.name].astype(float) + s.plus for name, s in read.items()
            }
            return piece.evaluate(rows.assign(**fitted))

        stands_for = tuple(map(renamed, piece.codes))
        return replace(
            piece, code=code, reads=reads, evaluate=evaluate, plain=False, stands_for=stands_for
        )

    columns = tuple(
        replace(
            column,
            name=renamed(column.name),
            term=renamed(column.term),
            parts=tuple((restated(piece), i) for piece, i in column.parts),
        )
        for column in design.columns
    )
    moved = {
        renamed(name): (v - sources[name].plus) / sources[name].times
        if name in sources and name not in design.levels
        else v
        for name, v in values.items()
    }
    levels = {renamed(name): found for name, found in design.levels.items()}
    return replace(design, columns=columns, predictors={}, levels=levels, nests=()), moved
