"""How an option is declared: its default, its check, its description and where it applies."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np

from effectwidget.charts.figure import Figure
from effectwidget.documentation import choices_of
from effectwidget.errors import EffectError, choose

Check: TypeAlias = Callable[[str, Any], Any]  # takes the option's name and value; gives the value
# Why options do not apply to a view. A key is a name, or "name=value" for just one of its values.
Refusals: TypeAlias = Mapping[str, str]

_SMALLEST, _LARGEST = 40, 5000  # px


class Obstacle(NamedTuple):
    """A kind of chart in which an option has no place."""

    arises: Callable[[Figure, str], bool]  # given the figure and its style
    reason: str
    is_an_error: bool = False  # otherwise the chart is drawn without the option, and a warning


@dataclass(frozen=True)
class Option:
    """One option. `declared` fills in its name, and its default and type, from its field."""

    text: str
    kind: str = ""  # its type, for a docstring; a flag and a `Literal` need none
    check: Check | None = None  # nor do they need this
    obstacles: tuple[Obstacle, ...] = ()
    in_what_if: bool = False
    # Whether the browser applies it to the chart that it has. Any other needs a new specification.
    is_live: bool = False
    name: str = ""
    default: Any = None
    annotation: Any = None

    @property
    def choices(self) -> tuple[Any, ...]:
        is_flag = bool in (self.annotation, *get_args(self.annotation))
        return (True, False) if is_flag else choices_of(self.annotation)

    def read(self, value: Any) -> Any:
        if value is None:
            return self.default
        return (
            self.check(self.name, value) if self.check else choose(self.name, value, self.choices)
        )

    def asks_for_something(self, value: Any) -> bool:
        """Tell a request from the default, and from False, which any chart can grant."""
        return value is not False and bool(value != self.default)

    def why_not(self, value: Any, refusals: Refusals) -> str | None:
        return refusals.get(self.name) or refusals.get(f"{self.name}={value}")


def option(
    default: Any, text: str, kind: str = "", check: Check | None = None, **where: Any
) -> Any:
    """Declare a field of a dataclass as an option."""
    return field(default=default, metadata={"option": Option(text, kind, check, **where)})


def declared(settings: type) -> dict[str, Option]:
    """Gather the options of a dataclass."""
    return {
        f.name: replace(f.metadata["option"], name=f.name, default=f.default, annotation=f.type)
        for f in fields(settings)
        if "option" in f.metadata
    }


def unused(options: Mapping[str, Option], settings: object, refusals: Refusals) -> dict[str, str]:
    """Give the reason for each option that `settings` ask for, and that does not apply."""
    values = ((each, getattr(settings, name)) for name, each in options.items())
    asked = ((each, value) for each, value in values if each.asks_for_something(value))
    return {each.name: why for each, value in asked if (why := each.why_not(value, refusals))}


def as_text(name: str, value: Any) -> str:
    return str(value)


def as_texts(name: str, value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value if several else [value]))


def as_pixels(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not _SMALLEST <= float(value) <= _LARGEST:
        raise EffectError(f"{name}: {value!r} is not a size from {_SMALLEST} to {_LARGEST} pixels.")
    return float(value)


def as_ends(least: float, most: float, example: str) -> Check:
    def check(name: str, value: Any) -> tuple[float, float]:
        try:
            low, high = map(float, value)
        except (TypeError, ValueError):
            low = high = np.nan
        if not (least <= low < high <= most and np.isfinite(high - low)):
            raise EffectError(
                f"{name}: {value!r} is not a lower and a higher number, such as {example}."
            )
        return low, high

    return check


def as_place(name: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        raise EffectError(f"{name}: {value!r} is not a mapping. Write {name}={{'age': 30}}.")
    return value


def as_places(name: str, value: Any) -> Any:
    for place in listed(value):
        as_place(name, place)
    return value or None if isinstance(value, list | tuple) else value


def listed(places: Any) -> list[Any]:
    """Read one place or several, such as those of `error_at`."""
    if places is None:
        return []
    return list(places) if isinstance(places, list | tuple) else [places]
