"""Read a configuration file into a Config."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from noise_cbf_ros.config.conditions import check_conditions
from noise_cbf_ros.config.drone_section import read_drone
from noise_cbf_ros.config.flight_section import with_flight
from noise_cbf_ros.config.map_section import dose_limit, read_site
from noise_cbf_ros.config.overrides import apply_overrides
from noise_cbf_ros.config.sections import Section, read_sections
from noise_cbf_ros.config.yaml_tree import parse_yaml
from noise_cbf_ros.core.kernels import AcousticKernel, Kernel, ParabolicKernel
from noise_cbf_ros.core.model import Config, FilterSettings
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import Report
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
    accepted but must be seen is in `Config.warnings`, and goes to the logger "noise_cbf_ros".
    """
    report = Report(Path(path))
    with _collector_paused():
        tree = parse_yaml(read_text(path, limits.CONFIG_BYTES, report.warnings.append), str(path))
        tree = apply_overrides(tree, [overrides] if isinstance(overrides, str) else overrides, report)
        sections = read_sections(tree, report)
        site = read_site(sections["map"], sections["noise"], report)
    config = Config(
        site=site,
        kernel=_kernel(sections["noise"]),
        limit=dose_limit(sections["noise"]),
        drone=read_drone(sections["drone"], site.dimensions, report),
        filter=FilterSettings(**sections["filter"]),
        path=report.path,
        scalars=_scalars(sections),
    )
    check_conditions(config, report)
    config = with_flight(config, sections.get("flight", {}), report)
    for warning in report.warnings:
        LOGGER.warning("%s", warning)
    return replace(config, notes=tuple(report.notes), warnings=tuple(report.warnings))


def _kernel(noise: Section) -> Kernel:
    kind = ParabolicKernel if noise["kernel"] == "parabolic" else AcousticKernel
    return kind(**{field.name: noise[field.name] for field in fields(kind) if field.name in noise})


def _scalars(section: Section, prefix: str = "") -> dict[str, Any]:
    scalars: dict[str, Any] = {}
    for name, value in section.items():
        if isinstance(value, dict):
            scalars |= _scalars(value, f"{prefix}{name}.")
        elif not isinstance(value, list | tuple):
            scalars[prefix + name] = value
    return scalars
