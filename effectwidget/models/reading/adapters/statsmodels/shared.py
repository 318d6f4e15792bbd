"""What the adapters for statsmodels' classes share."""

from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Bools, Floats
from effectwidget.design.engines import attached_spec
from effectwidget.errors import EffectError
from effectwidget.families.family import Family
from effectwidget.models.assumptions import Assumption
from effectwidget.models.model import Inference
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading.contract import Estimates, Reference
from effectwidget.models.reading.estimation_data import FittedMatrix
from effectwidget.models.reading.further_columns import FurtherColumns

OFFSETS = ("offset", "exposure")


@dataclass(frozen=True, eq=False)
class Draft(Estimates):
    """A result's estimates, with what is needed to read its design and response afterwards."""

    categories: tuple[Hashable, ...] = ()  # in the fit's own order
    event: int = 1  # the position in `categories` of the event that a binary model models
    further: Sequence[FurtherColumns] = ()
    # For a class that renames, drops or repeats its data, these override what the model holds.
    matrix: FittedMatrix | None = None
    response_name: Hashable = None
    kept: Bools | None = None  # the rows of `matrix` that were fitted
    predicted: Floats | None = None  # the fitted values for all rows of `matrix`

    def rows_with_weight(self) -> Bools | None:
        """Mark the fit's rows that count for anything; None if all do."""
        if self.kept is not None:
            return self.kept
        weights = [w > 0 for w in (self.counts, self.precisions) if w is not None]
        return None if np.all(weights) else np.all(weights, axis=0)

    def with_notice(self, notice: str) -> "Draft":
        return replace(self, notices=(*self.notices, notice))

    def with_inference(self, **changes: Any) -> "Draft":
        return replace(self, inference=replace(self.inference, **changes))

    def assuming(self, *assumptions: Assumption) -> "Draft":
        """Record what the fit was told about its errors."""
        return self.with_inference(assumptions=(*self.inference.assumptions, *assumptions))

    def with_known_likelihood(self, result: Any, no_rows: str | None) -> "Draft":
        """Take the fit's log-likelihood, for AIC. `no_rows` says why we cannot score its rows."""
        total = if_kept(lambda: float(result.llf))
        return replace(self, residuals=None if no_rows else self.residuals).with_inference(
            log_likelihood=None if total is None else lambda *_: total,
            nuisances=len(self.stored.nuisance),
            no_row_likelihood=no_rows,
        )

    def reordered(self, result: Any, to_ours: Floats) -> "Draft":
        """Read all of a result's parameters, which the matrix `to_ours` puts in our order."""
        names = tuple(str(name) for name in result.model.data.xnames)
        layout = ParameterLayout(
            names, convert=lambda params: params @ to_ours.T, jacobian=to_ours, in_our_order=False
        )
        cov = if_kept(lambda: np.array(result.cov_params(), dtype=float))
        return replace(self, stored=layout, params=np.array(result.params, dtype=float), cov=cov)


def basic_draft(
    result: Any,
    family: Family,
    *,
    estimated: bool = False,
    invalid: str | None = None,
    honours: Collection[str] = (),
) -> Draft:
    """Read what most results share.

    `invalid` says why their likelihood cannot be used. `honours` lists which of "offset" and
    "exposure" the class uses: every class accepts both.
    """
    model = result.model
    if model.exog is None and model.endog is not None:
        raise EffectError(
            f"This {type(model).__name__} has no predictors, so there is nothing to vary. "
            "Add one and refit."
        )
    params, count = np.array(result.params, dtype=float), kept_array(model, "exog").shape[1]
    if params.ndim > 1 and params.shape[1] != family.equations:
        raise EffectError(
            f"The response of this {type(model).__name__} has several columns, as happens when it "
            "is text or boolean. Make it one column of numbers, or use ew.fit."
        )
    names = [str(name) for name in model.data.xnames]
    count = count * family.equations + family.thresholds
    cov_type = getattr(result, "cov_type", "nonrobust")
    constraints = _constraints(result)
    if is_penalised(result) or constraints is not None:
        invalid = "the fit is penalised or constrained"
    elif invalid is None and cov_type != "nonrobust":
        invalid = f"the fit has a robust covariance ({cov_type})"
    use_t = getattr(result, "use_t", False)
    df = getattr(result, "df_resid_inference", result.df_resid) if use_t else np.inf
    y = kept_array(model, "endog")
    cov = if_kept(lambda: np.array(result.cov_params(), dtype=float)[:count, :count])
    return Draft(
        family,
        ParameterLayout(tuple(names[:count]), tuple(names[count:])),
        params.ravel("F")[:count],
        cov,
        y[:, 0] if y.shape[1:] == (1,) else y,
        Inference(float(df), if_kept(lambda: float(result.scale)) or 1.0, estimated, invalid),
        constraints=constraints,
        offsets=_offsets(model, honours),
        notices=tuple(
            f"statsmodels' {type(model).__name__} ignores {name}=, so the fit has none, and none "
            "is shown. To use it, fit a GLM, or put it in the formula."
            for name in OFFSETS
            if name not in honours and getattr(model, name, None) is not None
        ),
        residuals=None if invalid else len(y),
        clusters=None
        if is_penalised(result) or constraints is not None
        else _clusters(result, len(y)),
    )


def _clusters(result: Any, rows: int) -> Array | None:
    """Find which rows robust errors let depend on each other; None if that is not a grouping."""
    kind = str(getattr(result, "cov_type", "")).lower()
    labels = np.arange(rows) if kind in ("hc0", "hc1", "hc2", "hc3") else None
    if kind == "cluster":
        labels = (getattr(result, "cov_kwds", None) or {}).get("groups")
    elif hasattr(result.model, "cov_struct"):  # a GEE
        labels = result.model.groups
    if labels is None or np.size(labels) != rows:
        return None
    return np.asarray(pd.factorize(np.ravel(labels))[0])


