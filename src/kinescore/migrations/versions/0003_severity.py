"""An exam has a severity for each hand and medication state, beside its diagnosis."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute(
        "ALTER TABLE predictions ADD target text NOT NULL DEFAULT 'diagnosis', "
        "ADD hand text, ADD medication text"
    )
