"""Turn a formula as people write it, with any header in backquotes, into one that engines read."""

import re
from collections.abc import Iterator

import pandas as pd

from effectwidget.design.formulas import (
    QUOTED,
    callers_variables,
    cut_at,
    inside_brackets,
    is_bare,
    masked,
    quoted,
    split_outside_brackets,
    without_frames,
)
from effectwidget.errors import FormulaError, unknown_column

_DOTTED = r"(?<![\w.])[^\W\d]\w*(?:\.\w*)+"


def with_text_headers(formula: object, frame: pd.DataFrame) -> pd.DataFrame:
    """Let a backquoted header that is not text, such as the number 2020, be found by its text."""
    if not isinstance(formula, str) or "`" not in formula:
        return frame
    headers = [h for h in frame.columns.drop_duplicates(keep=False) if f"`{h}`" in formula]
    added = [frame[h].rename(str(h)) for h in headers if str(h) not in frame]
    if not added:
        return frame
    widened = frame.copy(deep=False)
    for column in added:
        widened[column.name] = column.array
    return widened


def split_formula(formula: object, frame: pd.DataFrame) -> tuple[str, str]:
    """Return a formula's two sides, with R's dotted and backquoted columns put in ``Q``."""
    sides = [formula] if not isinstance(formula, str) else _sides(formula, frame)
    if len(sides) != 2 or not sides[1]:
        raise FormulaError(f"formula: {formula!r} is not of the form 'y ~ x + z'.")
    left, right = (" ".join(str(side).splitlines()) for side in sides)

    if re.search(r"(^|\+)\s*\([^()]*\|[^()]*\)", re.sub(QUOTED, "", right)):
        raise FormulaError(
            "formula: terms such as (1 | group) are not read here. Pass the result of "
            "mixedlm.lmer(formula, data) or mixedlm.glmer(formula, data, family=...). Or with "
            "model = bambi.Model(formula, data, family=...), use ew.as_model(model, "
            "draws=model.fit())."
        )

    if absent := [text[1:-1] for text in re.findall(QUOTED, right) if text.startswith("`")]:
        raise unknown_column("formula", absent[0], frame.columns)

    def quote(token: re.Match[str]) -> str:
        if token[0] == "^":
            raise FormulaError("formula: ^ is not a power in Python. Write I(x**2) or (a + b)**2.")
        return quoted(token[0]) if not token[1] and token[0] in frame else token[0]

    def read(side: str) -> str:
        return _from_data(re.sub(rf"{QUOTED}|\^|{_DOTTED}", quote, side), frame)

    return left if left in frame else read(left), read(right)


def _sides(formula: str, frame: pd.DataFrame) -> list[str]:
    # A header may hold anything, even ~ or a backquote, so these are found by name and first.
    backquoted = {f"`{h}`": h for h in frame.columns if isinstance(h, str) and f"`{h}`" in formula}
    pattern = "|".join([*map(re.escape, sorted(backquoted, key=len, reverse=True)), QUOTED])
    code = re.sub(
        pattern, lambda m: quoted(backquoted[m[0]]) if m[0] in backquoted else m[0], formula
    )
    return split_outside_brackets(code, "~")


def _from_data(side: str, frame: pd.DataFrame) -> str:
    """Write ``df['x']`` as ``x``, wherever that is the very column that the data has."""

    def factor(text: str) -> str:
        if (inner := inside_brackets(text)) is not None:
            return text.replace(inner, _from_data(inner, frame))
        code, taken = without_frames(text, frame)
        frames = callers_variables(taken)
        same = (
            isinstance(found := frames.get(variable), pd.DataFrame)
            and name in found
            and found[name].equals(frame[name])
            for variable, names in taken.items()
            for name in names
        )
        return code if all(same) else text

    return "".join(map(factor, cut_at(side, r"\s*[-+*/:]\s*")))


def backquote_advice(formula: object, frame: pd.DataFrame, failed: bool = True) -> str | None:
    """Name the headers that a formula holds with no quotes, and cannot read so.

    Unless it `failed`, only ``a-b`` and ``a/b`` are in doubt: they may be read as two terms.
    """
    if not isinstance(formula, str):
        return None
    mended, first = formula, ""
    for name, pattern in _awkward_headers(formula, frame):
        if not failed and not (re.search(r"[-/]", masked(name)) and name in masked(formula)):
            continue
        whole = rf"(?<![\w.`'\"]){pattern}(?![\w.`'\"])"
        pieces = re.split(f"({whole})|{QUOTED}", mended)
        # split gives three entries to a match: the text before it, a header, a quotation.
        if any(pieces[1::3]):
            pieces[1::3] = [found and f"`{name}`" for found in pieces[1::3]]
            mended, first = "".join(filter(None, pieces)), first or name
    if not first:
        return None
    return f"the column {first!r} needs backquotes to be read as one name. Write {mended!r}."


def _awkward_headers(formula: str, frame: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """List headers that need quotes, longest first, with a pattern that allows any spacing."""
    left = formula.partition("~")[0].strip()
    for name in sorted(map(str, frame.columns), key=len, reverse=True):
        words = name.split()
        if not words or words[0] not in formula or is_bare(name) or re.fullmatch(_DOTTED, name):
            continue
        # 0 and 1 stand for the intercept, and a whole left side is read with no quotes.
        is_read = name in ("0", "1") or (name == left and name in frame)
        has_tidy_twin = name != name.strip() and name.strip() in frame
        # The 2 in poly(x, 2) is a number, whatever the headers are.
        is_number = name.isdigit() and not re.search(rf"(?:^|[~+(])\s*{name}\b", formula)
        if not (is_read or has_tidy_twin or is_number):
            yield name, r"\s+".join(map(re.escape, words))
