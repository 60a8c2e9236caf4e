"""What `noise-cbf check` says of the source and of the limits, as pairs of a label and a line."""

import math
from collections import defaultdict

from noise_cbf_ros.analysis.allowance import dose_allows, rule_allows, unlimited_hours
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.kernels import AcousticKernel, TableKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.reading.report import counted, listed

MOST_GROUPS = 8  # of places with the same own limits; a map may give every building its own
_AT = 10.0  # m, at which the source's level is quoted


def limit_lines(config: Config) -> list[tuple[str, str]]:
    """Return the source, the general limits, and then those of places that have their own."""
    site, general = config.site, (config.limit, config.rules)
    groups: dict[tuple[float, tuple[Rule, ...]], list[str]] = defaultdict(list)
    for owner in range(len(site.buildings) + len(site.receivers)):
        groups[site.owner(owner).limit, config.rules_of(owner)].append(site.owner(owner).name)
    groups.pop(general, None)
    heading = "each on its own, for a fresh budget, by distance from the nearest wall, roof or receiver"
    zone = f"; hours in {config.time_zone}" if config.rules else ""
    lines = [("Noise", _source(config)), ("Limits", heading + zone), *_limits(config, *general)]
    for (limit, rules), names in sorted(groups.items(), key=lambda group: -len(group[1]))[:MOST_GROUPS]:
        lines.append(("Own limits", f"{counted(len(names), 'place')}: {listed(names, 3)}"))
        lines += _limits(config, limit, rules, own=True)
    if len(groups) > MOST_GROUPS:
        lines.append(("Own limits", f"and {counted(len(groups) - MOST_GROUPS, 'more set')} of them"))
    return lines


def _source(config: Config) -> str:
    kernel = config.kernel
    reach = f"reach {kernel.reach:.4g} m" if math.isfinite(kernel.reach) else "all sound counts"
    text = f"{config.scalars['noise.kernel']} kernel, {reach}"
    if isinstance(kernel, AcousticKernel):
        level = 10 * math.log10(kernel.power * math.exp(-kernel.decay * _AT) / _AT**2)
        margin = f", with the margin of {kernel.margin_db:g} dB" if kernel.margin_db else ""
        text += f"; {level:.1f} dB at {_AT:g} m{margin}"
    return text


def _limits(
    config: Config, limit: float, rules: tuple[Rule, ...], own: bool = False
) -> list[tuple[str, str]]:
    """What a place shares with all the others is named, but not worked out again."""
    lines: list[str] = []

    def add(title: str, is_general: bool, allows: list[str]) -> None:
        lines.extend(
            [f"{title}, as elsewhere"] if own and is_general else [title, *(f"  {a}" for a in allows)]
        )

    if math.isfinite(limit):
        add(_dose(config, limit), limit == config.limit, dose_allows(config, limit, rules))
    for rule in rules:
        add(str(rule), rule in config.rules, rule_allows(config, rule, rules))
    if math.isinf(limit):
        lines += [f"No limit from {gap}" for gap in unlimited_hours(rules)] if rules else ["No limit"]
    return [("", line) for line in lines]


def _dose(config: Config, limit: float) -> str:
    if isinstance(config.kernel, AcousticKernel):
        return f"Exposure level {10 * math.log10(limit):.4g} dB"
    return f"Dose {limit:g} {config.kernel.unit if isinstance(config.kernel, TableKernel) else ''}".strip()
