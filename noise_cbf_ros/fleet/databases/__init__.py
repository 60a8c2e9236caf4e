"""The databases that can hold a ledger, one to a file."""

from noise_cbf_ros.fleet.databases.database import FILE_SCHEME, Database
from noise_cbf_ros.fleet.databases.postgresql import PostgreSQL


def database_at(url: str) -> Database:
    """Return the database of `fleet.ledger`, not yet connected."""
    if not url.startswith(FILE_SCHEME):
        return PostgreSQL(url)
    from noise_cbf_ros.fleet.databases.sqlite import SQLite  # a Python may have been built without it

    return SQLite(url)
