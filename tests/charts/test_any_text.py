"""No text may abort Python inside the renderer, so these draw in a child process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import effectwidget as ew
from effectwidget.charts.render import render
from tests.charts.drawn import picture, texts

CONTROLS = "".join(map(chr, [*range(32), *range(127, 160), 0x2028, 0x2029, 0xD800, 0xFFFE, 0xFFFF]))
UNSHRUNK = (Phase.explicit, Phase.generate)


def levels_frame(*levels):
    rows = range(8 * len(levels))
    names = pd.Series([levels[i % len(levels)] for i in rows], dtype=object)
    return pd.DataFrame({"y": [i * 7 % 5 + 0.5 for i in rows], "x": rows, "g": names})


@settings(derandomize=True, deadline=None, database=None, max_examples=8, phases=UNSHRUNK)
@given(st.text(st.characters(exclude_categories=()), min_size=1, max_size=30))
@example(CONTROLS.replace("\ud800", ""))
@example("😀" * 90 + "a" + "😀" * 90)
def draw_everywhere(text):
    # pandas itself cannot hold half a surrogate pair as a level.
    level = text.encode(errors="replace").decode()
    model = ew.fit("y ~ x * g", levels_frame(f"a{level}", "b"))
    model = ew.as_model(model, labels={"x": text, "y": text, "g": text})
    ew.explore(model, title=text)._repr_mimebundle_()
    with tempfile.TemporaryDirectory() as folder:
        ew.effect(model, ["g", "x"]).save(Path(folder, "a.pdf"), y_title=text, colour=False)
        ew.marginal_effects(model).save(Path(folder, "a.svg"))


def draw_all_of_unicode():
    """Send every code point through the XML parser, which is what aborts."""
    for start in range(0, 0x110000, 0x20000):
        text = "".join(map(chr, range(start, min(start + 0x20000, 0x110000))))
        # Shaping a million glyphs would take minutes, and a description is parsed but not drawn.
        render({"mark": {"type": "point", "description": text}, "data": {"values": [{}]}}, ".png")
    render({"title": CONTROLS, "mark": "point", "data": {"values": [{}]}}, ".png")


def test_no_text_aborts_python():
    code = f"import {__name__} as own; own.draw_all_of_unicode(); own.draw_everywhere()"
    root = Path(__file__).parents[2]
    child = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert child.returncode == 0, child.stderr[-3000:]


def test_a_control_character_reads_as_it_was_typed():
    effect = ew.effect(ew.fit("y ~ g", levels_frame("a\x0b", "a\x01")), "g")
    assert {r"$\beta$", r"a\v", r"a\x01"} <= set(texts(picture(effect.chart(y_title="$\beta$"))))
