"""Answers to what the browser asks for by message, which no stored state or page holds."""

from dataclasses import asdict

from effectwidget.arrays import Json
from effectwidget.tables import to_latex
from effectwidget.widget import bundle
from effectwidget.widget.figure import figure_form, picture_file
from effectwidget.widget.refit_chart import refit_chart
from effectwidget.widget.sweeps import sweep
from effectwidget.widget.tabs.chart import ChartTab
from effectwidget.widget.tabs.explain import ExplainTab
from effectwidget.widget.tabs.lesson_state import working_for
from effectwidget.widget.tabs.tab import Compiled, OnScreen
from effectwidget.widget.wire import pack


def answer(request: Json, compiled: Compiled, shown: OnScreen) -> object:
    session = compiled.session
    match request.get("kind"):
        case "code":
            return shown.code()
        case "figure":
            return figure_form(shown.depiction(), session.model_set)
        case "file":
            return picture_file(shown.depiction(), request["format"])
        case "short table":
            table, notes = shown.short_table()
            return {"table": asdict(table), "notes": notes}
        case "equation":
            return to_latex(*shown.short_table())
        case "verdict":
            lesson = compiled.parts[ExplainTab.name].lesson
            return lesson.quality.verdict(working_for(lesson, compiled.settings).values)
        case "bundle":
            return bundle.packed_bundle()
        case "section":
            return session.sections.compute(request["section"], compiled.settings)
        case "misshapen":
            return session.sections.misshapen()
        case "refit":
            return refit_chart(session, compiled.settings, request["model"], request["row"])
        case "labels":
            return session.rows.suggest(str(request["text"]))
        case "row":
            return session.held_values.as_json(session.rows.values(str(request["label"])))
        case "sweep":
            settings, drawn = compiled.settings, compiled.parts[ChartTab.name].drawn
            calculation = session.calculation(settings, drawn.prepared)
            found = sweep(calculation, request["predictor"], settings.scale)
            return found and pack(found | {"grid": drawn.name})
    return None
