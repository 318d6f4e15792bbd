"""The explorer's tabs, in their order."""

from effectwidget.widget.tabs.chart import ChartTab
from effectwidget.widget.tabs.explain import ExplainTab
from effectwidget.widget.tabs.summaries import EffectsTab, FitTab
from effectwidget.widget.tabs.tab import Tab
from effectwidget.widget.tabs.what_if import WhatIfTab

TABS: dict[str, Tab] = {
    tab.name: tab for tab in (ChartTab(), WhatIfTab(), ExplainTab(), EffectsTab(), FitTab())
}
