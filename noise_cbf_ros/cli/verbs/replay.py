"""`noise-cbf replay`: what the filter would have done to a recorded flight."""

import argparse

from noise_cbf_ros.cli.log_input import add_log_arguments, read_logs
from noise_cbf_ros.core.errors import InputError

HELP = "fly a recorded flight again through the filter, and compare the two"
add_arguments = add_log_arguments


def run(args: argparse.Namespace) -> int:
    """Read, fly again, judge both flights and save."""
    config, (recording,) = read_logs(args)

    from noise_cbf_ros.analysis.outcome import Outcome
    from noise_cbf_ros.analysis.replay import TrackFollower, replay
    from noise_cbf_ros.analysis.results import Results
    from noise_cbf_ros.cli.common import audited, deliver, judge_with_bar, progress_bar
    from noise_cbf_ros.reading.limits import STEPS

    recorded = audited(config, [recording]).outcome
    follower = TrackFollower(config, recording.track)
    if follower.longest > STEPS * config.filter.period:
        raise InputError(
            f"{recording.path}: at drone.max_speed, the replay may take {follower.longest:,.0f} s, which is "
            f"more than {STEPS:,} steps; cut the log short, remove its wild positions, or raise filter.period"
        )
    with progress_bar(follower.longest, "Flying") as bar:
        flown = replay(config, recording.track, follower, bar.update)
    verdict = judge_with_bar(config, flown.log.track)
    outcome = Outcome(config, flown.log, verdict, follower.goal, flown.earliest_arrival)
    return deliver(Results("replay", outcome, flown.warnings, (recording,), recorded), args.out)
