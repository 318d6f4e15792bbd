"""The other terms' charts, which keep an explorer's Term menu working with no kernel."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from effectwidget.errors import EffectError
from effectwidget.models.capabilities import lacks
from effectwidget.widget.bundle import jupyter_shell
from effectwidget.widget.session import Compiled, Session
from effectwidget.widget.settings import Settings
from effectwidget.widget.wire import pack

MOST_BYTES = 100_000
_MOST_TERMS = 20
_MOST_ROWS_READ = 2_000_000  # each term reads every row, for its rug


def spare_terms(session: Session, present: Settings) -> str:
    """Pack the terms that fit in `MOST_BYTES`: the present one, and then the most telling."""
    models = session.model_set.models.values()
    if present.over == "sample" or any(lacks(model, "coefficients") for model in models):
        return ""  # each term would take seconds
    rows = sum(model.sample.size for model in models)
    most = min(_MOST_TERMS, _MOST_ROWS_READ // max(rows, 1))
    compiled: list[Compiled] = []
    for focal in list(dict.fromkeys([present.focal, *session.terms]))[:most]:
        chosen = replace(present, focal=focal, colour=None, x_scale=None, style="lines")
        with suppress(EffectError):  # the menu leaves out a term that cannot be drawn
            compiled.append(session.compile(chosen, None))
    while len(compiled) > 1:
        views, numbers = [own.view for own in compiled], [own.numbers for own in compiled]
        if len(packed := pack({"views": views, "numbers": numbers})) <= MOST_BYTES:
            return packed
        del compiled[len(compiled) * MOST_BYTES // len(packed) :]
    return ""


def after_this_cell(work: Callable[[], None]) -> None:
    """Do something once the running cell has shown its outputs. Outside Jupyter, do nothing."""
    if (shell := jupyter_shell()) is None:
        return

    def once(_: object = None) -> None:
        shell.events.unregister("post_run_cell", once)
        with suppress(KeyboardInterrupt):
            work()

    shell.events.register("post_run_cell", once)
