"""The figures that a noise officer gives for each address. They count all sound, whatever the floor."""

from typing import NamedTuple

import numpy as np

from noise_cbf_ros.analysis.measures import DOSE, PEAK
from noise_cbf_ros.analysis.readings import Exposure, decibels
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.numeric.arrays import Ints

EVENT_DB = 60.0  # N60, the usual count of events at night


class Address(NamedTuple):
    """A building or receiver. Levels are at its loudest point; None in silence, or for what is no sound."""

    owner: int
    name: str
    kind: str  # "building" or "receiver"
    own_limits: bool
    exposure: Exposure | None  # against its limits, so above any floor; None if it heard nothing
    sel_db: float | None = None
    laeq_db: float | None = None  # from the first moment of any flight to the last
    lamax_db: float | None = None
    events: int | None = None  # how often the level passed the threshold

    @property
    def share(self) -> float:
        """The highest share of any of its limits."""
        return self.exposure.share if self.exposure else 0.0


def addresses(verdict: Verdict, event_db: float = EVENT_DB) -> list[Address]:
    """Return every building and receiver, the one nearest a limit first, and then the loudest."""
    config, site, whole = verdict.config, verdict.config.site, verdict.whole
    values, seconds = whole.survey.owners.value, verdict.span[1] - verdict.span[0]
    events = _events(whole, 10 ** (event_db / 10)) if isinstance(config.kernel, AcousticKernel) else None
    heard = {exposure.owner: exposure for exposure in verdict.exposures}
    found = []
    for owner in dict.fromkeys([*heard, *np.argsort(-values[:, DOSE], kind="stable").tolist()]):
        place, kind = site.owner(owner), "building" if owner < len(site.buildings) else "receiver"
        own_limits = place.limit != config.limit or config.rules_of(owner) != config.rules
        address = Address(owner, place.name, kind, own_limits, heard.get(owner))
        if events is not None:
            dose, peak = values[owner, DOSE], values[owner, PEAK]
            address = address._replace(
                sel_db=decibels(dose),
                laeq_db=decibels(dose / seconds) if seconds else None,
                lamax_db=decibels(peak),
                events=int(events[owner]),
            )
        found.append(address)
    return found


def _events(verdict: Verdict, rate: float) -> Ints:
    """Count where each owner's dose and peak are highest, and take the larger count."""
    (values, points), field = verdict.survey.owners, verdict.dose_field
    counts = (values[:, PEAK] > rate).astype(np.int64)
    owners = np.flatnonzero(counts)
    listeners = field.listeners(points[owners][:, [DOSE, PEAK]].reshape(-1, 3))
    for rows, timeline in field.timelines(listeners, 1):
        np.maximum.at(counts, owners[rows // 2], timeline.events(rate))
    return counts
