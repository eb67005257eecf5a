from contextlib import closing

import pytest
from alembic import command

from mendwise_service.core.database.connection import UnusableDatabase
from mendwise_service.core.database.migrate import alembic_config, open_database
from mendwise_service.core.settings import Settings
from tests.support.service import scratch_database_url


def test_the_migrations_make_the_tables_that_the_code_reads(service):
    config = alembic_config()
    with service.database.write() as connection:
        config.attributes["connection"] = connection
        command.check(config)


def test_a_database_from_a_newer_release_is_left_alone(tmp_path):
    with scratch_database_url(tmp_path) as url:
        with closing(open_database(Settings(database_url=url))) as database, database.write() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        with pytest.raises(UnusableDatabase, match="newer Mendwise"):
            open_database(Settings(database_url=url))


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("mendwise.db", "cannot be read"),
        ("mysql://u:hush@127.0.0.1/d", "does not run on mysql"),
        ("sqlite://", "in memory"),
        ("sqlite:///{}/absent/m.db", "does not exist"),
        ("sqlite:///{}/notes.txt", "not a database"),
    ],
)
def test_an_unusable_database_is_explained(tmp_path, url, cause):
    (tmp_path / "notes.txt").write_text("These are somebody's notes. " * 20)
    with pytest.raises(UnusableDatabase, match=cause) as raised:
        open_database(Settings(database_url=url.format(tmp_path)))
    assert "hush" not in str(raised.value)
