"""The options of the commands that judge flights as given."""

import argparse

QUIETEST, LOUDEST = 0.0, 140.0  # dB


def add_verdict_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `reflections` and `event_level`, which is None unless it is given."""
    parser.add_argument(
        "--reflections",
        action="store_true",
        help="add the sound that the ground and the facades reflect, and say what noise.margin_db covers it",
    )
    parser.add_argument(
        "--event-level",
        type=_level,
        metavar="DB",
        help="count at each address how often this sound level is passed (default: 60)",
    )


def _level(text: str) -> float:
    try:
        if QUIETEST <= (level := float(text.lower().removesuffix("db"))) <= LOUDEST:
            return level
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a level from {QUIETEST:g} to {LOUDEST:g} dB")
