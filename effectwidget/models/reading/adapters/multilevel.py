"""What the adapters of mixed models share."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.formulas import column_of
from effectwidget.design.frames import plain_value
from effectwidget.errors import unknown
from effectwidget.families import links
from effectwidget.families.family import Response
from effectwidget.families.laws import LAWS
from effectwidget.models.reading.responses import shares_of

MOST_GROUP_EFFECTS = 2000
NO_LIKELIHOOD = "a mixed model's likelihood also depends on its variances"
_LINKS = {"identity": links.IDENTITY, "log": links.EXP, "sqrt": links.power(0.5)}
_LINKS |= {"inverse": links.power(-1)} | {name: links.cdf(law) for name, law in LAWS.items()}


def too_many(count: int) -> str:
    return (
        f"The model has {count:,} group effects, and at most {MOST_GROUP_EFFECTS:,} can be kept. "
        "No real group can be chosen, and averages over the sample and measures of fit put every "
        'row in a typical group. To average over the groups, use groups="population".'
    )


def slopes_of(matrix: Any, start: int, groups: int, size: int) -> Floats:
    """Give what a term's `size` effects multiply in each row. They run group by group."""
    sums = (matrix[:, start + i : start + groups * size : size].sum(axis=1) for i in range(size))
    return np.column_stack([np.ravel(each) for each in sums])


def link_named(name: str) -> links.Step:
    if name not in _LINKS:
        raise unknown("model", name, "a link that can be read", "The links", _LINKS)
    return _LINKS[name]


def binary_response(
    code: str, y: Floats, frame: pd.DataFrame, levels: Sequence[Hashable] | None = None
) -> Response:
    """Name a response of events, or of their shares. The event is the last of any `levels`."""
    column = column_of(code, frame)
    name = column or code
    if levels is None and np.any(y % 1):
        levels = shares_of(name)
    elif levels is None:
        levels = (False, True) if column and frame[column].dtype.kind == "b" else (0, 1)
    return Response(name, name, tuple(map(plain_value, levels)))
