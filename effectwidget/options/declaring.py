"""How an option is declared: its default, its check, its description and where it applies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, TypeAlias, get_args

from effectwidget.charts.figure import Figure
from effectwidget.documentation import choices_of
from effectwidget.errors import choose

Check: TypeAlias = Callable[[str, Any], Any]  # takes the option's name and value; gives the value
# Why options do not apply to a view. A key is a name, or "name=value" for just one of its values.
Refusals: TypeAlias = Mapping[str, str]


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
    in_summaries: bool = False
    of_files: bool = False  # it shapes a saved figure, and not a chart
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
