"""SQL for predictions. A `patient_ref` comes only from a query scoped to the caller's site."""

from collections.abc import Sequence

from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import distinct_on

from kinescore.service.db.tables import predictions
from kinescore.service.patients.queries import hold_patients
from kinescore.service.predictions.question import ExamKey, Question, Subject
from kinescore.service.predictions.schemas import Answer, Prediction, SeverityPrediction

_KINDS: dict[str, type[Prediction]] = {"diagnosis": Prediction, "severity": SeverityPrediction}


def latest(
    connection: Connection, exam: ExamKey, asked: Sequence[Question]
) -> dict[Subject, Prediction]:
    """The latest prediction for each question, if it read these very assessments."""
    c = predictions.c
    subject = c["target", "hand", "medication"]
    query = (
        select(*subject, c.document, c.basis_sha256)
        .where(*(c[name] == value for name, value in exam._asdict().items()))
        .ext(distinct_on(*subject))
        .order_by(*subject, c.id.desc())
    )
    bases = {question.subject: question.basis_sha256 for question in asked}
    return {
        Subject(*row[:3]): _KINDS[row.target].model_validate(row.document)
        for row in connection.execute(query)
        if row.document is not None and row.basis_sha256 == bases.get(Subject(*row[:3]))
    }


def insert_prediction(connection: Connection, question: Question, made: Answer) -> None:
    """Stores nothing for a patient who has been erased meanwhile."""
    document = made.model_dump(mode="json", exclude={"model_active"})
    answer = (
        {"model_id": made.model_id, "document": document} if isinstance(made, Prediction) else {}
    )
    if hold_patients(connection, [question.exam.patient_ref]):
        about = question.exam._asdict() | question.subject._asdict()
        connection.execute(
            predictions.insert().values(basis_sha256=question.basis_sha256, **about, **answer)
        )
