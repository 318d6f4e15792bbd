"""One adapter for each library: a function from a fit and any ``data=`` to a `FitContents`."""

from collections.abc import Callable
from typing import Any, TypeAlias

from effectwidget.models.reading.adapters import bambi, linearmodels, mixedlm, pyfixest, statsmodels
from effectwidget.models.reading.contract import FitContents

Adapter: TypeAlias = Callable[[Any, Any], FitContents]

# By the package that defines the fit's class, or a class that it inherits from.
_ADAPTERS: dict[str, Adapter] = {
    "statsmodels": statsmodels.read,
    "mixedlm": mixedlm.read,
    "pyfixest": pyfixest.read,
    "linearmodels": linearmodels.read,
}
# A sampler's model holds no estimates, so its adapter takes ``draws=`` too.
_OF_SAMPLERS: dict[str, Callable[[Any, Any, Any], FitContents]] = {"bambi": bambi.read}


def read_fit(fit: Any, data: Any, draws: Any) -> FitContents | None:
    """Hand a fit to its library's adapter; None if it has none."""
    for package in (kind.__module__.partition(".")[0] for kind in type(fit).__mro__):
        if package in _OF_SAMPLERS:
            return _OF_SAMPLERS[package](fit, data, draws)
        if package in _ADAPTERS:
            return _ADAPTERS[package](fit, data)
    return None
