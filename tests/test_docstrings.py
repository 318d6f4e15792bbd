"""Shift-Tab explains every argument in place, and shows examples that work."""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import effectwidget as ew

PUBLIC = {name: getattr(ew, name) for name in ew.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
METHODS = {
    f"{owner}.{name}": method
    for owner, kind in PUBLIC.items()
    if inspect.isclass(kind) and kind is not ew.Model
    for name, method in inspect.getmembers(kind, inspect.isfunction)
    if name in ("table", "chart", "save", "embed", "differences", "slopes", "matrix")
}


@pytest.fixture(scope="module")
def scope():
    voters = sm.datasets.anes96.load_pandas().data
    fit = smf.logit("vote ~ selfLR * educ + age", voters).fit(disp=False)
    return {"ew": ew, "np": np, "pd": pd, "sm": sm, "smf": smf, "voters": voters, "fit": fit}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_each_argument_is_described_in_place(name):
    function = (FUNCTIONS | METHODS)[name]
    text = inspect.getdoc(function)
    lines = re.findall(r"(?m)^([\w, *]+) :.*\n +\S", text)
    described = {word for line in lines for word in re.findall(r"\w+", line)}
    assert inspect.signature(function).parameters.keys() - {"self", "_state"} <= described
    assert "As for" not in text


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_the_examples_run(name, scope, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc((FUNCTIONS | METHODS)[name])
    examples = doctest.DocTestParser().get_doctest(text, dict(scope), name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert tried
    assert not failed
