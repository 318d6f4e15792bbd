"""Other spellings of a model-matrix column's name, chiefly R's."""

import itertools
import re
from collections.abc import Iterable

import pandas as pd

from effectwidget.design.columns import Column
from effectwidget.design.formulas import columns_named, split_outside_brackets
from effectwidget.errors import EffectError

# The columns of polynomial contrasts, as patsy and R name them. Both go on with ^4.
_POLYNOMIALS = {".Linear": ".L", ".Quadratic": ".Q", ".Cubic": ".C"}


def simplified(name: str) -> str:
    """Remove what R and Python write differently, but mean alike."""
    name = re.sub(r"""\bQ\((["'])(.*?)\1\)""", r"\2", name)
    name = re.sub(
        r"\b(?:C|ordered|(?:as\.)?factor)\(([^(),]*)(?:,(?:[^()]|\([^()]*\))*)?\)", r"\1", name
    )
    name = re.sub(r"\bdays_since_1970\(([^()]*)\)", r"\1", name)
    name = re.sub(r"\b(?:np\.|ew\.|splines::)|[`\s]", "", name).replace("**", "^")
    return (
        name.replace("TRUE", "True").replace("FALSE", "False").replace("(Intercept)", "Intercept")
    )


def spellings(column: Column) -> set[str]:
    """List a column's simplified names: ours and R's, with an interaction in any order."""
    texts = split_outside_brackets(column.name, ":")
    if len(texts) != len(column.parts):
        return {simplified(column.name)}
    in_r = []
    for text, (piece, position) in zip(texts, column.parts, strict=True):
        suffix = text.removeprefix(piece.code)
        if piece.categories is None:
            in_r.append(piece.code + (str(position + 1) if suffix else ""))
        else:
            level = suffix[1:-1].removeprefix("T.") if suffix.startswith("[") else suffix
            in_r.append(piece.code + _POLYNOMIALS.get(level, level))
    orders = (order for parts in (texts, in_r) for order in itertools.permutations(parts))
    return {simplified(":".join(order)) for order in orders}


def with_polynomial_contrasts(right: str, names: Iterable[object], frame: pd.DataFrame) -> str:
    """Code as R does the ordered factors for which there are names such as ``grade.L``."""
    parts = {part.replace("`", "") for name in names for part in str(name).split(":")}
    for name in columns_named(right, frame):
        if parts.isdisjoint(f"{spelling}.L" for spelling in (name, f"ordered({name})")):
            continue
        if frame[name].dtype.kind not in "biuf" and frame[name].dtype != "category":
            raise EffectError(
                f"params: {name}.L is a trend over the levels of {name!r}, but the data does not "
                "say how they are ordered. Make the column an ordered Categorical."
            )
        column = "|".join(map(re.escape, (name, f"Q({name!r})", f'Q("{name}")')))
        written = rf"(?:C|ordered)\(({column})\)|(?<!C\()(?<![\w.'\"])({column})(?![\w.('\"])"
        right = re.sub(written, lambda found: f"C({found[1] or found[2]}, Poly)", right)
    return right
