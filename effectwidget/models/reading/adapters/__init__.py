"""One adapter for each library: a function from a fit and any ``data=`` to a `FitContents`."""

from collections.abc import Callable
from typing import Any, TypeAlias

from effectwidget.models.reading.adapters import linearmodels, pyfixest, statsmodels
from effectwidget.models.reading.contract import FitContents

Adapter: TypeAlias = Callable[[Any, Any], FitContents]

# By the package that defines the fit's class, or a class that it inherits from.
_ADAPTERS: dict[str, Adapter] = {
    "statsmodels": statsmodels.read,
    "pyfixest": pyfixest.read,
    "linearmodels": linearmodels.read,
}


def adapter_for(fit: Any) -> Adapter | None:
    packages = (kind.__module__.partition(".")[0] for kind in type(fit).__mro__)
    return next((_ADAPTERS[package] for package in packages if package in _ADAPTERS), None)
