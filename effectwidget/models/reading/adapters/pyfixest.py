"""The adapter for pyfixest. It keeps only demeaned columns, so the proof is its fitted values."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.checks import read_row_by_row
from effectwidget.design.engines.fixest import FixestSpec
from effectwidget.design.formulas import columns_named
from effectwidget.design.frames import take, to_frame
from effectwidget.design.native import as_fitted
from effectwidget.errors import EffectError
from effectwidget.families.family import Response
from effectwidget.families.laws import NORMAL
from effectwidget.families.links import EXP, EXPIT, cdf
from effectwidget.families.single import POISSON, Binary, Single
from effectwidget.models.model import Inference
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading.absorbed import with_absorbed
from effectwidget.models.reading.adapters.unsupported import unsupported
from effectwidget.models.reading.contract import Convergence, Estimates, FitContents, Reference
from effectwidget.models.reading.estimation_data import EstimationData
from effectwidget.models.reading.responses import numeric_response

_FAMILIES: dict[str, Callable[[Any], Single]] = {
    "Feols": lambda _: Single("linear"),
    "Feiv": lambda _: Single("linear"),
    "Fegaussian": lambda _: Single("linear"),
    "Quantreg": lambda fit: Single("linear", statistic=f"{fit._quantile:g} quantile"),
    "Fepois": lambda _: Single("count", EXP, POISSON),
    "Felogit": lambda _: Binary(EXPIT),
    "Feprobit": lambda _: Binary(cdf(NORMAL)),
}
_WALD_ONLY = "a pyfixest fit is known only by its estimates and their covariance"
_OTHER_ROWS = (
    "data= does not have the fitted rows in their order, so it is not used. Typical values and "
    "averages come from the fit's own rows: choose others with held= or weights=."
)


def read(fit: Any, data: Any) -> FitContents:
    kind = type(fit).__name__
    if kind not in _FAMILIES:
        raise unsupported(fit)
    if not len(fit._coefnames):
        raise EffectError(f"This {kind} has only fixed effects. Add a predictor and refit.")
    frame, rows, notices = _fitted_rows(fit, None if data is None else to_frame(data))
    source = _design(fit, frame, rows)
    table = source.all_columns()
    estimates = replace(_estimates(fit, source, table), notices=notices)
    is_lean = not hasattr(fit, "_Y_hat_link")
    means = fit.predict(table if is_lean else None, type="response") if kind != "Feiv" else None
    means = np.ravel(fit._Y_hat_response if means is None else means)
    if fit._has_fixef:
        linear = np.ravel(fit._Y_hat_link) - sum(estimates.offsets.values())
        factors = {name: _factor(name, table) for name in _absorbed_names(fit)}
        dropped = set(estimates.stored.names) - set(fit._coefnames)
        estimates, source = with_absorbed(estimates, source, factors, linear, dropped)
    name = str(fit._depvar)
    response = Response(name, name, (0, 1) if estimates.family.kind == "binary" else ())
    if estimates.y is not None and not response.categories:
        response = numeric_response(name, estimates.y, frame, rows)
    proofs, has_labels = [Reference(kind, means)], data is not None and not notices
    return FitContents(estimates, source, response, proofs, result=fit, has_labels=has_labels)


def _fitted_rows(fit: Any, data: pd.DataFrame | None) -> tuple[pd.DataFrame, Any, tuple[str, ...]]:
    """Choose the frame and its fitted rows. pyfixest's own frame has positions for labels."""
    if hasattr(fit, "_data"):
        kept, names = fit._data, columns_named(fit._fml, fit._data)
        if data is not None and (names := [name for name in names if name in data]):
            rows = None if len(data) == len(kept) else kept.index.to_numpy()
            fits = rows is None or rows.max() < len(data)
            if fits and take(data, names, rows).equals(take(kept, names, None)):
                # Only the fit's frame may have the response, the weights or the clusters.
                rest = kept.drop(columns=data.columns, errors="ignore")
                rest = rest if rows is None else rest.reindex(range(len(data)))
                return data.assign(**{str(n): rest[n].array for n in rest}), rows, ()
        return kept, None, (_OTHER_ROWS,) * (data is not None)
    kind = type(fit).__name__
    if data is None:
        raise EffectError(f"This {kind} did not store its data. Pass the fitted frame as data=.")
    if hasattr(fit, "_Y_hat_link"):
        labels = fit._Y_untransformed.index.to_numpy()
        if len(labels) == fit._N_rows and labels.max() < len(data):
            return data, None if len(data) == len(labels) else labels, ()
        raise EffectError("data: it lacks the fitted rows. Refit with store_data=True.")
    if fit._has_fixef or fit._is_iv:
        raise EffectError(f"This {kind} has no fitted values to prove. Refit with lean=False.")
    return data, np.flatnonzero(data[columns_named(fit._fml, data)].notna().all(axis=1)), ()


