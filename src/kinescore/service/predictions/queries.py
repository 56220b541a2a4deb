"""SQL for predictions. A `patient_ref` comes only from a query scoped to the caller's site."""

from sqlalchemy import Connection, select

from kinescore.ml.motion import Sensor
from kinescore.service.db.tables import patients, predictions
from kinescore.service.predictions.schemas import Prediction


def latest(
    connection: Connection, patient_ref: int, exam_id: str, sensor: Sensor, basis_sha256: bytes
) -> Prediction | None:
    """The exam's latest prediction, if it read these very assessments."""
    c = predictions.c
    query = select(c.document, c.basis_sha256).where(
        c.patient_ref == patient_ref, c.exam_id == exam_id, c.sensor == sensor
    )
    row = connection.execute(query.order_by(c.id.desc()).limit(1)).first()
    fits = row is not None and row.basis_sha256 == basis_sha256
    return Prediction.model_validate(row.document) if row and fits else None


def insert_prediction(
    connection: Connection, patient_ref: int, exam_id: str, basis_sha256: bytes, made: Prediction
) -> None:
    """Stores nothing for a patient who has been erased meanwhile."""
    patient = select(patients.c.id).where(patients.c.id == patient_ref)
    if connection.scalar(patient.with_for_update(read=True, key_share=True)):
        connection.execute(
            predictions.insert().values(
                patient_ref=patient_ref,
                exam_id=exam_id,
                sensor=made.sensor,
                model_id=made.model_id,
                basis_sha256=basis_sha256,
                document=made.model_dump(mode="json", exclude={"model_active"}),
            )
        )
