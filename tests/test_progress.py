"""Long calls show their progress, and an interruption loses nothing."""

import sys
import threading
from types import SimpleNamespace
from unittest import mock

import IPython
import IPython.display
import pandas as pd
import pytest

import effectwidget as ew
from effectwidget import progress
from effectwidget.families.family import Family
from effectwidget.families.single import Single
from tests import zoo


@pytest.fixture
def notebook(monkeypatch):
    """Make every call count as long, and gather what a notebook would be shown."""
    shown = SimpleNamespace(markup=[], any=threading.Event())

    def update(bundle, **_):
        shown.markup.append(bundle["text/html"])
        shown.any.set()
        return SimpleNamespace(update=update)

    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    shell = SimpleNamespace(kernel=object(), events=mock.Mock())
    monkeypatch.setattr(IPython, "get_ipython", lambda: shell)
    monkeypatch.setattr(IPython.display, "display", update)
    return shown


def test_nested_steps_share_out_the_work():
    shares = []
    with progress.watched("work", wanted=False):
        for _ in progress.tracked("ab", costs=[1, 3]):
            for _ in progress.tracked("xy"):
                shares.append(progress._task.get().done)
    assert shares == [0, 0.125, 0.25, 0.625]


def test_a_quick_call_shows_nothing(notebook, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 600)
    ew.effect(zoo.model("linear"), "z").table()
    assert notebook.markup == []


def test_a_terminal_gets_a_line_that_is_cleared_and_a_log_gets_nothing(capsys, monkeypatch):
    assert progress._find_screen() is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    screen = progress._find_screen()
    screen(0.5, "Fitting: 2 s")
    screen(None, "")
    _, bar, blank, end = capsys.readouterr().err.split("\r")
    assert bar.startswith("[" + "#" * 12 + "-" * 12 + "] Fitting") and blank.isspace() and not end


CALLS = {
    "fit": lambda model, path: ew.fit("yes ~ x", zoo.data()),
    "margins": lambda model, path: ew.effect(model, "z", over="sample").table(),
    "marginal effects": lambda model, path: ew.marginal_effects(model),
    "deviance": lambda model, path: ew.deviance_table(model),
    "comparisons": lambda model, path: ew.predictive_comparisons(model, draws=5),
    "page": lambda model, path: ew.explore(model).save(path),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_interruption_clears_the_bar_and_loses_nothing(notebook, monkeypatch, tmp_path, name):
    model, path = zoo.model("binary logit"), tmp_path / "page.html"
    before = ew.effect(model, "z", over="sample").table()
    path.write_text("old")

    def interrupted(*_):
        assert notebook.any.wait(20)
        raise KeyboardInterrupt

    notebook.markup.clear()
    notebook.any.clear()
    with monkeypatch.context() as patch:
        for kind in (Family, Single, type(model.family)):
            for method in ("mean", "jacobian", "summed", "likelihood"):
                patch.setattr(kind, method, interrupted)
        with pytest.raises(KeyboardInterrupt):
            CALLS[name](model, path)
    assert "<progress" in notebook.markup[0] and notebook.markup[-1] == ""
    assert path.read_text() == "old"
    pd.testing.assert_frame_equal(ew.effect(model, "z", over="sample").table(), before)
