"""What the figures of a report take for granted, in plain sentences."""

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.core.kernels import AcousticKernel, ParabolicKernel


def model_assumptions(outcome: Outcome) -> list[str]:
    """Return the assumptions about the sound, the map and the drone."""
    config, kernel, drone = outcome.config, outcome.config.kernel, outcome.config.drone
    sentences = [
        "Every dose here is calculated from the drone's track. Nothing was measured with a microphone."
    ]
    if isinstance(kernel, AcousticKernel):
        absorption = kernel.absorption_db_per_km
        sentences += [
            f"The drone has a sound power of {kernel.sound_power_db:g} dB, the same in every direction and "
            "from the first pose to the last, also while it stands still."
            + (f" The air absorbs {absorption:g} dB per km." if absorption else ""),
            f"Only sound above a background of {kernel.floor_db:g} dB counts, so the drone is heard up to "
            f"{kernel.reach:,.1f} m away."
            if kernel.floor
            else "All of its sound counts, however faint.",
        ]
    elif isinstance(kernel, ParabolicKernel):
        sentences.append(
            f"Noise is an idealised score with no unit: {kernel.peak:g} per second right at the drone, "
            f"falling to nothing {kernel.reach:,.2f} m away. It cannot be given in decibels."
        )
    sentences += [
        "Sound travels in straight lines through open air. Echoes can make a real place louder than this, "
        "and a building in the way can make it quieter.",
        "The ground is flat, and buildings have upright walls and flat roofs."
        if config.site.dimensions == 3
        else "Height is ignored: buildings count as endlessly tall, so the drone is always level with them.",
        "The map is complete and nothing on it moves. Outer surfaces and named listening places "
        "(receivers) are judged; rooms and walls shared by neighbours are not.",
        "Each surface is searched for its loudest point, and the drone flies straight "
        "from each pose to the next.",
        f"The drone has four rotors of radius {drone.rotor_radius:g} m.",
    ]
    if outcome.log.status is not None:
        sentences.append(
            f"The simulated drone flies at up to {drone.max_speed:g} m/s, with a response time of "
            f"{drone.response_time:g} s and a delay of {drone.latency:g} s, in still air."
        )
        if (config.filter.method, config.filter.form) != ("bound", "sampled"):
            sentences.append(
                f"The filter ran with method {config.filter.method} and form {config.filter.form}, which is "
                "for comparison only and carries no guarantee."
            )
    return sentences
