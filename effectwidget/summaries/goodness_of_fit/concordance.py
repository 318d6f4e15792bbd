"""The concordance index, in O(n log n)."""

import numpy as np

from effectwidget.arrays import Array, Floats


def concordance(score: Floats, rounding: Floats, y: Array, weights: Floats) -> float:
    """Of the pairs that differ on `y`, find the share that `score` orders the same way.

    Scores within `rounding` of each other are tied, and count half. Two values of y first differ
    at one bit of their ranks, so each bit is a two-group problem, solved in one pass.
    """
    order = np.argsort(score)
    score, rounding, weights = score[order], rounding[order], weights[order]
    ranks = np.append(0, np.cumsum(np.diff(score) > np.maximum(rounding[1:], rounding[:-1])))
    levels = np.unique(y, return_inverse=True)[1][order]
    agreeing = pairs = 0.0
    for bit in reversed(range(int(levels.max()).bit_length())):
        # Rows that share their higher bits lie together, in order of score.
        higher = (levels >> bit & 1).astype(bool)
        new_group = np.diff(levels >> (bit + 1), prepend=-1) != 0
        ties = np.flatnonzero(new_group | (np.diff(ranks, prepend=-1) != 0))
        low = np.add.reduceat(np.where(higher, 0, weights), ties)
        high = np.add.reduceat(np.where(higher, weights, 0), ties)
        groups = np.flatnonzero(new_group[ties])
        below = np.cumsum(low) - low
        below -= np.repeat(below[groups], np.diff(groups, append=len(ties)))
        agreeing += high @ (below + low / 2)
        pairs += np.add.reduceat(low, groups) @ np.add.reduceat(high, groups)
        order = np.append(np.flatnonzero(~higher), np.flatnonzero(higher))
        levels, ranks, weights = levels[order], ranks[order], weights[order]
    return float(agreeing / pairs) if pairs else np.nan
