"""Put a lesson's chart together: the three steps side by side, and the words beneath them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from effectwidget.arrays import Json
from effectwidget.charts import lesson as steps
from effectwidget.charts.colouring import colour_channel
from effectwidget.charts.effect import Drawing
from effectwidget.charts.figure import arrange
from effectwidget.charts.finishing import Draft, Finish
from effectwidget.charts.paper import Length
from effectwidget.charts.ranges import nice_range, widened
from effectwidget.charts.style import label
from effectwidget.displays.calculation import Calculation
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.notices import NOT_ESTIMABLE
from effectwidget.displays.presentation import captions, chart_data
from effectwidget.displays.presentation.drawing import Plot
from effectwidget.lessons.lesson import HEADINGS, WORDS, Lesson
from effectwidget.lessons.marks import case_place, link_rows, result_rows, within
from effectwidget.lessons.phrases import Writer, signed
from effectwidget.lessons.sums import Sum
from effectwidget.lessons.working import Working
from effectwidget.models.renaming import shown_as
from effectwidget.options.chart_settings import ChartSettings
from effectwidget.options.reading import warn_of_unused
from effectwidget.text import fixed, percent

_WIDTH, _HEIGHT = 760, 220  # px, that the panels share
_LEAST_SUM, _LEAST_LINK = 270, 61  # px across
_LEAST_ROW = 380  # px across, for three steps side by side
_HELD_BY_THE_AXIS = ("case", "reference", "level", "tried", "cut")
_AXIS, _AROUND = 50, 190  # px across: what one y axis takes, and all the axes and gaps of a row


def _widths(chosen: ChartSettings, link: str) -> tuple[int, list[float]]:
    """Give the number of columns, and each step's width. On narrow paper they make a column."""
    zoom = chosen.finish.zoom
    whole = chosen.width or _WIDTH * zoom
    paper = chosen.size if chosen.width else None  # a size comes with a width only for a file
    room = Length.read(paper[0]).pixels - _AROUND * zoom if paper else whole
    if room < _LEAST_ROW * zoom:
        return 1, [max(whole + _AXIS * zoom, _LEAST_SUM * zoom), 0.6 * whole, whole]
    first = max(0.48 * whole, _LEAST_SUM * zoom)
    second = max((0.3 if link == "slices" else 0.44) * (whole - first), _LEAST_LINK * zoom)
    return 3, [first, second, max(whole - first - second, 40)]


def link_panel(lesson: Lesson, along_x: PreparedGrid, drawing: Drawing) -> steps.LinkPanel:
    """Describe the second step's panel, in the colours of the curves of probability."""
    link, figure = lesson.link, chart_data.describe(along_x, "probability")
    width, height = drawing.width or 200, drawing.height or _HEIGHT
    if link.kind == "bars":
        height = max(height, steps.BAR * drawing.zoom * len(link.outcomes))
    colour = colour_channel(figure, arrange(figure, "lines", None), drawing.monochrome)
    scale = lesson.model.scales["latent" if link.kind == "slices" else link.results[0].name]
    x_range = "x_range" if drawing.live else lesson.eta_ranges[0]
    y_range = "y_range" if drawing.live else lesson.link_range
    outcomes, sizes = [*map(label, link.outcomes)], (width, height, drawing.zoom)
    return steps.LinkPanel(outcomes, colour, scale.title, x_range, y_range, *sizes)


