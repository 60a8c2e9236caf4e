"""What the figures of a report take for granted, in plain sentences."""

from collections.abc import Iterator

from noise_cbf_ros.analysis.mirrors import FACADE
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.core.kernels import AcousticKernel, ParabolicKernel, TableKernel
from noise_cbf_ros.reading.report import counted

_AUTOPILOTS = {"px4": "PX4", "ardupilot": "ArduPilot"}


def model_assumptions(outcome: Outcome) -> list[str]:
    """Return the assumptions about the source, the map and the drone."""
    return [
        "Every figure here is calculated from the drone's track. Nothing was measured on the ground.",
        *_source(outcome),
        *_site(outcome),
        *_drone(outcome),
    ]


def _source(outcome: Outcome) -> Iterator[str]:
    kernel = outcome.config.kernel
    if isinstance(kernel, AcousticKernel):
        yield from _sound(kernel, outcome)
    elif isinstance(kernel, ParabolicKernel):
        yield (
            f"Noise is an idealised score with no unit: {kernel.peak:g} per second right at the drone, "
            f"falling to nothing {kernel.reach:,.2f} m away. It cannot be given in decibels."
        )
    elif isinstance(kernel, TableKernel):
        distance, rate = kernel.table[0]
        yield (
            f"The dose follows a table of {len(kernel.table)} distances, the same in every direction: each "
            f"second adds {outcome.dose_text(rate)} at {distance:g} m, and nothing from {kernel.reach:g} m "
            "on. No building shields another, and nothing is reflected or carried by the wind."
        )


def _sound(kernel: AcousticKernel, outcome: Outcome) -> Iterator[str]:
    known = all(track.running is not None for track in outcome.tracks)
    when = (
        "whenever its motors run" if known else "from the first pose to the last, also while it stands still"
    )
    yield f"The drone's sound power is {kernel.sound_power_db:g} dB, the same in all directions and {when}."
    if kernel.margin_db:
        yield f"Every level includes a margin of {kernel.margin_db:g} dB, for reflections and tones."
    if kernel.absorption_db_per_km:
        yield f"The air absorbs {kernel.absorption_db_per_km:g} dB per km."
    if kernel.floor_db is None:
        yield "All of the drone's sound counts, however faint. Other sources, such as traffic, do not."
    else:
        yield (
            f"Against the limits, only sound above a background of {kernel.floor_db:g} dB counts, so the "
            f"drone is heard up to {kernel.reach:,.1f} m away."
        )
    if outcome.verdict.free_field:
        yield (
            f"Echoes are included, from hard level ground and from facades that reflect {FACADE:.0%} of the "
            "sound, but not from a place's own facade. The direct sound is taken to pass through "
            "buildings."
        )
        if (traced := outcome.verdict.survey.reflected) is not None and not traced.all():
            yield (
                f"Echoes were traced at the {counted(int(traced.sum()), 'place')} nearest a limit. The "
                "figures of the others are for open air, and may be some decibels too low."
            )
    else:
        yield (
            "Sound travels in straight lines through open air. Echoes can make a real place louder than "
            "this, and a building in the way can make it quieter."
        )


def _site(outcome: Outcome) -> Iterator[str]:
    site = outcome.config.site
    if site.dimensions == 2:
        yield "Height is ignored: buildings count as endlessly tall, so the drone is always level with them."
    else:
        ground = "follows the terrain file" if site.terrain else "is flat"
        yield f"The ground {ground}, and buildings have upright walls and flat roofs."
    yield (
        "The map is complete and nothing on it moves. Outer surfaces and named places in the open "
        "(receivers) are judged; rooms and walls shared by neighbours are not."
    )
    yield "Each place is judged at its most exposed point, and the drone flies straight from pose to pose."


def _drone(outcome: Outcome) -> Iterator[str]:
    config, drone = outcome.config, outcome.config.drone
    yield f"The drone has four rotors of radius {drone.rotor_radius:g} m."
    if outcome.log.status is None:
        return
    stock = f" It is a stock {_AUTOPILOTS.get(drone.preset, drone.preset)}." if drone.preset else ""
    yield (
        f"The filter takes the drone to fly at up to {drone.max_speed:g} m/s, with a response time of up to "
        f"{drone.response_time:g} s and a delay of up to {drone.latency:g} s, "
        + (f"in wind of up to {drone.max_wind:g} m/s." if drone.max_wind else "in still air.")
        + stock
    )
    if (config.filter.method, config.filter.form) != ("bound", "sampled"):
        yield (
            f"The filter ran with method {config.filter.method} and form {config.filter.form}, which is "
            "for comparison only and carries no guarantee."
        )
