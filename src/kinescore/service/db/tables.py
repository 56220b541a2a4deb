"""The tables, as the newest migration leaves them. `patient_ref` is always `patients.id`."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    func,
)

metadata = MetaData()


def _serial_id() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def _created_at() -> Column[datetime]:
    return Column("created_at", DateTime(timezone=True), nullable=False, server_default=func.now())


def _site() -> Column[int]:
    return Column("site_id", ForeignKey("sites.id"), nullable=False)


def _key() -> Column[UUID]:
    return Column("key_id", ForeignKey("api_keys.id"), nullable=False)


def _part_of(table: str) -> ForeignKey:
    """Erasing a patient removes everything that hangs from them."""
    return ForeignKey(f"{table}.id", ondelete="CASCADE")


sites = Table(
    "sites",
    metadata,
    _serial_id(),
    Column("name", Text, nullable=False, unique=True),
    _created_at(),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Uuid, primary_key=True),
    _site(),
    Column("role", Text, nullable=False),
    Column("name", Text),
    Column("secret_sha256", LargeBinary, nullable=False, unique=True),
    _created_at(),
    Column("revoked_at", DateTime(timezone=True)),
)

patients = Table(
    "patients",
    metadata,
    _serial_id(),
    _site(),
    Column("patient_id", Text(collation="C"), nullable=False),
    _created_at(),
    UniqueConstraint("site_id", "patient_id"),
)

diagnoses = Table(
    "diagnoses",
    metadata,
    _serial_id(),
    Column("patient_ref", _part_of("patients"), nullable=False),
    Column("diagnosis", Text, nullable=False),
    _key(),
    _created_at(),
    Index("diagnoses_by_patient", "patient_ref", "id"),
)

models = Table(
    "models",
    metadata,
    Column("id", Text, primary_key=True),
    Column("site_id", ForeignKey("sites.id")),  # null for a starter, which every site shares
    Column("card", JSON, nullable=False),
    Column("graph", LargeBinary, nullable=False),
    _created_at(),
)

recordings = Table(
    "recordings",
    metadata,
    Column("id", Uuid, primary_key=True),
    _site(),
    Column("patient_ref", _part_of("patients"), nullable=False),
    Column("exam_id", Text),
    Column("recorded_at", DateTime(timezone=True), nullable=False),
    Column("utc_offset_s", Integer, nullable=False),
    Column("task", Text, nullable=False),
    Column("hand", Text, nullable=False),
    Column("medication", Text, nullable=False),
    Column("sensor", Text, nullable=False),
    Column("span_start_s", Double),
    Column("span_end_s", Double),
    Column("source", Text, nullable=False),  # "body" of a JSON request, or uploaded "files"
    _key(),
    Column("idempotency_sha256", LargeBinary),
    Column("request_sha256", LargeBinary, nullable=False),
    _created_at(),
    Column("entered_in_error_at", DateTime(timezone=True)),
    UniqueConstraint("site_id", "idempotency_sha256"),
    Index("recordings_by_patient", "patient_ref", "recorded_at", "id"),
)

recording_files = Table(
    "recording_files",
    metadata,
    Column("recording_id", _part_of("recordings"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("name", Text),
    Column("content_zstd", LargeBinary, nullable=False),
)

assessments = Table(
    "assessments",
    metadata,
    _serial_id(),
    Column("recording_id", _part_of("recordings"), nullable=False),
    Column("extractor_version", Text, nullable=False),
    Column("model_id", ForeignKey("models.id")),
    Column("score", SmallInteger),
    Column("needs_review", Boolean, nullable=False),
    Column("document", JSON, nullable=False),
    _created_at(),
    Index("assessments_by_recording", "recording_id", "id"),
)

# Apart from `assessments`, so that a history never reads these large values. Both are JSON.
assessment_evidence = Table(
    "assessment_evidence",
    metadata,
    Column("assessment_id", _part_of("assessments"), primary_key=True),
    Column("features_zstd", LargeBinary, nullable=False),
    Column("signal_zstd", LargeBinary, nullable=False),
)

ratings = Table(
    "ratings",
    metadata,
    _serial_id(),
    Column("recording_id", _part_of("recordings"), nullable=False),
    Column("score", SmallInteger, nullable=False),
    _key(),
    _created_at(),
    Index("ratings_by_recording", "recording_id", "id"),
)

# It holds no patient id and no foreign key to one, so it outlives an erasure and names nobody.
audit_log = Table(
    "audit_log",
    metadata,
    _serial_id(),
    _site(),
    Column("key_id", ForeignKey("api_keys.id")),  # null for the command line
    Column("action", Text, nullable=False),
    Column("patient_ref", BigInteger),
    Column("object_id", Text),
    _created_at(),
    Index("audit_by_site", "site_id", "id"),
    Index("audit_by_patient", "patient_ref", "id"),
)
