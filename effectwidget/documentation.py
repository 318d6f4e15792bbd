"""Document each argument in place, from text that is written once.

`documented` lists every argument under Parameters, in the order of the signature. A docstring
writes out only those that are its alone, or that mean something else there.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar, get_args, get_origin

F = TypeVar("F", bound=Callable[..., Any])

Typical: TypeAlias = Literal["mean", "median"]
Factors: TypeAlias = Literal["proportional", "equal"]
Over: TypeAlias = Literal["typical", "sample"]
Groups: TypeAlias = Literal["typical", "population"]
Bands: TypeAlias = Literal["pointwise", "simultaneous", "prediction"]
Adjust: TypeAlias = Literal["none", "holm", "tukey"]
Per: TypeAlias = Literal["unit", "sd"]
Interval: TypeAlias = Literal["wald", "profile"]
EffectsOver: TypeAlias = Literal["sample", "typical", "subgroup"]
Style: TypeAlias = Literal["lines", "panels", "stacked", "heatmap"]
ScaleName: TypeAlias = Literal[
    "response",
    "probability",
    "logit",
    "latent",
    "link",
    "odds",
    "cumulative",
    "mean",
    "dichotomies",
    "original",
    "count",
    "inflation",
    "zero",
    "positive",
    "rate",
    "rate_per_1000",
]


class Argument(NamedTuple):
    """What a docstring says of an argument. With no `kind`, its `Literal`'s choices are listed."""

    kind: str
    text: str


ONE_MODEL = {"model": Argument("statsmodels result or Model", "The model.")}
SHARED = {
    "model": Argument(
        "statsmodels result, Model, or dict of them by name", "The model, or several side by side."
    ),
    "at": Argument("dict", 'Values for focal predictors, such as ``{"age": [20, 40]}``.'),
    "held": Argument(
        "dict",
        'Values for other predictors: a number, a level, a mix such as ``{"north": 0.7, "south": '
        '0.3}``, ``"proportional"`` or ``"equal"``. Those left out are at their typical values.',
    ),
    "typical": Argument("", "Where numbers are held, unless `held` says otherwise."),
    "factors": Argument("", "How a factor's levels are mixed, unless `held` says otherwise."),
    "level": Argument("float", "The confidence level."),
    "over": Argument("", "Predict at typical values, or average the predictions over the sample."),
    "groups": Argument(
        "",
        "For a mixed model's groups that are not held: effects of 0 (or each row's own, over the "
        "sample), or the average over the population that the groups came from.",
    ),
    "bands": Argument(
        "",
        "Whether each interval holds by itself, or all hold at once; or, with normal errors, "
        "intervals for where one new case will fall.",
    ),
    "adjust": Argument(
        "",
        "Allow for the number of comparisons at each point and outcome, in limits and p-values. "
        "Holm's method takes Bonferroni's limits. Tukey's is for all pairs, with no `reference`.",
    ),
    "baseline": Argument(
        "category", "The outcome against which a multinomial model's link scale is taken."
    ),
    "scale": Argument(
        "str",
        '"probability" (or "response", the default), "logit", "latent", "link" or "odds". Ordinal '
        'models also have "cumulative" and "mean" (the expected score, from 1), nested ones '
        '"dichotomies", counts in parts "count", "zero", "positive" and "inflation", a model '
        'with an exposure "rate" and "rate_per_1000", and a response such as ``np.log(y)`` has '
        '"original".',
    ),
    "style": Argument(
        "",
        "Outcomes as coloured lines, as panels, or stacked; by default, lines for up to six. A "
        "heatmap shows the surface over two numeric focal predictors.",
    ),
    "path": Argument(
        "str or path",
        "Its extension chooses the format: .svg, .png, .pdf, .json (Vega-Lite) or .html for the "
        "chart, and .csv, .tex (booktabs) or .md for the table.",
    ),
}
_SECTION = re.compile(r"^(?=[A-Z][\w ]+\n-+$)", re.MULTILINE)
_HEADING = "Parameters\n----------\n"


def documented(*more: Mapping[str, Argument]) -> Callable[[F], F]:
    """Complete a function's Parameters from `SHARED`, and from any `more` text."""
    known = {name: argument for texts in (SHARED, *more) for name, argument in texts.items()}

    def complete(function: F) -> F:
        if function.__doc__ is None:  # under python -OO
            return function
        summary, *sections = _SECTION.split(inspect.cleandoc(function.__doc__) + "\n")
        written = sections.pop(0) if sections and sections[0].startswith(_HEADING) else ""
        entries = re.findall(r"^((\w+) :.*\n(?: +.*\n)+)", written, re.MULTILINE)
        by_name = {name: entry for entry, name in entries}
        listed = (
            by_name.get(name) or _entry(parameter, known[name])
            for name, parameter in inspect.signature(function).parameters.items()
            if name != "self"
        )
        parts = [summary, _HEADING + "".join(listed), *sections]
        function.__doc__ = "\n\n".join(part.strip() for part in parts)
        return function

    return complete


def choices_of(annotation: Any) -> tuple[Any, ...]:
    """List the values of a `Literal`, which may be one side of a union."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for part in get_args(annotation) for choice in choices_of(part))


def _entry(parameter: inspect.Parameter, argument: Argument) -> str:
    choices = ", ".join(f'"{choice}"' for choice in choices_of(parameter.annotation))
    default = parameter.default
    need = "" if default is parameter.empty else f", default {default!r}".replace("'", '"')
    need = ", optional" if default is None or default == () else need
    text = textwrap.fill(argument.text, 80, initial_indent="    ", subsequent_indent="    ")
    return f"{parameter.name} : {argument.kind or f'{{{choices}}}'}{need}\n{text}\n"
