"""`effects`: one `Effect` for each high-order term, drawn as one figure."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.effect import gallery, plot_width, wrapped
from effectwidget.charts.finishing import Draft
from effectwidget.design.frames import column_names
from effectwidget.design.grid import check_at, high_order_terms, is_discrete, lay_out
from effectwidget.design.held import HeldValues
from effectwidget.displays.calculation import Calculation, calculate
from effectwidget.displays.curves.prepared_grid import prepare_grid
from effectwidget.displays.display import Charted
from effectwidget.displays.effect import Effect
from effectwidget.displays.presentation import captions
from effectwidget.displays.tables import RESULT_COLUMNS
from effectwidget.documentation import Bands, Factors, Groups, Over, ScaleName, Typical, documented
from effectwidget.errors import EffectError, unknown
from effectwidget.models.model_set import ModelSet, as_model_set
from effectwidget.models.renaming import shown_as
from effectwidget.options.chart_settings import ChartSettings
from effectwidget.options.reading import warn_of_unused
from effectwidget.progress import watched

_WIDTH, _SMALL_WIDTH, _HEIGHT = 740, 200, 170
_AXIS_ROOM = 70  # px between one small plot and the next


class _NoSuchTerm(EffectError, KeyError):
    """Both, so that ``in`` and ``.get`` work as they do on any mapping."""

    def __str__(self) -> str:
        return str(self.args[0])


class Effects(Charted, Mapping[str, Effect]):
    """A mapping from terms such as ``"colour:age"`` to their effects. `effects` makes one."""

    def __init__(
        self,
        found: Mapping[str, Calculation],
        held: Mapping[str, Any],
        again: Callable[[ModelSet], "Effects"],
    ) -> None:
        self._found, self._held, self._again = found, held, again
        self._effects = {term: Effect(calculation) for term, calculation in found.items()}
        self._first = next(iter(found.values()))

    def _for_call(self, *arguments: object) -> "Effects":
        """Compute the effects again with each column alone, if `arguments` name a tied one."""
        before = self._first.prepared.model_set
        model_set = before.for_call(*arguments)
        return self if model_set is before else self._again(model_set)

    def __getitem__(self, term: str) -> Effect:
        for name, display in self._effects.items():
            if term == name or set(str(term).split(":")) == set(display.focal):
                return display
        if (untied := self._for_call(term)) is not self:
            return untied[term]
        raise _NoSuchTerm(str(unknown("term", term, "a high-order term", "The terms", self._found)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    @documented()
    def table(self, scale: ScaleName | None = None) -> pd.DataFrame:
        """Stack the effects' tables.

        Returns
        -------
        pandas.DataFrame
            A ``term`` column comes first. A predictor is missing where it is not focal.

        Examples
        --------
        >>> ew.effects(fit).table().term.unique().tolist()
        ['selfLR:educ', 'age']
        """
        predictors = list(dict.fromkeys(n for each in self._effects.values() for n in each.focal))
        named = self._first.prepared.model_set.named
        taken = ("term", *(("model",) if named else ()), *RESULT_COLUMNS)
        columns = dict(zip(predictors, column_names(predictors, taken), strict=True))
        tables = []
        for term, each in self._effects.items():
            names = zip(self._found[term].column_names(), map(columns.get, each.focal), strict=True)
            tables.append(each.table(scale).rename(columns=dict(names)).assign(term=term))
        stacked = pd.concat(tables, ignore_index=True)
        order = [*taken[: 1 + named], *columns.values(), *RESULT_COLUMNS]
        return stacked[[name for name in order if name in stacked]]

    @watched("Drawing")
    def _draft(self, scale: object, style: object, chosen: ChartSettings) -> Draft:
        everyone = [c.under_names(chosen) for c in self._for_call(chosen.pinned)._found.values()]
        each_settings = [_suited(chosen, calculation) for calculation in everyone]
        drafts = [c.plot(scale, style, s) for c, s in zip(everyone, each_settings, strict=True)]
        everywhere = set.intersection(*(set(draft.unused) for draft in drafts))
        reasons = {name: drafts[0].unused[name] for name in sorted(everywhere)}
        if chosen.x_scale == "log" and not any(each.x_scale for each in each_settings):
            reasons["x_scale"] = "A log axis needs a number on x, with values above 0."
        warn_of_unused(reasons)
        lows, highs = zip(*(draft.figure.y_range for draft in drafts), strict=True)
        small: list[Json] = []
        large: list[Json] = []
        are_large = [bool(draft.layout.columns or draft.figure.x.turned) for draft in drafts]
        across, down = min(are_large.count(False), 3), math.ceil(are_large.count(False) / 3)
        down += sum(are_large)
        for calculation, each, draft, is_large in zip(
            everyone, each_settings, drafts, are_large, strict=True
        ):
            (rows, columns), turned = draft.layout.shape, draft.figure.x.turned
            rows = rows if draft.layout.rows else wrapped(columns)[0]
            width = chosen.width or (_WIDTH if columns > 1 else _SMALL_WIDTH * (1 + turned))
            height = chosen.height or (None if turned else _HEIGHT * rows**0.6)
            if chosen.size and height:  # they are then the whole figure's, and not each plot's
                room = width + (_AXIS_ROOM * (1 - across) if any(are_large) else 0)
                width = width if is_large else room / across
                height = height / down
            sized = replace(each, y_range=(min(lows), max(highs)), width=width, height=height)
            plots = large if is_large else small
            plots.append(calculation.plot(scale, style, sized).spec)
        # Only plots that agree on what colour means can share a legend.
        figure = gallery(small, large, len({draft.layout.colour for draft in drafts}) == 1)
        whole = replace(everyone[0], held=self._held)
        notes = list(dict.fromkeys(note for draft in drafts for note in draft.notes))
        caption = " ".join(whole.notes((), replace(drafts[0], notes=notes)))
        width = max([*map(plot_width, large), sum(map(plot_width, small[:3]))])
        names = shown_as(whole.prepared.model_set)
        return Draft(figure | {"description": repr(self)}, caption, width, names)

    def _table_notes(self) -> list[str]:
        first, prepared = self._first, self._first.prepared
        return [
            captions.intervals(prepared, first.level, first.bands),
            captions.holding(prepared, self._held, ()),
            *prepared.model_set.footnotes,
        ]

    def __repr__(self) -> str:
        return f"<Effects of {', '.join(self._found)}>"


def _suited(chosen: ChartSettings, calculation: Calculation) -> ChartSettings:
    """Keep a log axis for the terms that can have one."""
    grid = calculation.prepared.grid
    possible = not is_discrete(grid, 0) and grid.axes[0].min() > 0
    return chosen if possible else replace(chosen, x_scale=None)


@documented()
@watched("Computing")
def effects(
    model: Any,
    *,
    at: Mapping[str, Any] | None = None,
    held: Mapping[str, Any] | None = None,
    typical: Typical = "mean",
    factors: Factors = "proportional",
    level: float = 0.95,
    over: Over = "typical",
    bands: Bands = "pointwise",
    baseline: Any = None,
    groups: Groups = "typical",
) -> Effects:
    """Compute the effect of every high-order term.

    Parameters
    ----------
    at : dict, optional
        Values for predictors, in the effects where they are focal.
    held : dict, optional
        Values for predictors, in the effects where they are not.

    Returns
    -------
    Effects
        A mapping from terms to `Effect` objects, which draws as one figure.

    Examples
    --------
    >>> list(ew.effects(fit))
    ['selfLR:educ', 'age']
    """
    model_set = as_model_set(model).for_call(at, held).for_groups(groups)
    held_values = HeldValues(model_set.predictors, typical, factors)
    given, checked = check_at(at, model_set.predictors), held_values.check(held)
    found = {}
    for term in high_order_terms(model.design for model in model_set.models.values()):
        of_term = {name: values for name, values in given.items() if name in term}
        prepared = prepare_grid(
            model_set, held_values, lay_out(term, model_set.predictors), of_term, over, baseline
        )
        others = {name: value for name, value in checked.items() if name not in term}
        calculation = calculate(prepared, others, level, bands)
        calculation.check()
        found[":".join(term)] = calculation
    if not found:
        raise EffectError("The model has no predictors, so it has no effects. Add one and refit.")
    shared: Json = {"typical": typical, "factors": factors, "level": level, "over": over}
    again = partial(effects, at=given, held=checked, bands=bands, baseline=baseline, **shared)
    return Effects(found, checked, again)
