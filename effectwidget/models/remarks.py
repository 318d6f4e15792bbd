"""The sentence about a model that goes under its every chart and table."""

import math
from typing import TYPE_CHECKING

from effectwidget.text import spoken_list

if TYPE_CHECKING:
    from effectwidget.models.model import Model

MOST_COMBINATIONS = 200  # of held factors' levels, for which such a model is called
_MOST_TIES_LISTED = 4
# read_stata marks every labelled column as ordered, so the order may be nobody's choice.
_TAKEN_AS_ORDINAL = (
    '{} is taken as ordinal because its column is ordered (kind="multinomial" ignores the order)'
)
_ABSORBED = (
    "the effects of {} are absorbed and have no standard errors, so only slopes and contrasts "
    "that are free of them have intervals"
)


def remarks_on(model: "Model", name: str) -> tuple[str, ...]:
    """Say what was tied or nested, and what is unusual about the intervals."""
    words = list(model.ties.design.words) if model.ties else []
    if len(words) > _MOST_TIES_LISTED + 1:
        more = len(words) - _MOST_TIES_LISTED
        words[_MOST_TIES_LISTED:] = [f"{more} more ties are followed"]
    if rescaled := [s.name for s in model.origin.sources.values() if s.is_rescaled]:
        words.append(
            f"the units of {spoken_list(rescaled, 3)} are the data's, but coefficients and "
            "the response stay as they were fitted"
        )
    words += [" is nested in ".join(nest.names) for nest in model.design.nests]
    if model.response.kind_inferred and model.kind == "ordinal":
        words.append(_TAKEN_AS_ORDINAL.format(model.response.label))
    if pooled := model.inference.imputations:
        words.append(f"estimates are pooled over {pooled.count} imputations")
    if model.absorbed:
        words.append(_ABSORBED.format(spoken_list(model.absorbed, 4)))
    if model.has_lost_groups and model.family.link_name != "identity":
        whom = "the population of groups" if model.is_of_population else "a typical group"
        words.append(f"results are for {whom}")
    words += filter(None, [model.inference.remark])
    words += ["the fit is penalised (Firth's method)"] * model.inference.penalised
    if model.estimator:
        words.append("only predictions are known, so there are no intervals")
        sizes = (len(levels) for n, levels in model.design.levels.items() if n in model.design.read)
        if math.prod(sizes) > MOST_COMBINATIONS:
            words.append(f"at most {MOST_COMBINATIONS} mixes of the held factors are averaged")
    return (f"In {name}, {'; '.join(words)}.",) if words else ()
