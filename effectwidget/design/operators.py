"""Find operators that a formula reads otherwise than its writer probably meant."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from effectwidget.design.formulas import (
    QUOTED,
    columns_named,
    cut_at,
    inside_brackets,
    masked,
    operands,
    split_outside_brackets,
)
from effectwidget.design.predictors import few_distinct
from effectwidget.design.written_formulas import backquote_advice

_NUMBER = r"\(?\s*-?[\d.]+(?:\s*/\s*[\d.]+)?\s*\)?"
_POWER = r"\*\*|\^"
_PRODUCT = r"(?<!\*)\*(?!\*)"
_SUM = r"\s*(?<![*^])(?<![*^] )[-+]\s*"  # but not the sign in x**-1


def formula_notices(formula: str, frame: pd.DataFrame, ours: bool) -> list[str]:
    """Warn of misleading operators in a formula. It is `ours` if `fit` read it, not statsmodels."""
    sides = split_outside_brackets(formula, "~") if re.search(r"[-*/:^|]", formula) else []
    if len(sides) != 2:
        return []
    left, right = sides
    header = backquote_advice(formula, frame, failed=False) if ours else None
    notices = (
        header and f"The formula was read as arithmetic on terms, but {header}",
        power_advice(left, right, frame, ours),
        bar_advice(left, right, frame),
    )
    return list(filter(None, notices))


def power_advice(left: str, right: str, frame: pd.DataFrame, ours: bool = True) -> str | None:
    """Say how to write the powers that a formula would not compute. `fit` computes its left's."""
    meant = (left if ours else _with_powers(left, frame), _with_powers(right, frame))
    carets = "^" in re.sub(QUOTED, "", left + right)
    if carets:
        # In a call, ^ is Python's exclusive or, which nobody takes of a column and a number.
        meant = (_without_carets(meant[0]), _without_carets(meant[1]))
    if meant == (left, right):
        return None
    cause = (
        "In a formula, ^ is not a power"
        if carets
        else "Outside I(), a formula reads x**2, x*x and x:x as plain x"
    )
    return f"{cause}, so no such power is fitted. You probably meant {' ~ '.join(meant)!r}."


def _without_carets(side: str) -> str:
    """Turn carets into powers, except the one in ``(a + b)^2``, which formulaic reads rightly."""
    outside, exponent = masked(side), rf"{QUOTED}|\^(?=\s*\d)"
    return re.sub(exponent, lambda m: m[0] if m[1] or outside[m.start()] == "^" else "**", side)


def _with_powers(side: str, frame: pd.DataFrame) -> str:
    """Write each power of a numeric term inside ``I``, and leave all else as it was typed."""
    parts = cut_at(side, _SUM)
    mended = [_product(part, frame) if i % 2 == 0 else part for i, part in enumerate(parts)]
    if mended == parts:
        return side
    terms = split_outside_brackets("".join(mended), "+")
    return " + ".join(dict.fromkeys(terms))


def _product(term: str, frame: pd.DataFrame) -> str:
    """Rewrite ``x*x`` as x and its square, and ``x:x`` as the square alone."""
    for pattern, sign in ((_PRODUCT, "*"), (":", ":")):
        parts = cut_at(term, pattern)
        if len(parts) == 1:
            continue
        factors = [part.strip() for part in parts[::2]]
        repeats = Counter(factor for factor in factors if _has_powers(factor, frame))
        if max(repeats.values(), default=0) < 2:
            parts[::2] = [_product(part, frame) for part in parts[::2]]
            return "".join(parts)
        mended = []
        for factor in dict.fromkeys(factors):
            powers = [_product(factor, frame)]
            powers += [f"I({factor}**{k})" for k in range(2, repeats[factor] + 1)]
            text = " + ".join(powers) if sign == "*" else powers[-1]
            mended.append(f"({text})" if text not in powers and len(set(factors)) > 1 else text)
        return sign.join(mended)
    base, *rest = (part.strip() for part in cut_at(term, _POWER))
    is_raised = len(rest) == 2 and re.fullmatch(_NUMBER, rest[1]) and rest[1] != "1"
    if is_raised and _has_powers(base, frame):
        return term.replace(term.strip(), f"I({base}**{rest[1]})")
    inner = inside_brackets(base)
    return term.replace(inner, _with_powers(inner, frame), 1) if inner else term


def _has_powers(code: str, frame: pd.DataFrame) -> bool:
    """Tell whether this is one numeric term, with enough values for its square to add anything."""
    terms = [part for part in operands(code) if not re.fullmatch(_NUMBER, part)]
    if len(terms) != 1 or terms[0].startswith("C("):
        return False
    columns = _columns(terms[0], frame)
    return bool(columns) and all(
        column.dtype.kind in "iuf" and few_distinct(np.asarray(column.dropna()), 2) is None
        for column in columns
    )


def _columns(code: str, frame: pd.DataFrame) -> list[pd.Series]:
    names = [*columns_named(code, frame), *re.findall("`([^`]*)`", code)]
    found = (frame[name] for name in names if name in frame)
    return [column for column in found if isinstance(column, pd.Series)]


def bar_advice(left: str, right: str, frame: pd.DataFrame, surely: bool = False) -> str | None:
    """Warn that ``x | firm`` is no random effect. Between 0/1 columns it is not `surely` wrong."""
    before, *after = split_outside_brackets(right, "|") if "|" in right else [right]
    if not after:
        return None
    groups = [term for part in after for term in split_outside_brackets(part, "+")]
    joined = (cut_at(before, r"[-+*/:]")[-1].strip(), cut_at(after[0], r"[-+*/:]")[0].strip())
    if all(re.search("[<>=]|isin|isna", code) for code in joined) or all(map(str.isdigit, groups)):
        return None  # conditions, which only "or" could join, or a mask of bits
    factors = [
        ":".join(n if n.startswith("C(") else f"C({n})" for n in split_outside_brackets(term, ":"))
        for term in groups
        if term != "0"  # an empty part of lfe's formulas
    ]
    meant = f"{left} ~ {' + '.join([before, *factors])}"
    ends = [joined[0], *(cut_at(part, r"[-+*/:]")[0] for part in after)]
    columns = (column.dropna() for code in ends for column in _columns(code.strip(), frame))
    if surely and all(column.isin([0, 1]).all() for column in columns):
        return None
    return (
        f"Here | does not give fixed effects: it is a bitwise OR of {joined[0]} and {joined[1]}. "
        f"You probably meant {meant!r}. For the OR itself, write I({' | '.join(joined)})."
    )
