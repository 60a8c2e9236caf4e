"""The course of a configuration's flight, and the files that a changed course is saved as."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import shapely

from noise_cbf_ros.config.missions import items as mav
from noise_cbf_ros.config.missions import read_mission
from noise_cbf_ros.config.missions.course import Course, Placer, Speeds, Step, is_on_ground, items_of
from noise_cbf_ros.config.missions.interpreter import course_of
from noise_cbf_ros.config.missions.items import Item, Mission
from noise_cbf_ros.config.missions.qgc_plan import parse_plan, plan_text
from noise_cbf_ros.core.flight import Flight, Waypoint
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.planning.profile import flown_as_given
from noise_cbf_ros.planning.quiet.changes import height_of, is_upright

PLAN, YAML = "quiet.plan", "quiet.yaml"


def waypoints_of(config: Config, flight: Flight) -> tuple[Waypoint, ...]:
    """Return a flight's waypoints. At a plain goal the drone stays for the rest of the duration."""
    if flight.waypoints:
        return flight.waypoints
    goal = Waypoint(flight.goal, name="flight.goal")
    seconds = float(flown_as_given(config, flight.start, [goal], 100).track.time[-1])
    return (replace(goal, hold=round(max(0.0, flight.duration - seconds), 1)),)


@dataclass(frozen=True)
class Source:
    """A course to change. Without a mission it cannot be saved as a plan."""

    config: Config
    course: Course
    mission: Mission | None = None
    placer: Placer | None = None

    def saved(self, course: Course) -> tuple[Course, dict[str, str]]:
        """Return a course as it is when read back, and the text of its file by name."""
        if self.mission is None:
            return course, {YAML: _yaml_text(self.config, course)}
        text = plan_text(replace(self.mission, items=tuple(items_of(course))))
        return course_of(self.config, parse_plan(text, Path(PLAN))), {PLAN: text}


def sources_of(config: Config, flight: Flight) -> list[Source]:
    """Return the flight as courses, the best first. Unlike waypoints, a plan must take off."""
    if flight.mission:
        mission = read_mission(flight.mission, lambda warning: None)
        course = course_of(config, mission)
        course = replace(course, steps=(*course.steps[:-1], replace(course.steps[-1], stop=True)))
        return [Source(config, course, mission, Placer(config.site, mission))]
    waypoints, here, steps = waypoints_of(config, flight), flight.start, []
    for waypoint in waypoints:
        speeds = Speeds(config.drone.max_speed)
        if waypoint.speed and is_upright(here, waypoint.at):
            speeds = speeds._replace(up=waypoint.speed, down=waypoint.speed)
        elif waypoint.speed:
            share = math.dist(here[:2], waypoint.at[:2]) / math.dist(here, waypoint.at)
            speeds = Speeds(min(round(waypoint.speed * share, 3), speeds.across) or 1e-3)
        stop = bool(waypoint.hold) or waypoint.lands or waypoint is waypoints[-1]
        steps.append(Step(here := waypoint.at, waypoint.name, speeds, None, waypoint.hold, stop))
    plain = Source(config, Course(flight.start, tuple(steps)))
    heights = [height_of(config, step.at) for step in steps]
    if (
        config.site.origin is None
        or max(heights) <= 0
        or (config.site.dimensions == 2 and min(heights[:-1] or [1]) <= 0)
    ):
        return [plain]
    return [_as_mission(plain), *([] if is_on_ground(config.site, flight.start) else [plain])]


def _as_mission(source: Source) -> Source:
    config, (x, y, _) = source.config, source.course.start
    assert config.site.origin is not None
    longitude, latitude = map(float, LocalFrame(config.site.origin).to_geographic(x, y))
    elevation = float(config.site.ground(x, y)) + (
        config.site.terrain.origin_elevation if config.site.terrain else 0
    )
    autopilot = mav.ARDUPILOT if config.drone.preset == "ardupilot" else mav.PX4
    mission = Mission(Path(PLAN), (latitude, longitude, elevation), (), autopilot, config.drone.max_speed)
    placer, steps = Placer(config.site, mission), list(source.course.steps)
    if height_of(config, source.course.start) > 0.05:
        steps.insert(0, Step(source.course.start, "flight.start", steps[0].speeds, None))
    here, flown = (x, y, placer.ground(x, y)), []
    start = here
    for step in steps:
        down, lands = (height_of(config, point) <= 0.05 for point in (here, step.at))
        if down and lands and is_upright(here, step.at) and not step.hold:
            continue
        cruise = max(here[2], step.at[2]) + 5.0 * (down and lands)  # m; a plan cannot roll along the ground
        # A plan takes off and lands vertically.
        corners = [(*here[:2], cruise)] * down + [(*step.at[:2], cruise)] * lands
        for at in [] if is_upright(here, step.at) and down != lands else corners:
            item = placer.waypoint(at, command=mav.TAKE_OFF if down else mav.WAYPOINT)
            flown.append(Step(at, step.name, step.speeds, item))
            down = False
        if lands or down:
            wait = (Item(mav.DELAY, mav.NO_FRAME, (step.hold, -1, -1, -1, 0, 0, 0)),) * bool(step.hold)
            item = placer.waypoint(step.at, command=mav.LAND if lands else mav.TAKE_OFF)
            flown.append(replace(step, item=item, actions=wait))
        else:
            flown.append(replace(step, item=placer.waypoint(step.at, step.hold)))
        here = step.at
    return Source(config, Course(start, tuple(flown)), mission, placer)


def _yaml_text(config: Config, course: Course) -> str:
    def point(at: tuple[float, ...]) -> str:
        return f"[{', '.join(f'{value:.10g}' for value in at)}]"

    lines = [
        "# The start and waypoints of a lawful flight, for the `flight` section.",
        f"start: {point(course.start)}",
        "waypoints:",
    ]
    for waypoint in course.waypoints(config.site):
        hold = f", hold: {waypoint.hold:.10g}" * bool(waypoint.hold)
        speed = (
            f", speed: {waypoint.speed:.6g}"
            if waypoint.speed and waypoint.speed < 1.5 * config.drone.max_speed
            else ""
        )
        lines.append(f"  - {{at: {point(waypoint.at)}{hold}{speed}}}")
    return "\n".join(lines) + "\n"


def leaves_fence(source: Source, course: Course) -> bool:
    """Tell whether a changed course crosses the plan's geofence where the given one does not."""
    if not (source.mission and source.placer):
        return False
    placer, fence = source.placer, source.mission.document.get("geoFence", {})

    def local(place: list[float]) -> shapely.Point:
        return shapely.Point(placer.local(place[0], place[1], "the geofence"))

    try:
        shapes = [shapely.Polygon([*map(local, each["polygon"])]) for each in fence["polygons"]]
        circles = [each["circle"] for each in fence["circles"]]
        shapes += [local(each["center"]).buffer(each["radius"]) for each in circles]
    except (LookupError, TypeError, ValueError):  # no fence, or of a form that is passed on unread
        return False
    given, new = (
        shapely.LineString([c.start[:2], *(step.at[:2] for step in c.steps)]) for c in (source.course, course)
    )
    return any(shape.boundary.intersects(new) and not shape.boundary.intersects(given) for shape in shapes)
