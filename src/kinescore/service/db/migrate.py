"""Brings a database up to this version."""

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, select

from kinescore.service.models.queries import register_starters
from kinescore.service.settings import SetupError

_SETUP_LOCK = int.from_bytes(b"kinescor")


def migrate(engine: Engine) -> None:
    """One transaction, so a failed upgrade changes nothing."""
    config = Config()
    config.set_main_option("script_location", "kinescore:migrations")
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with engine.begin() as connection:
        lock_setup(connection)
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise SetupError(
                f"The database is at schema {current}, which this Kinescore does not know. "
                "Upgrade Kinescore, or give it a database of its own."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
        register_starters(connection)


def lock_setup(connection: Connection) -> None:
    """Make processes that start together take turns, until the transaction ends."""
    connection.execute(select(func.pg_advisory_xact_lock(_SETUP_LOCK)))
