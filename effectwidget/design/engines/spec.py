"""What we need to know from a formula engine, and the helpers that engines share."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column
from effectwidget.errors import EffectError, FormulaError


@dataclass(frozen=True, eq=False)
class MainEffect:
    """A term of one factor, as the engine remembers it without the data."""

    code: str
    columns: tuple[str, ...]
    categories: tuple[Hashable, ...] | None
    knots: Floats
    build: Callable[[pd.DataFrame], Any]  # the engine's matrix for this term alone

    @property
    def bounded(self) -> bool:
        """Whether it refuses values beyond its knots."""
        return bool(re.search(r"\bbs\(", self.code))

    def evaluate(self, rows: pd.DataFrame) -> Floats:
        try:
            return np.asarray(self.build(rows), float)
        except Exception as error:
            raise EffectError(f"The term {self.code} cannot be evaluated ({error}).") from error


class Spec(Protocol):
    """An engine's record of a fitted formula, with its knots and contrasts.

    The last two methods serve only a fit to a bare model matrix that has the record attached.
    """

    def columns(self, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None) -> list[Column]:
        """Describe every column. `scope` holds the formula's variables from outside the frame."""

    def scope(self) -> dict[str, Any]:
        """Give the user's functions and constants that the engine kept."""

    def codes_by_column(self) -> dict[str, list[str]]:
        """List the expressions that each column multiplies."""

    def main_effects(self) -> Iterator[MainEffect]:
        """Describe the terms that have one factor."""


def knots_in(states: Iterable[Mapping[str, Any]]) -> Floats:
    """Gather the knots from what stateful transforms remember."""
    knots: list[float] = []
    for name, value in (item for state in states for item in state.items()):
        if isinstance(value, Mapping):
            knots.extend(knots_in([value]))
        elif str(name).endswith("knots") and value is not None:
            knots.extend(value)
    return np.array(knots, dtype=float)


def columns_read(code: str, names: Collection[str], frame: pd.DataFrame) -> tuple[str, ...]:
    """Keep the `names` that are columns of the frame, and refuse a term that has none."""
    reads = tuple(name for name in dict.fromkeys(names) if name in frame.columns)
    if not reads:
        raise FormulaError(
            f"The term {code!r} reads no column of the data, so it cannot be varied or held",
            "Make it a column of the frame and refit, or pass the frame that has it as data=.",
        )
    return reads
