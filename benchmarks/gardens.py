"""Deliveries to the gardens of a map, made after the pattern of a configuration's own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.config.flight_section import flight_through
from noise_cbf_ros.sim.loop import fly_together, fly_unfiltered, make_sortie

FROM_HOUSE = 8.0  # m from a garden's middle to the nearest wall
THERE = 1.5  # m from the hover point, within which a parcel can be let down


class Delivery(NamedTuple):
    """One delivery, beside the same flight unfiltered."""

    hovered: float  # share of the hold that was spent at the hover point
    slowdown: float  # its time over the unfiltered time
    changed: float  # s in which the command was more than 0.1 m/s from the reference
    unprotected: int  # steps
    share: float  # of the nearest limit
    ok: bool

    @property
    def as_asked(self):
        return self.ok and not self.unprotected and self.hovered >= 1 and self.slowdown < 1.05


def hover_of(config):
    """Return the waypoint at which the parcel is let down: that with the longest hold."""
    return max(config.flight.waypoints, key=lambda waypoint: waypoint.hold)


def find_gardens(config, count, seed=0):
    """Return places `FROM_HOUSE` from a house and no nearer another, no further than the configured one."""
    rng, depot = np.random.default_rng(seed), shapely.Point(config.flight.start[:2])
    tree = shapely.STRtree([building.footprint for building in config.site.buildings])
    furthest = depot.distance(shapely.Point(hover_of(config).at[:2]))
    houses, found = tree.geometries[tree.query(depot, "dwithin", furthest)], []
    while len(found) < count:
        fence = rng.choice(houses).convex_hull.buffer(FROM_HOUSE).exterior
        place = fence.interpolate(rng.random(), normalized=True)
        if not len(tree.query(place, "dwithin", FROM_HOUSE - 0.1)):
            found.append((place.x, place.y))
    return found


def to_garden(config, garden):
    """Return the configuration with every waypoint over its garden moved to another."""
    old = hover_of(config).at[:2]
    waypoints = [
        replace(waypoint, at=(*garden, waypoint.at[2])) if waypoint.at[:2] == old else waypoint
        for waypoint in config.flight.waypoints
    ]
    return replace(
        config, flight=flight_through(config, config.flight.start, waypoints, {"planner": "direct"})
    )


def seconds_at_hover(config, log):
    """Return the times at which the drone was at the hover point."""
    return log.track.time[np.linalg.norm(log.track.position - hover_of(config).at, axis=1) < THERE]


def deliver(config):
    """Fly a configuration's delivery. Return its log and how it went."""
    log, unfiltered = fly_together([make_sortie(config)])[0], fly_unfiltered(config)
    verdict, period = judge(config, log.track), config.filter.period
    return log, Delivery(
        hovered=len(seconds_at_hover(config, log)) * period / hover_of(config).hold,
        slowdown=log.track.time[-1] / unfiltered.track.time[-1],
        changed=(np.linalg.norm(log.command - log.reference, axis=1) > 0.1).sum() * period,
        unprotected=log.status.count("unprotected"),
        share=verdict.share_of_limit,
        ok=verdict.ok,
    )
