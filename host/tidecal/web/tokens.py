"""Access tokens and browser sessions. Only their hashes are stored.

They have a file of their own, so that restoring a backup never revives a revoked token.
"""

import hashlib
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from tidecal.archive.database import connect, storage_error, timestamp
from tidecal.messages import TidecalError

Role = Literal["upload", "issue"]
SESSION_LENGTH = timedelta(hours=12)
_MAX_NAME_CHARACTERS = 80

_VERSIONS = (
    (
        """CREATE TABLE tokens (sha256 TEXT PRIMARY KEY, name TEXT NOT NULL COLLATE NOCASE,
           role TEXT NOT NULL, created TEXT NOT NULL, revoked TEXT)""",
        "CREATE UNIQUE INDEX names_in_force ON tokens (name) WHERE revoked IS NULL",
        """CREATE TABLE sessions (sha256 TEXT PRIMARY KEY, token TEXT NOT NULL REFERENCES tokens,
           expires TEXT NOT NULL)""",
    ),
)


@dataclass(frozen=True)
class User:
    """`name` is what the archive records for an upload or a certificate."""

    name: str
    role: Role


@dataclass(frozen=True)
class Token:
    name: str
    role: Role
    created: str
    revoked: str | None


def _hash(secret: str) -> str:
    # A secret is 256 random bits, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.strip().encode(errors="replace")).hexdigest()


class Tokens:
    """Each call reads the file afresh, so a revocation reaches a running server at once."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "tokens.sqlite"

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        with closing(connect(self._path, _VERSIONS)) as db:
            try:
                yield db
            except sqlite3.Error as error:
                raise storage_error(self._path, error) from None

    def create(self, name: str, role: Role) -> str:
        """Returns the secret, which cannot be had again."""
        name = name.strip()
        if not (0 < len(name) <= _MAX_NAME_CHARACTERS and name.isprintable()):
            raise TidecalError(
                f"A token's name is 1 to {_MAX_NAME_CHARACTERS} printable characters. "
                "Name the person or the laptop."
            )
        secret = f"tidecal_{secrets.token_urlsafe(32)}"
        with self._open() as db:
            values = (_hash(secret), name, role, timestamp())
            if not db.execute(
                "INSERT OR IGNORE INTO tokens VALUES (?,?,?,?,NULL)", values
            ).rowcount:
                raise TidecalError(f'"{name}" has a token. Revoke it, or choose another name.')
        return secret

    def revoke(self, name: str) -> None:
        with self._open() as db:
            query = "UPDATE tokens SET revoked = ? WHERE name = ? AND revoked IS NULL"
            if not db.execute(query, (timestamp(), name.strip())).rowcount:
                raise TidecalError(f'"{name}" has no token in force. See: tidecal token list')

    def all(self) -> list[Token]:
        """Revoked ones too."""
        with self._open() as db:
            query = "SELECT name, role, created, revoked FROM tokens ORDER BY rowid"
            return [Token(*row) for row in db.execute(query)]

    def user_of_token(self, secret: str) -> User | None:
        with self._open() as db:
            query = "SELECT name, role FROM tokens WHERE sha256 = ? AND revoked IS NULL"
            row = db.execute(query, (_hash(secret),)).fetchone()
        return User(*row) if row else None

    def start_session(self, secret: str) -> str:
        """The value of a cookie that stands for a token, so the browser never keeps the token."""
        session = secrets.token_urlsafe(32)
        with self._open() as db:
            db.execute("DELETE FROM sessions WHERE expires <= ?", (timestamp(),))
            db.execute(
                "INSERT INTO sessions VALUES (?, ?, ?)",
                (_hash(session), _hash(secret), timestamp(datetime.now(UTC) + SESSION_LENGTH)),
            )
        return session

    def user_of_session(self, session: str) -> User | None:
        with self._open() as db:
            row = db.execute(
                """SELECT name, role FROM sessions JOIN tokens ON tokens.sha256 = token
                   WHERE sessions.sha256 = ? AND expires > ? AND revoked IS NULL""",
                (_hash(session), timestamp()),
            ).fetchone()
        return User(*row) if row else None

    def end_session(self, session: str) -> None:
        with self._open() as db:
            db.execute("DELETE FROM sessions WHERE sha256 = ?", (_hash(session),))