def _design(fit: Any, frame: pd.DataFrame, rows: Any) -> EstimationData:
    """Build the columns that were estimated, and those that were dropped as collinear."""
    words = set(re.findall(r"[^\W\d]\w*", fit._fml)) - set(frame)
    scope = {"log": np.log} | {n: v for n, v in dict(fit._context or {}).items() if n in words}
    described = FixestSpec(fit._model_spec.second_stage.rhs).columns(frame, scope)
    by_name = {column.name: column for column in described}
    if lost := [name for name in fit._coefnames if name not in by_name]:
        raise EffectError(f"The formula no longer gives the column {str(lost[0])!r}. Refit.")
    dropped = [name for name in fit._collin_vars or () if name in by_name]
    columns = as_fitted([by_name[n] for n in (*fit._coefnames, *dropped)], frame, scope)
    reads = dict.fromkeys(name for column in columns for name in column.reads)
    table = take(frame, reads, rows)
    design, values = read_row_by_row(columns, table)
    values = {name: column.copy() for name, column in values.items()}
    matrix = design.matrix(values, len(table))
    return EstimationData(design, values, matrix, frame.copy(deep=False), rows, None)


def _estimates(fit: Any, source: EstimationData, table: pd.DataFrame) -> Estimates:
    def numbers(name: str | None) -> Floats | None:
        return table[name].to_numpy(float) if name in table else None

    family, names = _FAMILIES[type(fit).__name__](fit), [c.name for c in source.design.columns]
    more, y = len(names) - len(fit._coefnames), numbers(fit._depvar)
    if hasattr(fit, "_Y_untransformed"):
        given = fit._Y_untransformed  # which still has any rows that were dropped as separated
        y = (given.loc[fit._data.index] if len(given) > len(table) else given).to_numpy(float)[:, 0]
    weights, are_counts = numbers(fit._weights_name), fit._weights_type == "fweights"
    offset = numbers(offset_name := getattr(fit, "_offset_name", None))
    uses_z = fit._method == "fepois" or fit._method.startswith("feglm")
    inference = Inference(
        np.inf if uses_z else float(fit._df_t),
        dispersion_estimated=family.kind == "linear",
        no_likelihood=_WALD_ONLY,
        no_row_likelihood=_WALD_ONLY,
        instrumented=fit._is_iv,
    )
    return Estimates(
        family,
        ParameterLayout(tuple(names)),
        np.pad(np.array(fit._beta_hat, dtype=float), (0, more)),
        np.pad(np.array(fit._vcov, dtype=float), (0, more)),
        y,
        inference,
        counts=weights if are_counts else None,
        precisions=None if are_counts else weights,
        # An "exposure" would be logged, and pyfixest's offset is a log already.
        offsets={}
        if offset is None
        else {re.sub("^exposure$", "offset", str(offset_name)): offset},
        search=Convergence(bool(getattr(fit, "convergence", True))) if uses_z else None,
        clusters=_clusters(fit, table),
    )


def _clusters(fit: Any, table: pd.DataFrame) -> Any:
    """Label the rows by their cluster; of two ways to cluster, by the one with fewer."""
    names = [name for name in fit._clustervar if name in table] if fit._is_clustered else []
    return min((pd.factorize(table[name])[0] for name in names), key=np.max, default=None)


def _absorbed_names(fit: Any) -> list[str]:
    return [name.strip().strip("`") for name in fit._fixef.split("+")]


def _factor(name: str, table: pd.DataFrame) -> pd.Series:
    """Read a fixed effect. That of ``a^b`` has a level for each pair."""
    parts = [name] if name in table else [part.strip() for part in name.split("^")]
    if not set(parts) <= set(table):
        raise EffectError(f"The fixed effect {name!r} is no column of the data. Make it one.")
    first, *others = (table[part] for part in parts)
    return first.astype(str).str.cat([c.astype(str) for c in others], "^") if others else first
