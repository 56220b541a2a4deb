from contextlib import ExitStack
from types import SimpleNamespace
from uuid import uuid4

import pytest
from sqlalchemy import make_url, text

from kinescore.service.access import queries
from kinescore.service.access.schemas import KeyRequest
from kinescore.service.db.embedded import embedded_postgres
from kinescore.service.db.engine import connect
from tests.support.processes import Server, scratch_folder


@pytest.fixture(scope="session")
def new_database():
    """Makes empty databases on one real Postgres, and returns their URLs."""
    with scratch_folder() as folder, embedded_postgres(folder) as url:
        admin = connect(url).execution_options(isolation_level="AUTOCOMMIT")

        def create():
            name = f"test_{uuid4().hex}"
            with admin.connect() as connection:
                connection.execute(text(f"CREATE DATABASE {name}"))
            return make_url(url).set(database=name).render_as_string()

        yield create
        admin.dispose()


@pytest.fixture(scope="session")
def database_url(new_database):
    return new_database()


@pytest.fixture(scope="session")
def server(database_url):
    with Server("serve", database_url=database_url, max_body_mb=4) as running:
        yield running


@pytest.fixture(scope="session")
def engine(server, database_url):
    engine = connect(database_url)
    yield engine
    engine.dispose()


@pytest.fixture
def new_site(server, engine):
    """Makes a site with a client for each role. Tests share a server, but never a site."""
    with ExitStack() as clients:

        def create():
            site = SimpleNamespace(name=uuid4().hex, keys={})
            with engine.begin() as connection:
                site.operator = queries.site_operator(connection, site.name)
                for role in ("uploader", "clinician", "admin"):
                    key = queries.create_key(connection, site.operator, KeyRequest(role=role))
                    site.keys[role] = key
                    setattr(site, role, clients.enter_context(server.client(key.key)))
            return site

        yield create


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture
def data_dir():
    with scratch_folder() as folder:
        yield folder
