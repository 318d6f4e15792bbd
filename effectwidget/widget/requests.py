"""Answers to what the browser asks for by message, which no stored state or page holds."""

from effectwidget.arrays import Json
from effectwidget.widget import bundle
from effectwidget.widget.row_finder import RowFinder
from effectwidget.widget.sections import Sections
from effectwidget.widget.session import Session
from effectwidget.widget.sweeps import sweep
from effectwidget.widget.tabs.tab import Compiled, OnScreen
from effectwidget.widget.wire import pack


class Requests:
    """Answers for one session."""

    def __init__(self, session: Session) -> None:
        self._session, self._rows = session, RowFinder(session.model_set)
        self.sections = Sections(session)

    def answer(self, request: Json, compiled: Compiled, shown: OnScreen) -> object:
        match request.get("kind"):
            case "code":
                return shown.code()
            case "bundle":
                return bundle.packed_bundle()
            case "section":
                return self.sections.compute(request["section"], request["held"], request["level"])
            case "labels":
                return self._rows.suggest(str(request["text"]))
            case "row":
                return self._session.held_values.as_json(self._rows.values(str(request["label"])))
            case "sweep":
                settings = compiled.settings
                calculation = self._session.calculation(settings, compiled.drawn.prepared)
                found = sweep(calculation, request["predictor"], settings.scale)
                return found and pack(found | {"grid": compiled.drawn.name})
        return None