@dataclass(frozen=True, eq=False)
class Steps:
    """A case's three steps, with the result on one scale."""

    working: Working
    focal: Sequence[str]
    scale: str

    @cached_property
    def writer(self) -> Writer:
        return Writer(self.working.readings(self.scale), self.working.lesson.decimals)

    @cached_property
    def sums(self) -> list[Sum]:
        count = len(self.working.lesson.equations)
        return [Sum(self.working, self.writer, k, self.focal) for k in range(count)]

    @property
    def is_determined(self) -> bool:
        return not np.isnan(self.writer.readings["probability"]).any()

    def made_up(self) -> list[str]:
        """Say which values are made up, if any are, and how well they fit."""
        working, knobs = self.working, self.working.lesson.knobs.by_name
        changes = ", ".join(
            f"{name} is {signed(value, 6)} (fitted {signed(knobs[name].fitted)})"
            for name, value in working.tried.items()
        )
        if not changes:
            return []
        return [WORDS["madeUp"].format(changes), working.lesson.quality.verdict(working.values)]

    def sentences(self) -> list[str]:
        lesson = self.working.lesson
        if not self.is_determined:
            return [captions.why_blank(lesson.case.model_set, NOT_ESTIMABLE)]
        is_lost = np.isnan(self.writer.readings.get("reference shown", 0)).any()
        is_compared, count = len(self.working.cases) > 1 and not is_lost, len(lesson.equations)
        first, *others = (self.writer(lesson.sum_sentence(k, is_compared)) for k in range(count))
        return [
            f"{first} {WORDS['noReference']}" if is_lost else first,
            *(sentence.rpartition("value. ")[2] for sentence in others),
            self.writer(lesson.link.sentence),
            self.writer(lesson.result_sentence(self.scale)),
        ]

    def worked(self) -> Iterator[tuple[str, str, str]]:
        """Write the arithmetic a line at a time: what is found, how, and from which term."""
        lesson = self.working.lesson
        for name, each in zip(lesson.equations, self.sums, strict=True):
            for i, addend in enumerate(each.by_column()):
                found = "" if i else f"η ({name})" if name else "η"
                yield found, "= " * (not i) + each.written(addend, not i), addend.label
            yield "", f"= {fixed(each.total, lesson.decimals)}", ""
        if self.is_determined:
            yield from ((name, f"= {self.writer(line)}", "") for name, line in lesson.link.lines)

    def _sum_plot(self, width: float, zoom: float, margin: float) -> Json:
        lesson, rows = self.working.lesson, list[Json]()
        for name, each in zip(lesson.equations, self.sums, strict=True):
            rows += [{"kind": "heading", "label": label(f"For {name}")}] * bool(name)
            addends = each.by_term()
            for addend, to in zip(addends, accumulate(a.amount for a in addends), strict=True):
                rows.append(
                    {"kind": "focal" if addend.is_focal else "term", "label": label(addend.label)}
                    | {"arithmetic": addend.arithmetic, "from": to - addend.amount, "to": to}
                    | {"amount": fixed(addend.amount, lesson.decimals)}
                )
            total = {"amount": fixed(each.total, lesson.decimals), "to": each.total}
            rows.append({"kind": "total", "label": "η", **total})
        reached = [0, *(row["to"] for row in rows if "to" in row)]
        values = [{"arithmetic": "", "amount": "", "line": i} | row for i, row in enumerate(rows)]
        ends = nice_range(min(reached), max(reached))
        digits = max(len(str(row["amount"])) for row in values)
        return steps.sum_spec(width, zoom, ends, digits, margin) | {"data": {"values": values}}

    def _link_plot(self, along_x: PreparedGrid, drawing: Drawing) -> Json:
        lesson, readings = self.working.lesson, self.writer.readings
        x_range, y_range = lesson.eta_ranges[0], lesson.link_range
        heights = readings.get("latent", np.array([self.writer.value(lesson.link.results[0])]))
        if self.is_determined and np.isfinite(heights).all():
            y_range = widened(y_range, (heights.min(), heights.max()), False, False)
            x_range = widened(x_range, (readings["eta"][0],) * 2, False, False)
        panel = replace(link_panel(lesson, along_x, drawing), x_range=x_range, y_range=y_range)
        rows = link_rows(lesson, self.writer, y_range)
        return panel.spec(lesson.link.kind) | {"data": {"values": rows}}

    def _result_plot(self, along_x: Calculation, chosen: ChartSettings, sampled: bool) -> Plot:
        plot = along_x.plot(self.scale, "lines", chosen)
        rows = result_rows(plot, self.working, self.writer, self.scale, sampled)
        marked = [row["estimate"] for row in rows if row["kind"] in _HELD_BY_THE_AXIS]
        heights = [h for h in marked if h is not None and (h > 0 or not plot.figure.y_log)]
        extent = min(heights, default=np.inf), max(heights, default=-np.inf)
        ends = replace(plot, extent=extent).widen(plot.figure.y_range)
        if not chosen.y_range and ends != plot.figure.y_range:
            plot = along_x.plot(self.scale, "lines", replace(chosen, y_range=ends))
        spec = steps.with_result_marks(plot.spec, plot.figure.x.discrete)
        outcomes = plot.figure.outcome.labels if plot.figure.outcome else None
        is_plain = chosen.legend is True and not chosen.monochrome
        if is_plain and outcomes == tuple(map(label, self.working.lesson.link.outcomes)):
            spec = Finish(legend=False).plot(spec, {})  # the second step names the colours
        return replace(plot, spec=spec | {"data": {"values": within(rows, plot.figure.y_range)}})

    def draft(self, along_x: Calculation, chosen: ChartSettings, sampled: bool) -> Draft:
        working, prepared, zoom = self.working, along_x.prepared, chosen.finish.zoom
        (columns, across), height = (
            _widths(chosen, working.lesson.link.kind),
            chosen.height or _HEIGHT,
        )
        height = height / 2 if columns == 1 and chosen.height else height
        # Levels that run down the page take the room that their names need.
        down = chosen.height if chart_data.x_axis(prepared).turned else height
        sized = replace(chosen, width=across[2], height=down, pinned=[*working.cases, None][1])
        result = self._result_plot(along_x, sized, sampled)
        warn_of_unused(result.unused)
        plots = [
            self._sum_plot(across[0], zoom, _AXIS * zoom * (columns == 1)),
            self._link_plot(prepared, replace(sized, width=across[1], height=height).drawing()),
            {key: part for key, part in result.spec.items() if key != "description"},
        ]
        # The heading says so too, since a caption can be left out.
        first = HEADINGS[0] + ", with made-up values" * bool(working.tried)
        plot = steps.side_by_side(plots, [first, *HEADINGS[1:]], zoom, columns)
        x = prepared.grid.predictors[0]
        is_placed = case_place(result, working.cases[0]) is not None
        notes = [
            *self.made_up(),
            *[WORDS["tried"]] * bool(working.tried),
            *self.sentences(),
            WORDS["traced" if is_placed else "unplaced"].format(x.label),
            *[working.lesson.words["sampled"].format(percent(working.level, 6))] * sampled,
            *(
                WORDS[name].format(prepared.held_values.phrase(x.name, held))
                for name, held in zip(("marked", "ringed"), working.cases, strict=False)
            ),
            *along_x.notes([x.name], result),
        ]
        plot["description"] = " ".join(
            ["Three steps from coefficients to a prediction.", *self.sentences()]
        )
        return Draft(
            plot,
            " ".join(notes),
            sum(across[:columns]) + _AROUND * (columns > 1),
            shown_as(prepared.model_set),
        )
