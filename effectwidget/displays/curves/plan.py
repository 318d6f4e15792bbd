"""Compile a prepared grid into the plan that js/evaluator/ computes from.

A plan holds coefficients, their covariance, and each basis at its grid and slider values. What it
cannot express, a term of several predictors or a very wide factor, is *bound*: folded in at its
present value, so that only a change of that predictor needs a new plan.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.basis import Basis, Held
from effectwidget.design.derivatives import derivative
from effectwidget.design.grid import Grid
from effectwidget.design.held import translate
from effectwidget.design.predictors import Factor, Numeric
from effectwidget.design.tails import bulk
from effectwidget.displays.curves import plan_shapes as shapes
from effectwidget.displays.curves.comparing import Pairs
from effectwidget.displays.curves.plan_shapes import HeldBasis, Plan
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.curves.reduction import Reduction
from effectwidget.errors import EffectError
from effectwidget.models.capabilities import lacks
from effectwidget.models.leverage import leverage_model
from effectwidget.models.model import Model

# Above the first count, wide factors are bound. Above the second, where the covariance takes
# 2.5 MB, there is no plan.
_FEW_PARAMETERS, _MOST_PARAMETERS = 300, 700
_WIDE_FACTOR = 50  # columns
_STOPS = 100


def slider_stops(predictor: Numeric, log: bool) -> Floats:
    """Choose round values for a slider to stop at: finely over the bulk, and on along any tail."""
    low, high = bulk(predictor, log)
    whole = _stops(predictor, log)
    if (low, high) == (predictor.low, predictor.high):
        return whole
    inner = _stops(replace(predictor, low=low, high=high), log)
    return np.union1d(inner, whole[(whole < low) | (whole > high)])


def _stops(predictor: Numeric, log: bool) -> Floats:
    span = predictor.high - predictor.low
    if span == 0:
        return np.array([predictor.low])
    if log:
        even = np.geomspace(predictor.low, predictor.high, _STOPS)
        rounded = [round(v) if predictor.whole and v < 10 else float(f"{v:.2g}") for v in even]
        decades = 10.0 ** np.arange(math.ceil(math.log10(even[0])), math.log10(even[-1]))
        stops = np.concatenate([even[[0, -1]], rounded, decades])
        return np.unique(predictor.nearest(stops.clip(predictor.low, predictor.high)))
    power = math.floor(math.log10(span / _STOPS))
    step = next(n * 10.0**power for n in (1, 2, 5, 10) if n * 10.0**power * 1.5 >= span / _STOPS)
    if predictor.whole:
        step = max(step, 1 if span >= 20 else 0.1)
    multiples = np.arange(math.ceil(predictor.low / step), math.floor(predictor.high / step) + 1)
    inner = np.round(multiples * step, max(1, -power)).clip(predictor.low, predictor.high)
    return np.unique(predictor.nearest(np.append([predictor.low, predictor.high], inner + 0.0)))


def compile_plan(prepared: PreparedGrid, settings: Sequence[Mapping[str, Any]]) -> Plan | None:
    """Compile a plan that covers these sets of held values; None if only the kernel can compute.

    Its arrays are left as NumPy arrays. Its slopes must be in a focal predictor, and it may have
    one axis of pairs.
    """
    if prepared.over != "typical":
        return None
    pairs = [axis.sides.T.tolist() for axis in prepared.grid.predictors if isinstance(axis, Pairs)]
    prepared = prepared.source
    resolved = [prepared.held_values.resolve(held) for held in settings]
    models, bound = [], set[str]()
    for model in prepared.model_set.models.values():
        if (compiled := _compile_model(prepared, model, resolved)) is None:
            return None
        models.append(compiled[0])
        bound |= compiled[1]
    if any(not np.array_equal(held[n], resolved[0][n]) for held in resolved for n in bound):
        return None
    return {
        "models": models,
        "bound": [(name, np.asarray(resolved[0][name]).tolist()) for name in sorted(bound)],
        "shape": [len(axis) for axis in prepared.grid.axes],
        "pairs": next(iter(pairs), None),
    }


def plan_covers(plan: Plan, settings: Iterable[Held]) -> bool:
    """Say whether the browser can compute at these values, as js/evaluator/held.ts decides."""
    stepped = [b for model in plan["models"] for b in model["heldBases"] if "stops" in b]
    return all(
        all(np.array_equal(held[name], value) for name, value in plan["bound"])
        and all(held[basis["predictor"]] in basis["stops"] for basis in stepped)
        for held in settings
    )


def _compile_model(
    prepared: PreparedGrid, model: Model, resolved: Sequence[Held]
) -> tuple[shapes.ModelPlan, set[str]] | None:
    """Give one model's part of the plan, and the predictors that it binds."""
    if lacks(model, "browser twin"):
        return None
    focal, bases, width = set(prepared.grid.names), model.design.bases, model.design.width
    held = translate(resolved[0], prepared.model_set.predictors, model.design.predictors)
    off_grid = [basis for basis in bases if focal.isdisjoint(basis.predictors)]
    folded = {basis for basis in off_grid if len(basis.predictors) > 1}
    if len(model.parameters.values) > _FEW_PARAMETERS:
        folded |= {b for b in off_grid if b.table is not None and len(b.columns) > _WIDE_FACTOR}
    reduction = Reduction(bases, width, model.family, folded.__contains__)
    if reduction.width * model.family.equations > _MOST_PARAMETERS:
        return None
    parameters, form = reduction.apply(model.parameters, held), leverage_model(model)
    of_form = Reduction(bases, width, form.family, folded.__contains__)
    leverage = of_form.apply(form.parameters, held).cov
    on_grid = [basis for basis in reduction.kept if not focal.isdisjoint(basis.predictors)]
    triangle = np.triu_indices(len(parameters.values))
    plan: shapes.ModelPlan = {
        "family": model.family.recipe(),
        "equations": parameters.equations,
        "thresholds": parameters.thresholds,
        "values": parameters.values,
        "merged": reduction.merged.tolist(),
        "folded": reduction.multipliers(held),
        "cov": parameters.cov[triangle],
        "floor": None if parameters.floor is None else parameters.floor[triangle],
        "leverage": leverage[np.triu_indices(len(leverage))],
        "nullSpace": parameters.null_space,
        "scales": {
            name: _scale(prepared, model, name, reduction, held)
            for name in prepared.model_set.usable_scales
        },
        "slopeUnit": (prepared.slope.sd or 1) if prepared.slope else None,
        "gridBases": [_on_grid(basis, prepared, model, held) for basis in on_grid],
        "heldBases": [
            _held(basis, prepared, model, resolved)
            for basis in reduction.kept
            if basis not in on_grid
        ],
    }
    return plan, {name for basis in (*folded, *on_grid) for name in basis.predictors} - focal


