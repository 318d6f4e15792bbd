"""The first step's rows, and the equation written from them. js/explain/sums.ts is the twin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from effectwidget.lessons.lesson import WORDS
from effectwidget.lessons.phrases import Writer
from effectwidget.lessons.terms import Line
from effectwidget.lessons.working import Working
from effectwidget.text import fixed

_MOST_LINES = 9


class Addend(NamedTuple):
    """One thing that is added to η."""

    label: str
    arithmetic: str  # nothing, if it is not one product
    amount: float
    is_focal: bool = False


@dataclass(frozen=True, eq=False)
class Sum:
    """One equation's sum: from 0, or from the reference's η through the terms that differ."""

    working: Working
    writer: Writer
    equation: int
    focal: Sequence[str]

    @property
    def start(self) -> list[Addend]:
        etas = self.writer.readings.get("reference eta")
        return [] if etas is None else [Addend("Reference", "", float(etas[self.equation]))]

    @property
    def total(self) -> float:
        return float(self.writer.readings["eta"][self.equation])

    def _lines(self) -> list[Line]:
        """List the terms. Those of the focal predictors come last, so a drag moves the fewest."""
        rows, lines = self.working.rows, self.working.lesson.lines
        ours = (line for line in lines if line.equation in (None, self.equation))
        shown = (n for n in ours if len(rows) == 1 or np.ptp(rows[:, n.columns], axis=0).any())
        return sorted(shown, key=lambda line: (self._is_focal(line), bool(line.predictors)))

    def _is_focal(self, line: Line) -> bool:
        return self.focal[0] in line.predictors

    def _parts(self, line: Line) -> Iterator[Addend]:
        slopes = self.working.lesson.model.parameters.slopes(self.working.values)[self.equation]
        for column, label in zip(line.columns, line.parts, strict=True):
            value, *others = self.working.rows[:, column].tolist()
            reference, slope = next(iter(others), None), float(slopes[column])
            change = value - (reference or 0)
            if change or (reference is None and not line.is_sparse):
                product = self.writer.product(slope, value, reference) if line.predictors else ""
                yield Addend(label, product, slope * change, self._is_focal(line))

    def by_column(self) -> list[Addend]:
        return [*self.start, *(part for line in self._lines() for part in self._parts(line))]

    def by_term(self) -> list[Addend]:
        """Give a line to each term, or if there are many, to those that matter most."""
        lines, terms = self._lines(), []
        for line in lines:
            parts = list(self._parts(line))
            whole = Addend(line.label, "", sum(p.amount for p in parts), self._is_focal(line))
            # A factor at one level reads as that level.
            active = parts if len(line.columns) == 1 else [part for part in parts if part.amount]
            terms.append(active[0] if len(active) == 1 else whole)

        def importance(i: int) -> tuple[bool, float]:
            size = abs(terms[i].amount) if self.start else lines[i].spread
            return not (terms[i].is_focal or not lines[i].predictors), -size

        if len(terms) <= _MOST_LINES:
            return [*self.start, *terms]
        ranked = sorted(range(len(terms)), key=importance)
        kept, rest = (
            [terms[i] for i in sorted(ranked[: _MOST_LINES - 1])],
            ranked[_MOST_LINES - 1 :],
        )
        others = Addend(WORDS["others"].format(len(rest)), "", sum(terms[i].amount for i in rest))
        place = sum(not term.is_focal for term in kept)
        return [*self.start, *kept[:place], others, *kept[place:]]

    def written(self, addend: Addend, is_first: bool) -> str:
        """Write an addend as it stands in the equation, after its sign."""
        text = addend.arithmetic or fixed(addend.amount, self.writer.decimals)
        if is_first:
            return text
        return f"− {text[1:]}" if text.startswith("−") else f"+ {text}"
