"""What one check found."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from effectwidget.design.design import Term
from effectwidget.models.model import Model
from effectwidget.models.reading.responses import shares_of


@dataclass(frozen=True, eq=False)
class Finding:
    """One row of the checks. Its `sentence` and `remedy` are used only if it is flagged."""

    check: str
    term: str | None  # the predictor or the outcome that it is about
    statistic: float
    df: float
    p_value: float  # NaN for a check that is not a test
    is_visible: bool  # whether it is large enough to move a curve or its band
    sentence: str
    remedy: str = ""  # code
    refit: Callable[[], Model] | None = None  # the model that the remedy gives
    about: tuple[str, ...] = ()  # the predictors along which that is best seen
    private_words: tuple[str, str] | None = None  # a sentence and a remedy that name rows
    simpler: Callable[[], "Finding"] | None = None  # the same, after a search for a plainer remedy
    flagged: bool = False
    aside: str = ""  # why it is not flagged, if its p alone would suggest so

    @property
    def is_test(self) -> bool:
        return not np.isnan(self.p_value)


def fitting_code(model: Model, function: str, *arguments: str) -> str:
    """Write a statsmodels call, which names all that the user must carry over from their own."""
    sample, response = model.sample, model.response
    offsets = [column for column in model.design.columns if column.role == "offset"]
    are_shares = model.kind == "binary" and bool((np.asarray(sample.y) % 1).any())
    has_trials = are_shares and response.categories != shares_of(response.name)  # in its formula
    is_counted = len(model.origin.frequencies) > 1 if has_trials else sample.counts is not None
    kept = {
        "exposure": any(not column.is_plain for column in offsets),
        "offset": any(column.is_plain for column in offsets),
        "var_weights": sample.precisions is not None,
        "freq_weights": is_counted,
    }
    data, carried = "data", {name: name for name in kept if kept[name]}
    if function != "smf.glm" and carried.pop("freq_weights", ""):  # the others ignore them
        data = "data.iloc[np.repeat(range(len(data)), freq_weights)]"
        carried = {name: f"np.repeat({name}, freq_weights)" for name in carried}
    keywords = (f"{name}={value}" for name, value in carried.items())
    return f"{function}({', '.join(['formula', data, *arguments, *keywords])})"


def ordinal_code(model: Model, link: str, *arguments: str) -> str:
    """Write the arguments that change an ordinal fit of ours, or the call that replaces another."""
    of_link = f'link="{link}"'
    if model.origin.has_our_formula:
        return ", ".join([*[of_link] * (link != model.family.link_name), *arguments])
    arguments = (of_link, *arguments, *["cluster=cluster"] * bool(model.origin.clusters))
    return f'ew.fit(formula, data, kind="ordinal", {", ".join(arguments)})'


def as_written(model: Model, term: Term) -> list[str]:
    """Name a term as the formula does, where it may be several, such as hand-made dummies."""
    return list(dict.fromkeys(model.untied.design.columns[i].term for i in term.columns))
