"""Put several tracks on one clock, and find its date."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.track import Track


def on_one_clock(config: Config, tracks: Sequence[Track]) -> tuple[Track, ...]:
    """Return the tracks, in the order given, all with the same date or all with none.

    Time 0 of a track without a date is `flight.start_time`.
    """
    for track in tracks:
        if not all(np.isfinite(values).all() for values in (track.time, track.position, track.yaw)):
            raise ValueError("a track with NaN or infinite values cannot be judged")
    default = config.start_time.timestamp() if config.start_time else None
    dates = [default if track.date is None else track.date for track in tracks]
    known = [date for date in dates if date is not None]
    if not known:
        return tuple(tracks)
    if len(known) < len(dates):
        raise InputError(
            f"flight {dates.index(None) + 1} of {len(dates)} has no date and others have one, so their sound "
            "cannot be added up; set flight.start_time to when the undated one began"
        )
    first = min(known)
    return tuple(
        replace(track, time=track.time + (date - first) if date > first else track.time, date=first)
        for track, date in zip(tracks, known, strict=True)
    )
