"""Read a configuration file into a Config."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from noise_cbf_ros.config.conditions import check_conditions
from noise_cbf_ros.config.drone_section import read_drone
from noise_cbf_ros.config.fleet_section import read_fleet
from noise_cbf_ros.config.flight_section import with_flight
from noise_cbf_ros.config.map_files import check_coverage
from noise_cbf_ros.config.map_section import read_site
from noise_cbf_ros.config.noise_section import dose_limit, read_kernel, read_time_zone
from noise_cbf_ros.config.overrides import apply_overrides
from noise_cbf_ros.config.own_limits import check_limited, with_own_limits
from noise_cbf_ros.config.rules import read_rules
from noise_cbf_ros.config.schema import KEYS
from noise_cbf_ros.config.sections import Section, read_sections
from noise_cbf_ros.config.yaml_tree import parse_yaml
from noise_cbf_ros.core.model import Config, FilterSettings
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import Report
from noise_cbf_ros.reading.secrets import without_password
from noise_cbf_ros.reading.text import LOGGER, read_text


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A map is millions of small lists with no cycle, and searching them for one is most of the work."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def load_config(path: str | Path, overrides: Sequence[str] = ()) -> Config:
    """Read a configuration file and the map that it names.

    Each override has the form "section.key=value". Bad input raises InputError. What is
    accepted but must be seen goes to the logger "noise_cbf_ros".
    """
    report = Report(Path(path))
    with _collector_paused():
        tree = parse_yaml(read_text(path, limits.CONFIG_BYTES, report.warnings.append), str(path))
        tree = apply_overrides(tree, [overrides] if isinstance(overrides, str) else overrides, report)
        sections = read_sections(tree, report)
        noise = sections["noise"]
        rules, time_zone = read_rules(noise, "noise", report), read_time_zone(noise, report)
        site = read_site(sections["map"], noise, report, sections.get("flight"))
        site = with_own_limits(site, sections, rules, report)
    check_limited(site, rules, report)
    config = Config(
        site=site,
        kernel=read_kernel(noise),
        limit=dose_limit(noise),
        rules=rules,
        time_zone=time_zone,
        fleet=read_fleet(sections.get("fleet"), report),
        drone=read_drone(sections["drone"], site.dimensions, report),
        filter=FilterSettings(**sections["filter"]),
        path=report.path,
        scalars=_scalars(sections),
    )
    check_conditions(config, report)
    config = with_flight(config, sections.get("flight", {}), report)
    check_coverage(config, report)
    for warning in report.warnings:
        LOGGER.warning("%s", warning)
    return replace(config, notes=tuple(report.notes), warnings=tuple(report.warnings))


def _scalars(section: Section, prefix: str = "") -> dict[str, Any]:
    scalars: dict[str, Any] = {}
    for name, value in section.items():
        if isinstance(value, dict):
            scalars |= _scalars(value, f"{prefix}{name}.")
        elif not isinstance(value, list | tuple):
            scalars[prefix + name] = (
                without_password(value) if KEYS[prefix + name].kind == "secret" else value
            )
    return scalars
