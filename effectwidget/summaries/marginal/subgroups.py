"""Whether an effect differs between subgroups."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.documentation import Adjust, documented
from effectwidget.errors import EffectError, unknown
from effectwidget.models.multiplicity import adjusted_critical, adjusted_p, check_adjust, holm
from effectwidget.summaries.contrasts import Gaps, shown
from effectwidget.summaries.estimates import UNKNOWN, Estimate, inference_of
from effectwidget.summaries.marginal.report import EffectRow, EffectRows
from effectwidget.summaries.summary import Summary
from effectwidget.text import contrast_name


@dataclass(frozen=True, eq=False, repr=False)
class MarginalEffects(Summary):
    """A `Summary` of effects, which keeps what is needed to compare its subgroups."""

    _effects: EffectRows
    _compared: tuple[str, ...]
    _summarise: Callable[[EffectRows, tuple[str, ...]], "MarginalEffects"]

    @documented()
    def differences(
        self, predictor: str | None = None, *, reference: Any = None, adjust: Adjust = "none"
    ) -> "MarginalEffects":
        """Test whether each effect differs between subgroups.

        Parameters
        ----------
        predictor : str, optional
            One of the `by` predictors; by default the first that has not been compared.
        reference : level or number, optional
            The subgroup to subtract from each of the others. By default, every pair is compared.

        Returns
        -------
        Summary
            It has the same columns. That predictor's column names each pair: "male - female".

        Examples
        --------
        >>> gaps = ew.marginal_effects(fit, "selfLR", by="educ").differences(reference=1)
        """
        names = [split.name for split in self._effects.by]
        left = [name for name in names if name not in self._compared]
        if not left:
            raise EffectError(
                "There are no subgroups to compare. Name a predictor as by=, as in "
                "ew.marginal_effects(model, by='sex').differences()."
            )
        name = left[0] if predictor is None else predictor
        if not isinstance(name, str) or name not in left:
            raise unknown("predictor", name, "among those in by=", "They", left)
        effects = _compare(self._effects, names.index(name), reference)
        compared = (*self._compared, name)
        is_first = self._effects.comparisons == 1
        are_all_pairs = effects.comparisons == 1 or (reference is None and is_first)
        adjust = check_adjust(adjust, effects.model_set, are_all_pairs)
        within = [position for position, each in enumerate(names) if each not in compared]
        return self._summarise(_adjusted(effects, within, adjust), compared)


def _adjusted(effects: EffectRows, within: Sequence[int], adjust: str) -> EffectRows:
    """Adjust among the comparisons of each effect and outcome, `within` some `by` predictors."""
    if adjust == "none":
        return replace(effects, adjust=adjust)
    families: dict[Hashable, list[int]] = {}
    rows, count = list(effects.rows), effects.comparisons
    for i, row in enumerate(rows):
        line = row.model, row.predictor.name, row.contrast, row.outcome
        families.setdefault((line, *(row.group[at] for at in within)), []).append(i)
    for members in families.values():
        statistic, p_values = np.full((2, count), np.nan)
        statistic[: len(members)] = [rows[i].found.statistic for i in members]
        p_values[: len(members)] = [rows[i].found.p_value for i in members]
        by_df: dict[float, tuple[float, Floats]] = {}
        for place, i in enumerate(members):
            inference = inference_of(rows[i].judged, rows[i].average.gradient[0])
            if inference.df not in by_df:
                by_df[inference.df] = (
                    adjusted_critical(inference, effects.level, adjust, count),
                    holm(p_values)
                    if adjust == "holm"
                    else adjusted_p(inference, statistic, adjust),
                )
            (critical, adjusted), (value, error) = by_df[inference.df], rows[i].found[:2]
            limits = value - critical * error, value + critical * error
            found = Estimate(value, error, *limits, statistic[place], adjusted[place])
            rows[i] = rows[i]._replace(found=found)
    return replace(effects, rows=rows, adjust=adjust)


def _compare(effects: EffectRows, position: int, reference: Any) -> EffectRows:
    by = effects.by[position]
    values = list(dict.fromkeys(row.group[position] for row in effects.rows))
    pairs = [(later, earlier) for earlier, later in combinations(values, 2)]
    if reference is not None:
        codes = [by.encode(value, "reference") for value in values]
        if (code := by.encode(reference, "reference")) not in codes:
            raise unknown("reference", reference, "one of the subgroups", "They", values)
        base = values[codes.index(code)]
        pairs = [(value, base) for value in values if value != base]
    labels = {(a, b): contrast_name(shown(by, a), "-", shown(by, b)) for a, b in pairs}
    rows = list(_gaps(effects, position, labels))
    if not rows:
        raise EffectError(f"predictor: no two subgroups of {by.name!r} can be compared here.")
    sides: dict[Hashable, Any] = {label: pair for pair, label in labels.items()}
    named = Gaps(by.name, by.label, tuple(sides), np.ones(len(sides)), source=by, pairs=sides)
    splits = [named if other is by else other for other in effects.by]
    return replace(effects, rows=rows, by=splits, comparisons=effects.comparisons * len(pairs))


def _gaps(
    effects: EffectRows, position: int, labels: dict[tuple[Hashable, Hashable], str]
) -> Iterator[EffectRow]:
    def within(group: Sequence[Hashable], value: Hashable) -> tuple[Hashable, ...]:
        return (*group[:position], value, *group[position + 1 :])

    alike: dict[Hashable, dict[Hashable, list[EffectRow]]] = {}
    for row in effects.rows:
        line = row.predictor.name, row.contrast, within(row.group, None), row.model
        alike.setdefault(line, {}).setdefault(row.group[position], []).append(row)
    for groups in alike.values():
        for (first, second), label in labels.items():
            for a, b in zip(groups.get(first, ()), groups.get(second, ()), strict=False):
                gap, found = a.average.plus(b.average, -1), UNKNOWN
                if np.isfinite(a.found.estimate - b.found.estimate):
                    (found,) = gap.estimates(a.judged, effects.level)
                yield a._replace(group=within(a.group, label), found=found, average=gap)
