"""Connects to Postgres."""

from sqlalchemy import Engine, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from kinescore.service.settings import SetupError

_URL_FORM = "KINESCORE_DATABASE_URL should look like postgresql://user:password@host/database."


def connect(database_url: str) -> Engine:
    try:
        url = make_url(database_url)
    except (ArgumentError, ValueError):
        raise SetupError(_URL_FORM) from None
    if url.get_backend_name() not in ("postgres", "postgresql"):
        raise SetupError(_URL_FORM)
    return create_engine(
        url.set(drivername="postgresql+psycopg"),
        hide_parameters=True,  # errors would otherwise carry patient data
        pool_pre_ping=True,
        pool_timeout=10,
        connect_args={"connect_timeout": 5, "client_encoding": "utf8"},
    )
