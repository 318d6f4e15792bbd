"""Give a `Model` its ties, and go back to its columns for calls that name one."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from effectwidget.design.frames import FittedRows, summarise
from effectwidget.design.nesting import lies_within, make_nest, nested_factors
from effectwidget.design.predictors import Factor, Numeric
from effectwidget.design.sources import in_terms_of
from effectwidget.design.ties.carried import through_formula, unrecovered
from effectwidget.design.ties.search import search
from effectwidget.design.ties.stated import stated_ties
from effectwidget.design.ties.tie import TiedDesign
from effectwidget.models.model import Model, Ties
from effectwidget.text import listing, spoken_list


def find_ties(untied: Model, rules: Mapping[str, str] | None) -> TiedDesign:
    """Follow the user's `rules` and whatever else the data shows; nothing if `rules` is None."""
    start = TiedDesign(replace(untied.design, nests=()), untied.sample.values)
    if rules is None:
        return start
    frame, spec = FittedRows(untied.origin.frame, untied.origin.rows), untied.origin.carried_spec
    if spec is not None:
        start = through_formula(start, spec, frame) or start
    found = search(*stated_ties(start, rules, frame), frame)
    notices = () if spec is None else tuple(unrecovered(found, spec))
    return replace(found, notices=notices or found.notices)


def tied(untied: Model, found: TiedDesign, labels: Mapping[str, str]) -> Model:
    """Rewrite a model to read the sources of its tied columns. `labels` are for those sources."""
    if not (found.follows or found.words or found.notices):
        return untied
    known, sample = untied.design.predictors, untied.sample
    same = [name for name, values in found.values.items() if values is sample.values.get(name)]
    design = summarise(replace(found.design, predictors=known), found.values, sample.weights, same)
    named = {n: replace(p, label=labels.get(n, p.label)) for n, p in design.predictors.items()}
    for name, level in found.references.items():
        if isinstance(factor := named.get(name), Factor):
            named[name] = replace(factor, reference=level)
    design, sample = replace(design, predictors=named), replace(sample, values=found.values)
    notices, ties = (*untied.notices, *found.notices), Ties(found, untied)
    return with_nests(replace(untied, design=design, sample=sample, notices=notices, ties=ties))


def with_nests(model: Model) -> Model:
    """Find nested factors. They matter only where they leave the design short of full rank."""
    if model.parameters.null_space is None:
        return model
    design, sample = model.design, model.sample
    factors = {name: sample.values[name] for name in design.levels}
    # A column of two values, such as "treated" beside the states, may be the outer factor.
    flags = {
        name: p.distinct
        for name, p in design.predictors.items()
        if isinstance(p, Numeric) and p.distinct is not None and len(p.distinct) == 2
    }
    codes = {name: pair.searchsorted(sample.values[name]) for name, pair in flags.items()}
    factors |= {n: c for n, c in codes.items() if any(lies_within(f, c) for f in factors.values())}
    found = nested_factors(design.columns, factors)
    if not found:
        return model
    codes = {name: flag for name, flag in codes.items() if any(name in names for names in found)}
    values = {**sample.values, **codes}
    design = replace(
        design,
        levels={**design.levels, **{name: pd.Series(flags[name]) for name in codes}},
        nests=tuple(make_nest(names, factors, None) for names in found),
    )
    design = summarise(design, values, sample.weights, values.keys() - codes.keys())
    return replace(model, design=design, sample=replace(sample, values=values))


def by_array_names(model: Model, arguments: Iterable[object]) -> Model:
    """Go back to x1, x2 and so on, if a call uses one that `data=` replaced by its own name."""
    untied, sources = model.untied, model.origin.sources
    if not named_among(sources.keys() - untied.predictors, model, arguments):
        return model
    back = {source.name: source.reversed(name) for name, source in sources.items()}
    design, values = in_terms_of(untied.design, untied.sample.values, back)
    restated = replace(
        untied,
        design=summarise(design, values, untied.sample.weights),
        sample=replace(untied.sample, values=values),
        origin=replace(untied.origin, sources={}),
    )
    return tied(with_nests(restated), find_ties(restated, {} if model.ties else None), {})


def named_among(columns: Collection[str], model: Model, arguments: Iterable[object]) -> list[str]:
    if not columns:
        return []
    named = (name for argument in arguments for name in _names(argument, model))
    return list(dict.fromkeys(name for name in named if name in columns))


def _names(argument: object, model: Model) -> Iterator[str]:
    if isinstance(argument, str):
        parts = [part.strip() for part in re.split("[:*×]", argument)]
        # A formula's matrix calls a column "a:b", which also names the term.
        if argument not in model.predictors and not set(parts) <= set(model.predictors):
            yield from (argument, *parts)
    elif isinstance(argument, pd.Series | Mapping):
        for name, value in argument.items():
            yield name
            yield from _names(value, model) if isinstance(value, Mapping) else ()
    elif isinstance(argument, list | tuple | set | pd.Index):
        yield from (name for name in argument if isinstance(name, str))


def naming_warning(model: Model, names: list[str]) -> str:
    """Say what naming tied columns does, and what to write instead."""
    assert model.ties is not None
    follows = model.ties.design.follows
    sources = list(dict.fromkeys(source for name in names for source in follows[name]))
    first = model.design.predictors[sources[0]]
    example = f"ew.effect(fit, {':'.join(follows[names[0]])!r})"
    if levels := getattr(first, "levels", None):
        level = next((known for known in levels[::-1] if names[0].endswith(str(known))), levels[-1])
        example += f" or held={{{first.name!r}: {level!r}}}"
    return (
        f"{spoken_list(map(repr, names), 3)} should move with {listing(map(repr, sources))}, but "
        "was asked for by name, so each column moves alone, which may describe no possible case. "
        f"Name the source instead, as in {example}, or use ew.as_model(fit, derived=False)."
    )
