"""Put the true cause first when a formula is refused: a header, an operator or a column's text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from effectwidget.design.formulas import column_of, cut_at, inside_brackets, split_outside_brackets
from effectwidget.design.frames import to_frame
from effectwidget.design.operators import power_advice
from effectwidget.design.written_formulas import backquote_advice, with_text_headers
from effectwidget.errors import EffectError, warn
from effectwidget.models.checks.loaded_columns import (
    asking_for_factor,
    column_fault,
    find_number_text,
    number_text_notice,
)

# A fit with this many columns takes seconds, and the time grows with their square or faster.
_MOST_LEVELS = 300
_MOST_CODES = 1500  # beyond this it takes minutes, which is too long to spend on a guess


@contextmanager
def naming_the_cause(formula: object, data: Any, *columns: object) -> Iterator[None]:
    """Reword a refusal whose cause lies in the `formula`'s text, its columns or other `columns`."""
    try:
        yield
    except EffectError as error:
        if not isinstance(formula, str) or str(error).startswith("data: a"):
            raise
        frame = with_text_headers(formula, to_frame(data))
        reworded = _of_the_formula(formula, frame, str(error))
        reworded = reworded or _of_a_column([formula, *columns], frame, str(error))
        if reworded is None:
            raise
        raise EffectError(reworded) from error


def _of_the_formula(formula: str, frame: pd.DataFrame, message: str) -> str | None:
    if not message.startswith(("formula:", "The term", "params:")):
        return None
    if advice := backquote_advice(formula, frame):
        return f"formula: {advice}"
    left, *right = split_outside_brackets(formula, "~")
    # Engines fail on x**0.5 and (x - 40)**2, where they only drop the power from x**2.
    is_relevant = "evaluated" in message or message.startswith("params:")
    if is_relevant and right and (advice := power_advice(left, right[0], frame)):
        return f"formula: {advice}"
    return None


def _of_a_column(written: list[object], frame: pd.DataFrame, message: str) -> str | None:
    if "read as text" in message or " is not a column" in message:
        return None
    for name in frame.columns.drop_duplicates(keep=False):
        named = rf"(?<!\w)(?<!C\()(?:{re.escape(str(name))}|{re.escape(repr(name)[1:-1])})(?!\w)"
        is_used = isinstance(name, str) and any(re.search(named, str(text)) for text in written)
        quotations = " ".join(re.findall(r"""'.*'|".*\"""", message))
        if is_used and re.search(named, quotations) and (fault := column_fault(frame, name)):
            if frame[name].dtype.kind in "iuf":  # a missing code is only a further fault
                return f"{message} {fault}"
            # The old remedy, such as another kind of model, would now mislead.
            reason = re.split(r"\.(?: [A-Z]|$)", message)[0]
            return f"{fault} As it stands, the model is refused ({reason})."
    return None


def check_levels(right: str, frame: pd.DataFrame) -> None:
    """Warn or refuse before numbers read as text are slowly fitted as hundreds of categories."""
    if len(frame) <= _MOST_LEVELS:
        return
    for name in dict.fromkeys(_bare_columns(right, frame)):
        found = find_number_text(frame, name)
        if found and found.count > _MOST_LEVELS:
            notice = f"{number_text_notice(frame, name, found)} {asking_for_factor(name)}"
            # Plain whole numbers that come up again and again may well name firms or people.
            if not found.may_be_codes or found.count > min(len(frame) / 3, _MOST_CODES):
                raise EffectError(notice)
            warn(notice)


def _bare_columns(right: str, frame: pd.DataFrame) -> Iterator[str]:
    for factor in map(str.strip, cut_at(right, r"[-+*/:]")[::2]):
        if (inner := inside_brackets(factor)) is not None:
            yield from _bare_columns(inner, frame)
        elif not factor.startswith("C(") and (name := column_of(factor, frame)):
            yield name
