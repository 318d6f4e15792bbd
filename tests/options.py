"""A value for each declared option, and an explorer in which it makes a difference."""

import re
import warnings
from functools import cache

import vl_convert

import effectwidget as ew
from tests import zoo

CURVES = {"response": "yes", "focal": ["z", "g"]}
LATENT = CURVES | {"scale": "latent"}
LEVELS = {"response": "yes", "focal": ["g"]}
OUTCOMES = {"response": "pick", "focal": ["z"]}
SAMPLES = {
    "colour": (False, CURVES | {"level": 0.5}),
    "monochrome": (True, CURVES),
    "title": ('A "title"', CURVES),
    "width": (420, CURVES),
    "height": (180, CURVES),
    "x_title": ("Across", CURVES),
    "y_title": ("Up", CURVES),
    "y_range": ((0.1, 0.7), CURVES),
    "rug": (False, CURVES),
    "overlay": ("observed", CURVES),
    "percentiles": ((25, 75), CURVES),
    "hide": (["bus"], OUTCOMES),
    "pinned": ({"x": 1.5}, CURVES),
    "error_at": ({"z": 20, "g": "south"}, LATENT),
    "x_scale": ("log", CURVES),
    "y_scale": ("log", CURVES),
    "intervals": (False, CURVES),
    "sort": ("estimate", LEVELS),
    "quantity": ("slopes", CURVES),
    "over": ("sample", CURVES),
    "bands": ("simultaneous", CURVES),
    "baseline": ("car", OUTCOMES | {"scale": "link"}),
}


@cache
def model(response):
    return ew.fit(f"{response} ~ z * g + x", zoo.data())


def explorer(name, view="chart", given=True):
    """Open the explorer for an option, with or without it."""
    value, context = SAMPLES[name]
    arguments = context | {"view": view, "controls": ["tabs", "export", "options"]}
    fitted = model(arguments.pop("response"))
    is_an_argument = name != "quantity"
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = ew.explore(
            fitted, **arguments, **({name: value} if given and is_an_argument else {})
        )
    if given and not is_an_argument:
        found._options = found._options | {name: value}
    return found, [str(each.message) for each in caught if each.category is ew.EffectWarning]


def chart_from(code, name):
    scope = dict.fromkeys(["model", "fitted"], model(SAMPLES[name][1]["response"]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The effect of . also depends")
        exec(code, scope)
    return scope["chart"]


def drawn(chart):
    """Give a chart's SVG, without the numbers that Vega gives afresh to its clip paths."""
    return re.sub(r"clip\d+", "", vl_convert.vegalite_to_svg(chart.to_dict()))


def assert_same_figure(first, second, view):
    """Compare two charts. An explorer draws What if through more points, to suit every scale."""
    long_paths = r' d="[^"]{99,}"' if view == "what-if" else "^$"
    one, other = (re.sub(long_paths, "", drawn(chart)).split("<") for chart in (first, second))
    assert one == other
