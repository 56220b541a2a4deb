"""Changes how things are stored, and nothing that is stored."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    # These are compressed already, so Postgres's own attempt would only cost time.
    op.execute("ALTER TABLE recording_files ALTER content_zstd SET STORAGE EXTERNAL")
    op.execute(
        "ALTER TABLE assessment_evidence ALTER features_zstd SET STORAGE EXTERNAL, "
        "ALTER signal_zstd SET STORAGE EXTERNAL, ALTER profile_zstd SET STORAGE EXTERNAL"
    )
    op.drop_index("recordings_by_patient")
    op.create_index(
        "recordings_by_patient",
        "recordings",
        ["patient_ref", "recorded_at", "id"],
        postgresql_include=["entered_in_error_at"],
    )
    op.execute("CREATE INDEX assessments_flagged ON assessments (recording_id) WHERE needs_review")
