"""What the ledger needs of a database."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

FILE_SCHEME = "sqlite:///"

Statement: TypeAlias = tuple[str, Sequence[Any]]  # SQL that both databases speak, with ? for each value
Rows: TypeAlias = list[tuple[Any, ...]]


class Unreachable(Exception):
    """The database did not answer. A write that ends so may have been made, or may still be."""


class Database(Protocol):
    """Raises Unreachable for what may pass, and InputError for what someone must mend."""

    name: str  # its address, without a password

    def connect(self, create: bool) -> bool:
        """Connect unless connected, and tell whether the connection is new."""

    def has_table(self, table: str) -> bool:
        """Tell whether a table exists."""

    def define(self, statements: Sequence[Statement]) -> None:
        """Like `write`, for statements that make tables, which other drones may be making too."""

    def write(self, statements: Sequence[Statement]) -> None:
        """Commit all statements to the disk, or none."""

    def read(self, sql: str, values: Sequence[Any] = ()) -> Rows:
        """Return the rows of a query, which sees every write that was committed before the call."""

    def now(self) -> float:
        """Return the Unix time by the database's clock."""

    def hold(self, name: str) -> bool:
        """Lock a name until `close` or the end of the process. False if another has it."""

    def close(self) -> None:
        """Disconnect, and let go of all names."""
