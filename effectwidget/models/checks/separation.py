"""Find separation exactly, by linear programming, and name the predictors behind it.

Each row wants some contrasts of its inputs to be large (`Family.pulls`). The estimates are
infinite when a direction in the parameters raises some of those and lowers none.
"""

from collections.abc import Callable, Iterator
from itertools import chain, combinations, islice

import numpy as np

from effectwidget.arrays import Bools, Floats, chunks
from effectwidget.design.predictors import Factor
from effectwidget.models.model import Model
from effectwidget.text import listing

_NEW_CONSTRAINTS = 200
_MOST_ROUNDS = 200
_MOST_SETS_TRIED = 60
_SLACK = 1e-9
_GAIN = 1e-6


def separation(
    model: Model, matrix: Callable[[slice], Floats], penalised: Floats | None = None
) -> str | None:
    """Write the notice for separation; None if the estimates are finite.

    `penalised` lists in rows the combinations of the parameters that a penalty keeps finite.
    """
    y = np.asarray(model.sample.y)
    pulls = model.family.pulls(y)
    if not pulls:
        return None
    if penalised is None and (unseen := _unseen(model)):
        return (
            f"The outcome {unseen[0]!r} never occurs, so some estimates are infinite and their "
            "intervals mean nothing. Drop it from the response's categories and refit."
        )
    problem = _Problem(model, matrix, pulls, penalised)
    needed = list(model.design.predictors)
    gaining = problem.solve(needed)
    if gaining is None:
        return None
    for name in reversed(model.predictors):
        fewer = [other for other in needed if other != name]
        if (found := problem.solve(fewer)) is not None:
            needed, gaining = fewer, found
    # None of those can be spared, but a smaller set of others may do as well.
    smaller = chain.from_iterable(combinations(model.predictors, k) for k in range(1, len(needed)))
    for names in islice(smaller, max(_MOST_SETS_TRIED, len(model.predictors))):
        if (found := problem.solve(list(names))) is not None:
            needed, gaining = list(names), found
            break
    return (
        f"Separation: {_culprit(model, needed, gaining)}, so some estimates are infinite and their "
        f"intervals mean nothing. {_remedy(model)}"
    )


def _remedy(model: Model) -> str:
    can_be_penalised = model.origin.survey is None and model.parameters.constraints is None
    if not (can_be_penalised and model.family.is_unbounded and model.kind != "linear"):
        return "Merge sparse levels, or drop the term."
    link = model.family.link_name
    options = "" if model.kind in ("binary", "nested") else f', kind="{model.kind}"'
    options += "" if link in ("logit", "log") else f', link="{link}"'
    options += ", dichotomies=..." * (model.kind == "nested")
    return (
        f'For finite ones, refit with ew.fit(formula, data{options}, penalty="firth"). Or merge '
        "sparse levels, or drop the term."
    )


def _unseen(model: Model) -> list[object]:
    y, outcomes = np.asarray(model.sample.y), model.outcomes
    if model.kind == "binary":
        return [outcomes[j] for j in (0, 1) if (y == 1 - j).all()]
    return [outcome for j, outcome in enumerate(outcomes) if not (y == j).any()]


def _culprit(model: Model, names: list[str], gaining: Bools) -> str:
    first = model.design.predictors[names[0]] if names else None
    if first is None:
        return "the response never varies"
    if len(names) == 1 and isinstance(first, Factor):
        levels = [first.keys[i] for i in np.unique(model.sample.values[first.name][gaining])]
        what = "an outcome never occurs" if model.outcomes else "the response is always 0"
        return f"{what} where {first.name!r} is {listing(levels, 5)}"
    verb = "predicts" if len(names) == 1 else "together predict"
    return f"{' and '.join(map(repr, names))} {verb} the response perfectly, in some rows or all"


class _Problem:
    """The linear programme. Rows that a solution makes worse are added as constraints in turn."""

    def __init__(
        self,
        model: Model,
        matrix: Callable[[slice], Floats],
        pulls: list[tuple[Bools, Floats]],
        penalised: Floats | None,
    ) -> None:
        self.model, self.matrix, self.pulls = model, matrix, pulls
        layout, width = model.parameters, model.design.width
        self.total, largest = np.zeros(len(layout.values)), np.zeros(width)
        for rows, block in self._blocks():
            slopes = sum(np.outer(contrast, members[rows]) for members, contrast in pulls)
            self.total += layout.summed_gradient(block, np.asarray(slopes)[None])[0]
            largest = np.maximum(largest, np.abs(block).max(axis=0))
        largest[largest == 0] = 1
        self.units = np.append(np.tile(largest, layout.equations), np.ones(layout.thresholds))
        self.constraints = np.zeros((0, len(self.total)))
        barred = [rows for rows in (layout.constraints, penalised) if rows is not None]
        self.fixed = np.vstack([self.constraints, *barred]) / self.units
        self.fixed /= np.abs(self.fixed).max(axis=1, keepdims=True)

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        for rows in chunks(self.model.sample.size, self.model.design.width + len(self.pulls)):
            yield rows, self.matrix(rows)

    def solve(self, predictors: list[str]) -> Bools | None:
        """Mark the rows that these predictors alone can fit perfectly; None if there are none."""
        from scipy.optimize import linprog

        columns, layout = self.model.design.columns, self.model.parameters
        usable = [c.role == "estimated" and set(c.reads) <= set(predictors) for c in columns]
        limits = layout.per_parameter(np.array(usable), thresholds=True).astype(float)
        for _ in range(_MOST_ROUNDS):
            found = linprog(
                -self.total / self.units,
                -self.constraints,
                np.zeros(len(self.constraints)),
                self.fixed,
                np.zeros(len(self.fixed)),
                bounds=np.column_stack([-limits, limits]),
                options={"primal_feasibility_tolerance": _SLACK / 10},
            )
            if not found.success or -found.fun < _GAIN:
                return None
            gaining, objections = self._try(found.x / self.units)
            if not len(objections):
                return gaining if gaining.any() else None
            self.constraints = np.vstack([self.constraints, objections / self.units])
        return None

    def _try(self, direction: Floats) -> tuple[Bools, Floats]:
        """Mark the rows that gain, and give the constraints of some that lose the most."""
        layout, size = self.model.parameters, self.model.sample.size
        contrasts = np.array([contrast for _, contrast in self.pulls])
        most = max(_NEW_CONSTRAINTS, len(direction))
        gaining, objections, losses = np.zeros(size, dtype=bool), [], []
        for rows, block in self._blocks():
            members = np.array([members[rows] for members, _ in self.pulls])
            gains = contrasts @ layout.inputs(block, direction) * members
            gaining[rows] = gains.max(axis=0) > _GAIN
            losing = np.flatnonzero(gains < -_SLACK)
            # Rows of a factor's level tie, and one constraint stands for them all.
            loss, first = np.unique(gains.ravel()[losing], return_index=True)
            pull, row = np.divmod(losing[first[:most]], len(block))
            if len(row):
                objections.append(layout.gradient(block[row], contrasts[pull].T[None])[0].T)
                losses.append(loss[:most])
        if not objections:
            return gaining, np.zeros((0, len(direction)))
        worst = np.unique(np.concatenate(losses), return_index=True)[1][:most]
        return gaining, np.vstack(objections)[worst]
