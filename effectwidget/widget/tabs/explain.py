"""The Explain tab: how the coefficients become one case's prediction."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from effectwidget.arrays import Json
from effectwidget.displays.what_if import empty_grid
from effectwidget.errors import EffectError
from effectwidget.files import PathLike
from effectwidget.lessons.explanation import Explanation, depict_steps
from effectwidget.lessons.lesson import Lesson, why_no_lesson
from effectwidget.options.chart_settings import LESSON_OPTIONS
from effectwidget.options.declaring import Refusals, unused
from effectwidget.options.reading import NOT_IN_LESSONS
from effectwidget.result import Depiction, for_print, save_result
from effectwidget.tables import Printed
from effectwidget.widget import state
from effectwidget.widget.code import written
from effectwidget.widget.session import Session
from effectwidget.widget.settings import OPTIONS, Settings
from effectwidget.widget.tabs.chart import (
    ChartTab,
    CompiledChart,
    chart_numbers,
    compile_chart,
    layout_of,
    looks_in_a_page,
    page_charts,
    reachable,
)
from effectwidget.widget.tabs.chart_screen import ChartOnScreen, hidden_among
from effectwidget.widget.tabs.lesson_state import (
    covers,
    describe_lesson,
    lesson_numbers,
    working_for,
)
from effectwidget.widget.tabs.tab import Compiled, OnScreen, Tab
from effectwidget.widget.wire import pack

_TAKES = ("focal", "held", "scale", "level", "pinned", *LESSON_OPTIONS)
_REFUSALS = {name: NOT_IN_LESSONS for name in OPTIONS if name not in _TAKES}
_REFUSALS["groups"] = "Explain is for a typical or a chosen group, and not for their population."
_MOST_SPARE_BYTES = 33_000


def _along_x(settings: Settings) -> Settings:
    """Give the settings of the third step, which is a chart. js/explain/scene.ts does the same."""
    return replace(settings.without(_REFUSALS), focal=settings.focal[:1], style="lines")


@dataclass(frozen=True)
class _CompiledLesson:
    """What the browser has been sent for the tab."""

    lesson: Lesson
    chart: CompiledChart
    described: state.Lesson
    numbers: state.LessonNumbers
    traits: dict[str, str]


def _compile(
    session: Session, settings: Settings, before: _CompiledLesson | None
) -> _CompiledLesson:
    lesson = before.lesson if before else Lesson(empty_grid(session.model_set, session.held_values))
    working_for(lesson, settings)  # fails here if thresholds cross
    chart = compile_chart(session, _along_x(settings), before.chart if before else None)
    traits = dict(before.traits) if before else {}
    if before and before.chart.view is chart.view:
        described = before.described
    else:
        described = describe_lesson(session, lesson, chart.drawn.prepared, settings)
        traits["_lesson"] = pack({"lessons": [described], "views": [chart.view]})
    if (
        before
        and before.chart.numbers is chart.numbers
        and covers(before.numbers, lesson, settings)
    ):
        return _CompiledLesson(lesson, chart, described, before.numbers, traits)
    found = lesson_numbers(lesson, settings, chart, [settings.scale])
    traits["_lesson_numbers"] = pack({"lessonNumbers": found, "numbers": [chart.numbers]})
    return _CompiledLesson(lesson, chart, described, found, traits)


class ExplainTab(Tab):
    name, label = "explain", "Explain"
    takes = _TAKES
    refusals: ClassVar[Refusals] = _REFUSALS
    holds_focal = True

    def why_not(self, session: Session) -> str | None:
        return why_no_lesson(session.model_set)

    def compile(self, session: Session, settings: Settings, before: Compiled | None) -> Compiled:
        if reason := self.why_not(session):
            raise EffectError(f"view: {reason}")
        part = _compile(session, settings, before.parts.get(self.name) if before else None)
        # The chart can wait until it is looked at, so long as it could still be drawn.
        if before is None or layout_of(before.settings) != layout_of(settings):
            before = ChartTab().compile(session, settings, before)
        return Compiled(session, settings, {**before.parts, self.name: part})

    def on_screen(self, session: Session, compiled: Compiled, y_axis: Json | None) -> OnScreen:
        return _LessonOnScreen(session, compiled.settings, compiled.parts[self.name])

    def for_page(self, session: Session, present: Compiled, controls: Collection[str]) -> Json:
        settings = present.settings
        if self.why_not(session) or not ("tabs" in controls or settings.view == self.name):
            return {}
        try:
            part = _compile(session, settings, present.parts.get(self.name))
        except EffectError:
            return {}  # the page then has no such tab
        charted = reachable(session, settings, controls)
        wanted = {each.focal: each for each in map(_along_x, charted)}.values()
        keys = [each.view_key for each in charted]
        missing = [each for each in wanted if each.view_key not in keys]
        lessons = [
            describe_lesson(session, part.lesson, part.chart.drawn.prepared, look)
            for look in looks_in_a_page(settings, controls)
        ]
        scales = part.chart.view["scales"]
        found = lesson_numbers(part.lesson, settings, part.chart, scales)
        lesson = {"lessons": lessons, "lessonNumbers": found}
        if not found["plan"]:  # its numbers serve only the chart that they were worked out along
            missing = []
            curves = chart_numbers(part.chart.drawn, part.chart.settings, scales)
            lesson |= {"views": [part.chart.view], "numbers": [curves]}
        return page_charts(session, part.chart, missing, controls) | {"_lesson": lesson}

    def spare(self, session: Session, present: Compiled, controls: Collection[str]) -> Json:
        if "tabs" in controls and self.name not in present.parts and not self.why_not(session):
            with suppress(EffectError):
                part = _compile(session, present.settings, None)
                if sum(map(len, part.traits.values())) < _MOST_SPARE_BYTES:
                    spare = {"lessons": [part.described], "lessonNumbers": part.numbers}
                    return spare | {"views": [part.chart.view], "numbers": [part.chart.numbers]}
        return {}


@dataclass(frozen=True)
class _LessonOnScreen:
    session: Session
    settings: Settings
    part: _CompiledLesson

    @cached_property
    def unused(self) -> dict[str, str]:
        chart, settings = self.part.chart, self.settings
        of_chart = ChartOnScreen(self.session, _along_x(settings), chart.drawn, chart.view, None)
        return unused(OPTIONS, settings, _REFUSALS) | of_chart.unused

    @property
    def _result(self) -> Explanation:
        working = working_for(self.part.lesson, self.settings)
        return Explanation(working, self.settings.focal, self.session.at)

    @property
    def _is_sampled(self) -> bool:
        return self.settings.sampled and not self.part.lesson.quality.why_no_spread

    def title(self) -> str:
        return self.settings.title or f"Explaining {self.part.lesson.model.response.label}"

    def depiction(self) -> Depiction:
        settings = self.settings.without(self.unused)
        outcomes = self.part.chart.view["scales"][settings.scale]["outcomes"]
        chosen = replace(settings, hide=hidden_among(outcomes, settings.hide))
        chosen = chosen.without(["width", "height"] if chosen.size else [])
        return depict_steps(self._result, settings.scale, self._is_sampled, chosen)

    def short_table(self) -> tuple[Printed, list[str]]:
        return for_print(self._result, self._result.table())

    def save(self, path: PathLike) -> None:
        save_result(self._result, path, self._result.table, self.depiction)

    def code(self) -> str:
        settings, x = self.settings, self.settings.focal[0]
        values = vars(self.depiction().chosen) | {"held": settings.all_held, "focal": x}
        values |= {"tried": working_for(self.part.lesson, settings).tried}
        return written(self.part.described["script"], values | {"sampled": self._is_sampled})
