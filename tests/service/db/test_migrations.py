from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from kinescore.service.db.engine import connect
from kinescore.service.db.migrate import migrate
from kinescore.service.db.tables import metadata
from kinescore.service.settings import SetupError
from tests.support.processes import Server, run


def test_the_migrations_build_the_declared_tables(engine):
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_processes_that_migrate_together_all_succeed(new_database):
    url = new_database()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: run("migrate", database_url=url), range(4)))
    assert [result.returncode for result in results] == [0] * 4, results


def test_two_servers_start_together_on_a_new_embedded_database(data_dir):
    first, second = (Server("serve", data_dir=data_dir) for _ in range(2))
    with first, second:
        assert (first.output + second.output).count("ks_") == 1
        first.stop()
        assert second.client().get("/health/ready").status_code == 200
    assert not (data_dir / "postgres" / "postmaster.pid").exists()


def test_a_database_from_a_later_version_is_left_alone(new_database):
    engine = connect(new_database())
    migrate(engine)
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))

    with pytest.raises(SetupError, match="Upgrade Kinescore"):
        migrate(engine)
    engine.dispose()
