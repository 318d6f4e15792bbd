"""Notice what loading a file did to a model's columns, and give the line of pandas that fixes it.

Nothing is converted here: only the user knows whether a column means what it seems to.
"""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Piece, evaluate_piece, pieces_of
from effectwidget.design.formulas import as_code, column_of, columns_named
from effectwidget.design.frames import FittedRows, plain_value
from effectwidget.design.predictors import Factor
from effectwidget.models.checks.missing_codes import find_missing_codes
from effectwidget.models.checks.number_text import (
    NumberText,
    may_be_numbers,
    means_no_answer,
    read_number_text,
)
from effectwidget.models.model import Model
from effectwidget.text import listing, number, spoken_list, word

_INVISIBLE = "[\u200b\ufeff]"
_MOST_RESPELT = 8  # a longer list of spellings is harder to read than the rule behind it
_MOST_LETTERS = 6  # more levels of a letter or two are codes, in which case may count


def column_notices(model: Model) -> tuple[str, ...]:
    """Warn of a response or predictors that seem to have been misread from a file."""
    frame = model.origin.frame
    pieces: dict[str, list[Piece]] = {}
    for piece in pieces_of(model.design.columns):
        for name in piece.reads:
            pieces.setdefault(name, []).append(piece)
    offsets = {name for c in model.design.columns if c.role == "offset" for name in c.reads}
    notices = [] if model.sample.y is None else [*_response_notices(model)]
    for name, predictor in model.design.read.items():
        if isinstance(predictor, Factor):
            notices += _factor_notices(model, predictor, pieces.get(name, []))
        elif predictor.date_type is None and name not in offsets:
            values, ends = model.sample.values[name], (predictor.low, predictor.high)
            written = " ".join(piece.code for piece in pieces.get(name, []))
            notices += _code_notices(frame, name, values, written, ends)
    for name, levels in _dummy_sets(model).items():
        as_text = _as_text(frame, name, levels, chosen=True)
        notices += [as_text] if as_text else _respelling(frame, name, dict.fromkeys(levels, 1))
    return tuple(dict.fromkeys(notices))


