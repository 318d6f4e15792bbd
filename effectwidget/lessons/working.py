"""One case's numbers at every step. js/explain/working.ts is the twin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.displays.curves.cases import case_curves
from effectwidget.displays.curves.latent_band import as_drawn
from effectwidget.displays.curves.prepared_grid import AGAINST_THRESHOLDS, PreparedGrid
from effectwidget.lessons.lesson import Lesson
from effectwidget.lessons.phrases import Readings


def _with_parameters(prepared: PreparedGrid, **changes: Any) -> PreparedGrid:
    """Prepare curves that are those of the parameters' values, as the arithmetic's result is."""
    models = {
        name: replace(
            model,
            parameters=replace(model.parameters, **changes),
            inference=replace(model.inference, is_posterior=False),
        )
        for name, model in prepared.model_set.models.items()
    }
    return replace(prepared, model_set=replace(prepared.model_set, models=models))


@dataclass(frozen=True, eq=False)
class Working:
    """A case, and then any reference, under the fit or with some values made up."""

    lesson: Lesson
    cases: Sequence[Mapping[str, Any]]
    tried: Mapping[str, float]
    level: float

    @cached_property
    def values(self) -> Floats:
        return self.lesson.knobs.values(self.tried)

    @cached_property
    def rows(self) -> Floats:
        """Each case's row of the model matrix."""
        case, model = self.lesson.case, self.lesson.model
        return np.vstack([model.design.average(case.resolved(model, held)) for held in self.cases])

    def readings(self, scale: str) -> Readings:
        """Name the numbers that phrases and charts read, when the result is shown on `scale`."""
        lesson, case = self.lesson, self.lesson.case
        if self.tried:
            case = _with_parameters(case, values=self.values, draws=None)
        elif lesson.model.is_posterior:
            case = _with_parameters(case)
        inputs = lesson.model.parameters.inputs(self.rows, self.values)
        etas = inputs[: len(lesson.equations)]
        shown = as_drawn(case, scale, lambda name: case_curves(case, self.cases, name, self.level))
        # Made-up values were not estimated, and so have no interval.
        blank = np.nan if self.tried else 0
        with np.errstate(over="ignore"):
            found = {"eta": etas[:, 0], "exp": np.exp(etas[:, 0]), "shown": shown.estimate[:, 0]}
        found["total"] = np.array([1 + found["exp"].sum()])
        found |= {"low": shown.conf_low[:, 0] + blank, "high": shown.conf_high[:, 0] + blank}
        for name in lesson.scales_read:
            found[name] = case_curves(case, self.cases[:1], name, self.level).estimate[:, 0]
            found[f"not {name}"] = 1 - found[name]
        if lesson.link.latent is not None:
            found["latent"] = lesson.link.latent @ inputs[:, 0]
        if len(self.cases) > 1:
            found |= {"reference eta": etas[:, 1], "reference shown": shown.estimate[:, 1]}
        return found

    def _curves_at(self, prepared: PreparedGrid, scale: str, sets: Floats, case: int = 0) -> Floats:
        """Give the curves at some sets of parameters, as sets × (outcomes × points)."""
        held = {name: v for name, v in self.cases[case].items() if name not in prepared.grid.names}
        (name,), with_sets = prepared.model_set.models, _with_parameters(prepared, draws=sets)
        with np.errstate(all="ignore"):
            parts = [part.estimable().draws for part in with_sets.linearise(name, held, scale)]
        return np.concatenate(parts, axis=-1).swapaxes(0, 1).reshape(len(sets), -1)  # type: ignore[arg-type]

    def tried_curves(self, prepared: PreparedGrid, scale: str) -> list[Floats]:
        """Give the curves of any made-up values, through each case."""
        cases = range(len(self.cases) if self.tried else 0)
        return [self._curves_at(prepared, scale, self.values[None], i)[0] for i in cases]

    def sampled_curves(self, prepared: PreparedGrid, scale: str) -> list[Floats]:
        draws = self.lesson.quality.draws
        if draws is None:
            return []
        if prepared.scale(scale).band is None:
            return [*self._curves_at(prepared, scale, draws)]
        # Like the latent band, they show how the curve moves against the thresholds.
        fit = self.lesson.model.parameters.values[None]
        moves = self._curves_at(prepared, AGAINST_THRESHOLDS, np.vstack([fit, draws]))
        return [*(self._curves_at(prepared, scale, fit) + moves[1:] - moves[0])]
