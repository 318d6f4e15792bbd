"""The rows that the second and third steps draw. js/explain/marks.ts is the twin."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from effectwidget.arrays import Floats, Json
from effectwidget.charts.style import finite, label
from effectwidget.design.predictors import Numeric
from effectwidget.displays.presentation.chart_data import labels_of
from effectwidget.displays.presentation.drawing import Plot
from effectwidget.lessons.lesson import Lesson
from effectwidget.lessons.phrases import Phrase, Reading, Writer
from effectwidget.lessons.working import Working

_SLICE_POINTS = 30
_LEAST_GAP = 0.12  # of the axis, between two slices' labels


def link_rows(lesson: Lesson, writer: Writer, ends: tuple[float, float]) -> list[Json]:
    """List the second step's rows, for a y axis with these `ends`."""
    link = lesson.link
    values = [writer.value(result) for result in link.results]
    texts = [writer(Phrase("{}", [result])) for result in link.results]
    if not np.isfinite(values).all():
        return []
    if link.kind == "curve":
        eta, (x, y) = Reading("eta", 0, "sum"), lesson.shape
        point = {"kind": "point", "x": writer.value(eta), "y": values[0], "text": texts[0]}
        curve = (
            {"kind": "link", "x": a, "y": b} for a, b in zip(finite(x), finite(y), strict=True)
        )
        return [*curve, point | {"note": writer(Phrase("η = {}", [eta]))}]
    named = [
        {"outcome": label(outcome), "text": text}
        for outcome, text in zip(link.outcomes, texts, strict=True)
    ]
    if link.kind == "slices":
        return list(_slices(lesson, writer, named, ends))
    return [
        row | {"kind": "bar", "x": value, "note": writer(note)}
        for row, value, note in zip(named, values, link.notes, strict=True)
    ]


def _slices(
    lesson: Lesson, writer: Writer, named: Sequence[Json], ends: tuple[float, float]
) -> Iterator[Json]:
    (centre, *cuts), (errors, density) = writer.readings["latent"].tolist(), lesson.shape
    edges = np.clip([-np.inf, *cuts, np.inf], *(centre + errors[[0, -1]]))
    middles = [(a + b) / 2 for a, b in pairwise(np.clip([ends[0], *cuts, ends[1]], *ends).tolist())]
    if np.diff(middles).min() < _LEAST_GAP * (ends[1] - ends[0]):
        middles = np.interp((np.arange(len(named)) + 0.5) / len(named), (0, 1), ends).tolist()
    for row, (low, high), middle in zip(named, pairwise(edges), middles, strict=True):
        for y in np.linspace(low, high, _SLICE_POINTS).tolist():
            x = float(np.interp(y - centre, errors, density))
            yield {"kind": "slice", "outcome": row["outcome"], "x": x, "y": y}
        yield row | {"kind": "share", "y": middle}
    yield from ({"kind": "cut", "y": cut} for cut in cuts)
    yield {"kind": "centre", "x": float(np.interp(0, errors, density)), "y": centre}


def case_place(plot: Plot, held: Mapping[str, Any]) -> float | str | None:
    """Find a case along x. A mix of levels has no place, nor has a value off the axis."""
    grid, x = plot.prepared.grid, plot.figure.x
    value = np.asarray(plot.prepared.held_values.resolve(held)[grid.names[0]])
    if not isinstance(grid.predictors[0], Numeric):
        value = np.array(value.argmax() if value.max() == 1 else np.nan)
    if x.domain:
        return float(value) if x.domain[0] <= value <= x.domain[1] else None
    return next(
        (n for n, at in zip(labels_of(grid, 0), grid.axes[0], strict=True) if at == value), None
    )


def result_rows(
    plot: Plot, working: Working, writer: Writer, scale: str, sampled: bool
) -> list[Json]:
    """List the third step's rows: the chart's own, and then what the lesson adds."""
    figure, readings = plot.figure, writer.readings
    charted, tried = plot.spec["data"]["values"], working.tried_curves(plot.prepared, scale)
    curves = [row for row in charted if row["kind"] == "curve"]
    if len(tried) > 1:  # the reference has the made-up values too, as its line of the sum does
        charted = [row for row in charted if row["kind"] != "pinned"]

    def copies(kind: str, sets: Sequence[Floats]) -> Iterator[Json]:
        for draw, estimates in enumerate(map(finite, sets)):
            change = {"kind": kind, "draw": draw, "low": None, "high": None}
            for row in curves:
                is_known = row["estimate"] is not None
                yield row | change | {"estimate": estimates[row["id"]] if is_known else None}

    rows = [
        *charted,
        *copies("pinned", tried[1:]),
        *copies("sampled", working.sampled_curves(plot.prepared, scale) if sampled else []),
        *copies("tried", tried[:1]),
    ]
    series = [{"outcome": text} for text in figure.outcome.labels] if figure.outcome else [{}]
    marked = ("case", "shown"), ("reference", "reference shown")
    for held, (kind, name) in zip(working.cases, marked, strict=False):
        x = case_place(plot, held)
        if kind == "case":
            kind = "level" if x is None else kind
            rows += [{"kind": "cursor", "x": x}] * (x is not None)
        elif x is None:
            continue
        for fields, estimate in zip(series, finite(readings[name]), strict=True):
            rows.append({"kind": kind, "x": x, "estimate": estimate} | fields)
    if figure.latent and working.tried and working.lesson.model.family.thresholds:
        rows += [{"kind": "cut", "estimate": cut} for cut in readings["latent"][1:].tolist()]
    return [row for row in rows if row.get("outcome") not in figure.hidden]


def within(rows: Sequence[Json], ends: tuple[float, float]) -> list[Json]:
    """Leave out the markers that lie off the y axis. They are not clipped, so as to stay whole."""
    marked = ("case", "reference")
    return [
        r for r in rows if r["kind"] not in marked or ends[0] <= (r["estimate"] or 0) <= ends[1]
    ]
