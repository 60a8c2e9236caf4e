"""Follow a mission's items as an autopilot would, and note where they lead."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import shapely

from noise_cbf_ros.config.missions import items as mav
from noise_cbf_ros.config.missions.course import ON_GROUND, Course, Placer, Speeds, Step
from noise_cbf_ros.config.missions.items import Item, Mission
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.reading import limits

MOST_ITEMS = 20_000  # flown, repeats included
USUAL_SPEED = 10.0  # m/s; ArduCopter's stock WPNAV_SPEED, for a file that states none
LOWEST_RETURN = 15.0  # m; ArduCopter's stock RTL_ALT, for a return that begins on the ground
SECONDS_PER_CIRCLE = 18.0  # ArduCopter's stock CIRCLE_RATE is 20 degrees a second
CIRCLE_SIDES = 24
TERRAIN_TOLERANCE = 1.0  # m by which a leg that follows the terrain may leave it
SAME_PLACE = 0.5  # m across, within which a take-off or a landing needs no leg of its own


def course_of(config: Config, mission: Mission, warn: Callable[[str], None] = lambda text: None) -> Course:
    """Return where a mission leads on the configuration's map."""
    pilot = _Pilot(config, mission)
    for item in _in_order(mission):
        if not pilot.obey(item):
            break
        if len(pilot.steps) > MOST_ITEMS:
            raise pilot.error(item, f"takes the mission past {MOST_ITEMS} legs; split it")
    if not pilot.steps:
        raise InputError(f"{mission.path}: no item moves the drone; add a take-off and waypoints")
    if waiting := [item.name for item in mission.items if not item.continues]:
        warn(f"{mission.path}: {waiting[0]} waits for the operator, and that wait's sound is not counted")
    apart = mission.home[2] + pilot.placer.sea_level - pilot.placer.home[2]
    if pilot.uses_sea_level and abs(apart) > 5:
        warn(
            f"{mission.path}: its home is {abs(apart):.0f} m {'above' if apart > 0 else 'below'} the "
            "ground of map.terrain, against which its altitudes above sea level are taken; check both"
        )
    return Course(pilot.placer.home, tuple(pilot.steps), tuple(pilot.first_actions))


def _in_order(mission: Mission) -> Iterator[Item]:
    """Yield the items as they are flown, with the jumps taken."""
    indices = {item.jump_id: index for index, item in enumerate(mission.items)}
    index, taken = 0, Counter[int]()
    for _ in range(MOST_ITEMS):
        if index == len(mission.items):
            return
        item, index = mission.items[index], index + 1
        target, repeats = item.params[:2]
        if item.command != mav.JUMP:
            yield item
        elif not (target.is_integer() and int(target) in indices):
            raise InputError(f"{mission.path}: {item.name} jumps to {target:g}, which is no item; correct it")
        elif not repeats >= 0:
            raise InputError(f"{mission.path}: {item.name} repeats for ever; give it a number of repeats")
        elif taken[item.number] < repeats:
            taken[item.number] += 1
            index = indices[int(target)]
    raise InputError(
        f"{mission.path}: the mission has more than {MOST_ITEMS} items, repeats included; split it"
    )


