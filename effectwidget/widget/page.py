"""The explorer as one page that needs no kernel and no network."""

import html
from collections.abc import Collection

from effectwidget.arrays import Json
from effectwidget.charts.render import script_json
from effectwidget.progress import tracked
from effectwidget.widget.bundle import bundle_name, packed_bundle, static
from effectwidget.widget.session import Session
from effectwidget.widget.tabs import TABS
from effectwidget.widget.tabs.tab import Compiled, gathered
from effectwidget.widget.wire import pack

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


def page_state(session: Session, present: Compiled, controls: Collection[str]) -> Json:
    """Compile all that a reader can reach."""
    parts = gathered(tab.for_page(session, present, controls) for tab in tracked(TABS.values()))
    packed = {name: pack(content) for name, content in parts.items()}
    return {
        "_bundle": packed_bundle(),
        "_bundle_name": bundle_name(),
        "_sections": pack([]),
    } | packed


def page_html(title: str, state: Json) -> str:
    return _PAGE.format(
        title=html.escape(title), state=script_json(state), loader=static("page.js")
    )
