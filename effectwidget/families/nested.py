"""Nested dichotomies: a category's probability is the product along its path in a binary tree."""

from collections.abc import Hashable

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, Json, along, spread
from effectwidget.families.family import Categorical, Likelihood, Response, Scale, Wording
from effectwidget.families.laws import LAWS, LOGISTIC, Law
from effectwidget.families.links import cdf


class Nested(Categorical):
    """``sides[j, k]`` is 1 if category j is dichotomy k's event, −1 if its other side, else 0."""

    kind = "nested"

    def __init__(self, sides: Floats, law: Law = LOGISTIC) -> None:
        self.sides, self.law, self.link_name = sides, law, law.name
        self.size, self.equations = sides.shape
        self._event, self._other = (sides > 0).astype(float), (sides < 0).astype(float)

    def log_mean(self, inputs: Floats) -> tuple[Floats, Floats]:
        tails = self.law.tails(inputs)
        return (
            along(self._event, tails.log_below) + along(self._other, tails.log_above),
            spread(self._event, inputs) * tails.rate_below
            - spread(self._other, inputs) * tails.rate_above,
        )

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        logs, slopes = self.log_mean(inputs)
        rows = np.arange(len(y))
        score = slopes[y, :, rows].T
        diagonal = score * (self.law.log_pdf_slope(inputs) - score)
        return Likelihood(logs[y, rows], score, np.eye(self.equations)[..., None] * diagonal)

    def information(self, inputs: Floats, y: Array) -> Floats:
        """Count a row only in the dichotomies that it reached, as their separate fits do."""
        tails = self.law.tails(inputs)
        diagonal = tails.rate_below * tails.rate_above * (self.sides[y].T != 0)
        return np.asarray(np.eye(self.equations)[..., None] * diagonal)

    def pulls(self, y: Array) -> list[tuple[Bools, Floats]]:
        pairs = list(zip(self.sides.T, np.eye(self.equations), strict=True))
        return [((side == sign)[y], sign * unit) for side, unit in pairs for sign in (1, -1)]

    def equation_names(self, response: Response) -> tuple[Hashable, ...]:
        def side(members: Floats) -> str:
            return " or ".join(str(response.categories[j]) for j in np.flatnonzero(members))

        pairs = zip(self._event.T, self._other.T, strict=True)
        return tuple(f"{side(event)} vs {side(other)}" for event, other in pairs)

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        names, each = self.equation_names(response), np.eye(self.equations)
        words = Wording("probability", "within", "each dichotomy")
        return super().scales(response) | {
            "link": Scale(words._replace(measure=self.link_name), names, each),
            "dichotomies": Scale(words, names, each, (cdf(self.law),), True),
        }

    def recipe(self) -> Json | None:
        if self.link_name not in LAWS:
            return None
        return {"kind": "nested", "law": self.link_name, "sides": self.sides.tolist()}
