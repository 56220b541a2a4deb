"""Connects to Postgres."""

from psycopg import Connection
from sqlalchemy import Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from kinescore.service.settings import SetupError

_URL_FORM = "KINESCORE_DATABASE_URL should look like postgresql://user:password@host/database."
# By default, a request would wait for hours on a host that has vanished.
_NOTICE_LOST_HOST = {"keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}


def connect(database_url: str) -> Engine:
    try:
        url = make_url(database_url)
    except (ArgumentError, ValueError):
        raise SetupError(_URL_FORM) from None
    if url.get_backend_name() not in ("postgres", "postgresql"):
        raise SetupError(_URL_FORM)
    engine = create_engine(
        url.set(drivername="postgresql+psycopg"),
        hide_parameters=True,  # errors would otherwise carry patient data
        pool_pre_ping=True,
        pool_timeout=10,
        connect_args={"connect_timeout": 5, "client_encoding": "utf8", **_NOTICE_LOST_HOST},
    )
    event.listen(engine, "connect", _commit_durably)
    return engine


def _commit_durably(connection: Connection, _: object) -> None:
    """With synchronous_commit off, a crash of Postgres loses what was just acknowledged."""
    connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false) "
        "WHERE current_setting('synchronous_commit') = 'off'"
    )
    connection.commit()
