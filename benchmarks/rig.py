"""Real servers on a Postgres of their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from sqlalchemy import make_url, text

from kinescore.service.db.embedded import embedded_postgres
from kinescore.service.db.engine import autocommit, connect
from tests.support.processes import Server, scratch_folder

PATH = "/v1/recordings"


@contextmanager
def databases() -> Iterator[Callable[[], str]]:
    """Gives a function that makes an empty database and returns its URL."""
    with scratch_folder() as folder, embedded_postgres(folder) as url:
        admin, numbers = connect(url), count()

        def create() -> str:
            name = f"bench_{next(numbers)}"
            with autocommit(admin) as connection:
                connection.execute(text(f"CREATE DATABASE {name}"))
            return make_url(url).set(database=name).render_as_string()

        yield create
        admin.dispose()


def serve(database_url: str, workers: int = 1) -> Server:
    """One key sends everything here, so its rate is not limited."""
    flags = "--no-worker", "--workers", str(workers)
    return Server("serve", *flags, database_url=database_url, max_requests_per_minute=10**9)
