"""Python that reproduces what an explorer shows."""

import keyword
import math
import sys
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from effectwidget.displays.look import Look
from effectwidget.models.lineup import Lineup
from effectwidget.text import word
from effectwidget.widget.session import Session
from effectwidget.widget.settings import Settings

_LINE = 88


def source_expression(source: object) -> str:
    """Find what the caller calls the model, so that the code runs where it is pasted."""
    frame: Any = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("effectwidget."):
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


def _call(start: str, positional: list[str], named: Mapping[str, Any]) -> str:
    arguments = [*positional, *(f"{name}={literal(value)}" for name, value in named.items())]
    line = f"{start}({', '.join(arguments)})"
    return (
        line
        if len(line) <= _LINE
        else start + "(\n" + "".join(f"    {a},\n" for a in arguments) + ")"
    )


def _untied(source: str, lineup: Lineup) -> str:
    if lineup.named:
        return f"{{name: ew.as_model(fit, derived=False) for name, fit in {source}.items()}}"
    return f"ew.as_model({source}, derived=False)"


def reproduce(source: str, session: Session, settings: Settings, look: Look) -> str:
    effect, holder = session.effect(settings), session.holder
    grid = effect._study.grid
    given: dict[str, Any] = {
        "at": ({n: grid.shown(i) for i, n in enumerate(grid.names) if n in session.at}, {}),
        "held": (effect.held, {}),
        "typical": (holder.typical, "mean"),
        "factors": (holder.factors, "proportional"),
        "level": (settings.level, 0.95),
        "over": (settings.over, "typical"),
        "bands": (settings.bands, "pointwise"),
        "baseline": (effect._study.baseline, None),
    }
    arguments = {name: value for name, (value, default) in given.items() if value != default}
    options = {
        f.name: getattr(look, f.name) for f in fields(look) if getattr(look, f.name) != f.default
    }
    scale = literal(settings.scale)
    source = _untied(source, session.lineup) if session.lineup.untied_on_request else source
    return "\n".join(
        [
            "import effectwidget as ew",
            "",
            _call("effect = ew.effect", [source, literal(settings.focal)], arguments),
            f"table = effect.table({scale})",
            _call("chart = effect.chart", [scale, literal(settings.style)], options),
            "chart",
        ]
    )
