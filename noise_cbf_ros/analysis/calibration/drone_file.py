"""Write a calibration as the `drone` section of a configuration."""

from noise_cbf_ros.analysis.calibration.bounds import CAUTIOUS, Calibration
from noise_cbf_ros.config.keys.drone import KEYS

_GUESSES = {
    "rotor_radius": "enter your drone's",
    "position_error": "this suits a good satellite fix",
    "max_wind": "0 indoors",
    "wind_drift": "cautious",
    **dict.fromkeys(CAUTIOUS, "cautious"),
}


def drone_section(calibration: Calibration) -> str:
    """Return YAML in the order of the manual, with each key's unit, and a note on those not measured."""
    lines = ["drone:"]
    for path, key in KEYS.items():
        if (name := path.removeprefix("drone.")) in calibration.bounds:
            guess = f"NOT MEASURED: {_GUESSES[name]}" if name in calibration.guessed else ""
            note = "; ".join(filter(None, [key.unit, guess]))
            entry = f"  {name}: {calibration.bounds[name]:g}"
            lines.append(f"{entry:36}# {note}" if note else entry)
    return "\n".join(lines) + "\n"
