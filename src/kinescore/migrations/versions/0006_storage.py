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
