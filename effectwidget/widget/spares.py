"""The other terms' charts and the What if tab, which keep an explorer working with no kernel."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

from effectwidget.errors import EffectError
from effectwidget.models.capabilities import lacks
from effectwidget.progress import watched
from effectwidget.widget.bundle import jupyter_shell
from effectwidget.widget.session import Compiled, Session
from effectwidget.widget.settings import QUANTITIES
from effectwidget.widget.wire import pack

MOST_BYTES = 100_000
_MOST_TERMS = 20
_MOST_ROWS_READ = 2_000_000  # each term reads every row, for its rug


def spares(session: Session, present: Compiled, controls: Collection[str]) -> str:
    """Pack what fits in `MOST_BYTES`: the What if tab, the present term, and the most telling."""
    models, settings = session.model_set.models.values(), present.settings
    if settings.over == "sample" or any(lacks(model, "coefficients") for model in models):
        return ""  # each term would take seconds
    most = min(_MOST_TERMS, _MOST_ROWS_READ // max(sum(model.sample.size for model in models), 1))
    profile = {}
    if "tabs" in controls and len(session.model_set.predictors) <= _MOST_TERMS:
        with suppress(EffectError):
            own = session.profile(settings, present.profile)
            small = len(own.packed) + len(own.packed_numbers) < MOST_BYTES / 3
            profile = {"profile": own.packed, "profileNumbers": own.packed_numbers} if small else {}
    plain = replace(
        settings, view="chart", quantity="predictions", colour=None, x_scale=None, style="lines"
    )
    wanted = (
        [replace(plain, quantity=own) for own in QUANTITIES] if "options" in controls else [plain]
    )
    others = [term for term in session.terms if term != settings.focal and "term" in controls]
    wanted += [replace(plain, focal=term) for term in others]
    compiled: list[Compiled] = []
    for chosen in [own for own in wanted if session.suited(own) == own][:most]:
        with suppress(EffectError):  # the menu leaves out a term that cannot be drawn
            compiled.append(session.compile(chosen, None))
    while len(compiled) > 1 or profile:
        views, numbers = [own.view for own in compiled], [own.numbers for own in compiled]
        if len(packed := pack({"views": views, "numbers": numbers, **profile})) <= MOST_BYTES:
            return packed
        del compiled[len(compiled) * MOST_BYTES // len(packed) :]
    return ""


def after_this_cell(work: Callable[[], None]) -> None:
    """Do something once the running cell has shown its outputs. Outside Jupyter, do nothing."""
    if (shell := jupyter_shell()) is None:
        return

    def once(_: object = None) -> None:
        shell.events.unregister("post_run_cell", once)
        with suppress(KeyboardInterrupt), watched("Preparing for use with no kernel"):
            work()

    shell.events.register("post_run_cell", once)