def fitted_matrix(model: Any, given: Any = None, **changes: Any) -> FittedMatrix:
    """Describe a model's ``exog``. `given` is the user's matrix, if it is not ``orig_exog``."""
    data = model.data
    given = data.orig_exog if given is None else given
    matrix = FittedMatrix(
        kept_array(model, "exog"),
        data.xnames,
        spec=attached_spec(data),
        frame=getattr(data, "frame", None),
        formula=getattr(data, "formula", None),
        dropped=getattr(data, "missing_row_idx", None) or (),
        given=given,
    )
    return replace(matrix, **changes)


def references(result: Any, predicted: Floats | None = None) -> list[Reference]:
    """Give the values `predicted`, or else what a result predicts now and did when fitted."""
    model = getattr(result, "model", None)
    if predicted is not None:
        return [Reference(type(model).__name__, predicted)]
    if model is None or model.exog is None:  # there is no fit yet, or remove_data() has been called
        return []
    with np.errstate(all="ignore"):
        found = [model.predict(np.asarray(result.params))]
    with suppress(AttributeError, KeyError):
        found.append(result._cache["mu"])
    return [Reference(type(model).__name__, np.asarray(values, dtype=float)) for values in found]


def whole_model(result: Any, needed: str = "data") -> Any:
    """Return the model of a result that cannot be read after `remove_data`."""
    if result.model.exog is None:
        raise stripped(needed)
    return result.model


def if_kept(read: Any) -> Any:
    """Read something that a penalised, unfinished or stripped result may lack; None if it does."""
    try:
        with np.errstate(all="ignore"):
            return read()
    except (ValueError, TypeError, AttributeError, NotImplementedError):
        return None


def converged(result: Any) -> bool:
    """Read a fit's own verdict. A constrained fit's is with the model that it really fitted."""
    result = getattr(result, "results_constrained", result)
    details = getattr(result, "mle_retvals", None) or {}
    return bool(np.all(details.get("converged", getattr(result, "converged", True))))


def is_penalised(result: Any) -> bool:
    settings = getattr(result, "mle_settings", None) or {}
    return "Regularized" in type(result).__name__ or "l1" in str(settings.get("optimizer"))


def lasso_reach(result: Any, count: int) -> Floats | None:
    """List in rows which of the first `count` parameters a lasso penalises; None if all."""
    settings = getattr(result, "mle_settings", None) or {}
    strengths = np.ravel(settings.get("alpha", 1), order="F")
    penalised = np.resize(strengths, count) > 0
    return None if penalised.all() else np.eye(count)[penalised]


def _constraints(result: Any) -> Floats | None:
    """Find what `fit_constrained` or GEE's constraint fixed, or what a lasso's refit left at 0."""
    params = np.asarray(result.params).ravel("F")
    if hasattr(result, "constraints"):
        rows = result.constraints.coefs
    elif getattr(result.model, "constraint", None) is not None:
        rows = result.model.constraint.lhs
    elif getattr(result, "regularized", False):
        rows = np.eye(len(params))[params == 0]
    else:
        return None
    return np.array(rows, dtype=float, ndmin=2).reshape(-1, len(params))


def kept_array(model: Any, name: str) -> Array:
    """Return ``endog`` or ``exog``. A formula fit keeps a second copy through `remove_data`."""
    for array in (getattr(model, name), getattr(model.data, f"orig_{name}", None)):
        if array is not None:
            return np.asarray(array)
    raise stripped("data")


def stripped(what: str) -> EffectError:
    return EffectError(
        f"remove_data() took away this fit's {what}, which data= cannot safely replace. "
        "Call ew.as_model before remove_data(), refit, or use ew.from_coefficients."
    )


def unless_ones(weights: Any) -> Floats | None:
    return None if weights is None or np.all(weights == 1) else np.array(weights, dtype=float)


def _offsets(model: Any, honoured: Collection[str]) -> dict[str, Floats]:
    """Read a model's offset, and its exposure, which statsmodels keeps as a log."""
    found = {}
    for name in honoured:
        values = getattr(model, name, None)
        if values is not None:
            found[name] = np.broadcast_to(values, len(kept_array(model, "exog"))).astype(float)
        elif model.exog is None and _had(model, name):
            raise stripped(name)
    if "exposure" in found:
        exposure = np.exp(found["exposure"])
        whole = np.rint(exposure)
        found["exposure"] = np.where(np.isclose(exposure, whole, 1e-14, 0), whole, exposure)
    return found


def _had(model: Any, name: str) -> bool:
    """Tell whether a stripped model had an offset. Older ones have the attribute only if so."""
    return bool(getattr(model, f"_has_{name}", name in model._data_attr and hasattr(model, name)))


def dummy_levels(names: list[str]) -> tuple[str, tuple[str, ...]] | None:
    """Split names such as ``y[No]``, ``y[Yes]`` into the response and its levels."""
    first = names[0]
    for cut in [i for i, char in enumerate(first) if char == "["]:
        stem = first[:cut]
        if first[cut + 1 : cut + 2] in "'\"" and "][" in first[cut:]:
            continue  # the key in df['y'][No]
        whole = stem.count("(") == stem.count(")") and stem.count("`") % 2 == 0
        if whole and all(name.startswith(f"{stem}[") and name.endswith("]") for name in names):
            return stem, tuple(name[cut + 1 : -1] for name in names)
    return None
