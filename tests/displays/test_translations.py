"""The page for R users: its calls give the numbers of effects and ggeffects."""

import pytest
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import cases

FIRST_LEVELS = {"colour": "Black", "employed": "No"}
OURS = {
    "ggeffect": {},
    "ggeffect level": {"level": 0.9},
    "ggpredict held": {"held": FIRST_LEVELS | {"checks": 3}},
    "ggpredict median": {"held": FIRST_LEVELS, "typical": "median"},
    "ggemmeans": {"factors": "equal"},
    "Effect held": {"held": {"checks": 3}},
    "Effect median": {"typical": "median"},
    "Effect equal": {"factors": "equal"},
}


@pytest.mark.filterwarnings("ignore:The effect of age also depends")
@pytest.mark.parametrize("case", OURS)
def test_a_translation_gives_the_same_numbers(case):
    model = ew.fit("released ~ age * colour + checks + employed", cases.dataset("Arrests"))
    expected = cases.reference("translations").set_index("case").loc[case]
    table = ew.effect(model, "age", at={"age": [20, 30]}, **OURS[case]).table()
    assert_allclose(table[expected.columns], expected, rtol=1e-7)
