"""The proof that every adapter passes: our reading gives the fit's own fitted values."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.text import number

_ROWS = 500


def check_fitted_values(
    model: Model, result: Any, matrix: Callable[[slice], Floats], predicted: Floats | None
) -> None:
    """Refuse a model that differs from its fit. `matrix` gives rows, without group effects."""
    rows, kept = slice(0, None, model.sample.size // _ROWS + 1), model.origin.kept
    fixed = ~model.design.has_role("random")
    block = np.zeros((len(range(model.sample.size)[rows]), len(fixed)))
    block[:, fixed] = matrix(rows)
    with np.errstate(all="ignore"):
        ours = model.family.mean(model.parameters.inputs(block)).T
        # Large coefficients that cancel leave each side with its own rounding.
        sizes = np.abs(block) @ np.abs(model.parameters.values[: len(fixed)])
        for theirs in _fitted_values(result) if predicted is None else [predicted]:
            theirs = (theirs if kept is None else theirs[kept])[rows].reshape(len(ours), -1)
            allowed = (1e-6 + 1e-12 * sizes[:, None]) * (np.abs(theirs) + np.abs(theirs).mean())
            wrong = np.isfinite(theirs) & ~(np.abs(ours - theirs) <= allowed + 1e-9 * ours.any())
            if wrong.any():
                raise EffectError(
                    f"This {type(result.model).__name__} cannot be read: its coefficients "
                    f"give {number(ours[wrong][0], 6)} in a row where it predicts "
                    f"{number(theirs[wrong][0], 6)}. If its data or model changed after fitting, "
                    "refit. If it has a link or a mean of its own, use ew.from_coefficients."
                )


def _fitted_values(result: Any) -> Iterator[Floats]:
    """Give what a statsmodels result predicts now, and what it kept from the time of fitting."""
    model = getattr(result, "model", None)
    if model is None or model.exog is None:  # there is no fit yet, or remove_data() has been called
        return
    yield np.asarray(model.predict(np.asarray(result.params)), dtype=float)
    with suppress(AttributeError, KeyError):
        yield np.asarray(result._cache["mu"], dtype=float)
