"""A fleet's ledger as tables for the terminal."""

from datetime import datetime

import numpy as np

from noise_cbf_ros.analysis.readings import dose_text
from noise_cbf_ros.cli.text_table import table
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.fleet.holdings import LOST, Holder, Holdings
from noise_cbf_ros.fleet.store import ENDED

SHOWN = 12  # addresses, and sessions that have ended


def ledger_lines(config: Config, holdings: Holdings, everything: bool) -> list[str]:
    """Return who holds what, and what the fullest addresses have left."""
    if not holdings.holders:
        return ["No drone has joined yet."]
    return [*_holders(config, holdings.holders, everything), *_addresses(config, holdings, everything)]


def _holders(config: Config, holders: list[Holder], everything: bool) -> list[str]:
    ended = sorted((each for each in holders if each.state == ENDED), key=lambda each: -each.held)
    hidden = 0 if everything else max(0, len(ended) - SHOWN)
    shown = [each for each in holders if each.state != ENDED] + ended[: len(ended) - hidden]
    rows = [("Drone", "state", "last heard", "holds", "has used", "of the limit", "at")]
    for each in sorted(shown, key=lambda each: (each.state == ENDED, each.session.drone, each.session.began)):
        heard = f"{datetime.fromtimestamp(each.session.heard, config.time_zone):%Y-%m-%d %H:%M:%S}"
        place = (
            ("", "")
            if each.owner is None
            else (_limit(config, each.owner, each.shape), _name(config, each.owner))
        )
        rows.append((each.session.drone, each.state, heard, _percent(each.held), _percent(each.used), *place))
    lines = table(rows, "<<<>><<")
    lines += [f"  and {hidden:,} more that have ended; see --all"] * bool(hidden)
    return lines + ["  All that a lost drone holds counts as spent."] * any(e.state == LOST for e in holders)


def _addresses(config: Config, holdings: Holdings, everything: bool) -> list[str]:
    spent, taken = holdings.spent, holdings.taken
    if not taken.any():
        return ["", "Every address has all of its limits left."]
    order = np.lexsort((-taken.max(axis=1), -spent.max(axis=1)))
    rows: list[tuple[str, ...]] = [("Address", "spent", "leased", "left", "of the limit")]
    for owner in order[: None if everything else SHOWN].tolist():
        accounts = np.lexsort((-taken[owner], -spent[owner]))[: None if everything else 1]
        for account in accounts.tolist():
            used, held = spent[owner, account], taken[owner, account]
            if limit := _limit(config, owner, holdings.shapes[account]):
                shares = map(_percent, (used, held - used, max(0.0, 1 - held)))
                rows.append((_name(config, owner), *shares, limit))
    rest = 0 if everything else max(0, len(order) - SHOWN)
    return table(rows, "<>>><") + [f"  and {rest:,} more, where no more is spent; see --all"] * bool(rest)


def _limit(config: Config, owner: int, shape: Rule | None) -> str:
    """Name an owner's strictest limit of a shape; empty if it has none."""
    if shape is None:
        limit = config.site.owner(owner).limit
        return f"dose {dose_text(limit, config.kernel)}" if limit < np.inf else ""
    rules = [rule for rule in config.rules_of(owner) if rule.shape == shape]
    return str(min(rules, key=lambda rule: rule.level_db, default=""))


def _name(config: Config, owner: int) -> str:
    return config.site.owner(owner).name


def _percent(share: float) -> str:
    return f"{100 * share:.1f}%"
