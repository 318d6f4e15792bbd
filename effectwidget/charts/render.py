"""Turn a Vega-Lite description into a picture or a page.

Charts are described as plain dictionaries and wrapped in Altair's classes on demand: a saved
explorer holds hundreds of them, and Altair takes tens of milliseconds over each.
"""

import base64
import html
import io
import json
import re
from typing import Any

import altair as alt

from effectwidget.arrays import Json
from effectwidget.charts.style import guarded
from effectwidget.errors import EffectError
from effectwidget.text import printable

CHART_FORMATS = (".svg", ".png", ".pdf", ".json", ".html")
_NUMBERED = re.compile(r'((?: id="|="url\(#)(?:clip|gradient_))(\d+)')
_LIMITS = ("limit", "labelLimit", "titleLimit")


def converter() -> Any:
    try:
        import vl_convert
    except ImportError as error:
        raise EffectError("Drawing needs vl-convert: pip install vl-convert-python.") from error
    return vl_convert


def _for_converter(spec: Json) -> Json:
    """Stop Vega from cutting text to a width, if it might cut a character in two and then fail."""

    def unlimited(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: 0 if key in _LIMITS else unlimited(value) for key, value in part.items()}
        return [unlimited(item) for item in part] if isinstance(part, list) else part

    has_pairs = re.search(r"\\ud[89ab]", json.dumps(spec))
    found: Json = unlimited(spec) if has_pairs else spec
    return found


def _png(spec: Json, scale: float) -> bytes:
    drawn: bytes = converter().vegalite_to_png(
        _for_converter(spec), scale=scale, allowed_base_urls=[]
    )
    return drawn


def render(spec: Json, kind: str) -> str | bytes:
    """Render to one of `CHART_FORMATS`, without the network."""
    spec = {"$schema": alt.SCHEMA_URL, **guarded(spec, printable)}
    if kind == ".json":
        return json.dumps(spec, indent=1, allow_nan=False, ensure_ascii=False)
    if kind == ".png":
        return _png(spec, 3)
    if kind == ".html":
        return _PAGE.format(
            title=html.escape(spec.get("description", "Chart")),
            spec=script_json(spec),
            vega=converter().javascript_bundle(_DRAW).replace("</script", "<\\/script"),
        )
    draw = converter().vegalite_to_pdf if kind == ".pdf" else converter().vegalite_to_svg
    drawn: str | bytes = draw(_for_converter(spec), allowed_base_urls=[])
    return _renumbered(drawn) if isinstance(drawn, str) else drawn


def _renumbered(svg: str) -> str:
    """Count an SVG's parts from 0. Vega counts on from its last chart, so no two files agree."""
    numbers: dict[str, int] = {}
    return _NUMBERED.sub(
        lambda found: f"{found[1]}{numbers.setdefault(found[2], len(numbers))}", svg
    )


def picture(spec: Json, scale: int, colours: int = 256) -> tuple[Json, Json]:
    """Make a notebook output, and its metadata, that shows the chart wherever images show."""
    from PIL import Image

    spec, packed = guarded(spec, printable), io.BytesIO()
    image = Image.open(io.BytesIO(_png(spec, scale))).convert("RGB")
    # A chart needs no more than 256 colours, and they take a third of the bytes.
    image.quantize(colours).save(packed, "PNG", optimize=True)
    size = {"width": image.width // scale, "alt": spec.get("description", "Chart")}
    return {"image/png": base64.b64encode(packed.getvalue()).decode()}, {"image/png": size}


def compact_address(png: str) -> str:
    """Give a data address for a Base64 PNG: as a WebP if it can be, which is a fifth smaller."""
    from PIL import Image

    image, packed = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
    try:
        image.save(packed, "WEBP", lossless=True, method=2)
    except (KeyError, OSError, ValueError):  # Pillow was built without it, or the picture is vast
        return f"data:image/png;base64,{png}"
    return f"data:image/webp;base64,{base64.b64encode(packed.getvalue()).decode()}"


def script_json(value: object) -> str:
    """Write JSON that cannot end the script element that holds it."""
    return json.dumps(value, allow_nan=False).replace("<", "\\u003c")


_DRAW = """vegaEmbed("#chart", JSON.parse(document.getElementById("spec").textContent),
  {renderer: "svg", actions: {editor: false, source: false, compiled: false}});"""
_PAGE = """<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>{title}</title></head>
<body>
<main id="chart"></main>
<script type="application/json" id="spec">{spec}</script>
<script>{vega}</script>
</body>
</html>
"""
