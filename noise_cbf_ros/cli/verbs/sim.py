"""`noise-cbf sim`: the closed loop without ROS."""

import argparse
from pathlib import Path

HELP = "fly the configuration's flight through the filter, without ROS"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the YAML configuration")


def run(args: argparse.Namespace) -> int:
    """Fly, judge and save."""
    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.config.flight_section import flight_of

    config = load_config(args.config, args.overrides)
    flight = flight_of(config)

    from noise_cbf_ros.cli.common import finish, progress_bar
    from noise_cbf_ros.sim.loop import dated, fly_together, fly_unfiltered, make_sortie, was_changed
    from noise_cbf_ros.sim.remarks import remarks_on

    config, warnings = dated(config)
    with progress_bar(flight.duration, "Flying") as bar:

        def routing(share: float) -> None:
            bar.set_description_str(f"Finding a route, {share:.0%}" if share < 1 else "Flying", refresh=False)
            bar.update(0)

        sortie = make_sortie(config, routing=routing)
        (log,) = fly_together([sortie], lambda _: bar.update(config.filter.period))
        unfiltered = fly_unfiltered(config, routing) if was_changed(log) else None
    warnings += remarks_on(sortie)
    return finish(config, log, args.out, command="sim", warnings=warnings, unfiltered=unfiltered)
