"""The kernel's types for a plan are the browser's."""

import re
from pathlib import Path
from typing import is_typeddict

import pytest

from effectwidget.displays.curves import plan_shapes

SOURCE = (Path(__file__).parents[2] / "js/evaluator/plan.ts").read_text(encoding="utf-8")
FOUND = re.findall(r"(?ms)^export interface (\w+)(?: extends (\w+))? \{$(.*?)^\}", SOURCE)
INTERFACES = {name: (parent, body) for name, parent, body in FOUND}
SHAPES = {name: shape for name, shape in vars(plan_shapes).items() if is_typeddict(shape)}


def fields_of(name):
    parent, body = INTERFACES[name]
    return set(re.findall(r"(?m)^  (\w+\??):", body)) | (fields_of(parent) if parent else set())


def test_every_interface_but_the_families_recipes_has_a_python_type():
    assert set(INTERFACES) == {*SHAPES, "StepRecipe", "ExpressionRecipe", "FamilyRecipe"}


@pytest.mark.parametrize("name", SHAPES)
def test_python_and_typescript_have_the_same_fields(name):
    required, optional = SHAPES[name].__required_keys__, SHAPES[name].__optional_keys__
    assert fields_of(name) == {*required, *(f"{field}?" for field in optional)}