def find_number_text(frame: pd.DataFrame, name: str) -> NumberText | None:
    """Look for numbers read as text in a column that no model holds yet."""
    column = _column(frame, name)
    if column is None or column.dtype.kind not in "OU":
        return None
    # Even steps alone could keep landing on one row of a panel's cycle.
    some = pd.concat([column.iloc[:50], column.iloc[:: len(column) // 200 + 1]])
    return read_number_text(_levels(column), len(column)) if may_be_numbers(_levels(some)) else None


def column_fault(frame: pd.DataFrame, name: str) -> str | None:
    """Say what is wrong with a column over which a fit was refused, if anything is."""
    column = _column(frame, name)
    if column is None:
        return None
    if column.dtype.kind in "iuf":
        values = column.dropna().to_numpy(float)
        return next(_code_notices(frame, name, values), None)
    if found := find_number_text(frame, name):
        return number_text_notice(frame, name, found)
    counts = column.value_counts().to_dict() if _levels(column) else {}
    return next(_respelling(frame, name, counts), None)


def number_text_notice(frame: pd.DataFrame, name: str, found: NumberText) -> str:
    code = _code_for(frame, name)
    values = f"{code}.astype(object){found.steps}" if found.steps else code
    return (
        f"{name!r} holds numbers that were read as text, because {found.cause}. So each of its "
        f"{found.count:,} numbers counts as a category. Convert it and refit: "
        f'{code} = pd.to_numeric({values}, errors="coerce"). {found.outcome}'
    ).strip()


def asking_for_factor(name: str) -> str:
    return f"If they are categories, write C({as_code(name)})."


def making_missing(frame: pd.DataFrame, name: str, levels: Sequence[Hashable]) -> str:
    """Write the line that turns some levels into missing values."""
    code, column = _code_for(frame, name), _column(frame, name)
    # A Categorical's emptied levels would be columns in the next fit.
    is_categorical = column is not None and column.dtype == "category"
    tidying = ".cat.remove_unused_categories()" if is_categorical else ""
    return f"{code} = {code}.mask({code}.isin({list(levels)!r})){tidying}"


def _code_for(frame: pd.DataFrame, name: str) -> str:
    """Write a column as code, under its header in the user's frame, which may be a number."""
    header = next((header for header in frame.columns if str(header) == name), name)
    return f"data[{plain_value(header)!r}]".replace("[Timestamp(", "[pd.Timestamp(", 1)


def _column(frame: pd.DataFrame, name: str) -> pd.Series | None:
    column = frame.get(name)
    return column if isinstance(column, pd.Series) else None


def _levels(column: pd.Series) -> list[Hashable]:
    try:
        return [plain_value(level) for level in column.dropna().unique()]
    except TypeError:  # lists and the like
        return []


def _response_notices(model: Model) -> Iterator[str]:
    response, frame, y = model.response, model.origin.frame, np.asarray(model.sample.y)
    name, outcomes = response.name, response.categories
    sources = [] if name in frame else columns_named(name, frame)  # of np.log(y) and the like
    if any(isinstance(outcome, str) for outcome in outcomes):
        # Whoever chose a model of categories meant them to be so.
        if response.kind_inferred and not sources and (as_text := _as_text(frame, name, outcomes)):
            yield as_text
        elif not sources:
            rows = np.bincount(y.astype(int), minlength=len(outcomes))
            yield from _respelling(frame, name, dict(zip(outcomes, rows, strict=True)))
            yield from _blank_notices(frame, name, outcomes)
            if model.kind == "ordinal" and response.kind_inferred:
                yield from _off_the_scale(frame, name, outcomes)
    elif sources:
        fitted = FittedRows(frame, model.origin.rows)
        for source in sources:
            if (column := _column(frame, source)) is not None and column.dtype.kind in "iuf":
                values = fitted.column(source).to_numpy(float, na_value=np.nan)
                yield from _code_notices(frame, source, values, name)
    elif len(outcomes) != 2 and all(isinstance(outcome, int | float) for outcome in outcomes):
        values = np.array(outcomes, float)[y.astype(int)] if outcomes else np.asarray(y, float)
        yield from _code_notices(frame, name, values)


def _off_the_scale(frame: pd.DataFrame, name: str, outcomes: Sequence[Hashable]) -> Iterator[str]:
    ends = filter(means_no_answer, (outcomes[0], outcomes[-1]))
    # "None" is the usual foot of a scale of amounts, and a blank has its own notice.
    if any(str(level).strip(" ?.").lower() not in ("none", "") for level in ends):
        levels = [v for v in outcomes if means_no_answer(v) and str(v).lower() != "none"]
        yield (
            f"{name!r} is fitted as a scale that ends in {spoken_list(map(repr, levels))}. To "
            f"leave such rows out, make them missing and refit: "
            f'{making_missing(frame, name, levels)}. To keep them, pass kind="multinomial".'
        )


def _factor_notices(model: Model, factor: Factor, pieces: Sequence[Piece]) -> Iterator[str]:
    frame, name = model.origin.frame, factor.name
    unasked = not factor.grouping and any(
        not piece.code.startswith("C(") and column_of(piece.code, [name]) for piece in pieces
    )
    if unasked and (as_text := _as_text(frame, name, factor.levels)):
        yield as_text if model.estimator else f"{as_text} {asking_for_factor(name)}"
        return
    shares = dict(zip(factor.levels, factor.shares, strict=True))
    for notice in _respelling(frame, name, shares):
        if _tells_spellings_apart(model.design.levels[name], pieces):
            yield notice
    if unasked:
        yield from _blank_notices(frame, name, factor.levels)


def _as_text(
    frame: pd.DataFrame, name: str, levels: Sequence[Hashable], chosen: bool = False
) -> str | None:
    if not may_be_numbers(levels):
        return None
    # The stray value may lie in a row that was left out, and the cure has to cope with it too.
    column = _column(frame, name)
    if column is not None and column.dtype.kind in "OU":
        levels, chosen = _levels(column), chosen or column.dtype == "category"
    found = read_number_text(levels, len(frame), chosen)
    return number_text_notice(frame, name, found) if found else None


def _dummy_sets(model: Model) -> dict[str, list[str]]:
    """Read levels from the names that get_dummies and patsy give a matrix's columns."""
    sets: dict[str, list[str]] = {}
    for name, predictor in model.design.predictors.items():
        is_flag = (
            len(predictor.levels) == 2 if isinstance(predictor, Factor) else predictor.two_valued
        )
        found = is_flag and re.fullmatch(r"(\w+)\[(?:T\.)?(.*)\]|(.+)_(.*)", name, re.DOTALL)
        if found:
            sets.setdefault(found[1] or found[3], []).append(found[2] or found[4] or "")
    return {name: levels for name, levels in sets.items() if len(levels) > 1}


def _blank_notices(frame: pd.DataFrame, name: str, levels: Sequence[Hashable]) -> Iterator[str]:
    """Warn of blank text, or a placeholder for it, which Stata and SPSS use for missing values."""
    blanks = [v for v in levels if isinstance(v, str) and v.strip() in ("", "?", ".")]
    # With one other level, a blank is how a sheet says "no".
    if blanks and len(levels) - len(blanks) > 1:
        yield (
            f"{name!r} has {spoken_list(map(repr, blanks))} as a category, which probably marks a "
            f"missing value. Make it missing and refit: {making_missing(frame, name, blanks)}. "
            "If it is a category, give it a name."
        )


def _folded(level: Hashable) -> str:
    text = str(level)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub(_INVISIBLE, "", text))
    return " ".join(text.split()).lower()


def _respelling(frame: pd.DataFrame, name: str, shares: Mapping[Hashable, float]) -> Iterator[str]:
    """Write the notice for levels that differ only by spaces or case."""
    folded = {level: _folded(level) for level in shares}
    spellings = set(folded.values())
    if len(spellings) == len(shares):
        return
    usual: dict[Hashable, Hashable] = {}
    for level in sorted(shares, key=lambda v: (len(str(v)), not str(v).isascii(), -shares[v])):
        usual.setdefault(folded[level], level)
    changes = {level: usual[key] for level, key in folded.items() if level != usual[key] and key}
    by_case = all(str(old).lower() == str(new).lower() for old, new in changes.items())
    lettered = len(spellings) > _MOST_LETTERS and all(len(str(old)) <= 2 for old in changes)
    # Case may be all that tells the levels apart, as in the genotypes AA, Aa and aa.
    if not changes or (by_case and (lettered or len(spellings) == 1)):
        return
    code, column = _code_for(frame, name), _column(frame, name)
    cure = f"{code}.astype(object).replace({changes!r})"
    if column is not None and getattr(column.dtype, "ordered", False):
        order = list(dict.fromkeys(changes.get(v, v) for v in column.cat.categories))
        cure = f"pd.Categorical({cure}, {order!r}, ordered=True)"
    elif len(changes) > _MOST_RESPELT and all(isinstance(level, str) for level in shares):
        cure = f'{code}.str.replace({_INVISIBLE!r}, "", regex=True).str.normalize("NFC")'
        cure = code if all(str(level).isascii() for level in shares) else cure
        cure += '.str.split().str.join(" ").str.lower()'
    pairs = [f"{new!r} and {old!r}" for old, new in changes.items()]
    yield (
        f"{name!r} has categories that differ only by spaces or case ({listing(pairs, 3)}), and "
        f"each counts as its own. Merge them and refit: {code} = {cure}."
    )


def _tells_spellings_apart(levels: pd.Series, pieces: Sequence[Piece]) -> bool:
    """Tell whether the formula leaves two spellings apart, as ``sex.str.strip()`` does not."""
    if any(len(piece.reads) > 1 or column_of(piece.code, piece.reads) for piece in pieces):
        return True
    rows = np.hstack([evaluate_piece(p, levels.to_frame(p.reads[0])) for p in pieces])
    keys = [_folded(level) for level in levels]
    return len(set(zip(keys, map(tuple, rows), strict=True))) > len(set(keys))


def _code_notices(
    frame: pd.DataFrame, name: str, values: Floats, written: str = "", ends: Sequence[float] = ()
) -> Iterator[str]:
    """Write the notices for missing codes, unless the terms as `written` already deal with them."""
    low, high = ends or (values.min(initial=np.inf), values.max(initial=-np.inf))
    for found in find_missing_codes(values, low, high):
        codes = [word(code) for code in found.codes]
        if re.search(rf"[=<>(\[]\s*{re.escape(codes[0])}(?!\d)", written):
            continue
        code = _code_for(frame, name)
        yield (
            f"{name!r} is {'the log of ' * found.logged}{' or '.join(codes)} in {found.rows:,} of "
            f"{len(values):,} rows, and otherwise runs from {number(found.rest[0], 4)} to "
            f"{number(found.rest[1], 4)}. That looks like a code for a missing value, but it is "
            f"taken as a number. If it is one, make it missing and refit: "
            f"{code} = {code}.mask({code} {found.test})."
        )
