"""Marginal and range effects as a tidy table, a printed table and a chart."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from effectwidget.charts.dots import Dot, dots_chart
from effectwidget.charts.summary import RowName, SummaryChart
from effectwidget.design.frames import column_names
from effectwidget.design.predictors import Numeric, Predictor
from effectwidget.models.interval_words import interval_name
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet
from effectwidget.summaries import printing
from effectwidget.summaries.contrasts import Contrast, rank, shown, under_names
from effectwidget.summaries.estimates import Estimate, tidy
from effectwidget.summaries.marginal.averaging import Average
from effectwidget.tables import Printed
from effectwidget.text import number, word


class EffectRow(NamedTuple):
    """One predictor's effect, for one model, contrast and subgroup."""

    model: str
    predictor: Predictor
    contrast: str
    group: tuple[Hashable, ...]
    outcome: Hashable
    found: Estimate
    label: str  # the contrast, for print
    is_slope: bool
    average: Average  # of this outcome alone
    judged: Model  # the model whose covariance gives its standard error
    between: Contrast  # with just its own two values, if it has any

    @property
    def is_unbounded(self) -> bool:
        """Whether separation has made the error of a change in probability exceed any change."""
        is_change = self.judged.scales["probability"].probability and not self.is_slope
        return self.judged.separated and is_change and self.found.std_error > 1

    def per_sd(self) -> "EffectRow":
        """Restate a slope for a step of one standard deviation."""
        if not self.is_slope or not isinstance(self.predictor, Numeric):
            return self
        scaled = Estimate._make([*(self.predictor.sd * v for v in self.found[:4]), *self.found[4:]])
        label = f"per SD ({number(self.predictor.sd)}{' days' if self.predictor.date_type else ''})"
        return self._replace(contrast="per SD", found=scaled, label=label, is_slope=False)


@dataclass(frozen=True, eq=False)
class EffectRows:
    """Effects in the order that they are shown."""

    rows: Sequence[EffectRow]
    model_set: ModelSet
    by: Sequence[Predictor]
    level: float
    comparisons: int = 1  # between subgroups, for each effect and outcome
    adjust: str = "none"

    @property
    def outcomes(self) -> tuple[Hashable, ...]:
        return self.model_set.first.scales["probability"].outcomes or ()

    def table(self) -> pd.DataFrame:
        rows = self.rows
        labels: dict[str, Sequence[Hashable]] = {}
        if self.model_set.named:
            labels["model"] = [row.model for row in rows]
        labels["term"] = [row.predictor.name for row in rows]
        labels["contrast"] = [row.contrast for row in rows]
        taken = [*labels, "outcome", *Estimate._fields]
        for i, name in enumerate(column_names([p.name for p in self.by], taken)):
            labels[name] = [row.group[i] for row in rows]
        if self.outcomes:
            labels["outcome"] = [row.outcome for row in rows]
        return tidy(labels, [row.found for row in rows])

    def printed(self) -> Printed:
        """Give each outcome a column, unless there are too many."""
        count = len(self.outcomes)
        abreast = 1 < count <= printing.MOST_OUTCOMES_ABREAST
        lines = self.rows[:: count if abreast else 1]
        labels = {
            "Predictor": printing.without_repeats(row.predictor.label for row in lines),
            "Change": [row.label for row in lines],
        }
        if self.by:
            labels["Subgroup"] = [self._group(row) for row in lines]
        if self.model_set.named:
            labels["Model"] = [row.model for row in lines]
        if count > 1 and not abreast:
            labels["Outcome"] = [word(row.outcome) for row in lines]
        intervals = [row.found.interval for row in self.rows]
        if abreast:
            starts = range(0, len(intervals), count)
            cells = [printing.abreast(intervals[i : i + count]) for i in starts]
            columns = zip(*cells, strict=True)
            return printing.printed(labels, zip(map(word, self.outcomes), columns, strict=True))
        heading = f"Effect [{interval_name(self.level, self.model_set.models.values())}]"
        effect = (heading, [printing.with_interval(*interval) for interval in intervals])
        tests = ("p", [printing.p_value(row.found.p_value) for row in lines])
        return printing.printed(labels, [effect, tests])

    def under_names(self, model_set: ModelSet) -> "EffectRows":
        """Give the rows the names, and the order of levels, of these renamed models."""
        rows, names = [], list(dict.fromkeys(row.predictor.name for row in self.rows))
        for row in self.rows:
            between = replace(row.between, predictor=under_names(row.predictor, model_set))
            label = between.labels[0] if between.values else row.label
            rows.append(row._replace(predictor=between.predictor, label=label, between=between))
        by = [under_names(predictor, model_set) for predictor in self.by]

        def place(row: EffectRow) -> list[int]:
            levels = (rank(row.predictor, value) for value in row.between.values[1:])
            return [names.index(row.predictor.name), *levels]

        return replace(self, rows=sorted(rows, key=place), model_set=model_set, by=by)

    def by_size(self) -> "EffectRows":
        """Put first the predictors that matter most, judging a slope by a step of one SD."""
        sizes: dict[str, float] = {}
        for row in self.rows:
            size = float(np.nan_to_num(abs(row.per_sd().found.estimate)))
            sizes[row.predictor.name] = max(sizes.get(row.predictor.name, 0), size)
        return replace(self, rows=sorted(self.rows, key=lambda row: -sizes[row.predictor.name]))

    def chart(self, axis_title: str, caption: str) -> SummaryChart:
        """Colour the first of models, outcomes and subgroups, and give the next one panels."""
        splits: list[tuple[str, Callable[[EffectRow], str]]] = []
        first = self.model_set.first
        if self.model_set.named:
            splits.append(("Model", lambda row: row.model))
        if len(self.outcomes) > 1:
            splits.append((first.response.label, lambda row: first.response.named(row.outcome)))
        if self.by and len(groups := set(map(self._group, self.rows))) == 1:
            axis_title += f" ({groups.pop()})"  # no legend or header would name a lone one
        elif self.by:
            splits.append(("Subgroup", self._group))
        dots = []
        for row in self.rows:
            series, panel, rest = [*(read(row) for _, read in splits), "", "", ""][:3]
            name = RowName(row.predictor.label, row.label + (f" ({rest})" if rest else ""))
            estimate, low, high = row.found.interval
            if row.is_unbounded:  # it would squeeze every other interval to a point
                low = high = math.nan
            dots.append(Dot(name, estimate, low, high, series, panel))
        if any(row.is_unbounded for row in self.rows):
            caption += " Intervals that rest on an infinite estimate are not drawn."
        in_groups = sorted(self.rows, key=lambda row: list(map(rank, self.by, row.group)))
        return dots_chart(
            dots,
            axis_title,
            caption,
            series_title=splits[0][0] if splits else None,
            ordered_series=first.family.ordered and not self.model_set.named,
            listed=[*first.response.names.values(), *dict.fromkeys(map(self._group, in_groups))],
        )

    def _group(self, row: EffectRow) -> str:
        pairs = zip(self.by, row.group, strict=True)
        return ", ".join(f"{predictor.label} {shown(predictor, v)}" for predictor, v in pairs)
