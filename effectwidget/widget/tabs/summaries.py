"""The Effects and Fit tabs. The browser asks for their sections one at a time."""

from effectwidget.arrays import Json
from effectwidget.widget.session import Session
from effectwidget.widget.settings import Settings
from effectwidget.widget.tabs.chart import ChartTab
from effectwidget.widget.tabs.tab import Compiled, OnScreen, Tab

# Nobody expects a curve's options of a table, so only those that would change it are mentioned.
_REFUSALS = {
    "bands": "These intervals are pointwise.",
    "hide": "The summaries have every outcome.",
    "monochrome": "The summaries are drawn in colour.",
}


class _SummaryTab(Tab):
    """Each section has its own exports, so the explorer's stay those of the chart."""

    def compile(self, session: Session, settings: Settings, before: Compiled | None) -> Compiled:
        return ChartTab().compile(session, settings, before)

    def on_screen(self, session: Session, compiled: Compiled, y_axis: Json | None) -> OnScreen:
        return ChartTab().on_screen(session, compiled, y_axis)


class EffectsTab(_SummaryTab):
    name, label = "effects", "Effects"
    takes = ("held", "level")
    refusals = _REFUSALS | {"over": "Each section says whether it holds or averages the rest."}


class FitTab(_SummaryTab):
    name, label = "fit", "Fit"
    takes = ("level",)
    refusals = _REFUSALS
