"""Search a design's predictors for ties."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.columns import plain_piece
from effectwidget.design.formulas import as_code
from effectwidget.design.frames import FittedRows
from effectwidget.design.ties import curves, products, screening, suspects
from effectwidget.design.ties.candidates import (
    Candidate,
    candidates,
    plain_candidate,
    telling_rows,
    written_forms,
)
from effectwidget.design.ties.direction import Reading, really_made, settle, undecided_notice
from effectwidget.design.ties.dummies import dummy_sets, strays
from effectwidget.design.ties.flags import Flags
from effectwidget.design.ties.matching import Match, Trial, rescaled
from effectwidget.design.ties.suspects import Suspect
from effectwidget.design.ties.tie import Tie, TiedDesign

_FEWEST_ROWS = 6  # in fewer, some rule with constants fits any two columns
_MOST_BENT = 30  # numbers whose squares and logs are tried in products, which bounds the cost


def search(start: TiedDesign, stated: Sequence[Tie], frame: FittedRows) -> TiedDesign:
    """Follow the `stated` ties and any others that the data shows, and notice what is left."""
    found = _Search(start, stated, frame)
    if found.columns and len(found.columns[0].stored) >= _FEWEST_ROWS:
        with np.errstate(all="ignore"):
            found.run()
    tied = found.start.following(list(found.ties.values()))
    return replace(tied, words=(*tied.words, *found.words), notices=(*tied.notices, *found.notices))


class _Search:
    """Accepts ties one at a time, the most certain kinds first, and none that makes a cycle."""

    def __init__(self, start: TiedDesign, stated: Sequence[Tie], frame: FittedRows) -> None:
        self.start, self.frame = start, frame
        self.ties = {tie.name: tie for tie in stated}
        self.notices: list[str] = []
        self.words: list[str] = []
        self.curved: set[str] = set()
        self.undecided: list[list[Reading]] = []
        self.reversed: list[tuple[Reading, str]] = []  # each with the source that looks made
        self.columns = candidates(start, frame.names)
        self.numbers = [c for c in self.columns if c.by_level is None and c.flag is None]

    def run(self) -> None:
        flags = Flags(self.columns)
        functions = curves.likely_functions(self.numbers)
        self._tie_curves(functions)
        self._tie_flags(flags)
        factors = [*self.columns, *written_forms(self.start, self.columns)]
        self._tie_products(screening.likely_products(self._free(self.numbers), factors))
        free = self._free(self.numbers)
        if gated := [column for column in free if column.mode == 0 and column.flag is None]:
            dense = [column for column in free if column not in gated][:_MOST_BENT]
            forms = [form for column in dense for form in screening.usual_forms(column)]
            self._tie_products(screening.likely_products(gated, [*flags.columns, *forms]))
        self._untangle_powers_of_products()
        for readings in products.monomials(self._free(self.numbers)):
            self._decide(readings)
        for reading, made in self.reversed:
            if made in self.ties:  # from other columns, so this column may follow it after all
                self._accept(reading.tie)
        self._tie_dummies(flags)
        self.notices += suspects.overflows(self._free(self.numbers))
        self._notice_undecided()
        for suspect in self._unexplained(functions):
            if self._are_written_together(suspect):
                continue
            # "Treated, and the dose" is a usual way to write a model, and needs no warning.
            if suspect.rule == f"{as_code(suspect.source)} > 0":
                self.words.append(f"{suspect.made} marks where {suspect.source} is not 0")
            else:
                self.notices.append(suspect.notice)

    def _notice_undecided(self) -> None:
        """Give one notice for each group of columns: an experiment may have dozens of aliases."""
        noticed: set[str] = set()
        for readings in self.undecided:
            names = {reading.tie.name for reading in readings}
            if names.isdisjoint([*self.ties, *noticed]):
                self.notices.append(undecided_notice(readings))
                noticed |= names

    def _are_written_together(self, suspect: Suspect) -> bool:
        """Tell whether the formula has one only beside the other, as in ``treated:dose``."""
        made, source = (
            {i for i, column in enumerate(self.start.design.columns) if name in column.reads}
            for name in (suspect.made, suspect.source)
        )
        return bool(made and source) and (made <= source or source <= made)

    def _free(self, columns: Sequence[Candidate]) -> list[Candidate]:
        return [column for column in columns if column.name not in self.ties]

    def _roots(self, name: str) -> set[str]:
        tie = self.ties.get(name)
        return {root for source in tie.sources for root in self._roots(source)} if tie else {name}

    def _can_tie(self, name: str, sources: Sequence[str]) -> bool:
        return name not in self.ties and all(name not in self._roots(source) for source in sources)

    def _accept(self, tie: Tie) -> None:
        if self._can_tie(tie.name, tie.sources):
            self.ties[tie.name] = tie

    def _tie_curves(self, trials: Sequence[Trial]) -> None:
        alone = {column.reads[0] for column in self.start.design.columns if column.is_plain}
        found = []
        for trial in trials:
            curve = None if trial.target.name in self.ties else curves.find_curve(trial)
            # Two main effects in a straight line are collinear, and the model reports that.
            both_alone = {trial.target.name, trial.sources[0].name} <= alone
            if curve and not (curve.shape.degree == 1 and both_alone):
                found.append(curve)
        found.sort(key=lambda curve: curve.doubt)
        ways: dict[frozenset[Candidate], curves.Curve] = {}
        for curve in found:
            ways.setdefault(frozenset([curve.trial.target, *curve.trial.sources]), curve)
        # Tie x⁴ to x rather than to x².
        made = {curve.trial.target for curve in ways.values()}
        for curve in sorted(ways.values(), key=lambda curve: curve.trial.sources[0] in made):
            trial = curve.trial
            if trial.target.name not in self.ties and trial.holds_everywhere(curve.rule):
                self._accept(curve.tie())
        self.curved = {curve.trial.target.name for curve in ways.values()} & self.ties.keys()

    def _tie_flags(self, flags: Flags) -> None:
        if len(flags.columns) < 2:
            return
        for flag, twin in flags.equal_pairs():
            # Among an array's powers, a flag's square is the flag again.
            if flag.flag is not None and (twin.level or (self.curved and twin.place < flag.place)):
                piece = rescaled(twin, *_line_between(twin.seen, flag.seen))
                self._accept(Tie(flag.name, (piece,), f"{flag.name} follows {twin.label}"))
        self._tie_products(list(flags.likely_products()))

    def _tie_products(self, trials: Sequence[Trial]) -> None:
        for trial in sorted(trials, key=lambda trial: -trial.target.place):
            can_tie = self._can_tie(trial.target.name, [source.name for source in trial.sources])
            if can_tie and (product := products.find_product(trial)):
                self._decide(products.readings_of(product))

    def _decide(self, readings: Sequence[Reading]) -> None:
        """Tie the reading that the data settles on, or keep them all for a notice."""
        possible = [r for r in readings if self._can_tie(r.tie.name, r.tie.sources)]
        chosen = settle(possible)
        if chosen is None or chosen.trial.target.level is not None:
            self.undecided += [possible] if possible else []
        elif made := really_made(chosen):
            self.reversed.append((chosen, made.name))
        else:
            self._accept(chosen.tie)

    def _untangle_powers_of_products(self) -> None:
        """Read (fx)² as f × x². The two differ where a flag f is held at its mean."""
        bent = {
            column: self.ties[column.name]
            for column in self.numbers
            if column.name in self.curved and len(self._roots(column.name)) > 1
        }
        for column in bent:
            del self.ties[column.name]
        self._tie_products(screening.likely_products(list(bent), self.columns))
        for tie in bent.values():
            self._accept(tie)

    def _tie_dummies(self, flags: Flags) -> None:
        free = [i for i, c in enumerate(flags.columns) if not c.level and c.name not in self.ties]
        if len(free) < 2:
            return
        sets = dummy_sets(flags, free, self.frame, list(self.start.values))
        for factor in sets:
            start = self.start.with_source(factor.name, factor.codes, factor.levels)
            references = {**start.references, factor.name: factor.reference}
            self.start = replace(start, references=references)
            self.ties |= {tie.name: tie for tie in factor.ties()}
        self.notices += strays(flags, free, sets)

    def _unexplained(self, functions: Sequence[Trial]) -> Iterator[Suspect]:
        noticed: set[str] = set()

        def is_news(made: Candidate, source: Candidate) -> bool:
            apart = self._roots(made.name).isdisjoint(self._roots(source.name))
            return apart and made.name not in self.ties and made.name not in noticed

        for made, source in suspects.gated_pairs(self.numbers):
            if is_news(made, source) and not self._tie_gated(made, source):
                noticed.add(made.name)
                yield Suspect(made.name, source.name)
        rates = (Suspect(made, reading.tie.name) for reading, made in self.reversed)
        exposures = suspects.exposures(self._offsets(), self._free(self.numbers))
        for suspect in (*rates, *self._products_with_the_frame(noticed), *exposures):
            if suspect.made not in noticed and suspect.made not in self.ties:
                noticed.add(suspect.made)
                yield suspect
        for trial in sorted(functions, key=lambda trial: -trial.target.place):
            made, (source,) = trial.target, trial.sources
            fresh = is_news(made, source) and source.name not in noticed
            if fresh and not _is_collinear(trial) and suspects.is_smooth_function(trial):
                noticed.add(made.name)
                yield Suspect(made.name, source.name)
        for cosine, sine in suspects.circles(self._free(self.numbers)):
            if cosine.name not in noticed:
                yield Suspect(cosine.name, f"the same angle as {sine.name}", "np.cos(angle)")
        coarse = [
            (column.name, column.at(slice(None)), column.seen.tolist() == [0, 1])
            for column in self._free(self.columns)
            if column.level is None
            and column.name not in noticed
            and len(column.seen) <= suspects.MOST_STEPS
        ]
        listed = {column.name for column in self.columns if column.level is None}
        fixed = {name for term in self.start.design.terms for name in term.predictors}
        made_here = self.start.design.levels.keys() & {n for t in self.ties for n in self._roots(t)}
        coarse += [
            (name, self.start.values[name], False)
            for name in self.start.design.levels
            if name not in listed and name not in self.ties and name in fixed | made_here
        ]
        rows = telling_rows(self.columns, 150, 6)
        yield from suspects.steps(coarse, self._free(self.numbers), rows)

    def _offsets(self) -> list[Candidate]:
        names = {c.reads[0] for c in self.start.design.columns if c.role == "offset"}
        offsets = [plain_candidate(n, self.start.values[n]) for n in sorted(names)]
        return [offset for offset in self._free(offsets) if len(offset.seen) > 1]

    def _products_with_the_frame(self, noticed: set[str]) -> Iterator[Suspect]:
        """Find products of which the model has one factor, and only the frame has the other."""
        targets = [column for column in self._free(self.numbers) if column.name not in noticed]
        known = {column.name for column in self.columns}
        for trial in screening.products_with_the_frame(targets, self.columns, self.frame, known):
            inside = trial.sources[0].name
            can_tie = self._can_tie(trial.target.name, [inside])
            if can_tie and (found := products.find_product(trial)):
                # The frame's number may be the made one, as an amount per head is.
                is_made = settle(products.readings_of(found)) is found and not really_made(found)
                is_flag = trial.sources[0].flag is not None
                is_plain = is_flag or trial.match(found.rule) <= Match.EXACT
                if is_made and (is_plain or found.is_last):
                    yield Suspect(trial.target.name, inside, found.code)

    def _tie_gated(self, made: Candidate, source: Candidate) -> bool:
        """Tie a column to flag × source, where the frame has the flag and the model does not."""
        z, x = made.at(slice(None)), source.at(slice(None))
        for name in self.frame.names:
            column = self.frame.column(name, made.unusual[:20])
            if name in self.start.values or column.dtype.kind not in "biuf" or (column != 1).any():
                continue
            flag = self.frame.column(name).to_numpy(float, na_value=np.nan, copy=True)
            if np.isin(flag, [0, 1]).all() and np.array_equal(flag * x, z):
                self.start = self.start.with_source(name, flag)
                factors = (plain_piece(name), source.piece)
                self._accept(Tie(made.name, factors, f"{made.name} follows {name} × {source.name}"))
                return True
        return False


def _line_between(old: Floats, new: Floats) -> tuple[float, float]:
    """Find the scale and centre that take one pair of values to another."""
    times = float(np.ptp(new) / np.ptp(old))
    return times, float(old[0] - new[0] / times)


def _is_collinear(trial: Trial) -> bool:
    return bool(abs(np.corrcoef(trial.x[0], trial.z)[0, 1]) > 1 - 1e-14)
