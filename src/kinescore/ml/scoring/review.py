"""The reasons to have a clinician check a grade."""

from kinescore.ml.motion import Notice
from kinescore.ml.scoring.model import Prediction

_UNSURE_BELOW = 0.4
_DISAGREEMENT_GRADES = 2


def doubts(criteria_score: int | None, prediction: Prediction | None) -> list[Notice]:
    found = []
    if 4 in (criteria_score, prediction and prediction.score):
        message = "Movement this poor is hard to tell from a hand that is not trying the task."
        found.append(Notice("barely_performed", message))
    if prediction is None or criteria_score is None:
        return found
    if abs(prediction.score - criteria_score) >= _DISAGREEMENT_GRADES:
        message = f"The model gives {prediction.score} but the criteria give {criteria_score}."
        found.append(Notice("model_criteria_disagree", message))
    if (best := max(prediction.probabilities)) < _UNSURE_BELOW:
        message = f"The model is unsure: its likeliest grade has a probability of {best:.0%}."
        found.append(Notice("model_unsure", message))
    if prediction.outside:
        message = f"The model was fitted on nothing like this {' or '.join(prediction.outside)}."
        found.append(Notice("outside_training_range", message))
    return found
