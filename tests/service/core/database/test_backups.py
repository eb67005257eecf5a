import sqlite3
from contextlib import closing

import pytest

from mendwise_service.core.database.backups import back_up, restore
from mendwise_service.core.database.connection import UnusableDatabase
from mendwise_service.core.database.migrate import open_database
from mendwise_service.core.settings import Settings
from mendwise_service.histories.fleets.storage import create_fleet


def opened(file):
    return closing(open_database(Settings(database_url=f"sqlite:///{file}")))


def add_fleet(database, name):
    with database.write() as connection:
        create_fleet(connection, name, "days")


def fleets_in(file):
    with closing(sqlite3.connect(file)) as connection:
        return [name for (name,) in connection.execute("SELECT id FROM fleets ORDER BY id")]


@pytest.fixture
def files(tmp_path):
    """A database with the fleets a, b and c, and a backup that was made twice before c was added."""
    live, backup = tmp_path / "live.db", tmp_path / "back'up #1.db"
    with opened(live) as database:
        for name in "ab":
            add_fleet(database, name)
            back_up(live, backup)
        add_fleet(database, "c")
    return live, backup


def test_a_restore_brings_back_the_last_backup_and_keeps_what_it_replaces(files):
    live, backup = files
    former = restore(live, backup)
    assert (fleets_in(live), fleets_in(former)) == (["a", "b"], ["a", "b", "c"])
    assert restore(live, backup) != former
    assert backup.stat().st_mode & 0o077 == 0


def test_a_damaged_database_can_be_restored(files):
    live, backup = files
    live.write_bytes(b"damage" * 1000)
    restore(live, backup)
    assert fleets_in(live) == ["a", "b"]


def test_what_would_lose_data_is_refused(files, tmp_path):
    live, backup = files
    (cut_short := tmp_path / "cut.db").write_bytes(backup.read_bytes()[:50_000])
    (empty := tmp_path / "empty.db").touch()
    for action, file, cause in [
        (back_up, live, "the database itself"),
        (back_up, tmp_path / "absent" / "b.db", "No backup was made"),
        (restore, tmp_path / "absent.db", "no file"),
        (restore, cut_short, "Nothing was restored"),
        (restore, empty, "no backup of Mendwise"),
    ]:
        with pytest.raises(UnusableDatabase, match=cause):
            action(live, file)
    with opened(live), pytest.raises(UnusableDatabase, match="in use"):
        restore(live, backup)
    assert fleets_in(live) == ["a", "b", "c"]
