"""Made-up values: which coefficients can take them, and what they do to the fit."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.errors import EffectError, unknown
from effectwidget.lessons.terms import Line
from effectwidget.models.model import Model
from effectwidget.text import word

_STEPS = 100  # at least, in the slow part of a slider


@dataclass(frozen=True)
class Knob:
    """A value that can be made up. A slope that several equations share is several parameters."""

    name: str  # as `explain` takes it
    label: str
    equation: int | None  # None if it is not one equation's alone
    predictors: tuple[str, ...]
    positions: Sequence[int]  # among the parameters
    fitted: float
    reach: float  # how far its slider goes on each side
    fine: float  # about how far it goes slowly, near the fit
    step: float


@dataclass(frozen=True, eq=False)
class Knobs:
    """A model's knobs. `some_rows` are rows of its model matrix, which say what a big move is."""

    model: Model
    lines: Sequence[Line]
    some_rows: Floats

    @cached_property
    def by_name(self) -> dict[str, Knob]:
        return {knob.name: knob for knob in (*self._coefficients(), *self._thresholds())}

    @cached_property
    def _big_move(self) -> float:
        """A change in η that is easy to see."""
        etas = self.some_rows @ self.model.parameters.slopes().T
        link = self.model.family.link_name
        least = 2.0 if link == "log" or (self.model.outcomes and link != "identity") else 0.0
        return max(2 * float(etas.std(axis=0).max()), least) or 1.0

    def _knob(self, name: str, label: str, positions: list[int], line: Line | None) -> Knob:
        parameters = self.model.parameters
        fitted, (equation, column) = (
            parameters.values[positions[0]],
            divmod(positions[0], parameters.width),
        )
        size = math.sqrt(np.mean(self.some_rows[:, column] ** 2)) if line else 1
        # The slider reaches past 0, where the term would have no effect.
        visible = self._big_move / (size or 1)
        reach, fine = max(1.5 * abs(fitted) if line else 0, visible), visible / 4
        step = 10.0 ** math.floor(math.log10(fine / _STEPS))
        alone = equation if line and len(positions) == 1 else None
        predictors = line.predictors if line else ()
        return Knob(
            name, label, alone, predictors, positions, float(fitted), float(reach), fine, step
        )

    def _coefficients(self) -> list[Knob]:
        model, width = self.model, self.model.parameters.width
        equations = model.family.equation_names(model.response) or [None]
        knobs = []
        for line in (line for line in self.lines if not line.is_sparse):
            entered = range(len(equations)) if line.equation is None else [line.equation]
            for column, label in zip(line.columns, line.parts, strict=True):
                name, every = (
                    model.design.columns[column].name,
                    [k * width + column for k in entered],
                )
                if model.design.columns[column].role != "estimated":
                    continue
                free = [k for k in entered if self._can_move([k * width + column])]
                for k in free:
                    prefix = f"{word(equations[k])}: " if len(equations) > 1 else ""
                    knobs.append(self._knob(prefix + name, label, [k * width + column], line))
                if not free and self._can_move(every):
                    knobs.append(self._knob(name, label, every, line))
        return knobs

    def _can_move(self, positions: list[int]) -> bool:
        """Tell whether the fit's constraints let these parameters move together."""
        constraints = self.model.parameters.constraints
        return constraints is None or bool(np.allclose(constraints[:, positions].sum(axis=1), 0))

    def _thresholds(self) -> list[Knob]:
        model, named = self.model, self.model.response.named
        edges = pairwise(model.outcomes) if model.family.thresholds else ()
        return [
            self._knob(f"{a}/{b}", f"Threshold {named(a)}/{named(b)}", [position], None)
            for position, (a, b) in enumerate(edges, model.parameters.slopes().size)
        ]

    def of_term(self, tried: Mapping[str, float], focal: Sequence[str]) -> dict[str, float]:
        """Keep the made-up values that a term's sliders show. js/explain/scene.ts does the same."""
        knobs = (self.by_name[name] for name in tried if name in self.by_name)
        return {k.name: tried[k.name] for k in knobs if set(k.predictors) <= set(focal)}

    def check(self, tried: object) -> dict[str, float]:
        """Check a user's made-up values."""
        if tried is None:
            return {}
        if not isinstance(tried, Mapping):
            raise EffectError(f"tried: {tried!r} is not a mapping. Write tried={{'age': 0.1}}.")
        for name, value in tried.items():
            if name not in self.by_name:
                what = "a coefficient that can be changed"
                raise unknown("tried", name, what, "Those", self.by_name)
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise EffectError(f"tried: {name!r} needs a finite number, and not {value!r}.")
        checked = {name: float(value) for name, value in tried.items()}
        if (np.diff(self.model.parameters.cuts(self.values(checked))) <= 0).any():
            raise EffectError(
                "tried: these thresholds cross, which would make a probability negative. Keep each "
                "above the one before."
            )
        return checked

    def values(self, tried: Mapping[str, float]) -> Floats:
        """Give all the parameters, with some made up."""
        values = self.model.parameters.values.copy()
        for name, value in tried.items():
            values[list(self.by_name[name].positions)] = value
        return values
