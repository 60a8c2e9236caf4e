"""Why the last command was changed, and what each place has had: the filter's state in its user's words."""

import math

import numpy as np

from noise_cbf_ros.core.barriers.rows import COLLISION, GROUND, LIMIT, NOISE, NOTHING
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.command import Dose, Reason
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.workspace import Workspace

SLIGHT = 1e-4  # m/s


def find_reason(
    config: Config, ledger: DoseLedger, work: Workspace, asked: Vector, wanted: Vector, command: Vector
) -> Reason:
    """Blame the backup check, else the row that the reference breaks most, else the drone's own limits."""
    barriers, motion, answer = work.barriers[0], work.motion[0], work.problem[0].answer[:3]
    rows = work.rows[: barriers.count]
    lack = rows["bound"] - rows["normal"] @ wanted
    binds = (lack > SLIGHT) & (rows["normal"] @ answer - rows["bound"] < SLIGHT)
    protects = binds & (rows["kind"] != LIMIT)
    if work.search[0].refused and barriers.refused_by != NOTHING:
        return _blame(config, ledger, barriers.refused_by, barriers.refused_in)
    if protects.any():
        row = rows[int(np.argmax(np.where(protects, lack, -1)))]
        return _blame(config, ledger, row.panel, row.account if row.kind == NOISE else COLLISION)
    if (binds & (rows["normal"][:, 2] != 0)).any():
        return Reason("altitude")
    waits = config.site.dimensions == 3 and asked[2] < wanted[2] == 0
    if waits or ((motion.upright or motion.settles_in < math.inf) and asked[:2] != wanted[:2]):
        return Reason("ground")
    return Reason(
        "speed"
        if command[:2] == wanted[:2] and command[2] in (wanted[2], config.drone.cut(asked)[2])
        else "acceleration"
    )


def _blame(config: Config, ledger: DoseLedger, panel: int, account: int) -> Reason:
    if panel == GROUND:
        return Reason("altitude")
    owner = int(ledger.book.tree.panels[panel].owner)
    name = config.site.owner(owner).name
    return (
        Reason("obstacle", name)
        if account == COLLISION
        else Reason("noise", name, ledger.rule_text(owner, account))
    )


def list_doses(config: Config, ledger: DoseLedger) -> list[Dose]:
    """Return every dose that is not zero, the largest share of a limit first."""
    shares, acoustic, doses = ledger.used(), isinstance(config.kernel, AcousticKernel), []
    for owner, account in np.argwhere(shares > 0).tolist():
        share = float(shares[owner, account])
        level = 10 * math.log10(share * ledger.limits[owner, account]) if acoustic else None
        doses.append(Dose(config.site.owner(owner).name, ledger.rule_text(owner, account), share, level))
    return sorted(doses, key=lambda dose: -dose.share)
