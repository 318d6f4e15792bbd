"""A value for each declared option, and an explorer in which it makes a difference."""

import json
import re
import warnings
from contextlib import chdir
from dataclasses import replace
from functools import cache
from tempfile import TemporaryDirectory

import vl_convert

import effectwidget as ew
from tests import zoo

CURVES = {"response": "yes", "focal": ["z", "g"]}
LATENT = CURVES | {"scale": "latent"}
LEVELS = {"response": "yes", "focal": ["g"]}
OUTCOMES = {"response": "pick", "focal": ["z"]}
NO_ARGUMENTS = ("quantity", "values", "reference")  # only a control sets these
OF_FILES = ("size", "dpi")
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
    "whole_range": (True, {"response": "yes", "focal": ["tail"], "with_tail": True}),
    "hide": (["bus"], OUTCOMES),
    "pinned": ({"x": 1.5}, CURVES),
    "error_at": ({"z": 20, "g": "south"}, LATENT),
    "x_scale": ("log", CURVES),
    "y_scale": ("log", CURVES),
    "intervals": (False, CURVES),
    "sort": ("estimate", LEVELS),
    "labels": ({"z": "Age", "yes": "Agrees"}, CURVES),
    "levels": ({"g": {"south": "S", "north": 'The "N"'}}, CURVES),
    "palette": ("dark2", CURVES),
    "legend": ("right", OUTCOMES),
    "caption": ("My </own> words.", CURVES),
    "font": ("Times New Roman", CURVES),
    "font_size": (12, CURVES),
    "size": (("150mm", "130mm"), CURVES),
    "dpi": (150, CURVES),
    "values": ({"g": ["north", "south"]}, CURVES),
    "reference": ("south", CURVES | {"quantity": "differences"}),
    "quantity": ("slopes", CURVES),
    "over": ("sample", CURVES),
    "bands": ("prediction", {"response": "y", "focal": ["z"], "held": {"g": "south"}}),
    "groups": ("population", {"response": "multilevel", "focal": ["z"]}),
    "baseline": ("car", OUTCOMES | {"scale": "link"}),
}


@cache
def model(response, with_tail=False):
    if response == "multilevel":
        return replace(zoo.multilevel(), notices=())
    if with_tail:
        frame = zoo.data().assign(tail=lambda rows: rows.years.mask(rows.index == 7, 40))
        return ew.fit(f"{response} ~ z * g + tail", frame)
    return ew.fit(f"{response} ~ z * g + x", zoo.data())


def explorer(name, view="chart", given=True):
    """Open the explorer for an option, with or without it."""
    value, context = SAMPLES[name]
    arguments = context | {"view": view, "controls": ["tabs", "export", "options"]}
    fitted = model(arguments.pop("response"), arguments.pop("with_tail", False))
    arguments |= {name: value} if given else {}
    by_control = {key: arguments.pop(key) for key in NO_ARGUMENTS if key in arguments}
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = ew.explore(fitted, **arguments)
    found._options = found._options | by_control
    return found, [str(each.message) for each in caught if each.category is ew.EffectWarning]


def chart_from(code, name):
    context = SAMPLES[name][1]
    scope = dict.fromkeys(["model", "fitted"], model(context["response"], "with_tail" in context))
    with warnings.catch_warnings(), TemporaryDirectory() as folder, chdir(folder):
        warnings.filterwarnings("ignore", "The effect of . also depends")
        exec(code, scope)
    return scope["chart"]


def drawn(chart):
    """Give a chart's SVG, without the numbers that Vega gives afresh to its clip paths."""
    return _drawn(json.dumps(chart.to_dict(validate=False)))


@cache
def _drawn(spec):
    return re.sub(r"clip\d+", "", vl_convert.vegalite_to_svg(spec))


def assert_same_figure(first, second, view):
    """Compare two charts. An explorer draws What if through more points, to suit every scale."""
    if first.to_dict(validate=False) == second.to_dict(validate=False):
        return
    # The curves, and the veils, which end halfway between two points.
    long_paths = (
        r' d="[^"]{99,}"| d="[^"]*"(?= fill="#ffffff" opacity)' if view == "what-if" else "^$"
    )
    one, other = (re.sub(long_paths, "", drawn(chart)).split("<") for chart in (first, second))
    assert one == other
