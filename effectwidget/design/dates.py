"""Dates as predictors. They are stored as days since 1970, in their own time zone."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats

MILLISECONDS = 86_400_000  # in a day


def is_date(dtype: Any) -> bool:
    return bool(dtype.kind == "M")


def days(dates: Any) -> Floats:
    """Count the days since 1970. `fit` puts this round a date that stands for a trend."""
    clock = pd.DatetimeIndex(dates).tz_localize(None).to_numpy("datetime64[ms]")
    return np.asarray((clock - np.datetime64(0, "ms")) / np.timedelta64(1, "D"))


def from_days(values: Any, dtype: Any = None) -> pd.DatetimeIndex:
    clock = np.rint(np.asarray(values, float) * MILLISECONDS).astype("datetime64[ms]")
    dates, zone = pd.DatetimeIndex(clock), getattr(dtype, "tz", None)
    summer = np.zeros(len(dates), dtype=bool)
    return dates.tz_localize(zone, summer, "shift_forward") if zone else dates


def read_date(value: object, dtype: Any) -> float | None:
    """Return a user's date in days; None if it is not one."""
    if not isinstance(value, str | datetime.date | np.datetime64):
        return None
    try:
        date = pd.Timestamp(value)
    except ValueError:
        return None
    if date is pd.NaT:
        return None
    zone = getattr(dtype, "tz", None)
    return float(days([date.tz_convert(zone) if zone and date.tz else date])[0])


def as_trends(right: str, frame: pd.DataFrame) -> str:
    """Rewrite a formula's dates as days, wherever they stand as a number would."""
    for name, dtype in frame.dtypes.items():
        if is_date(dtype) and isinstance(name, str):
            column = rf"{re.escape(name)}|Q\((?:{re.escape(repr(name))}|\"{re.escape(name)}\")\)"
            before = r"^|[+*:/]|(?<![\w.)\]])\(|\b(?:poly|ns|bs|cr|center|scale|standardize)\("
            pattern = rf"((?:{before})\s*)({column})(?=\s*(?:$|[+*:/,)]|-\s*1\s*(?:$|\+)))"
            right = re.sub(pattern, r"\1days_since_1970(\2)", right)
    return right
