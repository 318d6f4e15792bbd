"""The kernel's types for the widget's state are the browser's."""

import re
from pathlib import Path
from typing import is_typeddict

import pytest

from effectwidget.widget import state

JS = Path(__file__).parents[2] / "js"
WIRE = "".join(
    (JS / name).read_text(encoding="utf-8")
    for name in ("outline.ts", "wire.ts", "explain/shapes.ts")
)
SHAPES = [shape for shape in vars(state).values() if is_typeddict(shape)]


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.__name__)
def test_python_and_typescript_have_the_same_fields(shape):
    body = re.search(rf"(?ms)^export interface {shape.__name__} \{{$(.*?)^\}}", WIRE)[1]
    fields = set(re.findall(r"(?m)^  (\w+\??):", body))
    assert fields == {*shape.__required_keys__, *(f"{name}?" for name in shape.__optional_keys__)}
