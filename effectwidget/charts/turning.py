"""Turn a plot on its side, so that its many levels run down the page and each is named."""

from typing import Any

from effectwidget.arrays import Json

_PAIRS = (("x", "y"), ("x2", "y2"), ("xOffset", "yOffset"))
_SWAPPED = {a: b for pair in _PAIRS for a, b in (pair, pair[::-1])}


def turned(layer: Json) -> Json:
    """Swap a layer's axes. What stood to the right of the panel goes above it."""
    encoding = {_SWAPPED.get(name, name): channel for name, channel in layer["encoding"].items()}
    mark: dict[str, Any] = {
        _SWAPPED.get(name, name): value for name, value in layer["mark"].items()
    }
    if encoding.get("y") == {"value": "width"}:
        encoding["y"], mark["yOffset"] = {"value": 0}, -mark["yOffset"]
        mark.pop("angle", None)
    axis = encoding.get("x", {}).get("axis")
    if axis and axis.get("orient") == "right":
        encoding["x"] = encoding["x"] | {"axis": axis | {"orient": "top"}}
    return layer | {"mark": mark, "encoding": encoding}
