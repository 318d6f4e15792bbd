"""Stochastic superiority: how often one group's latent response is above another's."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.charts.dots import Dot, dots_chart
from effectwidget.charts.summary import RowName, SummaryChart
from effectwidget.design.basis import Held
from effectwidget.design.held import HeldValues
from effectwidget.design.predictors import Numeric, Predictor
from effectwidget.documentation import ONE_MODEL, Factors, Interval, Typical, documented
from effectwidget.errors import EffectError, check_level
from effectwidget.families.laws import LOGISTIC, NORMAL, Law
from effectwidget.families.links import cdf
from effectwidget.intervals import Curves
from effectwidget.models.capabilities import lacks
from effectwidget.models.interval_words import interval_name, p_value_note
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet, as_model_set
from effectwidget.models.reading.as_model import as_model
from effectwidget.progress import watched
from effectwidget.summaries import contrasts, printing
from effectwidget.summaries.estimates import (
    UNKNOWN,
    Estimate,
    linear_estimates,
    posterior_intervals,
    tidy,
)
from effectwidget.summaries.inference.profiles import with_chosen_limits
from effectwidget.summaries.summary import Summary
from effectwidget.text import listing, word

# The distribution and scale of the difference of two latent errors. The logit's is approximate.
_DIFFERENCES = {
    "probit": (NORMAL, 2**0.5),
    "logit": (LOGISTIC, 2**0.5),
    "loglog": (LOGISTIC, 1.0),
    "cloglog": (LOGISTIC, 1.0),
}
_MOST_GROUPS = 100


@documented(ONE_MODEL)
@watched("Superiority")
def superiority(
    model: Any,
    group: str,
    *,
    interval: Interval = "wald",
    held: Mapping[str, Any] | None = None,
    typical: Typical = "mean",
    factors: Factors = "proportional",
    level: float = 0.95,
) -> Summary:
    """Give the chance that a case from one group is above a like case from another.

    The cases are compared on the latent response, so the model must be binary or ordinal.

    Parameters
    ----------
    group : str
        A factor, or a column with two values. Every pair of its groups is compared.
    interval : {"wald", "profile"}, default "wald"
        How the limits of the latent difference are found, before they are transformed.
    held : dict, optional
        Values for predictors that interact with `group`. The others make no difference.

    Returns
    -------
    Summary
        Its table has ``term``, ``contrast``, ``outcome``, ``estimate``, ``std_error``,
        ``conf_low``, ``conf_high``, ``statistic`` and ``p_value``. The contrast "b over a" is the
        chance that b's case is the higher, and the test is of an even chance.

    Examples
    --------
    >>> by_education = smf.probit("vote ~ C(educ) + age", voters).fit(disp=False)
    >>> chances = ew.superiority(by_education, "educ")
    """
    fitted = as_model_set(as_model(model)).for_call(group, held).first
    return superiority_by(fitted, [group], interval, held, typical, factors, level)


def superiority_by(
    model: Model, groups: Sequence[str], interval: str = "wald", held: object = None,
    typical: str = "mean", factors: str = "proportional", level: float = 0.95,
) -> Summary:  # fmt: skip
    """Compare the groups of each of several predictors, in one table."""
    level, doubts, (law, spread) = check_level(level), printing.Notes(), _difference_law(model)
    given = as_model_set(model)
    predictors = [given.predictor(group, "group") for group in groups]
    held_values = HeldValues(given.predictors, typical, factors)
    checked = held_values.check(held)
    for message in held_values.extrapolations(checked):
        doubts.doubt(message)
    at = held_values.resolve(checked)
    pairs = [pair for predictor in predictors for pair in _pairs(model, predictor, at)]
    gaps = np.array([pair.gap for pair in pairs])
    several = model.family.equations > 1
    if several and np.abs(gaps[:, ~model.parameters.tied_columns()]).max() > 1e-12:
        raise EffectError(
            f"group: {listing(map(repr, groups))} has free slopes, so its groups differ in their "
            "thresholds, and not on one latent response. Use ew.marginal_effects."
        )
    differences = np.pad(gaps, [(0, 0), (0, len(model.parameters.values) - gaps.shape[1])])
    estimable = model.parameters.estimable(gaps)
    wald = zip(linear_estimates(model, differences, level), estimable, strict=True)
    latent = [found if known else UNKNOWN for found, known in wald]
    latent, source = with_chosen_limits(model, differences, latent, interval, level, doubts)
    if not estimable.all():
        lost = listing(np.array([pair.label for pair in pairs])[~estimable], 8)
        doubts.doubt(f"Not estimable, because of empty cells or collinear columns: {lost}.")
    numbers = np.array(latent).T
    numbers[:4] = Curves(*numbers[:4] / spread).transformed(cdf(law))  # the tests stay as they are
    if model.is_posterior and (draws := model.parameters.draws) is not None:
        drawn = cdf(law).apply(differences[estimable] @ draws.T / spread)
        numbers[:4, estimable] = posterior_intervals(drawn, level)
    found = [Estimate(*row) for row in numbers.T.tolist()]

    columns: dict[str, Sequence[Hashable]] = {
        "term": [pair.predictor.name for pair in pairs],
        "contrast": [pair.name for pair in pairs],
        "outcome": [model.outcomes[1] if model.kind == "binary" else None] * len(pairs),
    }

    # Only the predictors that interact with a group make a difference.
    reads = [(group, c.reads) for group in groups for c in model.design.columns if group in c.reads]
    partners = dict.fromkeys(name for group, names in reads for name in names if name != group)

    def caption(model_set: ModelSet) -> str:
        named = replace(held_values, predictors=model_set.predictors)
        where = ", ".join(named.phrase(name, checked) for name in partners)
        return f"{interval_name(level, [model])}s from {source}." + (where and f" Held: {where}.")

    def chart(model_set: ModelSet) -> SummaryChart:
        shown, dots = [model_set.predictors[each.name] for each in predictors], []
        for pair, each in zip(pairs, found, strict=True):
            predictor = model_set.predictors[pair.predictor.name]
            words = " over ".join(contrasts.shown(predictor, group) for group in pair.groups)
            name = RowName(predictor.label, words) if shown[1:] else RowName(words)
            dots.append(Dot(name, *each.interval))
        axis = f"Chance of higher latent {model_set.first.response.label}"
        axis += "" if shown[1:] else f", by {shown[0].label}"
        return dots_chart(dots, axis, caption(model_set), reference=0.5)

    reading = (
        f"The chance that a case from the first group is further towards {model.response.label} = "
        f"{word(model.outcomes[-1])} than an otherwise like case from the second; 0.5 is no "
        "difference."
    )
    if model.family.link_name == "logit":
        reading += " Under the logit link it is a close approximation."
    chances = [printing.with_interval(*each.interval) for each in found]
    figures = [
        (f"Chance [{interval_name(level, [model])}]", chances),
        ("p", [printing.p_value(each.p_value) for each in found]),
    ]
    lines, by = [pair.label for pair in pairs], f" by {predictors[0].label}"
    labels = {predictors[0].label: lines}
    if len(predictors) > 1:
        named = printing.without_repeats(pair.predictor.label for pair in pairs)
        labels, by = {"Predictor": named, "Groups": lines}, ""
    notes = (
        reading,
        caption(given),
        *filter(None, [p_value_note([model])]),
        *doubts,
        *model.footnotes,
    )
    table, text = tidy(columns, found), printing.printed(labels, figures)
    return Summary(f"Stochastic superiority{by}", notes, table, text, given, chart)


class _Pair(NamedTuple):
    """Two groups to compare, and the gap between their rows of the model matrix."""

    predictor: Predictor
    name: str
    label: str  # the name, for print
    gap: Floats
    groups: tuple[Hashable, Hashable]


def _pairs(model: Model, predictor: Predictor, at: Held) -> Iterator[_Pair]:
    groups = _groups(predictor)
    settings = ({**at, predictor.name: contrasts.setting(predictor, v)} for v in groups)
    rows = [model.design.average(held)[0] for held in settings]
    for i, j in combinations(range(len(groups)), 2):
        name, label = (
            f"{write(predictor, groups[j])} over {write(predictor, groups[i])}"
            for write in (contrasts.stored, contrasts.shown)
        )
        yield _Pair(predictor, name, label, rows[j] - rows[i], (groups[j], groups[i]))


def _difference_law(model: Model) -> tuple[Law, float]:
    law = model.family.latent_law
    if law is None or law.name not in _DIFFERENCES:
        reason = lacks(model, "latent scale") or f"this one's link is {model.family.link_name}"
        raise EffectError(
            "Superiority compares groups on one latent response, so it needs a binary or ordinal "
            f"model with a logit, probit or log-log link, and {reason}. Use ew.marginal_effects."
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
