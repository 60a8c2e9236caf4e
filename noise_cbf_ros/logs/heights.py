"""Tie a log's third coordinate to the map's ground, and say what had to be assumed."""

from dataclasses import dataclass, field

import numpy as np

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.altitudes import ALTITUDES, mended, takes_off, without_jumps
from noise_cbf_ros.logs.faults import runs, vertical_jumps
from noise_cbf_ros.logs.poses import Flags, Remarks, Vertical
from noise_cbf_ros.logs.rivals import Doubt

HIGHEST_CRUISE = 150.0  # m; a log that never comes below this holds no heights above the ground
LEVEL = 1.0  # m; heights that differ by less are not worth a word
DRIFT = 5.0  # m by which a receiver or a barometer may be off

GIVE = "give what the log shows on the ground with --ground-altitude"
ABOVE_SEA = Doubt(
    "its altitudes count from the sea, and not from the ground", f"{GIVE} (0 for heights)", True
)
RESTS_HIGHER = Doubt("the ground is where the drone rests, and not at the estimator's zero", GIVE)
ABOVE_TAKEOFF = Doubt(
    "its height counts from the take-off", "name the column `agl` or `height_above_takeoff`"
)
FALSE_JUMPS = Doubt("the jumps of its height were not flown", "mend the heights in the log")


@dataclass(eq=False)
class Heights:
    """Works out the z of each pose on a 3-D map."""

    config: Config
    time: Floats
    position: Floats  # x and y on the map, and the log's third coordinate
    vertical: Vertical
    resting: Flags | None  # where the log says that the drone is on the ground
    remarks: Remarks
    rivals: list[tuple[Floats, Doubt]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._below = self.config.site.ground(*self.position.T[:2])
        self._warn = self.remarks.warnings.append

    def tied(self, given: float | None) -> Floats:
        """Return z in the map's frame. `given` is what the log shows on the ground, if the user said."""
        logged = mended(self.time, self.position, self.vertical, self.config.drone, self.remarks)
        if logged is None:
            self._warn("The log has no heights, so the drone was taken to be at ground level throughout.")
            return self._below
        if given is not None:
            z = self._by_user(logged, given)
        elif self.vertical in ALTITUDES:
            z = self._of_altitude(logged)
        else:
            z = self._of_height(logged)
        if len(steps := vertical_jumps(self.time, z, self.config.drone)):
            self._doubt(np.minimum(z, without_jumps(z, steps)), z, FALSE_JUMPS)
        return self._above_ground(z)

    def _rest(self, logged: Floats) -> float | None:
        """Return what the log shows on the ground before its first take-off, if it starts there."""
        if self.resting is not None and self.resting[0]:
            return float(logged[runs(self.resting)[0][1] - 1])
        return float(logged[0]) if takes_off(self.time, self.position, logged) else None

    def _base(self, logged: Floats) -> Floats | float:
        """Return the z from which the log counts, if it shows zero on the ground."""
        if self.vertical in ("z", "ground", "height"):
            return 0.0 if self.vertical == "z" else self._below
        if self.vertical in ALTITUDES or abs(logged[0]) < DRIFT or not np.ptp(self._below):
            base = np.full(len(logged), self._below[0])
        else:
            self._warn(
                "The log starts in the air, so its take-off was put on the lowest ground that it flew over."
            )
            base = np.full(len(logged), self._below.min())
        if self.vertical == "takeoff" and self.resting is not None:
            for _, end in runs(self.resting):  # arming somewhere else moves home
                if end < len(logged) and abs(logged[end]) < LEVEL:
                    base[end:] = self._below[end]
        return base

    def _by_user(self, logged: Floats, given: float) -> Floats:
        self.remarks.assumptions.append(f"The ground lies at {given:g} m on the log's scale of altitude.")
        rest = self._rest(logged)
        if rest is not None and abs(rest - given) > DRIFT:
            self._warn(f"--ground-altitude is {given:g} m, but the log seems to take off from {rest:,.1f} m.")
        elif logged.min() < given - DRIFT and not self.config.site.terrain:
            self._warn(f"--ground-altitude is {given:g} m, but the log goes down to {logged.min():,.1f} m.")
        return logged - given + self._base(logged - given)

    def _of_height(self, logged: Floats) -> Floats:
        rest = self._rest(logged)
        if self.vertical == "estimator" and self.resting is not None and self.resting[0]:
            logged = logged - (rest or 0.0)
        z = logged + self._base(logged)
        if self.vertical == "estimator" and (self.resting is None or not self.resting[0]):
            if self.resting is not None:
                rest = float(np.median((z - self._below)[self.resting])) if self.resting.any() else None
            if rest is not None and rest > LEVEL:
                self._warn(
                    f"Heights count from where the estimator started, but the drone rests {rest:,.1f} m "
                    f"above that. If that is on the ground, add --ground-altitude {rest:.1f}."
                )
                self._doubt(z - rest, z, RESTS_HIGHER)
        if self.vertical == "height" and np.ptp(self._below) > LEVEL:
            self._warn(
                "The log's height was taken to be above the ground beneath. If it is not, "
                f"{ABOVE_TAKEOFF.mend}."
            )
            self._doubt(logged + self._below[0], z, ABOVE_TAKEOFF)
        if (lowest := float((z - self._below).min())) > HIGHEST_CRUISE:
            self._warn(
                f"The track stays over {lowest:,.0f} m above the ground. If that is above sea level, the "
                f"dose is too low: {GIVE}."
            )
            if rest is not None:
                self._doubt(logged - rest + self._below[0], z, ABOVE_SEA)
        return z

    def _of_altitude(self, logged: Floats) -> Floats:
        rest, terrain = self._rest(logged), self.config.site.terrain
        if terrain and self.vertical != "ellipsoid":
            z = logged - terrain.origin_elevation
            if rest is None and (z - self._below).min() > -DRIFT:
                self._warn(
                    "The log shows no take-off, so its altitudes were taken to be on map.terrain's scale."
                )
                return z
        if rest is None and self.vertical == "altitude" and logged.min() <= HIGHEST_CRUISE:
            self._warn(
                "The log shows no take-off, so its altitudes were taken as heights above the ground. If "
                f"they are above sea level, the dose is too low: {GIVE}."
            )
            if not terrain:
                self._doubt(logged - logged.min(), logged, ABOVE_SEA)
            return logged + self._below
        ground = float(logged[0]) if rest is None else rest
        if self.resting is not None and self.resting[0]:
            self.remarks.assumptions.append(
                f"The altitude before take-off, {ground:.1f} m, is that of the ground."
            )
        else:
            self._warn(
                f"The first altitude, {ground:.1f} m, was taken as the ground. If the log starts in the air "
                f"or on a roof, {GIVE}."
            )
        return logged - ground + self._below[0]

    def _doubt(self, other: Floats, z: Floats, doubt: Doubt) -> None:
        if abs(other - z).max() > LEVEL:
            self.rivals.append((np.maximum(other, self._below), doubt))

    def _above_ground(self, z: Floats) -> Floats:
        """Raise what the instruments' drift put underground. Deep in a hill, the track has hit it."""
        depth = self._below - z
        if self.vertical == "z" or (self.config.site.terrain and depth.max() > DRIFT):
            if depth.max() > LEVEL:
                self._warn(f"The track goes {depth.max():.1f} m below the ground. Is its zero the map's?")
            return z if self.vertical == "z" else np.where(depth > DRIFT, z, np.maximum(z, self._below))
        if depth.max() > LEVEL:
            self._warn(f"Altitudes up to {depth.max():.1f} m below the ground were raised to ground level.")
        return np.maximum(z, self._below)
