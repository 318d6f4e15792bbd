"""The Effects and Fit tabs. The browser asks for their sections one at a time."""

from collections.abc import Collection

from effectwidget.arrays import Json
from effectwidget.widget.sections import SECTION_OPTIONS
from effectwidget.widget.session import Session
from effectwidget.widget.tabs.chart import ChartTab
from effectwidget.widget.tabs.tab import Compiled

# Nobody expects a curve's options of a table, so only those that would change it are mentioned.
_REFUSALS = {
    "bands": "Each of these intervals is for one estimate by itself.",
    "hide": "The summaries have every outcome.",
}


class _SummaryTab(ChartTab):
    """Each section has its own exports, so the explorer's stay those of the chart."""

    def for_page(self, session: Session, present: Compiled, controls: Collection[str]) -> Json:
        # One trait holds the sections of both tabs, so only one of them makes it.
        if self.name != (EffectsTab.name if "tabs" in controls else present.settings.view):
            return {}
        return {"_sections": session.sections.compute_all(present.settings)}


class EffectsTab(_SummaryTab):
    name, label = "effects", "Effects"
    takes = ("held", "level", "groups", *SECTION_OPTIONS)
    refusals = _REFUSALS | {"over": "Each section says whether it holds or averages the rest."}


class FitTab(_SummaryTab):
    name, label = "fit", "Fit"
    takes = ("level", *SECTION_OPTIONS)
    refusals = _REFUSALS
