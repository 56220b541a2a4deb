"""The reasons to have a clinician check a grade."""

from kinescore.ml.motion import Notice
from kinescore.ml.scoring.model import Model, Prediction

_UNSURE_BELOW = 0.4
_DISAGREEMENT_GRADES = 2


def effort_doubts(criteria_score: int | None, prediction: Prediction | None) -> list[Notice]:
    if 4 not in (criteria_score, prediction and prediction.likeliest):
        return []
    message = "Movement this poor is hard to tell from a hand that is not trying the task."
    return [Notice("barely_performed", message)]


def model_doubts(model: Model, prediction: Prediction, criteria_score: int) -> list[Notice]:
    found, score = [], prediction.likeliest
    if abs(score - criteria_score) >= _DISAGREEMENT_GRADES:
        message = f"The model gives {score} but the criteria give {criteria_score}."
        found.append(Notice("model_criteria_disagree", message))
    if (best := max(prediction.probabilities)) < _UNSURE_BELOW:
        message = f"The model is unsure: its likeliest grade has a probability of {best:.0%}."
        found.append(Notice("model_unsure", message))
    if not model.card["data"]["recordings_by_grade"][criteria_score]:
        message = f"The criteria give {criteria_score}, a grade that the model was never shown."
        found.append(Notice("grade_not_in_training", message))
    return found + model.doubts(prediction, model.usual_inputs())
