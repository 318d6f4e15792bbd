"""R's `poly` and `ns`, as transforms that remember their basis under patsy and formulaic."""

import functools
import numbers
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.errors import EffectError

P = ParamSpec("P")


def _stateful(function: Callable[P, Floats]) -> Callable[P, Floats]:
    """Mark a function that keeps what it learns in `_state`, in the way that each engine asks."""
    untyped: Any = function

    @functools.wraps(function)
    def transform(*args: P.args, **kwargs: P.kwargs) -> Floats:
        for formulaic_extra in ("_metadata", "_spec", "_context"):
            kwargs.pop(formulaic_extra, None)
        return function(*args, **kwargs)

    class Remembered:
        def __init__(self) -> None:
            self.seen: list[Floats] = []
            self.state: dict[str, Any] = {}

        def memorize_chunk(self, x: Any, *args: Any, **kwargs: Any) -> None:
            self.seen.append(_numbers(x, function.__name__))
            self.options = args, kwargs

        def memorize_finish(self) -> None:
            self.transform(np.concatenate(self.seen), *self.options[0], **self.options[1])
            self.seen = []

        def transform(self, *args: Any, **kwargs: Any) -> Any:
            return untyped(*args, **kwargs, _state=self.state)

    vars(transform).update(
        __patsy_stateful_transform__=Remembered,
        __is_stateful_transform__=True,
        get_required_variables=lambda *args, **kwargs: (),
    )
    return transform


def _numbers(x: Any, function: str) -> Floats:
    """Read one column, with NaN wherever it is missing or infinite."""
    try:
        column = x if isinstance(x, pd.Series) else pd.Series(np.atleast_1d(x))
        values = column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise EffectError(f"{function}: x must be one column of numbers.") from error
    return np.where(np.isfinite(values), values, np.nan)


def _check_whole(argument: str, value: object, least: int) -> int:
    if not isinstance(value, numbers.Real) or value < least or float(value) % 1:
        raise EffectError(f"{argument} must be a whole number of at least {least}, not {value!r}.")
    return int(float(value))


@_stateful
def poly(
    x: Any, degree: int = 1, raw: bool = False, *, _state: dict[str, Any] | None = None
) -> Floats:
    """Make orthonormal polynomials, as R's ``poly`` does, for use in a formula.

    Parameters
    ----------
    x : array-like
        Numbers. Missing values give missing rows and do not shape the basis.
    degree : int
        The highest power.
    raw : bool
        Give the plain powers instead.

    Returns
    -------
    numpy.ndarray
        One column for each degree. A formula remembers the basis, and applies it to new data.

    Examples
    --------
    >>> ew.fit("vote ~ poly(age, 2)", voters).predictors
    ('age',)
    """
    values, degree = _numbers(x, "poly"), _check_whole("poly: degree", degree, 1)
    if raw:
        return np.asarray(values[:, None] ** np.arange(1, degree + 1))
    state = {} if _state is None else _state
    if not state:
        state["steps"] = _recurrence(values[~np.isnan(values)], degree)
    before, current, columns = np.zeros_like(values), np.ones_like(values), []
    for centre, back, size in state["steps"]:
        before, current = current, ((values - centre) * current - back * before) / size
        columns.append(current)
    return np.column_stack(columns)


def _recurrence(values: Floats, degree: int) -> list[tuple[float, float, float]]:
    """Find each step of p₊ = ((x − centre) p − back p₋) / size, starting from p = 1."""
    if len(np.unique(values)) <= degree:
        raise EffectError(f"poly: degree {degree} needs more than {degree} distinct values of x.")
    before, current = np.zeros_like(values), np.ones_like(values)
    steps: list[tuple[float, float, float]] = []
    for _ in range(degree):
        centre = float(values * current @ current / (current @ current))
        back = float((values - centre) * current @ before / (before @ before)) if steps else 0.0
        following = (values - centre) * current - back * before
        size = float(np.linalg.norm(following))
        before, current = current, following / size
        steps.append((centre, back, size))
    return steps


@_stateful
def ns(
    x: Any,
    df: int | None = None,
    knots: Sequence[float] | None = None,
    intercept: bool = False,
    boundary_knots: Sequence[float] | None = None,
    *,
    _state: dict[str, Any] | None = None,
) -> Floats:
    """Make a natural cubic spline basis, as R's ``splines::ns`` does, for use in a formula.

    Parameters
    ----------
    x : array-like
        Numbers. Missing values give missing rows and do not shape the basis.
    df : int, optional
        The number of columns. Knots are then placed at quantiles of `x`.
    knots : sequence of float, optional
        The interior knots, in place of `df`.
    intercept : bool
        Let the basis span a constant too.
    boundary_knots : pair of float, optional
        Where the curve turns straight. The range of `x` by default.

    Returns
    -------
    numpy.ndarray
        The basis. A formula remembers the knots, and applies them to new data.

    Examples
    --------
    >>> ew.fit("vote ~ ns(age, df=4)", voters).predictors
    ('age',)
    """
    from scipy.interpolate import BSpline

    values, state = _numbers(x, "ns"), {} if _state is None else _state
    if not state:
        state["knots"] = _knots(values[~np.isnan(values)], df, knots, intercept, boundary_knots)
    placed = state["knots"]
    low, high = placed[0], placed[-1]
    used = np.eye(len(placed) - 4)[:, 0 if intercept else 1 :]
    # Keep the combinations of B-splines that have no curvature at either boundary.
    curvature = BSpline(placed, used, 3)([low, high], nu=2) + 0.0
    spline = BSpline(placed, used @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:], 3)
    inside = values.clip(low, high)
    return np.asarray(spline(inside) + (values - inside)[:, None] * spline(inside, nu=1))


def _knots(values: Floats, df: Any, knots: Any, intercept: bool, boundary: Any) -> Floats:
    ends = (values.min(initial=np.inf), values.max(initial=-np.inf))
    low, high = ends if boundary is None else sorted(boundary)
    if knots is None:
        count = 0 if df is None else _check_whole("ns: df", df, 1 + intercept) - 1 - intercept
        within = values[(values >= low) & (values <= high)]
        knots = np.quantile(within, np.linspace(0, 1, count + 2)[1:-1]) if len(within) else []
        # Ties can put a quantile on a boundary, so move it a little way towards the next knot.
        if len(inner := [knot for knot in knots if low < knot < high]):
            knots = np.clip(knots, low + (inner[0] - low) / 8, high - (high - inner[-1]) / 8)
    knots = np.sort(np.atleast_1d(knots))
    if not (low < high and ((low < knots) & (knots < high)).all()):
        raise EffectError(
            f"ns: the knots must lie strictly between {low:g} and {high:g}. "
            "Use a smaller df, or give knots inside the data."
        )
    return np.concatenate([[low] * 4, knots, [high] * 4]).astype(float)
