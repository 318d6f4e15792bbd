"""Python that reproduces what an explorer shows."""

import keyword
import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from effectwidget.design.held import HeldValues
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.curves.comparing import Pairs
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.presentation.chart_settings import ChartSettings
from effectwidget.models.model_set import ModelSet
from effectwidget.progress import is_internal
from effectwidget.text import word
from effectwidget.widget.settings import Settings

_LINE = 88


def source_expression(source: object) -> str:
    """Find what the caller calls the model, so that the code runs where it is pasted."""
    frame: Any = sys._getframe()
    while frame.f_back and is_internal(frame):
        frame = frame.f_back
    scope = {**frame.f_globals, **frame.f_locals}

    def name_of(wanted: object) -> str | None:
        names = (n for n, value in scope.items() if value is wanted and isinstance(n, str))
        usable = (n for n in names if n.isidentifier() and not keyword.iskeyword(n))
        return next((n for n in usable if not n.startswith("_")), None)

    if name := name_of(source):
        return name
    if not isinstance(source, Mapping):
        return "model" if hasattr(source, "predictors") else "fit"
    parts = {str(label): name_of(fit) for label, fit in source.items()}
    if not all(parts.values()):
        return "models"
    return "{" + ", ".join(f"{label!r}: {name}" for label, name in parts.items()) + "}"


def literal(value: Any) -> str:
    """Write a value as Python. A level with no literal of its own goes by its text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    if type(value) is float and math.isfinite(value):
        return repr(int(value) if value.is_integer() and abs(value) < 1e15 else value)
    return repr(value if type(value) in (bool, int, str) else word(value))


def _named(given: Mapping[str, Any]) -> list[str]:
    return [f"{name}={literal(value)}" for name, value in given.items()]


def _call(start: str, arguments: list[str]) -> str:
    line = f"{start}({', '.join(arguments)})"
    return (
        line
        if len(line) <= _LINE
        else start + "(\n" + "".join(f"    {a},\n" for a in arguments) + ")"
    )


def model_argument(source: str, model_set: ModelSet) -> str:
    """Write the model, with its columns read alone if a call has named a tied one."""
    if not model_set.why_untied:
        return source
    if model_set.named:
        return f"{{name: ew.as_model(fit, derived=False) for name, fit in {source}.items()}}"
    return f"ew.as_model({source}, derived=False)"


def grid_arguments(prepared: PreparedGrid, given: Collection[str]) -> list[str]:
    """Write `at`, if any of the predictors `given` values are focal."""
    grid = prepared.grid
    at = {name: grid.shown(i) for i, name in enumerate(grid.names) if name in given}
    return _named({"at": at} if at else {})


def chart_arguments(
    chart_settings: ChartSettings, names: Collection[str] | None = None
) -> list[str]:
    """Write the chart options that are not at their defaults: all, or those among `names`."""
    chosen = (own for own in fields(chart_settings) if names is None or own.name in names)
    values = ((own, getattr(chart_settings, own.name)) for own in chosen)
    return _named({own.name: value for own, value in values if value != own.default})


def quantity_step(prepared: PreparedGrid) -> str | None:
    """Write the call that takes an effect to these differences or slopes, if they are either."""
    last = prepared.grid.predictors[-1]
    if isinstance(last, Pairs):
        reference = prepared.source.grid.shown(len(prepared.grid.axes) - 1)[0]
        return f"differences({literal(last.name)}, reference={literal(reference)})"
    return f"slopes({literal(prepared.slope.name)})" if prepared.slope else None


def _shared_arguments(held_values: HeldValues, level: float) -> dict[str, Any]:
    return {
        "typical": (held_values.typical, "mean"),
        "factors": (held_values.factors, "proportional"),
        "level": (level, 0.95),
    }


def _unless_usual(given: Mapping[str, Any]) -> list[str]:
    return _named({name: value for name, (value, usual) in given.items() if value != usual})


def _script(*lines: str) -> str:
    return "\n".join(["import effectwidget as ew", "", *lines, "chart"])


def reproduce_what_if(
    source: str, model_set: ModelSet, held_values: HeldValues, settings: Settings
) -> str:
    given: dict[str, Any] = {"held": (settings.all_held, {}), "versus": (settings.pinned, None)}
    arguments = _unless_usual(given | _shared_arguments(held_values, settings.level))
    scale = literal(settings.scale)
    return _script(
        _call("what_if = ew.what_if", [model_argument(source, model_set), *arguments]),
        f"table = what_if.table({scale})",
        f"chart = what_if.chart({scale})",
    )


def reproduce(
    source: str,
    calculation: Calculation,
    at: Collection[str],
    settings: Settings,
    chart_settings: ChartSettings,
    step: str | None,
) -> str:
    """Write the script. js/code.ts is its twin, for pages with no kernel."""
    prepared, held_values = calculation.prepared, calculation.prepared.held_values
    given: dict[str, Any] = {
        "held": (held_values.check(calculation.held), {}),
        **_shared_arguments(held_values, settings.level),
        "over": (settings.over, "typical"),
        "bands": (settings.bands, "pointwise"),
        "baseline": (prepared.baseline, None),
    }
    positional = [model_argument(source, prepared.model_set), literal(settings.focal)]
    positional += grid_arguments(prepared, at)
    scale, shown = literal(settings.scale), settings.quantity if step else "effect"
    return _script(
        _call("effect = ew.effect", [*positional, *_unless_usual(given)]),
        *([f"{shown} = effect.{step}"] if step else []),
        f"table = {shown}.table({scale})",
        _call(
            f"chart = {shown}.chart",
            [scale, literal(settings.style), *chart_arguments(chart_settings)],
        ),
    )
