"""When a recorded flight took place, which rules with hours need to know."""

from datetime import datetime, timedelta, timezone

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.clocks import is_date
from noise_cbf_ros.logs.poses import Remarks
from noise_cbf_ros.logs.rivals import Doubt

DAY = 86_400.0
START_UNUSED = "flight.start_time was not used"
SAME_START = 60.0  # s
IN_UTC = Doubt("its times are UTC", "end them in Z or their offset, or name the column `time (utc)`")


def dates(start: float | None, zoned: bool, config: Config, remarks: Remarks) -> list[float | None]:
    """Return the Unix time of the first pose; then, if the log names no zone, what it would be in UTC.

    `start` is the log's own clock at that pose, read as UTC.
    """
    if start is not None and -DAY < start < 2 * DAY and not zoned and config.start_time:  # a time of day
        day = config.start_time.astimezone(config.time_zone).replace(tzinfo=timezone.utc)
        start += day.timestamp() // DAY * DAY
    if start is None or not is_date(start):
        return [None]
    clock = datetime(1970, 1, 1) + timedelta(seconds=start)
    moment = clock.replace(tzinfo=timezone.utc if zoned else config.time_zone).astimezone(config.time_zone)
    shown, date = f"{moment:%Y-%m-%d %H:%M:%S %Z}", moment.timestamp()
    remarks.assumptions.append(f"The log begins at {shown}." + " It names no time zone." * (not zoned))
    if config.start_time and abs(config.start_time.timestamp() - date) > SAME_START:
        remarks.warnings.append(f"{START_UNUSED}: the log has its own date, {shown}.")
    return [date, start] if abs(date - start) > SAME_START else [date]
