"""Predictive comparisons as a tidy table, a printed one and a chart."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.dots import Dot, dots_spec
from effectwidget.design.frames import column_names
from effectwidget.models.model_set import ModelSet
from effectwidget.summaries import printing
from effectwidget.summaries.comparisons.estimates import Comparison
from effectwidget.summaries.contrasts import shown
from effectwidget.summaries.estimates import label_column
from effectwidget.tables import Printed
from effectwidget.text import word

_FORMS = {"absolute": ", absolute", "rms": ", RMS"}


def tidy(model_set: ModelSet, comparisons: Sequence[Comparison]) -> pd.DataFrame:
    table = pd.DataFrame([row[1:] for row in comparisons], columns=Comparison._fields[1:])
    table.insert(0, "term", [row.job.u.name for row in comparisons])
    if model_set.named:
        table.insert(0, "model", [row.job.model_name for row in comparisons])
    by = list(comparisons[0].job.group)
    for predictor, name in zip(by, column_names([p.name for p in by], list(table)), strict=True):
        values = label_column([row.job.group[predictor] for row in comparisons])
        table.insert(list(table).index("outcome"), name, values)
    return table if _outcomes(model_set) else table.drop(columns="outcome")


def headlines(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Keep one comparison for each input, and the absolute one too where signs clearly cancel."""
    signed = {(row.job, row.outcome): row for row in comparisons if row.kind == "signed"}

    def cancels(row: Comparison) -> bool:
        # Uncertainty alone lifts the absolute form by up to 0.8 SEs.
        net = signed[row.job, row.outcome]
        return bool(row.estimate > 1.1 * abs(net.estimate) + 2 * np.nan_to_num(net.std_error))

    mixed = {row.job.u.name for row in comparisons if row.kind == "absolute" and cancels(row)}
    return [
        row
        for row in comparisons
        if row.kind in ("signed", "rms") or (row.kind == "absolute" and row.job.u.name in mixed)
    ]


def quantity(model_set: ModelSet, scale_name: str) -> str:
    scale = model_set.first.scales["probability"]
    if scale.outcomes or scale_name == "latent":
        return scale.phrase()
    return f"fitted {scale.title}"


def printed(model_set: ModelSet, comparisons: Sequence[Comparison]) -> Printed:
    """Give each comparison one line, with a column for each outcome unless there are many."""
    outcomes, order = _outcomes(model_set), list(dict.fromkeys(map(_label, comparisons)))
    abreast = 1 < len(outcomes) <= printing.MOST_OUTCOMES_ABREAST
    lines: dict[object, dict[object, Comparison]] = {}
    for row in sorted(comparisons, key=lambda row: order.index(_label(row))):
        line = (row.job, row.kind, row.contrast, None if abreast else row.outcome)
        lines.setdefault(line, {})[row.outcome] = row
    firsts = [next(iter(line.values())) for line in lines.values()]
    labels = {
        "Input": printing.without_repeats(row.job.u.shown.label for row in firsts),
        "Change": [_change(row) for row in firsts],
    }
    if comparisons[0].job.group:
        labels["Subgroup"] = [_group(row) for row in firsts]
    if model_set.named:
        labels["Model"] = [row.job.model_name for row in firsts]
    if abreast:
        cells = [printing.abreast([line[o].interval for o in outcomes]) for line in lines.values()]
        columns = zip(*cells, strict=True)
        return printing.printed(labels, zip(map(word, outcomes), columns, strict=True))
    if len(outcomes) > 1:
        labels["Outcome"] = [word(row.outcome) for row in firsts]
    heading = "Comparison"
    if any(np.isfinite(row.std_error) for row in firsts):
        heading += f" [{printing.interval_name(firsts[0].job.settings.level)}]"
    alike = groupby(firsts, _label)
    figures = [cell for _, rows in alike for cell in printing.abreast([r.interval for r in rows])]
    return printing.printed(labels, [(heading, figures)])


def chart(model_set: ModelSet, comparisons: Sequence[Comparison], what: str, caption: str) -> Json:
    """Draw the inputs from the largest comparison to the smallest."""
    sizes: dict[str, float] = {}
    for row in comparisons:
        sizes[_label(row)] = max(sizes.get(_label(row), 0), np.nan_to_num(abs(row.estimate)))
    several = len(_outcomes(model_set)) > 1
    dots = [
        Dot(
            _label(row), *row.interval,
            series=row.job.model_name if model_set.named else word(row.outcome),
            panel=word(row.outcome) if model_set.named and several else "",
        )
        for row in comparisons
    ]  # fmt: skip
    return dots_spec(
        sorted(dots, key=lambda dot: -sizes[dot.label]),
        f"Average change in {what}",
        caption,
        series_title="Model" if model_set.named else model_set.first.response.label,
        ordered_series=model_set.first.family.ordered and not model_set.named,
    )


def _outcomes(model_set: ModelSet) -> Sequence[object]:
    return model_set.first.scales["probability"].outcomes or ()


def _change(row: Comparison) -> str:
    return row.contrast + _FORMS.get(row.kind, "")


def _label(row: Comparison) -> str:
    group = f" ({_group(row)})" if row.job.group else ""
    return f"{row.job.u.shown.label}: {'RMS' if row.kind == 'rms' else _change(row)}{group}"


def _group(row: Comparison) -> str:
    return ", ".join(f"{by.label} {shown(by, value)}" for by, value in row.job.group.items())
