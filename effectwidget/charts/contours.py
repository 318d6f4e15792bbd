"""Contour lines and their labels, as chart rows. js/chart/contours.ts is the twin.

Each cell of the grid is cut into two triangles, and a contour crosses a triangle in one straight
segment. The segments are drawn one by one, so they need not be joined up.
"""

import math

import numpy as np

from effectwidget.arrays import Bools, Floats, Json
from effectwidget.text import number

_LEVELS = 9
_TRIANGLES = (((0, 0), (1, 0), (1, 1)), ((0, 0), (0, 1), (1, 1)))
_APART, _MARGIN = 0.16, 0.035  # of the panel: between labels, and from its edges


def contour_rows(heights: Floats, x: Floats, y: Floats, near: Bools) -> list[Json]:
    """Trace `heights` (y × x). The part `near` the data sets the levels and attracts the labels."""
    seen = heights[near & np.isfinite(heights)]
    if not len(seen) or not np.ptp(seen) > 1e-9 * np.abs(seen).max():
        return []
    unit = 10.0 ** math.floor(math.log10(np.ptp(seen) / _LEVELS))
    step = next(unit * n for n in (1, 2, 5, 10) if unit * n * 1.4 >= np.ptp(seen) / _LEVELS)
    size, rows = np.array([len(x), len(y)]) - 1, list[Json]()
    labelled = np.zeros((0, 2))

    def placed(points: Floats) -> list[list[float]]:
        along = [np.interp(points[..., i], np.arange(len(v)), v) for i, v in enumerate((x, y))]
        return list(np.stack(along, axis=-1).reshape(len(points), -1).tolist())

    for k in range(math.ceil(seen.min() / step), math.floor(seen.max() / step) + 1):
        segments = _segments(heights - k * step)
        if not len(segments):
            continue
        for x1, y1, x2, y2 in placed(segments):
            rows.append({"kind": "contour", "x1": x1, "y1": y1, "x2": x2, "y2": y2})
        middles = segments.mean(axis=1)
        shares, (column, row) = middles / size, np.floor(middles + 0.5).astype(int).T
        apart = np.linalg.norm(shares[:, None] - labelled, axis=2).min(axis=1, initial=1) > _APART
        usable = apart & (np.abs(shares - 0.5).max(axis=1, initial=0) < 0.5 - _MARGIN)
        if usable.any():
            cost = np.linalg.norm(shares - 0.5, axis=1) + ~near[row, column]
            best = int(np.where(usable, cost, np.inf).argmin())
            labelled = np.vstack([labelled, shares[best]])
            ((x1, y1),) = placed(middles[[best]])
            text = number(k * step, 6).replace("-", "−")
            rows.append({"kind": "height", "x1": x1, "y1": y1, "text": text})
    return rows


def _segments(gaps: Floats) -> Floats:
    """List where a surface crosses 0, as segments × 2 ends × (column, row)."""
    cells = np.argwhere(np.ones(np.subtract(gaps.shape, 1), dtype=bool))[:, ::-1]
    corners = (cells[:, None, None] + np.array(_TRIANGLES)).reshape(-1, 3, 2)
    here = gaps[corners[..., 1], corners[..., 0]]
    there, ends = np.roll(here, -1, axis=1), np.roll(corners, -1, axis=1)
    crossed = ((here > 0) != (there > 0)) & np.isfinite(here).all(axis=1, keepdims=True)
    share = here[crossed] / (here[crossed] - there[crossed])
    points = corners[crossed] + share[:, None] * (ends[crossed] - corners[crossed])
    return np.asarray(points.reshape(-1, 2, 2))
