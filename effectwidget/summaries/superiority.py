"""Stochastic superiority: how often one group's latent response is above another's."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.charts.dots import Dot, dots_spec
from effectwidget.design.basis import Held, multiply
from effectwidget.design.held import Holder
from effectwidget.design.predictors import Numeric, Predictor
from effectwidget.errors import EffectError, check_level
from effectwidget.families.laws import LOGISTIC, NORMAL, Law
from effectwidget.models.lineup import as_lineup
from effectwidget.models.model import Model
from effectwidget.models.snapshot import as_model
from effectwidget.summaries import contrasts, printing
from effectwidget.summaries.estimates import UNKNOWN, Estimate, linear_estimates, tidy
from effectwidget.summaries.profiles import with_chosen_limits
from effectwidget.summaries.summary import Summary
from effectwidget.text import listing, with_article

# The law of the difference of two errors, and its scale. The logit's is an approximation.
_DIFFERENCES = {
    "probit": (NORMAL, 2**0.5),
    "logit": (LOGISTIC, 2**0.5),
    "loglog": (LOGISTIC, 1.0),
    "cloglog": (LOGISTIC, 1.0),
}
_MOST_GROUPS = 100


def superiority(
    model: Any,
    group: str,
    *,
    interval: str = "wald",
    held: Mapping[str, Any] | None = None,
    typical: str = "mean",
    factors: str = "proportional",
    level: float = 0.95,
) -> Summary:
    """Give the chance that a case from one group is above a like case from another.

    The cases are compared on the latent response, so the model must be binary or ordinal.

    Parameters
    ----------
    model : Model or statsmodels result
    group : str
        A factor, or a column with two values. Every pair of its groups is compared.
    interval : {"wald", "profile"}
        How the limits of the latent difference are found, before they are transformed.
    held : mapping, optional
        Values for predictors that interact with `group`. The others make no difference.
    typical, factors, level
        As for `marginal_effects`.

    Returns
    -------
    Summary
        Its table has the columns of `marginal_effects`. The contrast "b over a" is the chance
        that b's case is the higher, and the test is of an even chance.
    """
    level, doubts = check_level(level), printing.Notes()
    own = as_lineup(as_model(model)).knowing(group, held).first
    law, spread = _difference_law(own)
    predictor = as_lineup(own).predictor(group, "group")
    groups, holder = _groups(predictor), Holder(own.design.predictors, typical, factors)
    checked = holder.check(held)
    for message in holder.extrapolations(checked):
        doubts.doubt(message)
    at = holder.resolve(checked)
    rows = [_row(own, at | {group: contrasts.setting(predictor, value)}) for value in groups]
    pairs = list(combinations(range(len(groups)), 2))
    shown = [contrasts.shown(predictor, value) for value in groups]
    names = [f"{shown[j]} over {shown[i]}" for i, j in pairs]
    gaps = np.array([rows[j] - rows[i] for i, j in pairs])
    differences = np.pad(gaps, [(0, 0), (0, own.family.thresholds)])
    estimable = own.parameters.estimable(gaps)
    wald = zip(linear_estimates(own, differences, level), estimable, strict=True)
    latent = [found if known else UNKNOWN for found, known in wald]
    latent, source = with_chosen_limits(own, differences, latent, interval, level, doubts)
    if not estimable.all():
        lost = listing(np.array(names)[~estimable], 8)
        doubts.doubt(f"Not estimable, because of empty cells or collinear columns: {lost}.")
    found = [_as_chance(difference, law, spread) for difference in latent]

    event = own.outcomes[1] if own.kind == "binary" else None
    count = len(names)
    table = tidy({"term": [group] * count, "contrast": names, "outcome": [event] * count}, found)
    caption = f"{printing.interval_name(level)}s from {source}.{_held(own, group, holder, checked)}"
    reading = (
        f"The chance that a case from the first group is further towards {own.response.label} = "
        f"{own.outcomes[-1]} than an otherwise like case from the second; 0.5 is no difference."
    )
    if own.family.link_name == "logit":
        reading += " Under the logit link it is a close approximation."
    chances = [printing.with_interval(*each.interval) for each in found]
    figures = [
        (f"Chance [{printing.interval_name(level)}]", chances),
        ("p", [printing.p_value(each.p_value) for each in found]),
    ]
    dots = [Dot(name, *each.interval) for name, each in zip(names, found, strict=True)]
    axis = f"Chance of higher latent {own.response.label}, by {predictor.label}"
    return Summary(
        f"Stochastic superiority by {predictor.label}",
        (reading, caption, *doubts, *own.footnotes),
        table,
        printing.printed({predictor.label: names}, figures),
        lambda: dots_spec(dots, axis, caption, reference=0.5),
    )


def _difference_law(model: Model) -> tuple[Law, float]:
    law = model.family.latent_law
    if law is None or law.name not in _DIFFERENCES:
        raise EffectError(
            "Superiority compares groups on one latent response, so it needs a binary or ordinal "
            f"model with a logit, probit or log-log link. This is {with_article(model.kind)} model "
            f"({model.family.link_name} link): use ew.marginal_effects."
        )
    return _DIFFERENCES[law.name]


def _groups(predictor: Predictor) -> Sequence[Hashable]:
    groups = contrasts.groups_of(predictor) or ()
    if isinstance(predictor, Numeric) and not predictor.two_valued:
        raise EffectError(
            f"group: {predictor.name!r} is a number with more than two values. Name a factor or "
            "a two-valued column, or use ew.range_effects."
        )
    if not 2 <= len(groups) <= _MOST_GROUPS:
        raise EffectError(
            f"group: pairs need from 2 to {_MOST_GROUPS} groups, and {predictor.name!r} has "
            f"{len(groups)}. Name another predictor."
        )
    return groups


def _row(model: Model, held: Held) -> Floats:
    bases = model.design.bases
    return np.asarray(multiply(bases, [b.average(held) for b in bases], 1, model.design.width)[0])


def _as_chance(difference: Estimate, law: Law, spread: float) -> Estimate:
    scaled = np.array(difference.interval) / spread
    estimate, low, high = law.cdf(scaled).tolist()
    error = float(law.pdf(scaled[:1])[0]) * difference.std_error / spread
    return difference._replace(estimate=estimate, std_error=error, conf_low=low, conf_high=high)


def _held(model: Model, group: str, holder: Holder, checked: Mapping[str, Any]) -> str:
    """Say where the predictors that interact with the group are held."""
    columns = [column for column in model.design.columns if group in column.reads]
    partners = dict.fromkeys(name for column in columns for name in column.reads if name != group)
    phrases = [holder.phrase(name, checked) for name in partners]
    return f" Held: {', '.join(phrases)}." if phrases else ""
