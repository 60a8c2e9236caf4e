"""Make the kernel, the general limit and the time zone of a `noise` section."""

import difflib
import math
import zoneinfo
from dataclasses import fields
from datetime import timezone, tzinfo

from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.kernels import AcousticKernel, Kernel, ParabolicKernel, TableKernel
from noise_cbf_ros.reading.report import Report, shown

# Each takes the keys that are named as its fields are.
_KERNELS = {"parabolic": ParabolicKernel, "acoustic": AcousticKernel, "table": TableKernel}


def read_kernel(noise: Section) -> Kernel:
    """Return the kernel that the section describes."""
    kind = _KERNELS[noise["kernel"]]
    return kind(**{field.name: noise[field.name] for field in fields(kind) if field.name in noise})


def dose_limit(noise: Section, own: float | None = None) -> float:
    """Return a limit as a dose: `own`, written in the kernel's unit, or else the general one, if any."""
    if noise["kernel"] == "acoustic":
        return 10 ** ((noise.get("limit_db", math.inf) if own is None else own) / 10)
    return noise["limit"] if own is None else own


def read_time_zone(noise: Section, report: Report) -> tzinfo:
    """Return the zone of the rules' hours."""
    name = noise.get("time_zone", "UTC")
    if name.upper() == "UTC":
        return timezone.utc
    try:
        if name != "localtime":  # which differs from one computer to the next
            return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        pass
    known = {zone.lower(): zone for zone in sorted(zoneinfo.available_timezones() - {"localtime"})}
    word = name[:60].lower().replace(" ", "_")
    if word in known:
        return zoneinfo.ZoneInfo(known[word])
    near = [zone for zone in known if zone.endswith(f"/{word}")] or difflib.get_close_matches(word, known, 1)
    mend = f"did you mean {known[near[0]]}?" if near else "write an IANA name, such as Europe/Paris"
    if not known:
        mend = "this computer has no list of zones, so install one: pip install tzdata"
    raise report.error("noise.time_zone", f"is {shown(name)}, which is no known time zone; {mend}")
