"""`noise-cbf plan`: whether a mission is lawful, how many fit, and a lawful version if it is not."""

import argparse
from pathlib import Path

from noise_cbf_ros.cli.log_input import add_log_options, read_logs
from noise_cbf_ros.cli.verdict_options import add_verdict_arguments

HELP = "judge the configuration's mission before take-off, and write a lawful version if it is too loud"
TICK = 0.004  # share of what is left of the bar that each step of the search takes; their number is unknown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the YAML configuration")
    parser.add_argument(
        "--earlier", dest="logs", metavar="LOG", type=Path, nargs="+", action="extend", default=[],
        help="logs of flights whose sound the mission comes on top of",
    )  # fmt: skip
    parser.add_argument(
        "--state-file", type=Path, metavar="FILE", help="a filter's state file, whose dose is already used"
    )
    add_log_options(parser)
    add_verdict_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Judge, look for a lawful version, and save."""
    from noise_cbf_ros.config.flight_section import flight_of

    config, recordings = read_logs(args, settle=False)
    flight = flight_of(config)

    from noise_cbf_ros.analysis import preflight_wording as wording
    from noise_cbf_ros.analysis.addresses import EVENT_DB
    from noise_cbf_ros.analysis.outcome import Outcome
    from noise_cbf_ros.analysis.preflight import quiet_version
    from noise_cbf_ros.analysis.results import Results
    from noise_cbf_ros.analysis.room import flights_that_fit
    from noise_cbf_ros.analysis.tables import write_track
    from noise_cbf_ros.cli.common import deliver, progress_bar
    from noise_cbf_ros.cli.sound_so_far import preflight_of
    from noise_cbf_ros.logs.track import FlightLog
    from noise_cbf_ros.planning.profile import flown_as_given
    from noise_cbf_ros.planning.quiet.sources import waypoints_of

    given = flown_as_given(config, flight.start, waypoints_of(config, flight))
    preflight, warnings = preflight_of(config, given.track, recordings, args.state_file, args.reflections)
    config = preflight.config
    if (seconds := given.track.time[-1]) > config.drone.endurance:
        warnings.append(f"The mission takes {seconds:.0f} s, which is longer than drone.endurance.")
    if flight.mission and not flight.waypoints[-1].lands and config.site.dimensions == 3:
        warnings.append(
            "The mission ends in the air, and what follows is not counted; add a return or a landing."
        )
    with progress_bar(1, "Judging the mission") as bar:
        judged = preflight.judge(given.track, bar.update)
    spent = preflight.spent(judged.alone, judged.together)
    room = flights_that_fit(config, given.track, used=spent, verdict=judged.alone)
    remarks, quiet = [wording.room_text(room, judged)], None
    if not judged.ok:
        with progress_bar(1, "Looking for a lawful version") as bar:
            quiet = quiet_version(preflight, flight, given, judged, lambda: bar.update(TICK * (1 - bar.n)))
        remarks += wording.quiet_text(config, quiet)

    def write_files(folder: Path) -> None:
        write_track(folder / "trajectory.csv", FlightLog(given.track))  # without the earlier flights
        for name, text in quiet.files.items() if quiet else ():
            (folder / name).write_text(text, encoding="utf-8")

    first, *others = map(FlightLog, judged.together.tracks)
    event_db = EVENT_DB if args.event_level is None else args.event_level
    outcome = Outcome(
        config,
        first,
        judged.together,
        others=tuple(others),
        event_db=event_db,
        objection=wording.objection(judged),
        planned=True,
    )
    extra = wording.summary(config, judged, room, quiet)
    results = Results("plan", outcome, tuple(warnings), extra=extra, remarks=tuple(remarks))
    return deliver(results, args.out, write_files, args.logs)
