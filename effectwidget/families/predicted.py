"""The scales of a model that can only predict. It has no linear predictor, and so no inputs."""

from effectwidget.arrays import Floats
from effectwidget.families.family import EACH_CATEGORY, Family, Response, Scale, Wording, with_odds
from effectwidget.families.links import TO_LOG_ODDS
from effectwidget.text import word


class Predicted(Family):
    """Its scales' steps start from the prediction. `size` is 0 for a number."""

    link_name = "predictions only"
    why_blank = "The model predicts NaN at the points that are left blank."

    def __init__(self, size: int) -> None:
        self.kind = {0: "linear", 2: "binary"}.get(size, "multinomial")

    def mean(self, inputs: Floats) -> Floats:
        raise NotImplementedError("ask the model's estimator")

    jacobian = mean

    def scales(self, response: Response, baseline: int = 0) -> dict[str, Scale]:
        outcomes, of, what = response.categories, EACH_CATEGORY, response.label
        if not outcomes:
            return {"probability": Scale(Wording(subject=what))}
        if self.kind == "binary":
            outcomes, of, what = outcomes[1:], "of", f"{response.label} = {word(outcomes[1])}"
        chance = Scale(Wording("probability", of, what), outcomes, probability=True)
        return with_odds(chance, (TO_LOG_ODDS,))
