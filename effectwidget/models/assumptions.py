"""What a fit assumes beyond its terms, which decides whether two fits can be compared."""

from dataclasses import dataclass, field

import numpy as np

from effectwidget.arrays import Array, Floats

SMOOTHED = "the fit is penalised"  # why an otherwise plain additive model has no likelihood


@dataclass(frozen=True, eq=False)
class Assumption:
    """Something about the errors that the fit was told, and did not estimate."""

    subject: str  # such as "variance function"
    words: str = ""  # what it is here, if that can be said briefly
    marks: Floats = field(default_factory=lambda: np.zeros(0))  # numbers that identify it

    def agrees_with(self, other: "Assumption") -> bool:
        same_form = self.words == other.words and self.marks.shape == other.marks.shape
        return same_form and np.allclose(self.marks, other.marks, 1e-8, 0, equal_nan=True)


@dataclass(frozen=True, eq=False)
class Smoothing:
    """How much freedom a penalty leaves. F takes the unpenalised estimates to the penalised."""

    parameters: float  # the trace of F
    # The trace of 2F − F², which is what the deviance is expected to fall by under the null.
    test_df: float
    penalty: Assumption


def grouping_marks(labels: Array, y: Array) -> Floats:
    """Fingerprint a grouping of the rows, in a way that ignores its labels and the rows' order."""
    codes = np.unique(labels, return_inverse=True)[1].ravel()
    sizes, totals = np.bincount(codes), np.bincount(codes, y)
    return np.array([len(sizes), sizes @ sizes, totals @ totals], dtype=float)
