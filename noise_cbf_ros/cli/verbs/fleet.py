"""`noise-cbf fleet`: show a fleet's ledger, and report its day."""

import argparse
from datetime import date, datetime
from pathlib import Path

from noise_cbf_ros.cli.text_table import plain
from noise_cbf_ros.cli.verdict_options import add_verdict_arguments
from noise_cbf_ros.core.errors import InputError

HELP = "show who holds what in a fleet's ledger and what each address has left, or report a day's flights"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the configuration of any of its drones")
    parser.add_argument(
        "--ledger", metavar="FILE", type=Path, help="an SQLite ledger, in place of fleet.ledger"
    )
    parser.add_argument(
        "--at", metavar="DATE", type=_moment,
        help="a day, or a date and time, in noise.time_zone (default: flight.start_time, or else now)",
    )  # fmt: skip
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--all", action="store_true", help="list every address, and not only the fullest")
    job.add_argument("--report", action="store_true", help="judge that day's flights, and write the report")
    job.add_argument(
        "--reset", action="store_true",
        help="forget all dose, and let the next drone set the map and the limits; no drone may be in the air",
    )  # fmt: skip
    add_verdict_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Show, report or reset."""
    from noise_cbf_ros.config import load_config

    config = load_config(args.config, args.overrides)
    url = f"sqlite:///{args.ledger}" if args.ledger else config.fleet and config.fleet.ledger
    if not url:
        raise InputError(f"{args.config} has no fleet section; add fleet.ledger, or give --ledger FILE")
    moment = args.at or config.start_time or datetime.now(config.time_zone)
    moment = moment.astimezone(config.time_zone) if moment.tzinfo else moment.replace(tzinfo=config.time_zone)

    from noise_cbf_ros.cli.fleet_lines import ledger_lines
    from noise_cbf_ros.fleet.holdings import opened, read_holdings, reset

    if args.report:
        from noise_cbf_ros.cli.common import deliver
        from noise_cbf_ros.cli.fleet_day import days_results

        return deliver(days_results(config, url, moment, args.reflections, args.event_level), args.out)
    with opened(url) as store:
        if args.reset:
            reset(store)
            print(f"{store.database.name} holds no dose now. The flights' tracks are kept.")
        else:
            holdings = read_holdings(store, config, moment.timestamp())
            print(f"{store.database.name} at {moment:%Y-%m-%d %H:%M:%S %Z}")
            print(*map(plain, ledger_lines(config, holdings, args.all)), sep="\n")
    return 0


def _moment(text: str) -> datetime:
    """A day alone means its noon."""
    try:
        is_day = len(text) <= len(str(date.min))
        moment = datetime.fromisoformat(f"{text}T12:00" if is_day else text.replace("Z", "+00:00"))
        if 1970 < moment.year < 9000:
            return moment
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2026-06-01 or 2026-06-01T22:30")
