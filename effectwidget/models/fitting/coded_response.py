"""Decide what kind of model a response asks for, and code it for that kind."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.design.formulas import column_of
from effectwidget.design.frames import plain_value, sorted_codes
from effectwidget.documentation import Argument, choices_of
from effectwidget.errors import EffectError, FormulaError, choose, unknown
from effectwidget.families import links
from effectwidget.families.family import Family, Response
from effectwidget.families.laws import LAWS
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.nested import Nested
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import POISSON, Binary, LinearProbability, Single
from effectwidget.models.checks.loaded_columns import making_missing
from effectwidget.models.checks.number_text import means_no_answer
from effectwidget.models.fitting.complete_cases import CompleteCases, check_counts
from effectwidget.models.reading.options import distinct_values
from effectwidget.models.reading.responses import numeric_response, shares_of
from effectwidget.text import listing, with_article

_MOST_CATEGORIES = 50
KindFromCoefficients: TypeAlias = Literal["linear", "binary", "count", "multinomial", "ordinal"]
Kind: TypeAlias = Literal[KindFromCoefficients, "nested"]
Link: TypeAlias = Literal[
    "logit", "probit", "cloglog", "loglog", "identity", "log", "sqrt", "inverse"
]
FITTING_TEXT = {
    "formula": Argument(
        "str",
        'Such as ``"vote ~ poly(age, 2) * sex"``. The response may be text, boolean or '
        'categorical, or one column of counts for each category, as in ``"yes + no ~ x"``.',
    ),
    "link": Argument("", "The first four are for categories, and the rest where the kind allows."),
}
# Each kind's links, the default first.
LINKS = {
    "linear": ("identity", "log", "inverse"),
    "binary": (*LAWS, "log", "identity"),
    "count": ("log", "identity", "sqrt"),
    "multinomial": ("logit",),
    "ordinal": tuple(LAWS),
    "nested": tuple(LAWS),
}
_STEPS = {name: links.cdf(law) for name, law in LAWS.items()} | {
    "identity": links.IDENTITY,
    "log": links.EXP,
    "inverse": links.power(-1),
    "sqrt": links.power(0.5),
}
_DICHOTOMIES = 'nested pairs such as ("a", ("b", "c")), or "continuation"'


@dataclass(frozen=True, eq=False)
class CodedResponse:
    """A response, coded as in `Sample.y`, and the rows that it belongs to."""

    table: CompleteCases
    kind: str
    response: Response
    y: Array | None
    trials: Floats | None = None  # when `y` is a share of these, from two columns of counts

    @property
    def cases(self) -> Floats | None:
        counts = self.table.counts
        if counts is None or self.trials is None:
            return self.trials if counts is None else counts
        return counts * self.trials


def make_family(kind: str, link: object, categories: Any, dichotomies: Any = None) -> Family:
    link = LINKS[kind][0] if link is None else link
    if not isinstance(link, str) or link not in LINKS[kind]:
        what = f"a link of {with_article(kind)} model"
        raise unknown("link", link, what, "Its links", LINKS[kind])
    match kind:
        case "linear" if categories:
            if link != "identity":
                raise EffectError(f'link: for two categories, {link!r} needs kind="binary".')
            return LinearProbability()
        case "linear":
            return Single(kind, _STEPS[link])
        case "count":
            return Single(kind, _STEPS[link], POISSON)
        case "binary":
            return Binary(_STEPS[link])
        case "multinomial":
            return Multinomial(len(categories))
        case "ordinal":
            return Ordinal(len(categories), LAWS[link])
    return Nested(_dichotomy_sides(dichotomies, categories), LAWS[link])


def read_target(
    table: CompleteCases,
    kind: str | None,
    order: Any,
    continuation: bool = False,
    argument: str = "order",
) -> CodedResponse:
    """Code the response. `continuation` ratios, like an ordinal model, depend on its order.

    `argument` is the caller's name for `order`.
    """
    kind = kind if kind is None else choose("kind", kind, choices_of(Kind))
    order = order if order is None else distinct_values("order", order)
    if len(table.responses) > 1:
        return _from_counts(table, kind, order)
    ((code, values),) = table.responses.items()
    name = column_of(code, table.data) or code
    # C(y) asks for categories, as order= does.
    inferred = kind is None and order is None and not code.startswith("C(")
    kind = kind or _infer_kind(name, values, order)
    if kind == "linear" and values.dtype.kind not in "biuf" and values.nunique() == 2:
        return replace(read_target(table, "binary", order), kind=kind)
    if kind in ("linear", "count"):
        if order is not None:
            raise EffectError(f"order: {with_article(kind)} model has no categories. Leave it out.")
        y = _numbers(name, values, kind)
        return CodedResponse(table, kind, numeric_response(code, y, table.data, table.rows), y)
    fractions = values.dtype.kind == "f" and values.between(0, 1).all() and (values % 1).any()
    if kind == "binary" and fractions and order is None:
        response = Response(name, name, shares_of(name))
        return CodedResponse(table, kind, response, values.to_numpy(float))
    codes, found = sorted_codes(values)
    seen = tuple(plain_value(value) for value in found)
    in_order = values.dtype.kind in "biuf" or getattr(values.dtype, "ordered", False)
    if (kind == "ordinal" or continuation) and order is None and not in_order:
        raise EffectError(
            f"{argument}: {name!r} does not say how its categories ({listing(seen)}) are ordered",
            f"Pass {argument}=[lowest, ..., highest], or make it an ordered Categorical.",
            about=name,
        )
    categories = _ordered(name, kind, seen, order, table.data)
    y = np.array([categories.index(value) for value in seen])[codes]
    response = Response(name, name, categories, kind_inferred=inferred)
    return CodedResponse(table, kind, response, y * 1.0 if kind == "binary" else y)


def _infer_kind(name: str, values: pd.Series, order: Any) -> str:
    if values.nunique() <= 2:
        return "binary"
    if order is not None or getattr(values.dtype, "ordered", False):
        return "ordinal"
    if values.dtype.kind not in "iuf":
        return "multinomial"
    if (values % 1).any() or (values.min() < 0 and values.nunique() > _MOST_CATEGORIES):
        return "linear"
    raise EffectError(
        f"kind: {name!r} holds whole numbers, which could be measurements, counts or codes",
        'Say which with kind="linear", "count", "ordinal" or "multinomial".',
        about=name,
    )


def _numbers(name: str, values: pd.Series, kind: str) -> Floats:
    if values.dtype.kind not in "biuf" or (kind == "count" and values.min() < 0):
        needs = "numbers that are not negative" if kind == "count" else "numbers"
        raise EffectError(
            f"kind: {with_article(kind)} model needs {needs}, unlike {name!r}",
            "Choose another.",
            about=name,
        )
    return np.asarray(values.to_numpy(float))


def _ordered(
    name: str, kind: str, seen: tuple[Hashable, ...], order: Any, frame: pd.DataFrame
) -> tuple[Hashable, ...]:
    """Put the categories that occur in order, and check that there are as many as `kind` takes."""
    left_out = [] if order is None else [value for value in seen if value not in order]
    omission = f"The order of the categories leaves out {listing(map(repr, left_out))}"
    every = f"every category of {name!r}: {listing(seen)}."
    # With fewer than two of them listed, the order is misspelt, and nothing should be dropped.
    if left_out and name in frame and len(seen) - len(left_out) >= 2:
        dropping = f"To drop those rows, make them missing: {making_missing(frame, name, left_out)}"
        raise EffectError(omission, f"{dropping}. Or list {every}", about=name)
    most = 2 if kind == "binary" else _MOST_CATEGORIES
    if not 2 <= len(seen) <= most:
        takes = "2 categories" if most == 2 else f"2 to {most} categories"
        unanswered = [value for value in seen if means_no_answer(value)]
        remedy = "Choose another kind or response."
        if unanswered and len(seen) - len(unanswered) == most and name in frame:
            remedy = f"Make the non-answers missing: {making_missing(frame, name, unanswered)}."
        raise EffectError(
            f"kind: {with_article(kind)} model takes {takes}, but {name!r} has {len(seen):,} "
            f"in the complete rows ({listing(seen, 8)})",
            remedy,
            about=name,
        )
    if left_out:
        raise EffectError(omission, f"List {every}", about=name)
    return seen if order is None else tuple(sorted(seen, key=order.index))


def _from_counts(table: CompleteCases, kind: str | None, order: Any) -> CodedResponse:
    """Read one column of counts for each category. Of two, the first counts the events."""
    names = tuple(column_of(code, table.data) or code for code in table.responses)
    cells = np.column_stack(
        [check_counts("formula", code, column) for code, column in table.responses.items()]
    )
    several = "ordinal" if order else "multinomial"
    kind = kind or ("binary" if len(names) == 2 else several)
    if kind in ("linear", "count"):
        raise FormulaError(
            f"formula: {table.left!r} is read as counts of categories, which {with_article(kind)} "
            f"model does not have. For their sum, write I({table.left})."
        )
    seen = names[::-1] if kind == "binary" else names
    categories = _ordered(table.left, kind, seen, order, table.data)
    cells = cells[:, [names.index(str(category)) for category in categories]]
    if kind == "binary":
        rows, event = np.flatnonzero(cells.sum(axis=1)), str(categories[1])
        trials = cells[rows].sum(axis=1)
        response = Response(event, event, categories)
        return CodedResponse(table.pick(rows), kind, response, cells[rows, 1] / trials, trials)
    rows, y = np.nonzero(cells)
    table = table.pick(rows)
    table = replace(table, counts=cells[rows, y] * (1 if table.counts is None else table.counts))
    return CodedResponse(table, kind, Response("outcome", "outcome", categories), y)


def _dichotomy_sides(tree: Any, categories: Sequence[Hashable]) -> Floats:
    """Return the `sides` of a `Nested` family, outermost first. A pair's second is its event."""
    if isinstance(tree, str) and tree == "continuation":
        tree = categories[-1]
        for category in reversed(categories[:-1]):
            tree = (category, tree)
    if not isinstance(tree, tuple | list):
        raise EffectError(f"dichotomies: a nested model needs {_DICHOTOMIES}, not {tree!r}.")
    columns: list[Floats] = []

    def members(node: Any) -> list[int]:
        if not isinstance(node, tuple | list):
            if not isinstance(node, Hashable) or node not in categories:
                raise unknown("dichotomies", node, "an outcome", "The outcomes", categories)
            return [categories.index(node)]
        if len(node) != 2:
            raise EffectError(f"dichotomies: {node!r} is not a pair. Write {_DICHOTOMIES}.")
        columns.append(sides := np.zeros(len(categories)))
        other, event = members(node[0]), members(node[1])
        sides[other], sides[event] = -1, 1
        return other + event

    if sorted(members(tree)) != list(range(len(categories))):
        raise EffectError(f"dichotomies: {tree!r} must name each of {listing(categories)} once.")
    return np.column_stack(columns)