def _scale(
    prepared: PreparedGrid, model: Model, name: str, reduction: Reduction, held: Held
) -> shapes.ScalePlan:
    scale = prepared.scale(name, model)
    changed = model.for_scale(scale)
    return {
        "values": None if changed is model else reduction.apply(changed.parameters, held).values,
        "contrast": None if scale.contrast is None else scale.contrast.tolist(),
        "band": None if scale.band is None else scale.band.tolist(),
        "formula": scale.formula.recipe if scale.formula else None,
        "steps": [(step.recipe or {}) | {"breaks": step.breaks} for step in scale.steps],
        "order": prepared.outcome_order(name, model),
    }


def _placed(basis: Basis, table: Floats | None) -> shapes.Basis:
    width = 1 if table is None else table.shape[1]
    columns, index = basis.columns.tolist(), basis.index.tolist()
    return shapes.Basis(columns=columns, index=index, table=table, width=width)


def _on_grid(basis: Basis, prepared: PreparedGrid, model: Model, held: Held) -> shapes.GridBasis:
    grid, slope = prepared.grid, prepared.slope
    axes = [i for i, name in enumerate(grid.names) if name in basis.predictors]
    subgrid = Grid(tuple(grid.predictors[i] for i in axes), tuple(grid.axes[i] for i in axes))
    values = subgrid.values(model.design.predictors)
    table, rates = basis.average(held, values), None
    if slope and slope.name in basis.predictors:
        rates = np.broadcast_to(derivative(basis, slope, held, values), table.shape)
    return {**_placed(basis, table), "axes": axes, "rates": rates}


def _held(
    basis: Basis, prepared: PreparedGrid, model: Model, resolved: Sequence[Held]
) -> HeldBasis:
    def placed(table: Floats | None) -> HeldBasis:
        return cast(HeldBasis, {**_placed(basis, table), "predictor": name})

    (name,) = basis.predictors
    shared = prepared.model_set.predictors[name]
    if basis.plain:
        return placed(None)
    if isinstance(shared, Factor):
        levels = Grid((shared,), (np.arange(len(shared.levels)),))
        table = basis.evaluate(levels.values(model.design.predictors))
        # What a model that has no random effects for this factor takes for the typical group.
        typical: Floats = basis.average(prepared.resolved(model, {}))[0]
        return placed(table) | {"typical": typical}
    present = np.array([held[name] for held in (*resolved, prepared.held_values.defaults)])
    stops = np.union1d(slider_stops(shared, prepared.model_set.suits_a_log_axis(name)), present)
    try:
        table = basis.evaluate({name: stops})
    except EffectError:
        stops = np.unique(present)
        table = basis.evaluate({name: stops})
    usable = np.isfinite(table).all(axis=1)
    return placed(table[usable]) | {"stops": stops[usable]}
