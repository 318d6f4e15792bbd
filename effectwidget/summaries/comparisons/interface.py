"""Average predictive comparisons (Gelman and Pardoe 2007, Sociological Methodology 37)."""

import numbers
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any, get_args

import numpy as np
import pandas as pd

from effectwidget.arrays import Bools
from effectwidget.design.frames import to_frame
from effectwidget.design.held import outside
from effectwidget.design.predictors import Factor, Predictor
from effectwidget.documentation import Per, ScaleName, documented
from effectwidget.errors import EffectError, check_level, choose, warn
from effectwidget.models.capabilities import require
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet, as_model_set
from effectwidget.models.population import for_averages
from effectwidget.models.rare_levels import left_out, spoiling, usable_rows
from effectwidget.progress import tracked, watched
from effectwidget.summaries.comparisons import report
from effectwidget.summaries.comparisons.draws import Draws, draw
from effectwidget.summaries.comparisons.estimates import ComparisonOptions, InputRequest, compare
from effectwidget.summaries.comparisons.inputs import Input, switched_on
from effectwidget.summaries.comparisons.on_scale import on_scale
from effectwidget.summaries.comparisons.rows import Rows, read_condition, read_rows
from effectwidget.summaries.comparisons.sums import KINDS, Kind
from effectwidget.summaries.contrasts import groups_of, read_predictors, subgroups
from effectwidget.summaries.summary import Summary
from effectwidget.text import listing

_LEVELS_PAIRED_UNASKED, _MOST_LEVELS_PAIRED = 12, 100
_FEWEST_SAMPLED, _MOST_DRAWS = 100, 100_000


