"""The keys of the `noise` section."""

from noise_cbf_ros.config.key import Key, dose_key, level_key
from noise_cbf_ros.core.kernels import AcousticKernel

KEYS = {
    "noise.kernel": Key(
        "How the dose rate falls with distance: the paper's parabola, or a point source in decibels.",
        kind="choice", required=True, choices=("parabolic", "acoustic"),
    ),
    "noise.peak": Key(
        "Dose rate at no distance: the paper's A.", "dose/s",
        required=True, low=1e-9, high=1e15, kernel="parabolic",
    ),
    "noise.sigma": Key(
        "Fall of the dose rate with the square of the distance.", "dose/s/m^2",
        required=True, low=1e-12, high=1e15, kernel="parabolic",
    ),
    "noise.limit": dose_key("The dose that no protected point may exceed.", required=True),
    "noise.sound_power_db": level_key("The drone's sound power level, re 1 pW.", required=True),
    "noise.floor_db": Key(
        "Background level. Only what is heard above it counts.", "dB",
        required=True, low=-300, high=200, kernel="acoustic",
    ),
    "noise.limit_db": level_key(
        "The sound exposure level that no protected point may exceed.", required=True
    ),
    "noise.absorption_db_per_km": Key(
        "Absorption by the air.", "dB/km",
        default=AcousticKernel.absorption_db_per_km, low=0, high=1000, kernel="acoustic",
    ),
}  # fmt: skip