class _Pilot:
    def __init__(self, config: Config, mission: Mission) -> None:
        self.placer = Placer(config.site, mission)
        self.steps: list[Step] = []
        self.first_actions: list[Item] = []
        self.uses_sea_level = False
        self._config, self._mission, self._here = config, mission, self.placer.home
        self._usual = self._speeds = Speeds(min(mission.speed or USUAL_SPEED, config.drone.max_speed))
        self._surveying: int | None = None  # the item that has set the camera to trigger by distance

    def error(self, item: Item, problem: str) -> InputError:
        return InputError(f"{self._mission.path}: {item.name} {problem}")

    def obey(self, item: Item) -> bool:
        """Carry out one item, and tell whether the mission goes on after it."""
        command, first = item.command, item.params[0] if item.params[0] > 0 else 0.0
        if command == mav.CHANGE_SPEED:
            self._change_speed(item)
        elif command in mav.SETTINGS or command in mav.ACTIONS_IN_PLACE:
            self._act(item)
        elif command == mav.DELAY:
            if item.params[0] < 0 or first > limits.DURATION:
                raise self.error(
                    item, "waits for a time of day, or for over a day; give it a delay in seconds"
                )
            self._act(item, first)
        elif command == mav.TAKE_OFF:
            self._take_off(item)
        elif command in (mav.LAND, mav.RETURN):
            self._land(item)
        elif command in (mav.WAYPOINT, mav.LOITER_TIME):
            self._fly(item, self._place(item), first)
        elif command == mav.LOITER_TO_ALTITUDE:
            x, y, z = self._place(item)
            if not self._is_down():
                self._add(item, (x, y, self._here[2]))
            self._fly(item, (x, y, z), stop=True)
        elif command == mav.LOITER_TURNS:
            self._circle(item, first)
        elif command == mav.LOITER_UNLIMITED:
            seconds = min(
                float(self._config.scalars.get("flight.duration", math.inf)), self._config.drone.endurance
            )
            if seconds == math.inf:
                raise self.error(item, "loiters for ever; set flight.duration or drone.endurance to bound it")
            self._fly(item, self._place(item), min(seconds, limits.DURATION))
            return False
        else:
            known = f" ({mav.NOT_FLOWN[command]})" if command in mav.NOT_FLOWN else ""
            mend = "replace it by waypoints, or take it out"
            raise self.error(
                item,
                f"has the command {command}{known}, which may move the drone and is not understood; {mend}",
            )
        return True

    def _change_speed(self, item: Item) -> None:
        kind, speed = item.params[:2]
        if kind not in (0, 1, 2, 3) or item.params[3] > 0:
            raise self.error(item, "changes a speed in a way that is not understood; set a ground speed")
        index = max(int(kind) - 1, 0)  # airspeed counts as ground speed
        if speed > 0 or speed == -2:  # -2 goes back to the usual speed, and -1 changes nothing
            chosen = speed if speed > 0 else self._usual[index]
            self._speeds = self._speeds._replace(**{Speeds._fields[index]: chosen})

    def _act(self, item: Item, seconds: float = 0.0) -> None:
        if item.command == mav.TRIGGER_BY_DISTANCE:
            self._surveying = (self._surveying or item.number) if item.params[0] > 0 else None
        if not self.steps:
            self.first_actions.append(item)
            return
        step = self.steps[-1]
        stop = step.stop or bool(seconds) or (item.command in mav.ACTIONS_IN_PLACE and item.survey is None)
        self.steps[-1] = replace(step, actions=(*step.actions, item), stop=stop, hold=step.hold + seconds)

    def _place(self, item: Item, with_height: bool = True) -> Vector:
        """Return where an item leads. What it leaves unset, or zero, stays as it is."""
        latitude, longitude, altitude = item.params[4:]
        if item.frame not in mav.FRAMES and (with_height or latitude or longitude):
            mend = "give its altitude above home, sea level or the terrain"
            raise self.error(item, f"has the frame {item.frame}, which is not understood; {mend}")
        x, y, z = self._here
        if (latitude or longitude) and not (math.isnan(latitude) and math.isnan(longitude)):
            x, y = self.placer.local(latitude, longitude, item.name)
        if (
            with_height
            and not math.isnan(altitude)
            and (altitude or self._mission.autopilot != mav.ARDUPILOT)
        ):
            z = self.placer.z(item, x, y)
            self.uses_sea_level |= mav.FRAMES[item.frame] == mav.ABOVE_SEA
        return x, y, z

    def _is_down(self) -> bool:
        return self._here[2] - self.placer.ground(*self._here[:2]) <= ON_GROUND

    def _add(
        self, cause: Item, at: Vector, written: Item | None = None, hold: float = 0.0, stop: bool = False
    ) -> None:
        """Add a step that `cause` leads to. Without `written`, an ordinary waypoint says it."""
        if hold > limits.DURATION:
            raise self.error(cause, f"holds for {hold:g} s, which is over a day; shorten it")
        item, survey = written or self.placer.waypoint(at), cause.survey or self._surveying
        self.steps.append(Step(at, cause.name, self._speeds, item, hold, stop or hold > 0, survey=survey))
        self._here = at

    def _fly(self, item: Item, at: Vector, hold: float = 0.0, stop: bool = False) -> None:
        if self._is_down() and at[2] > self._here[2] + ON_GROUND:  # an autopilot climbs before it sets off
            above = (*self._here[:2], at[2])
            self._add(item, above, self.placer.waypoint(above, command=mav.TAKE_OFF))
        site, start = self._config.site, self._here
        if site.terrain and mav.FRAMES[item.frame] == mav.ABOVE_TERRAIN:
            length = math.dist(start[:2], at[:2])
            points = np.linspace(start, at, int(min(length / site.terrain.spacing, 1e4)) + 2)
            ground = site.ground(points[:, 0], points[:, 1])
            points[:, 2] += ground - np.linspace(ground[0], ground[-1], len(ground))
            profile = shapely.linestrings(
                np.linspace(0, length, len(points)), points[:, 2], range(len(points))
            )
            for *_, index in profile.simplify(TERRAIN_TOLERANCE).coords[1:-1]:
                x, y, z = points[round(index)].tolist()
                self._add(item, (x, y, z))
        stated = all(value and not math.isnan(value) for value in item.params[4:])
        self._add(item, at, item if stated else self.placer.moved(item, at), hold, stop)

    def _take_off(self, item: Item) -> None:
        """Climb in place. PX4 then flies to the item's position, which ArduCopter ignores."""
        in_place = self.placer.moved(item, self._here)
        in_place = replace(item, params=(*in_place.params[:6], item.params[6]))
        x, y, z = self._place(in_place if self._mission.autopilot == mav.ARDUPILOT else item)
        if z <= self._here[2] + ON_GROUND and self._is_down():
            raise self.error(item, "takes off to no height; give it an altitude")
        above = (*self._here[:2], max(z, self._here[2]))
        self._add(item, above, self.placer.moved(item, above))
        if math.dist((x, y), above[:2]) > SAME_PLACE:
            self._add(item, (x, y, z))

    def _land(self, item: Item) -> None:
        """Fly level to above the place, and come straight down. A return may climb first."""
        x, y, _ = self.placer.home if item.command == mav.RETURN else self._place(item, with_height=False)
        far, down, cruise = math.dist((x, y), self._here[:2]) > SAME_PLACE, self._is_down(), self._here[2]
        self._surveying = None
        if far and (down or item.command == mav.RETURN):
            lowest = float(self._config.scalars.get("flight.return_altitude", 0)) or LOWEST_RETURN * down
            cruise = max(cruise, self.placer.home[2] + lowest, cruise + LOWEST_RETURN * down)
        if cruise > self._here[2]:
            above = (*self._here[:2], cruise)
            self._add(item, above, self.placer.waypoint(above, command=mav.TAKE_OFF) if down else None)
        if far:
            self._add(item, (x, y, cruise))
        self._add(item, (x, y, self.placer.ground(x, y)), item, stop=True)

    def _circle(self, item: Item, turns: float) -> None:
        x, y, z = centre = self._place(item)
        radius, written = abs(item.params[2]), self.placer.moved(item, centre)
        if not radius > SAME_PLACE:
            self._fly(item, centre, turns * SECONDS_PER_CIRCLE, stop=True)
            return
        begin = math.atan2(self._here[1] - y, self._here[0] - x)
        sides = math.ceil(min(turns * CIRCLE_SIDES, MOST_ITEMS))
        angles = begin - math.copysign(2 * math.pi * turns, item.params[2]) * np.linspace(0, 1, sides + 1)
        first, *rest = [(x + radius * math.cos(angle), y + radius * math.sin(angle), z) for angle in angles]
        self._fly(written, first, stop=True)
        speed = min(self._speeds.across, 2 * math.pi * radius / SECONDS_PER_CIRCLE)
        self.steps += [
            Step(at, item.name, self._speeds._replace(across=speed), None, stop=True, circling=True)
            for at in rest
        ]
        self._here = self.steps[-1].at
