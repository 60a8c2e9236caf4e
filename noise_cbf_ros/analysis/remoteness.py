"""Notice a log that does not belong to the map, which would otherwise keep every limit."""

from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.track import Track

DOUBTFUL = 3  # earshots from everything on the map
NOWHERE_NEAR = 10_000.0  # m; no drone is heard that far
SPOTS = 200  # along a track, between which it is taken as straight


def refuse_remote(config: Config, track: Track, path: Path) -> None:
    """Refuse a track that is nowhere near the map."""
    if (distance := _from_map(config, track)) > max(NOWHERE_NEAR, config.earshot):
        raise InputError(
            f"{path}: the track stays about {distance / 1000:,.0f} km from everything on the map, so there "
            "is nothing to judge; check map.origin, and that latitude and longitude are not swapped in either"
        )


def remoteness(config: Config, track: Track) -> list[str]:
    """Return a caution if a track never came near the map."""
    if (distance := _from_map(config, track)) <= DOUBTFUL * config.earshot:
        return []
    return [
        f"The track stays about {distance:,.0f} m from everything on the map. "
        "Do the log and the map belong together, with the same origin?"
    ]


def _from_map(config: Config, track: Track) -> float:
    shapes = outlines_of(config.site).tree
    spots = track.position[np.linspace(0, len(track.time) - 1, SPOTS).astype(int), :2]
    legs = shapely.linestrings(np.stack([spots[:-1], spots[1:] + 1e-6], axis=1))  # GEOS wants a length
    distances = shapes.query_nearest(legs, return_distance=True, all_matches=False)[1]
    return float(distances.min()) if len(distances) else 0.0
