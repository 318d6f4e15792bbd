"""The explorer as one page that needs no kernel and no network."""

import html
import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from effectwidget.arrays import Json
from effectwidget.charts.render import script_json
from effectwidget.displays.presentation.chart_settings import AXIS_SCALES, ChartSettings
from effectwidget.displays.presentation.drawing import check_drawable
from effectwidget.displays.presentation.spans import Framing
from effectwidget.errors import EffectError
from effectwidget.progress import tracked
from effectwidget.widget.bundle import bundle_name, packed_bundle, static
from effectwidget.widget.session import Compiled, Session
from effectwidget.widget.settings import QUANTITIES, Settings
from effectwidget.widget.tabs import Tabs
from effectwidget.widget.views import PERCENTILES, with_ranges_of
from effectwidget.widget.wire import pack

_MOST_ORDERS = 48  # of focal predictors, beyond each term's usual one
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
</head>
<body>
<main id="explorer"><noscript>This explorer needs JavaScript.</noscript></main>
<script type="application/json" id="state">{state}</script>
<script type="module">{loader}</script>
</body>
</html>
"""


def _reachable(session: Session, settings: Settings, controls: list[str]) -> list[Settings]:
    """List the views that the page's controls lead to, the present one first."""
    terms = [settings.focal, *session.terms] if "term" in controls else [settings.focal]
    orders = itertools.chain.from_iterable(itertools.permutations(term) for term in terms)
    others = itertools.islice(orders, _MOST_ORDERS) if "layout" in controls else ()
    plain = replace(settings, quantity="predictions", style="lines")
    kinds = [settings, plain]
    kinds += [replace(plain, quantity=own) for own in QUANTITIES] if "options" in controls else []
    kinds += [replace(plain, style="heatmap")] if "style" in controls else []
    found: dict[tuple[object, ...], Settings] = {}
    for kind, focal in itertools.product(kinds, dict.fromkeys([*terms, *others])):
        with suppress(EffectError):
            own = session.suited(replace(kind, focal=focal))
            found.setdefault((focal, own.shows), own)
    return list(found.values())


def _charts(session: Session, present: Compiled, controls: list[str]) -> Json:
    views, numbers, options = [], [], "options" in controls
    for own in tracked(_reachable(session, present.settings, controls)):
        framings = [own.framing]
        if options:
            spans = dict.fromkeys([None, *PERCENTILES, own.percentiles])
            framings += [Framing(x, span) for span in spans for x in (None, *AXIS_SCALES)]
        framings += [Framing(None, own.percentiles)] if "term" in controls else []
        palettes = {False, True} if options else {own.monochrome}
        try:
            check_drawable(
                session.prepared(own), "probability", "lines", ChartSettings(colour=True)
            )
            drawn = session.drawn(own, list(dict.fromkeys(framings)))
            calculation = session.on_grid(drawn, own)
            numbers.append(session.numbers(drawn, own, present.view["scales"]))
            compiled = [
                session.view(calculation, drawn, replace(own, monochrome=p)) for p in palettes
            ]
        except EffectError:
            if own == present.settings:
                views, numbers = [present.view], [present.numbers]
            continue  # any other is a choice that the page disables
        keep_axes = own == present.settings
        views += [with_ranges_of(present.view, view) if keep_axes else view for view in compiled]
    return {"_view": pack(views), "_numbers": pack(numbers)}


def _profile(session: Session, present: Compiled, controls: list[str]) -> Json:
    if "tabs" in controls or present.settings.view == "what-if":
        with suppress(EffectError):  # the page then has no such tab
            before = present.profile and replace(present.profile, numbers=None)
            profile = session.profile(present.settings, before, present.view["scales"])
            return {"_profile": profile.packed, "_profile_numbers": profile.packed_numbers}
    return {}


def page_state(session: Session, present: Compiled, controls: list[str], tabs: Tabs) -> Json:
    """Compile every view that a reader can reach."""
    settings = present.settings

    def sections(*_: object) -> Json:
        wanted = "tabs" in controls or settings.view in ("effects", "fit")
        return {
            "_sections": pack(tabs.compute_all(settings.all_held, settings.level) if wanted else [])
        }

    state = {"_bundle": packed_bundle(), "_bundle_name": bundle_name()}
    parts: list[Callable[..., Json]] = [_charts, _profile, sections]
    for part in tracked(parts, costs=[3, 1, 4]):
        state |= part(session, present, controls)
    return state


def page_html(title: str, state: Json) -> str:
    return _PAGE.format(
        title=html.escape(title), state=script_json(state), loader=static("page.js")
    )
