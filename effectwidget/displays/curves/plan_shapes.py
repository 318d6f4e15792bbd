"""The shapes of a plan. js/evaluator/plan.ts has the same, and says what the fields mean.

The recipes of families, steps and expressions are written by `families`, and pass through as JSON.
"""

from typing import NotRequired, TypedDict

from effectwidget.arrays import Array, Floats, Json


class Basis(TypedDict):
    """Design column `columns[i]` is multiplied by column `index[i]` of a row of `table`."""

    columns: list[int]
    index: list[int]
    table: Floats | None
    width: int


class GridBasis(Basis):
    """A basis that reads focal predictors, with a row for each combination of their values."""

    axes: list[int]
    rates: Floats | None


class HeldBasis(Basis):
    """A basis of one held predictor, with a row for each level or slider stop."""

    predictor: str
    stops: NotRequired[Floats]
    typical: NotRequired[Floats]


class ScalePlan(TypedDict):
    """How linear predictors become the curves of one scale."""

    values: Floats | None
    contrast: list[list[float]] | None
    band: list[list[float]] | None
    formula: Json | None
    steps: list[Json]
    order: list[int]


class ModelPlan(TypedDict):
    """One model's parameters, scales and bases."""

    family: Json | None
    equations: int
    thresholds: int
    values: Floats
    merged: list[int]
    folded: Floats
    cov: Floats
    floor: Floats | None
    nullSpace: Floats | None
    leverage: Floats
    scales: dict[str, ScalePlan]
    slopeUnit: float | None
    gridBases: list[GridBasis]
    heldBases: list[HeldBasis]


class Draws(TypedDict):
    """One model's draws. A page holds them once, in its outline, for all its plans."""

    moves: Array
    count: int
    isPosterior: bool


class Plan(TypedDict):
    """All that the browser needs to compute the curves over one grid."""

    models: list[ModelPlan]
    shape: list[int]
    pairs: list[list[int]] | None
    bound: list[tuple[str, float | list[float]]]
