"""The adapter for linearmodels. It keeps its matrices and formula, but neither frame nor design."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.design.engines.formulaic import JoinedSpec
from effectwidget.design.formulas import column_of, names_in, operands
from effectwidget.design.frames import read_values, to_frame
from effectwidget.design.native import as_fitted
from effectwidget.errors import EffectError
from effectwidget.families.single import Single
from effectwidget.models.model import Inference
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading.absorbed import with_absorbed
from effectwidget.models.reading.adapters.unsupported import unsupported
from effectwidget.models.reading.contract import Estimates, FitContents, Reference
from effectwidget.models.reading.estimation_data import (
    EstimationData,
    FittedMatrix,
    read_estimation_data,
)
from effectwidget.models.reading.responses import numeric_response
from effectwidget.text import listing

_INSTRUMENTED = ("IV2SLS", "IVLIML", "IVGMM", "IVGMMCUE", "_OLS")
_PANELS = ("PanelOLS", "PooledOLS", "RandomEffects")
_ENDOGENOUS = r"\[([^\[\]~]*)~.*\]"
_WALD_ONLY = "a linearmodels fit is known only by its estimates and their covariance"
_REFERENCE = "(reference)"  # the level that a factor's dummies leave out, whose name is lost


def read(result: Any, data: Any) -> FitContents:
    if (name := type(result).__name__) in _INSTRUMENTED + _PANELS:
        raise EffectError(f"This {name} has not been fitted. Call .fit() and pass its result.")
    model: Any = getattr(result, "model", None)
    if (name := type(model).__name__) not in _INSTRUMENTED + _PANELS:
        raise unsupported(result)
    is_panel = name in _PANELS
    blocks = [model.exog.dataframe] if is_panel else [model.exog.pandas, model.endog.pandas]
    y = (model.dependent.dataframe if is_panel else model.dependent.pandas).iloc[:, 0]
    columns = pd.concat([block for block in blocks if block.shape[1]], axis=1)
    columns = columns[result.params.index]
    stored = FittedMatrix(columns.to_numpy(float, copy=True), list(columns), given=columns)
    frame = None if data is None else _with_index(to_frame(data), y.index.names if is_panel else [])
    if formula := model.formula:
        sides = _sides(formula, "Intercept" in columns)
        frame = _recovered(sides, columns, y, is_panel) if frame is None else frame
        missing = ~model._not_null if is_panel else model._drop_locs
        spec, left_out = JoinedSpec.learn(sides, frame), np.flatnonzero(missing).tolist()
        stored = replace(stored, spec=spec, frame=frame, formula=formula, dropped=left_out)
    source = _with_dropped(read_estimation_data(stored, frame), stored)
    names = tuple(column.name for column in source.design.columns)
    dropped = names[len(result.params) :]
    weights = np.ravel(model.weights.values2d if is_panel else model.weights.ndarray)
    estimates = Estimates(
        Single("linear"),
        ParameterLayout(names),
        np.pad(result.params.to_numpy(float), (0, len(dropped))),
        np.pad(result.cov.to_numpy(float), (0, len(dropped))),
        y.to_numpy(float),
        Inference(
            float(result.df_resid) if result._debiased else np.inf,
            dispersion_estimated=True,
            no_likelihood=_WALD_ONLY,
            no_row_likelihood=_WALD_ONLY,
            instrumented=not is_panel and bool(model.endog.shape[1]),
        ),
        precisions=None if np.ptp(weights) == 0 else weights.copy(),
    )
    means = np.ravel(result.fitted_values)
    if factors := _absorbed(model, y.index) if name == "PanelOLS" else {}:
        means = means + np.ravel(result.estimated_effects)
        estimates, source = with_absorbed(estimates, source, factors, means, dropped)
    response = numeric_response(str(y.name), y.to_numpy(float), source.frame, source.rows)
    return FitContents(estimates, source, response, [Reference(name, means)], result=result)


def _with_dropped(source: EstimationData, stored: FittedMatrix) -> EstimationData:
    """Append the formula's columns that the fit dropped as absorbed."""
    every = stored.spec.columns(source.frame) if stored.spec else []
    if not (dropped := [column for column in every if column.name not in stored.names]):
        return source
    columns = [*source.design.columns, *as_fitted(dropped, source.frame)]
    design, values = read_values(columns, source.all_columns())
    return replace(source, design=design, values=values, matrix=design.matrix(values))


