"""Put the true cause first when a formula is refused: a header, an operator or a column's text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from effectwidget.design.formulas import column_of, operands, split_outside_brackets
from effectwidget.design.operators import power_advice
from effectwidget.design.written_formulas import backquote_advice, with_text_headers
from effectwidget.errors import EffectError, FormulaError, TermError, warn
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
def naming_the_cause(formula: str, data: pd.DataFrame, *columns: object) -> Iterator[None]:
    """Reword a refusal whose cause lies in the `formula`'s text, its columns or other `columns`."""
    try:
        yield
    except EffectError as error:
        frame = with_text_headers(formula, data)
        advice = backquote_advice(formula, frame) if isinstance(error, FormulaError) else None
        left, *right = split_outside_brackets(str(formula), "~")
        # Engines fail on x**0.5 and (x - 40)**2, where they only drop the power from x**2.
        if isinstance(error, TermError) and right:
            advice = advice or power_advice(left, right[0], frame)
        if advice:
            raise EffectError(f"formula: {advice}") from error
        for name in frame.columns.drop_duplicates(keep=False) if error.about else ():
            is_used = any(_mentions(str(code), name) for code in (formula, *columns))
            if is_used and _mentions(error.about, name) and (fault := column_fault(frame, name)):
                if frame[name].dtype.kind in "iuf":  # a missing code is only a further fault
                    raise EffectError(f"{error} {fault}") from error
                # The old remedy, such as another kind of model, would now mislead.
                refusal = f"As it stands, the model is refused ({error.cause})."
                raise EffectError(f"{fault} {refusal}") from error
        raise


def _mentions(code: str, name: object) -> bool:
    """Tell whether code reads a column, other than as a factor that was asked for with C()."""
    spellings = "|".join(map(re.escape, (str(name), repr(name)[1:-1])))
    return isinstance(name, str) and bool(re.search(rf"(?<!\w)(?<!C\()(?:{spellings})(?!\w)", code))


def check_levels(right: str, frame: pd.DataFrame) -> None:
    """Warn or refuse before numbers read as text are slowly fitted as hundreds of categories."""
    if len(frame) <= _MOST_LEVELS:
        return
    bare = (column_of(code, frame) for code in operands(right) if not code.startswith("C("))
    for name in dict.fromkeys(filter(None, bare)):
        found = find_number_text(frame, name)
        if found and found.count > _MOST_LEVELS:
            notice = f"{number_text_notice(frame, name, found)} {asking_for_factor(name)}"
            # Plain whole numbers that come up again and again may well name firms or people.
            if not found.may_be_codes or found.count > min(len(frame) / 3, _MOST_CODES):
                raise EffectError(notice)
            warn(notice)
