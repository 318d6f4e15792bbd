"""Tell when a column's levels are numbers that were loaded as text, and how to convert them."""

import numbers
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from effectwidget.text import listing, word

# Fewer numbers than this, as in "0", "1", "2", "3+" or "5%", "10%", "15%", are likely a factor's.
_FEWEST = 6
# Codes that were made text on purpose seldom have more levels than this, and "10 mg" is a dose.
_MOST_CODES = 20
_SCREENED = 24  # levels that are looked at before all are read

_SPACES = " \xa0\u202f\u2009"
_CURRENCY = r"(?:US|[RACS])?[$£€¥₹₩₽₺₪₫₱฿¢]|USD|EUR|GBP|CHF|JPY|INR|CAD|AUD|Rs\.?|kr\.?|zł|Kč"
_DECORATED = re.compile(
    rf"(?P<sign>[-+−–(]?)\s*(?P<before>{_CURRENCY})?\s*(?P<inner>[-−(])?"
    rf"(?P<digits>[.,]?\d(?:[\d.,'’{_SPACES}]*\d)?\.?(?:[eE][-+]?\d+)?)"
    rf"\s*(?P<after>{_CURRENCY}|[%‰])?\s*(?P<unit>°?[^\W\d_]+)?\)?",
    re.IGNORECASE,
)
_EXPONENT = r"(?:[eE][-+]?\d+)?"
# The ways to write digits, by their decimal marks. Indian lakhs are grouped in twos.
_STYLES = {
    marks: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{groups}]\d\d\d?)*[{groups}]\d{{3}})(?:[{marks}]\d*)?{_EXPONENT}"
    )
    for marks, groups in ((".", f",'’{_SPACES}"), (",", f".'’{_SPACES}"), (".,", f"'’{_SPACES}"))
}
_BOUND = re.compile(
    r"[<>≤≥]|\+|\b(?:or|and|under|over|than|below|above|plus|least|most|up|max|min)\b",
    re.IGNORECASE,
)
_NO_ANSWER = re.compile(
    r"[\s?.*_\-–—]*|\.[a-z]|#.*[!?]|#?n[./]?[ad]\.?|nan|null|none|missing.*|unk(?:nown)?|dk|"
    r"(?:do ?n['’o]?t|does not) know.*|refus(?:ed|al).*|no (?:answer|data|response)|"
    r"not (?:applicable|available|asked|stated|reported|recorded|sure)|prefer not.*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class NumberText:
    """Why a column of numbers is text, and the calls of ``replace`` that let pandas read it."""

    count: int  # of the levels that are numbers
    cause: str
    steps: str
    outcome: str  # what the conversion makes of the odd values
    may_be_codes: bool  # they are all plain whole numbers, as identifiers are


def means_no_answer(level: object) -> bool:
    """Tell whether a level is one of the usual ways to write that a value is missing."""
    return isinstance(level, str) and bool(_NO_ANSWER.fullmatch(level.strip()))


def may_be_numbers(levels: Sequence[Hashable]) -> bool:
    """Screen a few levels, so that an ordinary factor costs next to nothing."""
    some = levels[:: len(levels) // _SCREENED + 1]
    found = sum(bool(_DECORATED.fullmatch(str(level).strip())) for level in some)
    return found >= max(2, len(some) / 3)


def read_number_text(
    levels: Sequence[Hashable], rows: int, chosen: bool = False
) -> NumberText | None:
    """Explain the levels of these many `rows` as numbers; None if they make a plausible factor.

    If someone has `chosen` to code them as categories, plain whole numbers are no surprise.
    """
    stored = [v for v in levels if isinstance(v, numbers.Real) and not isinstance(v, bool)]
    texts = [level for level in levels if isinstance(level, str)]
    found = {text: match for text in texts if (match := _DECORATED.fullmatch(text.strip()))}
    units = Counter(match["unit"] for match in found.values() if match["unit"])
    allowed = {None, *(unit for unit, count in units.most_common(1) if count > _MOST_CODES)}
    found = {text: match for text, match in found.items() if match["unit"] in allowed}
    by_style = {
        marks: {text: match for text, match in found.items() if style.fullmatch(match["digits"])}
        for marks, style in _STYLES.items()
    }
    marks = max(by_style, key=lambda marks: len(by_style[marks]))
    found, known = by_style[marks], set(stored)
    odd = [level for level in levels if level not in found and level not in known]
    blanks = [level for level in odd if means_no_answer(level)]
    bounds = {level: end for level in odd if (end := _end_of_range(level, marks))}
    words = [level for level in odd if level not in bounds and not means_no_answer(level)]
    count = len(stored) + len(found)
    removed = _decorations(list(found.values()), marks)
    commas = "," in marks and any("," in match["digits"] for match in found.values())
    negative = {sign for m in found.values() for sign in (m["sign"], m["inner"])} & set("−–(")
    formatted = bool(removed or commas or negative)
    # A scale may have labels at its ends and middle. More words than that make it a list of names.
    if not (found or odd) or len(words) > max(3, count / 10) or len(bounds) > count / 2:
        return None
    fewest = _FEWEST if words or bounds or (formatted and not commas) else 2 if odd else 3
    whole = not any(re.search(r"\.\d*[1-9]", str(level)) for level in (*found, *stored))
    may_be_codes = whole and not (odd or formatted)
    if count < fewest or (whole and not formatted and _are_identifiers(list(found), words)):
        return None
    if not (odd or formatted or stored) and (count <= _MOST_CODES or (whole and chosen)):
        return None
    # A label that is of use in a model comes up more than once.
    if may_be_codes and rows >= 2 * count and _are_labels([*found, *stored]):
        return None

    rules = [("|".join(map(re.escape, removed)), "")] if removed else []
    rules += [(",", ".")] * commas + [(f"[{''.join(sorted(negative))}]", "-")] * bool(negative)
    # Stripping signs could make a number of an odd value, such as the 1,5 among 1,200 and 3,400.
    by_hand = bounds | {v: "" for v in (*blanks, *words) if _is_number(_applied(rules, v))}
    steps = f".replace({by_hand!r})" if by_hand else ""
    steps += "".join(f".replace({old!r}, {new!r}, regex=True)" for old, new in rules)
    outcomes = [f"reads {text!r} as {_applied(rules, end)}" for text, end in [*bounds.items()][:2]]
    cause = f"it also holds {listing(map(_shown, odd), 4)}" if odd else "they are stored as text"
    if formatted:
        example = max(found, key=lambda text: (_applied(rules, text) != text, len(text)))
        cause = f"they are written like {example!r}" + f", and {cause}" * bool(odd)
        outcomes.insert(0, f"reads {example!r} as {_applied(rules, example).strip()}")
    if words or blanks:
        outcomes.append(f"makes {listing(map(_shown, [*words, *blanks]), 4)} missing")
    outcome = f"That {' and '.join(outcomes)}." if outcomes else ""
    if formatted and marks == "." and len(by_style[","]) == len(found):
        # Nothing in 1,250 or $1.250 says which mark is the decimal point.
        if "," in removed:
            outcome += " If the comma is a decimal point, replace it with '.' instead."
        elif any("." in match["digits"] for match in found.values()):
            outcome += " If the point marks thousands, take it out too."
    if words:
        outcome += (
            " If a label stands for a number, replace it with that number first; read_spss and "
            "read_stata keep the numbers with convert_categoricals=False."
        )
    return NumberText(count, cause, steps, outcome, may_be_codes)


def _shown(level: object) -> str:
    return repr(level if isinstance(level, str) else word(level))


def _end_of_range(level: object, marks: str) -> str | None:
    """Find the 79 in "79 or older" and the 5 in "<5"."""
    if not isinstance(level, str) or not _BOUND.search(level):
        return None
    found = re.findall(r"(?:(?<!\w)-)?\.?\d(?:[\d.,]*\d)?", level)
    if len(found) != 1 or not _STYLES[marks].fullmatch(found[0].lstrip("-")):
        return None
    # Later steps take out the marks that the other numbers have, which may not include this one's.
    return str(found[0].replace(",", "") if marks == "." else found[0])


def _decorations(found: Sequence[re.Match[str]], marks: str) -> list[str]:
    """List what must be taken out of the numbers, the longest first."""
    parts = {match[part] for match in found for part in ("before", "after", "unit")} - {None}
    characters = set("".join(match.string for match in found))
    spaced = any(re.search(rf"\S\s+\S|[{_SPACES[1:]}]", match.string) for match in found)
    parts |= characters & ((set(",.'’)") - set(marks)) | set(_SPACES * spaced))
    return sorted(parts, key=lambda part: (-len(part), part))


def _applied(rules: Sequence[tuple[str, str]], level: object) -> str:
    text = str(level)
    for old, new in rules:
        text = re.sub(old, new, text)
    return text


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(rf"\s*[-+]?(?:\d+\.?\d*|\.\d+){_EXPONENT}\s*", text))


def _are_identifiers(texts: Sequence[str], words: Sequence[object]) -> bool:
    """Spot identifiers by what no measurement has: leading zeros, or a letter as in 207a."""
    lettered = [re.fullmatch(r"\d+[a-d]|[a-z]\d+", str(text), re.IGNORECASE) for text in words]
    return any(re.fullmatch(r"0\d\d+", text) for text in texts) or (bool(words) and all(lettered))


def _are_labels(levels: Sequence[object]) -> bool:
    """Spot years, codes of one length, and units that are numbered from 0 or 1."""
    values = {float(str(level)) for level in levels}
    if len(values) < len(levels):
        return False  # a number and its text are two levels
    lengths = {len(word(value)) for value in values}
    numbered = min(values) in (0, 1) and max(values) - min(values) == len(values) - 1
    return numbered or (len(lengths) == 1 and min(lengths) >= 4)
