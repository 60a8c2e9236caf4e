"""Any table whose titles name a time and a position, in local metres or in latitude and longitude."""

from dataclasses import replace

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import Motion, RawPoses, Vertical
from noise_cbf_ros.logs.rivals import Doubt
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables.table import Table, headers
from noise_cbf_ros.logs.tables.times import read_time
from noise_cbf_ros.logs.tables.titles import Column, Height, heights, name_of, recognise
from noise_cbf_ros.reading.report import listed

LOCAL, GEOGRAPHIC = ("x", "y"), ("longitude", "latitude")
COMMANDS, VELOCITIES = ("command_x", "command_y", "command_z"), ("vx", "vy", "vz")
BY_DEGREES = Doubt("its latitude and longitude say where it flew", "remove the pair of columns that is wrong")
X_NORTH = Doubt("its x is north and its y east", "name those columns north and east")

Columns = dict[str, list[Column]]


def _find(source: Source) -> tuple[Table, Columns]:
    """Return the table under the first line that names a time and a position."""
    most, shown = 0, next((line for line in source.lines if line.strip()), "")
    for table in headers(source):
        columns = recognise(table.titles)
        if "time" in columns and (set(LOCAL) <= set(columns) or set(GEOGRAPHIC) <= set(columns)):
            return table, columns
        if len(columns) > most:
            most, shown = len(columns), ",".join(table.titles)
    raise source.error(
        f"no line names the columns of a track (the nearest is {shown[:120]!r}); start the file with a "
        "header such as `t,x,y,z` or `time,latitude,longitude,altitude`"
    )


def _load(table: Table, columns: Columns, optional: tuple[str, ...]) -> tuple[tuple[str, str], list[Height]]:
    """Load what is needed, and return the names of the two axes and all that looks like a height."""
    axes, tall = LOCAL if set(LOCAL) <= set(columns) else GEOGRAPHIC, heights(table.titles)
    used = [columns[name] for name in ("time", *axes, *optional) if name in columns]
    for first, *others in filter(None, [*used, [height.column for height in tall]]):
        if twin := next((other for other in others if other.title.lower() == first.title.lower()), None):
            raise table.source.error(
                f"columns {first.place + 1} and {twin.place + 1} are both {first.title!r}; rename or remove "
                "one"
            )
    extra = [*columns["time"], *(found[0] for found in used), *(h.column for h in tall if h.vertical)]
    table.load(columns["time"][0], [columns[axis][0] for axis in axes], extra)
    return axes, tall


def _height(table: Table, tall: list[Height], rows: int) -> tuple[Floats, Vertical]:
    """Read the most useful column of heights. No other that looks like one is passed over in silence."""
    chosen, found = None, np.full(rows, np.nan)
    for height in (height for height in tall if height.vertical):
        values = height.sign * table.numbers(height.column, "height")
        if np.isfinite(values).any() and (chosen is None or np.nan_to_num(values).any()):
            chosen, found = height, values
        if np.nan_to_num(found).any():  # a column of zeros may be one that was never filled in
            break
    others = listed([repr(height.column.title) for height in tall if height is not chosen])
    if chosen is None:
        if others:
            table.source.warn(f"{others} did not seem to be the drone's height. If one is, name it `height`.")
        return found, "missing"
    sentence = f"The height is from column {chosen.column.title!r}" + (f", not {others}." if others else ".")
    if not chosen.plain:
        table.source.warn(sentence)
    elif others:
        table.source.assume(sentence)
    return found, chosen.vertical or "missing"


def _degrees(source: Source, place: Floats) -> Floats:
    """MAVLink and most receivers count in ten-millionths of a degree, which shows in the numbers' size."""
    known = place[np.isfinite(place) & (place != 0)]
    if len(known) and (known == known.round()).all() and np.median(abs(known)) > 1e4:
        source.assume("By their size, latitude and longitude count in 1e-7 degrees.")
        return place / 1e7
    return place


def _poses(source: Source) -> RawPoses:
    table, columns = _find(source)
    axes, tall = _load(table, columns, ("yaw", "armed", *GEOGRAPHIC))
    clock = read_time(table, columns["time"], columns["date"][0] if "date" in columns else None)
    z, vertical = _height(table, tall, len(clock.seconds))

    def read(axes: tuple[str, str]) -> RawPoses:
        place = np.column_stack([table.numbers(columns[axis][0], axis) for axis in axes])
        return RawPoses(
            clock.seconds,
            np.column_stack([_degrees(source, place) if axes == GEOGRAPHIC else place, z]),
            axes == GEOGRAPHIC,
            "height" if vertical == "z" and axes == GEOGRAPHIC else vertical,
            table.numbers(columns["yaw"][0], "yaw") if "yaw" in columns else None,
            clock.date,
            clock.zoned,
            table.switched_on(columns["armed"][0]) if "armed" in columns else None,
        )

    poses = read(axes)
    if axes == GEOGRAPHIC:
        return poses
    source.assume("The track's x and y are in the map's frame: east and north of its zero.")
    if set(GEOGRAPHIC) <= set(columns):
        source.warn("The track has both x, y and latitude, longitude; x and y were used.")
        return replace(poses, rival=(read(GEOGRAPHIC), BY_DEGREES))
    if name_of(columns["x"][0]) != "east" and any(name_of(h.column) == "down" for h in tall[:1]):
        turned = replace(poses, position=poses.position[:, [1, 0, 2]])
        return replace(poses, rival=(turned, X_NORTH))
    return poses


def _motion(source: Source) -> Motion:
    table, columns = _find(source)
    if missing := [name for name in (*LOCAL, *COMMANDS[:2]) if name not in columns]:
        raise source.error(
            f"the table has no column {listed(missing)}; a calibration needs t, x, y, z, command_x, "
            "command_y and command_z, and perhaps vx, vy and vz"
        )
    _, tall = _load(table, columns, (*COMMANDS, *VELOCITIES))
    time = read_time(table, columns["time"], columns["date"][0] if "date" in columns else None).seconds

    def vectors(names: tuple[str, ...]) -> Floats:
        unknown = np.full(len(time), np.nan)
        return np.column_stack([table.numbers(columns[n][0], n) if n in columns else unknown for n in names])

    position = np.column_stack([vectors(LOCAL), _height(table, tall, len(time))[0]])
    velocity = vectors(VELOCITIES) if "vx" in columns else None
    return Motion(time, position, velocity, time, vectors(COMMANDS), "command_x to command_z")


FORMAT = LogFormat("a CSV track", lambda source: True, _poses, _motion)
