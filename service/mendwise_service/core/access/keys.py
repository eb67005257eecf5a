"""API keys, and the sessions that browsers open with them.

Only digests are stored. A secret has 256 random bits, so a quick hash is as safe as a slow one.
"""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from sqlalchemy import ColumnElement, Connection, delete, insert, select

from mendwise_service.core.access.callers import Caller
from mendwise_service.core.database.connection import take_turns
from mendwise_service.core.database.tables import api_keys, sessions

SESSION_LENGTH = timedelta(hours=12)


@dataclass(frozen=True)
class Key:
    id: str
    name: str
    read_only: bool
    fleets: Sequence[str] | None
    created_at: datetime


def create_key(
    connection: Connection, name: str, *, read_only: bool = False, fleets: Iterable[str] | None = None
) -> str:
    """The secret, which cannot be found out again. It begins with the key's id, to tell keys apart by."""
    key = Key(
        secrets.token_hex(4),
        name,
        read_only,
        None if fleets is None else sorted(set(fleets)),
        datetime.now(UTC),
    )
    secret = f"mw_{key.id}_{secrets.token_hex(32)}"
    connection.execute(insert(api_keys).values(digest=_digest(secret), **vars(key)))
    return secret


def create_first_key(connection: Connection) -> str | None:
    """A key if there is none yet. Of replicas that start together, only one makes it."""
    take_turns(connection, "first key")
    return None if list_keys(connection) else create_key(connection, "first")


def list_keys(connection: Connection) -> list[Key]:
    query = select(*api_keys.c["id", "name", "read_only", "fleets", "created_at"])
    return [Key(*row) for row in connection.execute(query.order_by(api_keys.c.created_at))]


def revoke_key(connection: Connection, key_id: str) -> bool:
    """Its sessions end with it."""
    return bool(connection.execute(delete(api_keys).where(api_keys.c.id == key_id)).rowcount)


def caller_with_key(connection: Connection, secret: str) -> Caller | None:
    return _caller(connection, api_keys.c.digest == _digest(secret))


def caller_in_session(connection: Connection, token: str) -> Caller | None:
    is_open = (sessions.c.digest == _digest(token)) & (sessions.c.expires_at > datetime.now(UTC))
    return _caller(connection, api_keys.c.id.in_(select(sessions.c.key_id).where(is_open)))


def open_session(connection: Connection, caller: Caller) -> str:
    """A browser gets this token instead of the key, since its cookies also go to the host's other ports."""
    token, now = secrets.token_hex(32), datetime.now(UTC)
    connection.execute(delete(sessions).where(sessions.c.expires_at < now))
    session = {"digest": _digest(token), "key_id": caller.key_id, "expires_at": now + SESSION_LENGTH}
    connection.execute(insert(sessions), session)
    return token


def close_session(connection: Connection, token: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.digest == _digest(token)))


def _caller(connection: Connection, which: ColumnElement[bool]) -> Caller | None:
    if key := connection.execute(select(*api_keys.c["id", "read_only", "fleets"]).where(which)).first():
        return Caller(key.id, key.read_only, None if key.fleets is None else frozenset(key.fleets))
    return None


def _digest(secret: str) -> str:
    return sha256(secret.encode(errors="replace")).hexdigest()
