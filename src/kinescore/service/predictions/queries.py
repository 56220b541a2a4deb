"""SQL for predictions. A `patient_ref` comes only from a query scoped to the caller's site."""

from sqlalchemy import Connection, select

from kinescore.ml.motion import Sensor
from kinescore.service.db.tables import predictions
from kinescore.service.patients.queries import hold_patients
from kinescore.service.predictions.schemas import MissingPrediction, Prediction


def latest(
    connection: Connection, patient_ref: int, exam_id: str, sensor: Sensor, basis_sha256: bytes
) -> Prediction | None:
    """The exam's latest prediction, if it read these very assessments."""
    c = predictions.c
    query = select(c.document, c.basis_sha256).where(
        c.patient_ref == patient_ref, c.exam_id == exam_id, c.sensor == sensor
    )
    row = connection.execute(query.order_by(c.id.desc()).limit(1)).first()
    if row is None or row.document is None or row.basis_sha256 != basis_sha256:
        return None
    return Prediction.model_validate(row.document)


def insert_prediction(
    connection: Connection,
    patient_ref: int,
    exam_id: str,
    basis_sha256: bytes,
    made: Prediction | MissingPrediction,
) -> None:
    """Stores nothing for a patient who has been erased meanwhile."""
    document = made.model_dump(mode="json", exclude={"model_active"})
    answer = (
        {"model_id": made.model_id, "document": document} if isinstance(made, Prediction) else {}
    )
    if hold_patients(connection, [patient_ref]):
        connection.execute(
            predictions.insert().values(
                patient_ref=patient_ref,
                exam_id=exam_id,
                sensor=made.sensor,
                basis_sha256=basis_sha256,
                **answer,
            )
        )
