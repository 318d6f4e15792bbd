"""Chart options as arguments: in signatures and docstrings, checked, and refused with a reason."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from effectwidget.charts.figure import Figure
from effectwidget.documentation import Argument, documented
from effectwidget.errors import EffectError, unknown, warn
from effectwidget.options.chart_settings import CHART_OPTIONS, WHAT_IF_OPTIONS, ChartSettings
from effectwidget.options.declaring import Refusals, unused

F = TypeVar("F", bound=Callable[..., Any])

NOT_IN_WHAT_IF = "What if shows one case along every predictor, and has no place for it."
NOT_IN_LESSONS = "Explain follows one case along one predictor, and has no place for it."
NOT_IN_SUMMARIES = "A summary's chart has no place for it."
NOT_USED = "{} is not used here. {}"
_SPELLINGS = {"color": "colour"}


def on_screen(names: Iterable[str] = CHART_OPTIONS) -> list[str]:
    """Leave out the options that only a file has."""
    return [name for name in names if not CHART_OPTIONS[name].of_files]


def with_chart_options(
    names: Collection[str] = CHART_OPTIONS, *more: Mapping[str, Argument]
) -> Callable[[F], F]:
    """Show these options in the place of ``**options``, in a signature and its docstring."""
    chosen = [CHART_OPTIONS[name] for name in names]
    texts = {
        each.name: Argument(each.kind or "bool" * (True in each.choices), each.text)
        for each in chosen
    }

    def spell_out(function: F) -> F:
        signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        *named, _ = signature.parameters.values()
        named += [
            inspect.Parameter(each.name, keyword, default=each.default, annotation=each.annotation)
            for each in chosen
        ]
        function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
        return documented(texts, *more)(function)

    return spell_out


def read_chart_settings(
    given: Mapping[str, Any],
    beside: Iterable[str] = (),
    taken: Collection[str] = CHART_OPTIONS,
    why_not: str = "",
) -> ChartSettings:
    """Check the options that can be checked without a model. `beside` lists the other arguments."""
    for other, name in _SPELLINGS.items():
        if other in given and name in given:
            raise EffectError(f"{other}: it is another spelling of {name}. Give only one.")
    named = {_SPELLINGS.get(name, name): value for name, value in given.items()}
    for name in named.keys() - CHART_OPTIONS:
        raise unknown("argument", name, "one that this takes", "They", [*beside, *taken])
    found = ChartSettings(**{name: CHART_OPTIONS[name].read(v) for name, v in named.items()})
    if found.y_scale == "log" and found.y_range and found.y_range[0] <= 0:
        raise EffectError("y_range: a log axis needs both ends above 0.")
    if found.size and (found.width or found.height):
        raise EffectError("size: it sets the whole figure, so leave out width and height.")
    of_files = "It shapes a file, so give it to .save()."
    others = (each for name, each in CHART_OPTIONS.items() if name not in taken)
    refuse_unused(found, {each.name: of_files if each.of_files else why_not for each in others})
    return found


def refusals_of(figure: Figure, style: str, only_errors: bool = False) -> dict[str, str]:
    """Give the reason for each option that has no place in this kind of chart."""
    return {
        name: obstacle.reason
        for name, each in CHART_OPTIONS.items()
        for obstacle in reversed(each.obstacles)
        if (obstacle.is_an_error or not only_errors) and obstacle.arises(figure, style)
    }


def what_if_refusals(figure: Figure) -> dict[str, str]:
    return {n: why for n, why in refusals_of(figure, "lines").items() if n in WHAT_IF_OPTIONS}


def refuse_unused(chosen: ChartSettings, refusals: Refusals) -> None:
    for name, reason in unused(CHART_OPTIONS, chosen, refusals).items():
        raise EffectError(f"{name}: {reason} Leave it out, or change the view.")


def warn_of_unused(reasons: Mapping[str, str]) -> None:
    for name, reason in reasons.items():
        warn(NOT_USED.format(name, reason))
