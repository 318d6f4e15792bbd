"""A progress bar for notebooks and terminals, which shows only once a run has proved long."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_QUIET_SECONDS, _SECONDS_BETWEEN = 1.5, 0.2
_BAR, _LINE = 24, 78


class _Terminal:
    """Shows progress as a line of text."""

    def show(self, share: float, text: str) -> None:
        line = f"[{'#' * int(share * _BAR):-<{_BAR}}] {' '.join(text.split())}"
        print(f"\r{line[:_LINE]:<{_LINE}}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        print(f"\r{'':<{_LINE}}\r", end="", file=sys.stderr, flush=True)


class _Notebook:
    """Shows progress as an output that is updated in place."""

    _handle: Any = None

    def show(self, share: float, text: str) -> None:
        bar = f'<progress value="{share:.3f}" aria-label="Predictive comparisons"></progress>'
        self._display(f'<div class="tex2jax_ignore mathjax_ignore">{bar} {html.escape(text)}</div>')

    def clear(self) -> None:
        self._display("")

    def _display(self, markup: str) -> None:
        from IPython.display import display

        bundle = {"text/html": markup}
        if self._handle is None:
            self._handle = display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)


def _screen() -> _Terminal | _Notebook | None:
    """Find where a person is watching. A log file is no place for a bar."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else None


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[float, str], None]]:
    """Give a function to call with each share of the work done, and the name of that work.

    The bar is cleared however the run ends, by an interruption too.
    """
    screen = _screen() if wanted else None
    done, due, shown = 0.0, time.monotonic() + _QUIET_SECONDS, False

    def advance(share: float, name: str) -> None:
        nonlocal done, due, shown
        done = min(done + share, 1)
        if screen and (now := time.monotonic()) >= due:
            due, shown = now + _SECONDS_BETWEEN, True
            screen.show(done, f"{done:.0%} comparing {name}")

    try:
        yield advance
    finally:
        if screen and shown:
            screen.clear()
