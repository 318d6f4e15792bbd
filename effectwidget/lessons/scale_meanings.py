"""What each scale means, in one sentence and in the model's own words."""

from effectwidget.models.model import Model

# {what} is the scale's subject, such as "vote = Dole", and {response} the response's label.
_OF_ONE_EVENT = {
    "probability": "The chance of {what}, from 0 (never) to 1 (always).",
    "logit": "The log of the odds of {what}: 0 is an even chance, and 2.2 is odds of 9 to 1.",
    "odds": "How many times as likely {what} is as the other outcome.",
    "latent": "A hidden tendency that the terms and a random error add up to: {whose} is {last} "
    "where it is above 0.",
}
_OF_SEVERAL = {
    "probability": "The chance of each category of {response}, which for any case add up to 1.",
    "logit": "The log of the odds of each category of {response} against all the others: 0 is an "
    "even chance, and 2.2 is odds of 9 to 1.",
    "odds": "How many times as likely each category of {response} is as all the others together.",
    "latent": "A hidden scale that the terms and a random error add up to, and that thresholds cut "
    "into the categories of {response}, from {first} to {last}.",
    "link": "The sums of the terms, before they are turned into probabilities of {response}.",
    "cumulative": "The chance that {response} is above each of its categories.",
    "mean": "The average {response}, if {first} scores 1 and {last} scores {count}.",
    "dichotomies": "The chance of each two-way choice within {response}, for those who reach it.",
}
_RATE = "The expected {{response}} for {} of exposure, so that cases of any size compare."
_OF_ANY = {
    "probability": "The predicted {what}, in the units that the model was fitted in.",
    "link": "The sum of the terms, before the link turns it into a prediction of {response}.",
    "original": "The prediction, taken back from {response} to the data's own units.",
    "count": "The mean of {response} in the count part alone, before zeros are added or left out.",
    "inflation": "The chance that {response} is 0 for a reason apart from the count.",
    "zero": "The chance that {response} is 0.",
    "positive": "The mean of {response} among the cases in which it is above 0.",
    "rate": _RATE.format("one unit"),
    "rate_per_1000": _RATE.format("1,000 units"),
}


def meaning(model: Model, scale: str) -> str:
    """Explain one of a model's scales."""
    names, response = [*map(model.response.named, model.outcomes)] or [""], model.response.label
    curves = len(model.scales["probability"].outcomes or ())
    sentences = _OF_ANY | [{}, _OF_ONE_EVENT, _OF_SEVERAL][min(curves, 2)]
    return sentences.get(scale, "{what}.").format(
        what=model.scales[scale].words.subject,
        response=response,
        whose="the outcome" if response in names else response,  # as with events and failures
        first=names[0],
        last=names[-1],
        count=len(names),
    )
