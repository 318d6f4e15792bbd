"""Pickle a `Model`, whose design holds closures and patsy objects that refuse the usual way."""

import copyreg
import io
import pickle
from functools import cache
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from effectwidget.families import laws, links, single

# statsmodels would evaluate its formula again, in whatever namespace it found itself.
_BY_THEIR_ATTRIBUTES = ("patsy.", "statsmodels.base.data", "effectwidget.models.model")


@cache
def _constants() -> dict[int, tuple[ModuleType, str]]:
    """Locate the links, laws and noises that the library knows by their identity."""
    return {
        id(constant): (module, name)
        for module in (laws, links, single)
        for name, constant in vars(module).items()
        if isinstance(constant, laws.Law | links.Step | single.Noise)
    }


def _restore(blank: object, attributes: dict[str, Any]) -> None:
    vars(blank).update(attributes)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, storing our constants by name, and unpicklable objects by their attributes."""

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if id(thing) in _constants():
            return getattr, _constants()[id(thing)]
        if kind.__module__.startswith("patsy.") and isinstance(thing, np.ndarray):
            return np.array, (np.asarray(thing),)
        is_plain = hasattr(thing, "__dict__") and not isinstance(thing, tuple | dict)
        if is_plain and kind.__module__.startswith(_BY_THEIR_ATTRIBUTES):
            blank = copyreg.__newobj__  # type: ignore[attr-defined]
            return blank, (kind,), vars(thing), None, None, _restore
        return super().reducer_override(thing)


def reduce_model(model: object) -> tuple[Any, ...]:
    """Give what `Model.__reduce__` returns."""
    stream = io.BytesIO()
    _Pickler(stream).dump(model)
    return pickle.loads, (stream.getvalue(),)
