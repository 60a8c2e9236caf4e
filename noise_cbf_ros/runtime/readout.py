"""The state of a live flight in words: its values, and the faults that the filter itself finds."""

import math
from collections.abc import Iterator

from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.safety_filter import SafetyFilter

_STATUS_FAULTS = {
    "unprotected": Fault(Level.ERROR, "unprotected: the limit or the clearance cannot be kept from here"),
    "inactive": Fault(Level.WARN, "inactive: counting the dose, but sending no commands"),
}


def filter_values(config: Config, safety: SafetyFilter, status: str) -> dict[str, str]:
    """Return what the filter has spent, and why it changed the last command."""
    owner, share = safety.ledger.worst()
    rule = "" if owner is None else safety.ledger.worst_rule()
    reason = safety.reason if status in tuple(Status) and status != Status.FREE else None
    return {
        "worst_building": "" if owner is None else config.site.owner(owner).name,
        "worst_rule": rule,
        "share_of_limit": f"{share:.6g}",
        "level_db": "" if config.fleet else level_text(config, owner, rule, share),  # a lease is no level
        "max_bound": f"{safety.ledger.max_dose:.6g}",
        "cause": reason.cause if reason else "",
        "cause_building": (reason and reason.place) or "",
        "cause_rule": (reason and reason.rule) or "",
        "broken_bounds": ", ".join(breach.bound for breach in safety.breaches),
        "charging": str(safety.charging).lower(),
    }


def level_text(config: Config, owner: int | None, rule: str, share: float) -> str:
    """Return the level, dB, that this share of a place's rule amounts to; nothing for other kernels."""
    if owner is None or not share or not isinstance(config.kernel, AcousticKernel):
        return ""
    limits = (own.limit for own in config.rules_of(owner) if str(own) == rule)
    level = share * next(limits, config.site.owner(owner).limit)
    return f"{10 * math.log10(level):.1f}" if level < math.inf else ""


def filter_faults(config: Config, safety: SafetyFilter, status: str) -> Iterator[tuple[str, Fault]]:
    """Yield each fault with its name."""
    owner, share = safety.ledger.worst()
    if owner is not None and share > 1:
        name, rule = config.site.owner(owner).name, safety.ledger.worst_rule()
        limit = "this drone's lease of its limit" if config.fleet else "its limit"
        yield f"overspent {owner}", Fault(Level.WARN, f"{name} may have had more than {limit} ({rule})")
    for breach in safety.breaches:
        yield breach.bound, Fault(Level.ERROR, f"{breach.bound} is broken: {breach.text}")
    if status in _STATUS_FAULTS:
        yield status, _STATUS_FAULTS[status]
