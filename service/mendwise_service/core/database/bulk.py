"""Statements over many rows. They go to the driver as tuples, several times faster than as dicts.

`shared` holds the columns that have one value for all the rows.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, repeat
from typing import Any, TypeVar, cast

import psycopg
from sqlalchemy import Connection, Table

Row = tuple[Any, ...]
Item = TypeVar("Item")

_KEYS_A_QUERY = 5000
_ROWS_A_STATEMENT = 500


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def insert_rows(
    connection: Connection, table: Table, shared: Mapping[str, int], names: Sequence[str], rows: Iterable[Row]
) -> None:
    insert = _insert_into_sqlite if connection.dialect.name == "sqlite" else _copy_into_postgresql
    for batch in batches(rows, 20_000):
        # Most columns of most fleets are empty, and a null costs the drivers more than a value.
        columns = zip(names, zip(*batch, strict=True), strict=True)
        used = {name: column for name, column in columns if column.count(None) < len(batch)}
        target = f"{table.name} ({_listed([*shared, *used])})"
        insert(connection, target, list(shared.values()), list(used.values()))


def _insert_into_sqlite(connection: Connection, target: str, shared: list[int], columns: list[Row]) -> None:
    marks = f"({', '.join([*(f'{value:d}' for value in shared), *'?' * len(columns)])})"
    for rows in batches(zip(*columns, strict=True), _ROWS_A_STATEMENT):
        values = ", ".join([marks] * len(rows))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES {values}", tuple(chain.from_iterable(rows)))


def _copy_into_postgresql(connection: Connection, target: str, shared: list[int], columns: list[Row]) -> None:
    driver = cast(psycopg.Connection[Any], connection.connection.driver_connection)
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in zip(*map(repeat, shared), *columns, strict=False):
            copy.write_row(row)


def update_rows(
    connection: Connection,
    table: Table,
    shared: Mapping[str, int],
    names: Sequence[str],
    key_names: Sequence[str],
    rows: Iterable[Row],
) -> None:
    """Each row holds the new values of `names`, then its key."""
    mark = _mark(connection)
    assignments = ", ".join(f'"{name}" = {mark}' for name in names)
    where = _where(shared, dict.fromkeys(key_names, mark))
    _execute_many(connection, f"UPDATE {table.name} SET {assignments} WHERE {where}", rows)


def delete_rows(
    connection: Connection,
    table: Table,
    shared: Mapping[str, int],
    key_names: Sequence[str],
    keys: Iterable[Row],
) -> None:
    where = _where(shared, dict.fromkeys(key_names, _mark(connection)))
    _execute_many(connection, f"DELETE FROM {table.name} WHERE {where}", keys)


def select_rows(
    connection: Connection,
    table: Table,
    shared: Mapping[str, int],
    names: Sequence[str],
    key_names: Sequence[str],
    keys: Iterable[tuple[str, ...]],
) -> Iterator[Sequence[Any]]:
    """The rows that have these distinct text keys.

    Both statements force one index probe a key, so the cost never depends on the size of the table,
    nor on statistics that a bulk load has just made stale.
    """
    probes = {name: f"wanted.key{index}" for index, name in enumerate(key_names)}
    wanted = f"wanted({', '.join(f'key{index}' for index in range(len(key_names)))})"
    columns, where = _listed(names), _where(shared, probes)
    for batch in batches(keys, _KEYS_A_QUERY):
        if connection.dialect.name == "sqlite":
            values = ", ".join([f"({', '.join('?' * len(key_names))})"] * len(batch))
            query = f"WITH {wanted} AS (VALUES {values}) SELECT {columns} FROM wanted CROSS JOIN {table.name}"
            parameters: Row = tuple(part for key in batch for part in key)
            yield from connection.exec_driver_sql(f"{query} WHERE {where}", parameters).all()
        else:
            arrays = ", ".join(["%s::text[]"] * len(key_names))
            probe = f"SELECT {columns} FROM {table.name} WHERE {where} OFFSET 0"
            query = f"SELECT found.* FROM unnest({arrays}) AS {wanted}, LATERAL ({probe}) AS found"
            yield from connection.exec_driver_sql(query, tuple(map(list, zip(*batch, strict=True)))).all()


def _execute_many(connection: Connection, statement: str, rows: Iterable[Row]) -> None:
    for batch in batches(rows, 20_000):
        connection.exec_driver_sql(statement, batch)


def _mark(connection: Connection) -> str:
    return "?" if connection.dialect.name == "sqlite" else "%s"


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _where(shared: Mapping[str, int], keys: Mapping[str, str]) -> str:
    terms = {name: f"{value:d}" for name, value in shared.items()} | dict(keys)
    return " AND ".join(f'"{name}" = {value}' for name, value in terms.items())