@documented()
def predictive_comparisons(
    model: Any,
    predictors: str | Sequence[str] | None = None,
    *,
    draws: int = 1000,
    seed: int = 0,
    per: Per = "unit",
    level: float = 0.95,
    kinds: Kind | Sequence[Kind] | None = None,
    active: Mapping[str, Any] | None = None,
    weights: Any = None,
    population: Any = None,
    normalize: bool = False,
    max_rows: int | None = 2000,
    progress: bool = True,
    scale: ScaleName | None = None,
    by: str | Sequence[str] | None = None,
) -> Summary:
    """Average the change in the prediction over plausible changes of each input.

    Each row's input is moved to the value that it has in other rows, with most weight on the rows
    that resemble it in the remaining inputs.

    Parameters
    ----------
    predictors : str or list of str, optional
        The inputs to compare. By default, every predictor but offsets.
    draws : int, default 1000
        How many normal draws of the parameters to average over. A model that has its own draws
        uses all of those instead. With 0, the estimates are plugged in and there are no intervals.
    seed : int, default 0
        Fixes the draws and the sample of pairs.
    per : {"unit", "sd"}, default "unit"
        The step of a numeric input. Factors and 0/1 columns always go from level to level.
    kinds : str or list of str, optional
        Any of "signed" and "absolute", for numbers and two-level inputs, and "rms" and "pair",
        for other factors and for groups. By default the table has all that apply, except pairs
        of groups or of more than 12 levels, and the chart has the main one for each input.
    active : dict, optional
        For an input that matters in only some rows, which ones: ``{"dose": {"treated": 1}}``, or
        one bool for each row. A model that uses the input only in ``treated:dose`` says so itself;
        ``{"dose": True}`` overrules that.
    weights : array or str, optional
        A weight for each row, or a column's name: of `population` if given, else of the data.
    population : DataFrame, optional
        Rows to average over, in place of those that the model was fitted to.
    normalize : bool, default False
        Scale each row's weights on the other rows to add to 1, so that unusual rows count in full.
    max_rows : int or None, default 2000
        Up to this many rows, sum over all pairs. Above it, pair a sample of this size with
        another. None always sums over all pairs.
    progress : bool, default True
        Show a progress bar if the run is long.
    by : str or list of str, optional
        Predictors with a few values, within each subgroup of which the others are compared.

    Returns
    -------
    Summary
        Its table has ``term``, ``contrast``, ``kind``, any `by` predictors, ``outcome`` (for a
        categorical response), ``estimate``, ``std_error``, ``conf_low``, ``conf_high`` and
        ``sampling_error``, after ``model`` if there are several.

    Examples
    --------
    >>> comparisons = ew.predictive_comparisons(fit, ["selfLR", "educ"], draws=100, per="sd")
    """
    settings = ComparisonOptions(
        choose("per", per, get_args(Per)),
        check_level(level),
        choose("normalize", normalize, (False, True)),
        None if max_rows is None else _whole("max_rows", max_rows, _FEWEST_SAMPLED),
        _whole("seed", seed, 0),
    )
    count, model_set = _check_draws(draws), as_model_set(model).for_call(predictors, active, by)
    for fitted in model_set.models.values():
        require(fitted, "coefficients", "A predictive comparison")
    if population is not None and set(model_set.predictors) - set(to_frame(population).columns):
        model_set = model_set.for_call(to_frame(population).columns)
    listed: Any = kinds if pd.api.types.is_list_like(kinds) else [kinds]
    wanted = None if kinds is None else [choose("kinds", kind, KINDS) for kind in listed]
    names, conditions = _read_names(model_set, predictors), _read_active(model_set, active)
    groups = _read_groups(model_set, by)
    names = [name for name in names if all(name != predictor.name for predictor in groups[0])]
    if not names:
        raise EffectError("by: a predictor cannot be compared within its own values. Name another.")
    scale_name = model_set.scale_name(scale)
    given, model_set = model_set, on_scale(model_set, scale_name)
    jobs: list[InputRequest] = []
    doubts: list[str] = []
    for model_name, fitted in model_set.models.items():
        rows = read_rows(fitted, population, weights)
        drawn = cache(partial(_draws, fitted, count, settings.seed))
        for name, group in product((name for name in names if name in fitted.predictors), groups):
            members = read_condition(fitted, rows, name, {p.name: v for p, v in group.items()})
            size = int(np.count_nonzero(rows.weights[members]))
            if group and size < 2:
                continue
            active_rows = _active_rows(fitted, rows, name, conditions, members)
            whole = Input(fitted, model_set.predictors[name], active_rows)
            for u, applicable in _without_rare_levels(whole, _kinds(whole, wanted)):
                values = drawn(name if u.grouping else None)
                jobs.append(InputRequest(model_name, u, applicable, values, settings, group, size))
        doubts += _extrapolations(fitted, rows) if population is not None else []
    if not jobs:
        raise EffectError(
            f"kinds: {kinds!r} applies to none of {listing(names)}. Numbers and two-level inputs "
            "have 'signed' and 'absolute'; other factors and groups have 'rms' and 'pair'."
        )
    with watched("Predictive comparisons", wanted=bool(progress)):
        costs = [_cost(job.u) for job in jobs]
        comparisons = [row for job in tracked(jobs, costs) for row in compare(job)]
    doubts = [*dict.fromkeys(doubts), *report.gaps(comparisons)]
    for doubt in doubts:
        warn(doubt)

    shown = report.headlines(comparisons) if wanted is None else comparisons
    caption = report.meanings(shown) + report.by_model(jobs, report.intervals)
    caption += ["Averaged over the population given."] if population is not None else []
    caption += report.by_model(jobs, report.method)
    caption += report.sampling(shown)
    kept = set(map(id, shown))
    unshown = dict.fromkeys(row.kind for row in comparisons if id(row) not in kept)
    more = [f".table() has the {' and '.join(unshown)} comparisons too."] if unshown else []
    quantity = report.quantity(model_set, scale_name)
    return Summary(
        f"Average predictive comparisons: change in {quantity}",
        (*caption, *more, *doubts, *model_set.footnotes),
        report.tidy(model_set, comparisons),
        report.printed(model_set, shown),
        given,
        lambda named: report.chart(
            on_scale(named, scale_name), shown, scale_name, " ".join(caption)
        ),
    )


def _draws(model: Model, count: int, seed: int, group: str | None) -> Draws:
    """Draw the parameters. Random groups other than `group` stand for their population."""
    if model.parameters.draws is None:
        model = for_averages(model, [group] if group else [])
    return draw(model.parameters, count, np.random.default_rng([seed, 0]))


def _cost(u: Input) -> int:
    """Guess the number of predictions for each row and draw."""
    if isinstance(u.shown, Factor):
        return len(u.shown.levels)
    return 50 if u.shown.distinct is None else max(len(u.shown.distinct), 1)


