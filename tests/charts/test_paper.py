"""Figures of an exact size."""

import re
import xml.etree.ElementTree as ET

import pytest
from PIL import Image

import effectwidget as ew
from tests.charts.test_finishing import result

SIZE = {"size": ("174mm", "10cm"), "font_size": 8}


@pytest.mark.parametrize("name", ["effect", "effects", "what if", "marginal", "measures"])
def test_the_whole_figure_fills_its_size_with_text_at_its_points(name, tmp_path):
    result(name).save(tmp_path / "figure.svg", **SIZE | {"size": ("174mm", "14cm")})
    svg = ET.parse(tmp_path / "figure.svg").getroot()
    assert (svg.get("width"), svg.get("height")) == ("174mm", "14cm")
    _, _, across, down = map(float, svg.get("viewBox").split())
    assert across / down == pytest.approx(174 / 140)
    words = [node for node in svg.iter() if node.tag.endswith("}text") and "".join(node.itertext())]
    points = {float(node.get("font-size")[:-2]) * 174 / across / 25.4 * 72 for node in words}
    assert list(points) == [pytest.approx(8, abs=0.001)]


def test_a_png_has_its_dots_and_nothing_is_cut_or_wasted(tmp_path):
    result("effect").save(tmp_path / "figure.png", dpi=300, caption="Wide words. " * 30, **SIZE)
    image = Image.open(tmp_path / "figure.png")
    assert image.size == (2055, 1181)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    ink = image.convert("L").point(lambda grey: grey < 250)
    (left, top, _, bottom), right = ink.getbbox(), ink.crop((0, 0, ink.width, 600)).getbbox()[2]
    margins = left, top, image.width - right, image.height - bottom
    assert all(12 < margin < 60 for margin in margins), margins  # from 1 to 5 mm


def test_a_pdf_has_its_size_and_keeps_text_as_text(tmp_path):
    result("effect").save(tmp_path / "figure.pdf", size=("6.5in", "3in"))
    content = (tmp_path / "figure.pdf").read_bytes()
    box = re.search(rb"MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", content).groups()
    assert list(map(float, box)) == pytest.approx([468, 216])
    assert b"/ToUnicode" in content


@pytest.mark.parametrize("name", ["effect", "coefficients"])
def test_too_small_a_size_is_refused_with_one_that_does(name, tmp_path):
    path = tmp_path / "figure.svg"
    path.write_text("old")
    with pytest.raises(ew.EffectError, match="too small") as refused:
        result(name).save(path, size=("30mm", "20mm"))
    assert path.read_text() == "old"
    width, height = map(int, re.findall(r'"(\d+)mm"', str(refused.value)))
    result(name).save(path, size=(f"{width}mm", f"{height}mm"))
    with pytest.raises(ew.EffectError, match="too small"):
        result(name).save(path, size=(f"{width}mm", f"{0.85 * height}mm"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": (174, 80)}, "with their units"),
        ({"size": "174mm"}, "with their units"),
        ({"size": ("0mm", "80mm")}, "above 0"),
        ({"size": ("174mm", "80mm"), "width": 300}, "leave out width and height"),
        ({"size": ("100cm", "100cm"), "dpi": 1200}, "too many"),
    ],
)
def test_bad_sizes_are_refused(options, message, tmp_path):
    with pytest.raises(ew.EffectError, match=message):
        result("measures").save(tmp_path / "figure.png", **options)


def test_a_missing_font_is_not_replaced_in_silence(tmp_path):
    with pytest.warns(ew.EffectWarning, match="'No Such Font 3' is not installed"):
        result("measures").save(tmp_path / "figure.pdf", font="No Such Font 3")
