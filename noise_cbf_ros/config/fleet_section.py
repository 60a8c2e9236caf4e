"""Make the FleetSettings of a `fleet` section. No message here quotes the ledger's address."""

import os

from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.model import FleetSettings
from noise_cbf_ros.maps.names import printable
from noise_cbf_ros.reading.report import Report, shown

_SQLITE = "sqlite:///"
_POSTGRESQL = ("postgresql://", "postgres://")


def read_fleet(section: Section | None, report: Report) -> FleetSettings | None:
    """Return the fleet, if there is one. The path of an SQLite ledger is made absolute."""
    if not section:
        return None
    ledger, name = section["ledger"], section["drone"]
    if printable(name) != name:
        raise report.error("fleet.drone", f"is {shown(name)}; write a short name, on one line")
    if ledger.startswith(_POSTGRESQL) and "\0" not in ledger:
        return FleetSettings(ledger, name)
    path = ledger.removeprefix(_SQLITE)
    if path in (ledger, "", ":memory:") or "\0" in path:
        mend = f"write {_SQLITE}PATH for a file that the drones share, or postgresql://USER@HOST/DATABASE"
        raise report.error("fleet.ledger", f"is not the address of a ledger; {mend}")
    return FleetSettings(_SQLITE + str(report.path.absolute().parent / os.path.expanduser(path)), name)
