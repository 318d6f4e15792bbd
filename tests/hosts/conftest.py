import pytest

from tests.browser.conftest import browser, jupyter, page, server  # noqa: F401
from tests.browser.servers import ROOT, environment, notebook
from tests.hosts.checks import EXPLORE, SETUP


@pytest.fixture(scope="session")
def executed(tmp_path_factory):
    """Run a notebook with an explorer and an embedded one, as nbconvert does."""
    from nbclient import NotebookClient
    from nbformat.v4 import new_markdown_cell

    content = notebook(SETUP, f"w = {EXPLORE}\nw", "w.embed()")
    content.cells.insert(0, new_markdown_cell("# A lesson"))
    NotebookClient(content).execute(env=environment(tmp_path_factory.mktemp("kernel")), cwd=ROOT)
    return content
