"""What the charts of summaries share: rows named down the page, and series told apart."""

import json
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from effectwidget.arrays import Json
from effectwidget.charts import style
from effectwidget.charts.effect import Drawing
from effectwidget.text import in_order

_LINE, _LONGEST = 13, 40  # px down, and characters across, for a line of a label
_GREYS = ("#111111", "#a6a6a6")


class SummaryChart(NamedTuple):
    """A summary's chart, which can be drawn at any size."""

    plot: Callable[[Drawing], Json]
    caption: str


@dataclass(frozen=True)
class RowName:
    """What a row is of, and what tells it from the other rows of that."""

    group: str
    detail: str = ""
    whole: str = ""  # both together, if that is not simply "group: detail"

    def __str__(self) -> str:
        return style.label(self.whole or ": ".join(filter(None, (self.group, self.detail))))


def rows_axis(names: Sequence[RowName], step: float, zoom: float) -> tuple[Json, float]:
    """Make the channel that names the rows, and give their height, at `step` px each or more.

    Nothing is cut. If any name is long, the rows go under headings, and then on further lines.
    """
    is_grouped = any(len(str(name)) > _LONGEST and name.detail for name in names)

    def wrapped(text: str) -> list[str]:
        return [*map(style.label, textwrap.wrap(style.label(text), _LONGEST))] or [""]

    counts = Counter(name.group for name in names)
    alone = {n for n in names if not n.detail or (counts[n.group] == 1 and len(str(n)) <= _LONGEST)}
    texts = {str(n): wrapped(n.detail if is_grouped and n not in alone else str(n)) for n in names}
    step = max(step, _LINE * max(map(len, texts.values())) + 1)
    rows, bold, most = dict[str, list[str]](), list[str](), int(step // _LINE)
    for name, before in zip(names, [None, *names], strict=False):
        if is_grouped and name in alone:
            bold.append(str(name))
        elif is_grouped and not (before and before.detail and before.group == name.group):
            lines = wrapped(name.group)
            for start in range(0, len(lines), most):
                bold.append("\N{ZERO WIDTH SPACE}" + str(len(rows)))  # a key that no row has
                rows[bold[-1]] = lines[start : start + most]
        rows[str(name)] = texts[str(name)]
    axis: Json = {"title": None, "ticks": False, "labelLimit": 0, "labelPadding": 6}
    if any([key] != lines for key, lines in rows.items()):
        # Vega also asks for the label of a closing tick, which has no value.
        text = (
            f"({json.dumps([*rows.values()])}[indexof({json.dumps([*rows])}, datum.value)] || '')"
        )
        headings = json.dumps([key for key in bold if key not in texts])
        axis |= {
            "labelExpr": text,
            "labelOffset": {"expr": f"(1 - length({text})) * {_LINE * zoom / 2:.2f}"},
            "labelFontWeight": {
                "expr": f"indexof({json.dumps(bold)}, datum.value) < 0 ? 400 : 700"
            },
            "gridOpacity": {"expr": f"indexof({headings}, datum.value) < 0 ? 1 : 0"},
        }
    if any(len(lines) > 1 for lines in rows.values()):
        axis["labelLineHeight"] = _LINE * zoom
    channel = {"field": "label", "type": "nominal", "scale": {"domain": [*rows]}, "axis": axis}
    return channel, len(rows) * step * zoom


def series_channels(
    series: Sequence[str],
    title: str | None,
    drawing: Drawing,
    ordered: bool = False,
    listed: Iterable[str] = (),
) -> tuple[Json, Json]:
    """Encode the rows' ``series`` as colour, and for points in black and white as shape too."""
    if len(series) < 2:
        return {"color": {"value": style.INK if drawing.monochrome else style.QUALITATIVE[0]}}, {}
    count, shown = len(series), list(in_order(series, listed))
    legend = {"title": title, "columns": 4 if count > 4 else 0, "labelLimit": 0, "titleLimit": 0}
    across = (len(title or "") + sum(len(text) + 5 for text in series[:4])) * 6.6 * drawing.zoom
    if across > (drawing.width or 380) + 60:
        fitting = int((drawing.width or 380) / (max(map(len, series)) + 5) / 6.6 / drawing.zoom)
        legend |= {"columns": max(fitting, 1), "titleOrient": "top"}

    def by(values: Sequence[str]) -> Json:
        scale = {"domain": shown, "range": [values[series.index(s) % len(values)] for s in shown]}
        return {"field": "series", "type": "nominal", "scale": scale, "legend": legend}

    if drawing.monochrome:
        return {"color": by(style.ramp(_GREYS, count))}, {"shape": by(style.SHAPES)}
    return {"color": by(style.colours(count, ordered))}, {}


def with_axis_titles(plot: Json, x_title: str | None, y_title: str | None) -> Json:
    """Put the user's titles in the place of ours."""
    for part in style.parts(plot):
        for name, title in (("x", x_title), ("y", y_title)):
            if title and "axis" in (channel := part.get("encoding", {}).get(name, {})):
                part["encoding"][name] = style.merged(channel, {"axis": {"title": title}})
    return plot
