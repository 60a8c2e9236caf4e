"""The databases that can hold a ledger, one to a file."""

from noise_cbf_ros.fleet.databases.database import Database
from noise_cbf_ros.fleet.databases.postgresql import PostgreSQL
from noise_cbf_ros.fleet.databases.sqlite import SCHEME, SQLite


def database_at(url: str) -> Database:
    """Return the database of `fleet.ledger`, not yet connected."""
    return SQLite(url) if url.startswith(SCHEME) else PostgreSQL(url)
