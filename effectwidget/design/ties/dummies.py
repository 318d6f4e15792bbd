"""Find sets of dummies, which together stand for one factor.

Flags that never coincide are a factor only on further evidence: they code a column of the frame,
their names share a prefix, or chance would have made them overlap.
"""

import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Bools
from effectwidget.design.columns import lookup_piece
from effectwidget.design.formulas import split_outside_brackets
from effectwidget.design.frames import FittedRows, free_name
from effectwidget.design.ties.candidates import Candidate, spread_rows
from effectwidget.design.ties.flags import NO_ACCIDENT, Flags, dummy_mark, log_chance_apart
from effectwidget.design.ties.tie import Tie
from effectwidget.text import spoken_list

# Where a prefix may end: at a separator, or between letters and a number.
_PREFIX_ENDS = re.compile(r"\[(?:[TS]\.)?|[_.=: -]+|(?<=[^\W\d_])(?=\d)")
# Prefixes that say only that a column is a flag, or that an array gave it no name.
_SAYS_NOTHING = re.compile(r"(?i)[xvq]?|is|has|had|was|any|ever|no|flag|dum(my)?|var|col|rare")
_OMITTED = "other"
# Logs of the chances below which a flag that never meets a set gets a notice: anywhere in the
# model, or right beside the set, where a dummy of it would be written.
_UNLIKELY, _UNLIKELY_BESIDE = float(np.log(0.01)), float(np.log(0.5))


@dataclass(frozen=True, eq=False)
class DummySet:
    """A factor, and the columns that code it."""

    name: str
    levels: pd.Series
    codes: Array  # each row's level
    members: Sequence[Candidate]

    @property
    def reference(self) -> int:
        """The level that has no dummy, or else the first."""
        marked = np.any([np.asarray(dummy_mark(member)) for member in self.members], axis=0)
        return 0 if marked.all() else int(self.codes[marked.argmin()])

    def ties(self) -> list[Tie]:
        names = [member.name for member in self.members]
        words = f"{self.name} stands for {spoken_list(names, 3)}"
        first = np.array([(self.codes == level).argmax() for level in range(len(self.levels))])
        table = np.column_stack([member.at(first) for member in self.members])
        whole = lookup_piece(self.name, self.name, self.levels, table)
        return [Tie(name, (whole.column(i),), words) for i, name in enumerate(names)]


def dummy_sets(
    flags: Flags, free: Sequence[int], frame: FittedRows, taken: Collection[str]
) -> list[DummySet]:
    """Gather some of the `free` flags into factors, whose names are not among those `taken`."""
    left = [i for i in free if (flags.together[i, free] == 0).any()]
    found: list[DummySet] = []

    def keep(members: Sequence[int], name: str, levels: pd.Series, codes: Array) -> None:
        columns = [flags.columns[i] for i in members]
        omitted = ~np.any([flags.marks[i] for i in members], axis=0)
        if all(_is_constant_in(omitted, column) for column in columns):
            name = free_name(name, [*taken, *(earlier.name for earlier in found)])
            found.append(DummySet(name, levels, codes, columns))
            left[:] = [i for i in left if i not in members]

    def keep_with_other(members: Sequence[int], name: str, levels: Sequence[Hashable]) -> None:
        codes = np.zeros(flags.rows, dtype=np.int16)
        for level, i in enumerate(members, 1):
            codes += flags.marks[i] * np.int16(level)
        if not codes.all():
            levels, codes = [free_name(_OMITTED, levels), *levels], codes + 1
        keep(members, name, pd.Series(levels, dtype=object), codes - 1)

    for coding in _coding_columns(flags, list(left), frame):
        if len(members := [i for i in coding.marked if i in left]) < 2:
            continue
        name = coding.name
        if name in taken:
            name = _named(flags.names(members))[0]
        if len(coding.levels) <= len(members) + 1:
            keep(members, name, coding.levels, coding.codes)
        else:
            keep_with_other(members, name, [coding.levels[coding.marked[i]] for i in members])
    for members in _sharing_a_prefix(flags, free):
        if len(members := [i for i in members if i in left]) > 1:
            keep_with_other(members, *_named(flags.names(members)))
    # The largest first, so that a flag which misses one level does not take it from its factor.
    for members in sorted((_apart_from(flags, i, left) for i in left), key=len, reverse=True):
        if len(members := _evident(flags, [i for i in members if i in left], len(free))) > 1:
            keep_with_other(members, *_named(flags.names(members)))
    return found


def strays(flags: Flags, free: Sequence[int], sets: Sequence[DummySet]) -> Iterator[str]:
    """Write a notice for flags and sets that never coincide, on too little evidence to tie them."""
    groups = [[flags.columns.index(member) for member in found.members] for found in sets]
    groups += [[i] for i in free if not any(i in group for group in groups)]
    while len(groups) > 1:
        members, tries = groups.pop(0), len(groups)
        together = list(members)
        for group in list(groups):
            if flags.together[np.ix_(together, group)].any():
                continue
            sizes = flags.counts[together].sum(), flags.counts[group].sum()
            chance = log_chance_apart(flags.rows, *sizes)
            gap = np.abs(np.subtract.outer(together, group)).min()
            is_beside = len(members) > 1 and gap == 1
            if chance < (_UNLIKELY_BESIDE if is_beside else _UNLIKELY - np.log(tries)):
                together += group
                groups.remove(group)
        if together != members:
            names, first = flags.names(sorted(together)), flags.names(members)
            others = flags.names(together[len(members) :])
            yield (
                f"No row has {spoken_list(others, 3)} together with {' or '.join(first[:3])}"
                f"{' or the like' * (len(first) > 3)}, but they move apart here, so if all are "
                "dummies of one factor, their curves and effects are wrong. Give that factor a "
                "column, with ew.as_model(fit, data=frame.assign(group=pd.from_dummies("
                f"frame[{names!r}].dropna(), default_category='other'))). If they are separate, "
                "pass derived=False."
            )


