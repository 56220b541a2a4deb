"""Sign-ins to the console, a corrected span, and whether a rating was given blind."""

from alembic import op

revision = "0005"
down_revision = "0004"

_SCHEMA = """
CREATE TABLE sign_ins (
    secret_sha256 bytea PRIMARY KEY,
    key_id uuid NOT NULL REFERENCES api_keys (id),
    created_at timestamptz NOT NULL DEFAULT now(),
    used_at timestamptz NOT NULL DEFAULT now()
);
ALTER TABLE recordings
    ADD span_corrected boolean NOT NULL DEFAULT false,
    ADD corrected_start_s double precision,
    ADD corrected_end_s double precision;
CREATE INDEX recordings_by_site ON recordings (site_id, created_at, id);
ALTER TABLE ratings ADD blind boolean NOT NULL DEFAULT false;
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(_SCHEMA)
