"""The proof that every adapter passes: our reading gives the fit's own fitted values."""

from collections.abc import Callable, Sequence

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.models.reading.contract import Reference
from effectwidget.text import number

_ROWS = 500


def check_fitted_values(
    model: Model, references: Sequence[Reference], matrix: Callable[[slice], Floats]
) -> None:
    """Refuse a model that differs from its fit. `matrix` gives rows, without group effects."""
    rows, kept = slice(0, None, model.sample.size // _ROWS + 1), model.origin.kept
    fixed = ~model.design.has_role("random")
    block = np.zeros((len(range(model.sample.size)[rows]), len(fixed)))
    block[:, fixed] = matrix(rows)
    for model_name, means, has_groups in references:
        if has_groups and fixed.all():
            continue  # the group effects were not kept
        used = model.matrix(rows) if has_groups else block
        with np.errstate(all="ignore"):
            ours = model.family.mean(model.parameters.inputs(used)).T
            # Large coefficients that cancel leave each side with its own rounding.
            sizes = np.abs(used) @ np.abs(model.parameters.values[: len(fixed)])
            theirs = (means if kept is None else means[kept])[rows].reshape(len(ours), -1)
            allowed = (1e-6 + 1e-12 * sizes[:, None]) * (np.abs(theirs) + np.abs(theirs).mean())
            wrong = np.isfinite(theirs) & ~(np.abs(ours - theirs) <= allowed + 1e-9 * ours.any())
            if wrong.any():
                raise EffectError(
                    f"This {model_name} cannot be read: its coefficients "
                    f"give {number(ours[wrong][0], 6)} in a row where it predicts "
                    f"{number(theirs[wrong][0], 6)}. If its data or model changed after fitting, "
                    "refit. If it has a link or a mean of its own, use ew.from_coefficients."
                )
