"""Try it: the model that a finding's remedy gives, drawn beside the user's own."""

from dataclasses import replace

from effectwidget.arrays import Json
from effectwidget.displays.calculation import calculate
from effectwidget.displays.curves.prepared_grid import prepare_grid
from effectwidget.errors import warnings_caught
from effectwidget.models.model_set import ModelSet
from effectwidget.options.chart_settings import ChartSettings
from effectwidget.result import Depiction
from effectwidget.summaries.checking.check import rows_shown
from effectwidget.widget.sections import SECTION_OPTIONS
from effectwidget.widget.session import Session
from effectwidget.widget.settings import Settings


def refit_chart(session: Session, settings: Settings, name: str, row: int) -> Json:
    """Draw the refit for one printed `row` of the checks, along the predictor that it is about."""
    model = session.sections.model_set.models[name]
    finding = rows_shown(session.sections.checker(model))[row]
    assert finding.refit
    both = ModelSet({"your model": model, "the refit": finding.refit()}, named=True)
    on_screen = [each for each in settings.focal if each in model.predictors]
    focal = finding.about or on_screen or model.predictors[:1]
    held_values = replace(session.held_values, predictors=both.predictors)
    prepared = prepare_grid(both, held_values, focal, None, "typical", None)
    held = {
        n: v
        for n, v in settings.all_held.items()
        if n in both.predictors.keys() - prepared.grid.names
    }
    look = {each: getattr(settings, each) for each in SECTION_OPTIONS if each != "palette"}
    if settings.labels or settings.levels:  # they may name the other models' predictors
        known = {*both.predictors, model.response.name, model.response.column}
        look |= {
            k: {n: v for n, v in (look[k] or {}).items() if n in known}
            for k in ("labels", "levels")
        }
    chosen = ChartSettings(**look, overlay="adjusted", whole_range=finding.check == "influence")
    calculation = calculate(prepared, held, settings.level, "pointwise")
    style = "panels" if len(model.outcomes) > 2 else "lines"
    with warnings_caught():
        return Depiction(lambda chosen: calculation.draft(None, style, chosen), chosen).spec()
