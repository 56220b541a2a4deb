"""What a caller said of a file, such as its columns and units, is needed to read it again."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute("ALTER TABLE recordings ADD hints json")
