"""Timing and reporting that the benchmarks share. Each module offers ``run() -> list[Row]``."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Row:
    """One comparison from this run. `met` is None where there is no goal."""

    work: str
    beside: str
    ours: str
    theirs: str
    ratio: str
    goal: str
    met: bool | None


def interleaved(works: Sequence[Callable[[int], object]], repeats: int) -> list[float]:
    """Return the median time of each `work(i)`, after one warm-up. Vary the input with `i`.

    The works take turns, so that a busy moment on the machine slows them all.
    """
    times: list[list[float]] = [[] for _ in works]
    for i in range(repeats + 1):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            work(i)
            own.append(time.perf_counter() - start)
    return [statistics.median(own[1:]) for own in times]


def seconds(work: Callable[[int], object], repeats: int) -> float:
    return interleaved([work], repeats)[0]


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most memory that `work` held at once, beyond what was held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1000:.3g} ms"


def megabytes(value: float) -> str:
    return f"{value / 1e6:.3g} MB"


def faster(work: str, beside: str, ours: float, theirs: float, times: float) -> Row:
    """Compare two durations against the goal of being `times` faster."""
    ratio, goal = theirs / ours, f"≥ {times:g}× faster"
    return Row(
        work, beside, duration(ours), duration(theirs), f"{ratio:.1f}× faster", goal, ratio >= times
    )


def within(
    work: str,
    beside: str,
    ours: float,
    theirs: float,
    times: float,
    unit: Callable[[float], str] = duration,
) -> Row:
    """Compare two costs against the goal of being at most `times` as great."""
    ratio = ours / theirs
    return Row(
        work, beside, unit(ours), unit(theirs), f"{ratio:.2f}×", f"≤ {times:g}×", ratio <= times
    )


def growth(work: str, run: Callable[[Any], object], small: Any, large: Any) -> list[Row]:
    """Compare ten times the rows with the rows, in time and in memory."""
    times = interleaved([lambda _: run(large), lambda _: run(small)], 3)
    peaks = [peak_bytes(lambda: run(large)), peak_bytes(lambda: run(small))]
    beside = "a tenth of the rows"
    return [
        within(f"{work}: time", beside, *times, 12),
        within(f"{work}: memory", beside, *peaks, 12, megabytes),
    ]
