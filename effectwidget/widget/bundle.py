"""The built front end, and how a notebook comes to hold it only once."""

import base64
import hashlib
import sys
from functools import cache
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from effectwidget.arrays import Json
from effectwidget.errors import EffectError
from effectwidget.progress import jupyter_shell

_STATIC = Path(__file__).parents[1] / "static"


@cache
def static(name: str) -> str:
    """Read a built file: a script as it is, and a compressed one in Base64."""
    try:
        content = (_STATIC / name).read_bytes()
    except FileNotFoundError as error:
        raise EffectError(
            "The widget's front end has not been built. Install the package with pip, which builds "
            "it, or run `make build` in a checkout."
        ) from error
    return (base64.b64encode(content) if name.endswith(".gz") else content).decode()


def packed_bundle() -> str:
    return static("explorer.js.gz")


@cache
def bundle_name() -> str:
    """Name the bundle by its content: one page may show notebooks saved by several releases."""
    return hashlib.sha256(packed_bundle().encode()).hexdigest()[:16]


class WholeWidget(anywidget.AnyWidget):
    """A widget whose state keeps its script, which `ipywidgets.embed` would drop as a default."""

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> Json:
        state: Json = super().get_state(key)
        return state


class _Library(WholeWidget):
    """An unseen widget that carries the bundle for all of a kernel's explorers.

    anywidget stores `_esm` with every instance, so an explorer's own is only a small loader.
    """

    _esm = "export default { render() {} };"
    packed = traitlets.Unicode().tag(sync=True)


_shared: list[_Library] = []


def bundle_source() -> "str | _Library":
    """Return the shared carrier, or the bundle itself where widgets cannot refer to each other."""
    if jupyter_shell() is None or "google.colab" in sys.modules:
        return packed_bundle()
    if not _shared or _shared[0].comm is None:
        _shared[:] = [_Library(packed=packed_bundle())]
    return _shared[0]
