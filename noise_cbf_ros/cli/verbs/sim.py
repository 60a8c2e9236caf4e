"""`noise-cbf sim`: the closed loop without ROS."""

import argparse
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

HELP = "fly the configuration's flight through the filter, without ROS"
MOST_DRONES, LONGEST_GAP = 500, 86_400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the YAML configuration")
    parser.add_argument(
        "--drones", type=_within(int, 1, MOST_DRONES), default=1, metavar="N",
        help="fly it with a fleet of so many, on fleet.ledger or else on a new ledger.db in the results",
    )  # fmt: skip
    parser.add_argument(
        "--every", type=_within(float, 0, LONGEST_GAP), default=0.0, metavar="SECONDS",
        help="the time from one drone's departure to the next (default: all at once)",
    )  # fmt: skip


def run(args: argparse.Namespace) -> int:
    """Fly, judge and save."""
    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.config.flight_section import flight_of

    config = load_config(args.config, args.overrides)
    flight = flight_of(config)

    from noise_cbf_ros.cli.common import finish, progress_bar
    from noise_cbf_ros.sim.fleet import fleet_sorties, fly_fleet
    from noise_cbf_ros.sim.loop import dated, fly_together, fly_unfiltered, make_sortie, was_changed
    from noise_cbf_ros.sim.remarks import remarks_on

    config, warnings = dated(config)
    with tempfile.TemporaryDirectory(prefix="noise_cbf_") as scratch:
        ledger = Path(scratch, "ledger.db")
        with progress_bar(flight.duration * args.drones, "Flying") as bar:

            def routing(share: float) -> None:
                text = f"Finding a route, {share:.0%}" if share < 1 else "Flying"
                bar.set_description_str(text, refresh=False)
                bar.update(0)

            if config.fleet or args.drones > 1:
                sorties = fleet_sorties(config, args.drones, args.every, f"sqlite:///{ledger}", routing)
                logs = fly_fleet(sorties, lambda _: bar.update(config.filter.period))
            else:
                sorties = [make_sortie(config, routing=routing)]
                logs = fly_together(sorties, lambda _: bar.update(config.filter.period))
            unfiltered = fly_unfiltered(config, routing) if any(map(was_changed, logs)) else None
        for sortie in sorties:
            name = f"{sortie.config.fleet.drone}: " if sortie.config.fleet and args.drones > 1 else ""
            warnings += [name + remark for remark in remarks_on(sortie)]

        def keep_ledger(folder: Path) -> None:
            if ledger.exists():
                shutil.copy(ledger, folder)

        return finish(
            config, logs[0], args.out, command="sim", warnings=warnings, unfiltered=unfiltered,
            others=logs[1:], extra_files=keep_ledger,
        )  # fmt: skip


def _within(kind: Callable[[str], float], least: int, most: int) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= (value := kind(text)) <= most:
            raise argparse.ArgumentTypeError(f"{text} is not from {least} to {most:,}")
        return value

    return number