def _is_constant_in(omitted: Bools, column: Candidate) -> bool:
    """Check that a column is −1 in the omitted level and nowhere else, as in effect coding."""
    return column.flag is not None or bool(((column.at(slice(None)) < 0) == omitted).all())


class _Coding(NamedTuple):
    """A column of the frame, and the level of it that each of some flags marks."""

    name: str
    levels: pd.Series
    codes: Array
    marked: dict[int, int]


def _coding_columns(flags: Flags, free: Sequence[int], frame: FittedRows) -> list[_Coding]:
    """Find the frame's columns that several flags code, the best coded first."""
    if not free:
        return []
    firsts = np.array([flags.marks[i].argmax() for i in free])
    probe = np.append(firsts, spread_rows(flags.rows, 100))
    marks, found = np.array([flags.marks[i][probe] for i in free]), []
    dummies = {flags.columns[i].name for i in free}
    for name in (name for name in frame.names if name not in dummies):
        codes = pd.factorize(frame.column(name, probe))[0]
        # In a column of names or measurements, nearly every row has a value of its own. Past
        # 60 values in 100 rows, the flags must account for the rest.
        beyond = codes.max() - 0.6 * (len(probe) - len(free))
        if beyond > len(free):
            continue
        agree = np.flatnonzero((marks == (codes == codes[: len(free), None])).all(axis=1))
        if len(agree) < max(2, beyond):
            continue
        codes, levels = pd.factorize(frame.column(name), sort=True)
        codes = codes.astype(np.int32)
        likely = ((free[k], int(codes[firsts[k]])) for k in agree.tolist())
        marked = {i: code for i, code in likely if np.array_equal(codes == code, flags.marks[i])}
        if len(set(marked.values())) == len(marked) and codes.min() >= 0:
            found.append(_Coding(name, pd.Series(levels), codes, marked))

    def strength(coding: _Coding) -> tuple[int, int, bool]:
        named = all(flags.columns[i].name.startswith(coding.name) for i in coding.marked)
        return len(coding.marked), -len(coding.levels), named

    return sorted(found, key=strength, reverse=True)


def _prefixes(name: str) -> Iterator[tuple[str, str]]:
    """List the ways to cut a name into a factor and a level."""
    for end in _PREFIX_ENDS.finditer(name):
        stem, level = name[: end.start()], name[end.end() :]
        if level and stem.count("(") == stem.count(")"):
            yield stem, level.removesuffix("]") if "[" in end[0] else level


def _sharing_a_prefix(flags: Flags, free: Sequence[int]) -> list[list[int]]:
    """List the families of like-named flags of which no two coincide, the largest first."""
    families: dict[str, list[int]] = {}
    for i in free:
        for stem in dict(_prefixes(flags.columns[i].name)):
            if not _SAYS_NOTHING.fullmatch(stem):
                families.setdefault(stem, []).append(i)
    apart = [ids for ids in families.values() if not np.triu(flags.together[ids][:, ids], 1).any()]
    return sorted(apart, key=len, reverse=True)


def _apart_from(flags: Flags, first: int, left: Sequence[int]) -> list[int]:
    """Grow a set of flags of which no two coincide."""
    members, meets = [first], flags.together[first] > 0
    for i in left:
        if i > first and not meets[i]:
            members.append(i)
            meets |= flags.together[i] > 0
    return members


def _evident(flags: Flags, members: list[int], tries: int) -> list[int]:
    """Keep the flags that are too common to have avoided all the others by chance."""
    threshold = NO_ACCIDENT - np.log(tries)
    while len(members) > 1:
        counts = flags.counts[members]
        chances = log_chance_apart(flags.rows, counts.sum() - counts, counts)
        # A rare level is vouched for by the dummies on either side of it.
        doubtful = chances > threshold
        sure = np.flatnonzero(~doubtful)
        if len(sure) > 1 and members[sure[-1]] - members[sure[0]] == sure[-1] - sure[0]:
            doubtful[sure[0] : sure[-1]] = False
        if not doubtful.any():
            break
        del members[int(np.where(doubtful, chances, -np.inf).argmax())]
    return members


def _named(names: Sequence[str]) -> tuple[str, list[Hashable]]:
    """Name a factor and its levels after its dummies."""
    cuts = [dict(_prefixes(name)) for name in names]
    stems = [stem for stem in cuts[0] if all(stem in by_stem for by_stem in cuts)]
    stems = [stem for stem in stems if not _SAYS_NOTHING.fullmatch(stem)]
    stems = [stem for stem in stems if len({by_stem[stem] for by_stem in cuts}) == len(names)]
    if not stems:
        return "/".join(names if len(names) <= 3 else [names[0], "…", names[-1]]), list(names)
    # A space or a dot is likelier than these to be inside a level.
    stem = max(stems, key=lambda prefix: (names[0][len(prefix)] in "_[=", len(prefix)))
    levels = [by_stem[stem] for by_stem in cuts]
    wrapped = re.fullmatch(r"C\((.*)\)", stem)
    name = split_outside_brackets(wrapped[1], ",")[0] if wrapped else stem
    if all(re.fullmatch(r"0|-?[1-9]\d*", level) for level in levels):
        return name, [int(level) for level in levels]
    return name, list(levels)
