"""Draws held by ArviZ or xarray. Their objects are duck-typed, so neither need be installed."""

import itertools
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.errors import EffectError
from effectwidget.models.checks.mixing import bulk_size, r_hat
from effectwidget.models.reading.parameter_names import ParameterNames, is_labelled
from effectwidget.text import listing

_SAMPLE_DIMS = ("chain", "draw", "sample")  # the last is `arviz.extract`'s
_MOST_R_HAT, _FEWEST_PER_CHAIN = 1.05, 100  # as RStan warns
_LABELS_TRIED = 50  # a variable may have one for each row of the data


def is_from_xarray(given: Any) -> bool:
    packages = {kind.__module__.partition(".")[0] for kind in type(given).__mro__}
    return not packages.isdisjoint({"xarray", "arviz"})


def _group(given: Any, name: str) -> Any:
    """Give a group of an InferenceData or a DataTree as a Dataset; None if there is none."""
    if not hasattr(type(given), "groups") or name not in given:
        return None
    return given[name].to_dataset() if hasattr(given, "children") else given[name]


def posterior_of(given: Any) -> Any:
    """Find the Dataset of posterior draws in an InferenceData, DataTree, Dataset or DataArray."""
    if not is_from_xarray(given):
        raise EffectError(
            f"draws: it must be an InferenceData or an xarray object, not {type(given).__name__}. "
            "Pass what the sampler returned."
        )
    found = _group(given, "posterior")
    if found is None and hasattr(given, "children"):
        found = given.to_dataset()  # the posterior's own node
    elif found is None and hasattr(given, "dims"):
        is_dataset = hasattr(given, "data_vars")
        found = given if is_dataset else given.to_dataset(name=given.name or "draws")
    if found is None or not found.data_vars:
        raise EffectError("draws: it has no posterior group. Sample the posterior, and pass that.")
    if not any(dim in found.dims for dim in _SAMPLE_DIMS):
        raise EffectError(
            f"draws: its dimensions are {listing(found.dims) or 'none'}, and one must be called "
            "'draw'. Rename the one that runs over the draws."
        )
    return found


def _flattened(variable: Any) -> Floats:
    """Give a variable's values, with all its draws along the first axis."""
    over = [dim for dim in _SAMPLE_DIMS if dim in variable.dims]
    values = np.asarray(variable.transpose(*over, ...))
    return values.reshape(np.prod(values.shape[: len(over)]), *values.shape[len(over) :])


def _axes(variable: Any) -> list[pd.Index]:
    return [pd.Index(variable[dim].values) for dim in variable.dims if dim not in _SAMPLE_DIMS]


_NAMINGS: tuple[Callable[[str, Sequence[str]], str], ...] = (
    lambda name, labels: name + "".join(f"[{label}]" for label in labels),  # g[T.south]
    lambda name, labels: name + "".join(labels),  # R's gsouth, for the label "south"
    lambda name, labels: ":".join(labels),  # one variable holds all the coefficients
    lambda name, labels: ":".join(reversed(labels)),
    lambda name, labels: ":".join([*labels, name]),  # a coefficient, for each equation
)


def _labels(name: str, variable: Any, names: ParameterNames) -> tuple[list[str], bool]:
    """Name a variable's entries in the way that the model knows best, and say if it knows any."""
    cells = list(itertools.product(*(map(str, axis) for axis in _axes(variable))))
    known = [sum(names.knows(way(name, c)) for c in cells[:_LABELS_TRIED]) for way in _NAMINGS]
    return [_NAMINGS[np.argmax(known)](name, cell) for cell in cells], any(known)


def read_posterior(
    given: Any, names: ParameterNames, data_columns: Collection[Hashable]
) -> tuple[Any, list[str]]:
    """Give the draws as a labelled frame or a bare array, and the variables that they came from.

    Variables such as ``sigma`` are left out. One named after `data_columns` is kept, and so is
    refused later, because the draws are then of a model with more terms.
    """
    variables = {
        str(name): variable
        for name, variable in posterior_of(given).data_vars.items()
        if any(dim in variable.dims for dim in _SAMPLE_DIMS)
    }
    frames = {}
    for name, variable in variables.items():
        labels, is_known = _labels(name, variable, names)
        if is_known or all(part in data_columns for part in name.split(":")):
            frames[name] = pd.DataFrame(_flattened(variable).reshape(-1, len(labels)), None, labels)
    if frames:
        return pd.concat(frames.values(), axis=1), list(frames)
    bare = [n for n, v in variables.items() if _axes(v) and not any(map(is_labelled, _axes(v)))]
    if len(bare) != 1:
        raise EffectError(
            f"draws: none of its variables ({listing(variables, 8)}) is named or labelled as a "
            "parameter is. Rename them, or pass the one that holds the parameters in order, "
            f"without labels. {names.listed()}"
        )
    return _flattened(variables[bare[0]]), bare


def mixing_notices(given: Any, variables: Sequence[str]) -> list[str]:
    """Give the reasons to doubt that a sampler has explored the posterior of these variables."""
    posterior, stats, notices = posterior_of(given), _group(given, "sample_stats"), []
    if stats is not None and "diverging" in stats and (count := int(stats["diverging"].sum())):
        notices.append(
            f"The sampler diverged in {count:,} of {stats['diverging'].size:,} draws, so the "
            "intervals may be wrong. Sample again with a higher target_accept, or tighter priors."
        )
    if "chain" not in posterior.dims or posterior.sizes.get("draw", 0) < 8:
        return notices
    shape = posterior.sizes["chain"], posterior.sizes["draw"], -1
    chains = {name: _flattened(posterior[name]).reshape(shape) for name in variables}
    r_hats = {name: r_hat(values).max(initial=1) for name, values in chains.items()}
    sizes = {name: bulk_size(values).min(initial=np.inf) for name, values in chains.items()}
    if unmixed := [name for name in chains if r_hats[name] > _MOST_R_HAT]:
        notices.append(
            f"The chains have not mixed, so the intervals may be wrong. R-hat is above "
            f"{_MOST_R_HAT} for {listing(unmixed, 5)}, and reaches {max(r_hats.values()):.2f}. "
            "Sample again with more tuning and more draws."
        )
    elif scarce := [name for name in chains if sizes[name] < _FEWEST_PER_CHAIN * shape[0]]:
        notices.append(
            f"The draws are worth as few as {min(sizes.values()):.0f} independent ones, so the "
            f"limits are rough. The effective sample size is below {_FEWEST_PER_CHAIN} a chain for "
            f"{listing(scarce, 5)}. Sample again with more draws."
        )
    return notices