def _whole(argument: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise EffectError(f"{argument}: {value!r} is not a whole number of at least {least}.")
    return int(value)


def _check_draws(draws: Any) -> int:
    if hasattr(draws, "__len__") and not isinstance(draws, str):
        raise EffectError(
            "draws: here it is a count. Give your own draws to ew.as_model(fit, draws=...)."
        )
    count = _whole("draws", draws, 0)
    if count == 1 or count > _MOST_DRAWS:
        raise EffectError(
            f"draws: {count:,} will not do. Take 2 to {_MOST_DRAWS:,}, or 0 for the estimates."
        )
    return count


def _read_names(model_set: ModelSet, predictors: object) -> list[str]:
    if predictors is None:
        columns = (column for model in model_set.models.values() for column in model.design.columns)
        inputs = {
            n for c in columns if c.role not in ("offset", "absorbed", "unknown") for n in c.reads
        }
        names = [name for name in model_set.predictors if name in inputs]
    else:
        names = [p.name for p in read_predictors(model_set, predictors, "predictors")]
    if not names:
        raise EffectError("predictors: there are none to compare. It takes at least one.")
    return names


def _read_groups(model_set: ModelSet, by: object) -> list[dict[Predictor, Hashable]]:
    split = [] if by is None else read_predictors(model_set, by, "by")
    if many := [predictor.name for predictor in split if not groups_of(predictor)]:
        raise EffectError(
            f"by: {many[0]!r} has too many values to form subgroups. Choose a factor, or pass the "
            "rows that interest you as population=."
        )
    return [dict(zip(split, values, strict=True)) for values in subgroups(model_set, split)]


def _read_active(model_set: ModelSet, active: object) -> dict[str, Any]:
    if active is not None and not isinstance(active, Mapping):
        raise EffectError("active: it is not a mapping. Write active={'dose': {'treated': 1}}.")
    return {model_set.predictor(name, "active").name: rows for name, rows in (active or {}).items()}


def _active_rows(
    model: Model, rows: Rows, name: str, conditions: Mapping[str, Any], members: Bools
) -> Rows:
    if name in conditions:
        kept = read_condition(model, rows, name, conditions[name])
    else:
        kept = switched_on(model.design, name, rows)
    kept = kept & members & (rows.weights > 0)
    if kept.sum() < 2:
        raise EffectError(
            f"active: {name!r} is active in fewer than two rows that have any weight, so there is "
            "nothing to compare. Widen active=, or leave it out of predictors=."
        )
    return rows.only(kept)


def _without_rare_levels(
    u: Input, kinds: tuple[str, ...]
) -> Iterator[tuple[Input, tuple[str, ...]]]:
    """Drop the rows that would spoil a comparison. A factor's pairs keep all of its levels."""
    others, itself = spoiling(u.model, [u.name]), [f for f in left_out(u.model) if f.name == u.name]
    mixed = kinds[:1] if itself and "rms" in kinds else ()
    for chosen, factors in (mixed, others + itself), (kinds[len(mixed) :], others):
        usable = usable_rows(u.model, factors, u.rows.values)
        if chosen:
            yield replace(u, rows=u.rows.only(usable)) if usable.sum() > 1 else u, chosen


def _kinds(u: Input, wanted: Sequence[str] | None) -> tuple[str, ...]:
    possible = ("rms", "pair") if u.unordered else ("signed", "absolute")
    if wanted is None:
        many = u.unordered and (u.grouping or len(u.present) > _LEVELS_PAIRED_UNASKED)
        return possible[:1] if many else possible
    if u.unordered and "pair" in wanted and len(u.present) > _MOST_LEVELS_PAIRED:
        raise EffectError(
            f"kinds: {u.name!r} has {len(u.present):,} levels, and pairs are given for at most "
            f"{_MOST_LEVELS_PAIRED}. Pass a population= with only the levels that interest you."
        )
    return tuple(kind for kind in possible if kind in wanted)


def _extrapolations(model: Model, rows: Rows) -> Iterator[str]:
    for name, predictor in model.design.predictors.items():
        for value in (rows.values[name].min(), rows.values[name].max()):
            if message := outside(predictor, value):
                yield f"In the population, {message}"