def _sides(formula: str, has_intercept: bool) -> list[str]:
    """Split a formula's right side into its exogenous part and any endogenous part."""
    right = formula.partition("~")[2]
    endogenous = re.search(_ENDOGENOUS, right, re.DOTALL)
    start = "1" if has_intercept else "0"
    others = rf"{_ENDOGENOUS}|\b(Entity|Time|Fixed)Effects\b"
    exogenous = re.sub(others, start, right, flags=re.DOTALL)
    return [f"{start} + {exogenous}", *([f"0 + {endogenous[1]}"] if endogenous else [])]


def _with_index(frame: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """Give a panel its entity and time both as its index and as columns."""
    if names and frame.index.nlevels == 1 and set(names) <= set(frame):
        return frame.set_index(names, drop=False)
    in_index = [name for name in names if name in frame.index.names and name not in frame]
    return frame.assign(**{name: frame.index.get_level_values(name) for name in in_index if name})


def _recovered(
    sides: list[str], columns: pd.DataFrame, y: pd.Series, is_panel: bool
) -> pd.DataFrame:
    """Work back from the fit's columns to the frame's, where they are plain, logs or dummies."""
    frame = _with_index(pd.DataFrame(index=y.index), y.index.names if is_panel else [])
    parts = [part for side in sides for part in operands(side) if not part.isdigit()]
    quoted = [name for part in parts for name in re.findall("`([^`]*)`", part)]
    wanted = dict.fromkeys([*quoted, *(n for part in parts for n in names_in(part) if n != "np")])
    found, dummies = {str(y.name): y, **{str(n): v for n, v in columns.items()}}, dict[str, Any]()
    for header, values in list(found.items()):
        if logged := re.fullmatch(r"(?:np\.)?log\((\w+)\)", header):
            raw = np.exp(values)
            found.setdefault(
                logged[1], raw.round() if np.allclose(raw, raw.round(), 1e-13, 0) else raw
            )
        dummy = re.fullmatch(r"([^:\[]+)\[(?:T\.)?([^\]]*)\]", header)
        if dummy and (name := column_of(dummy[1], wanted)) and values.isin([0, 1]).all():
            dummies.setdefault(name, {})[dummy[2]] = values.to_numpy()
    for name, flags in dummies.items():
        codes = np.column_stack(list(flags.values())) @ np.arange(1, len(flags) + 1)
        factor = pd.Categorical.from_codes(codes.astype(int), [_REFERENCE, *flags])
        found.setdefault(name, factor if codes.min() == 0 else factor.remove_categories(_REFERENCE))
    frame = frame.assign(**{n: v for n, v in found.items() if n not in frame and "[" not in n})
    if lost := [name for name in wanted if name not in frame]:
        raise EffectError(
            f"linearmodels keeps no frame, and its columns do not give back {listing(lost, 6)}. "
            "Pass the frame that was fitted, with ew.as_model(fit, data=frame)."
        )
    return frame[[name for name in frame if name in wanted or name.isidentifier()]]


def _absorbed(model: Any, index: pd.MultiIndex) -> dict[str, pd.Series]:
    """Give each absorbed factor's level in every row."""
    asked = zip((model.entity_effects, model.time_effects), ("entity", "time"), strict=True)
    factors = {
        str(index.names[i] or usual): pd.Series(index.get_level_values(i))
        for i, (is_absorbed, usual) in enumerate(asked)
        if is_absorbed
    }
    if model.other_effects:
        codes = model._other_effect_cats.dataframe
        factors |= {f"{name} code": pd.Series(codes[name].to_numpy(int)) for name in codes}
    return factors
