"""The keys of the `noise` section."""

from noise_cbf_ros.config.key import Key, dose_key, level_key
from noise_cbf_ros.core.kernels import AcousticKernel

KEYS = {
    "noise.kernel": Key(
        "How the dose rate falls with distance: the paper's parabola, a point source of sound, or a table.",
        kind="choice", required=True, choices=("parabolic", "acoustic", "table"),
    ),
    "noise.peak": Key(
        "Dose rate at no distance: the paper's A.", "dose/s",
        required=True, low=1e-9, high=1e15, kernel="parabolic",
    ),
    "noise.sigma": Key(
        "Fall of the dose rate with the square of the distance.", "dose/s/m^2",
        required=True, low=1e-12, high=1e15, kernel="parabolic",
    ),
    "noise.table": Key(
        "The dose rate by distance, linear between rows. It never rises, and ends at 0.", "m, dose/s",
        kind="table", required=True, kernel="table",
    ),
    "noise.unit": Key("What reports call the unit of the dose, such as lx s.", kind="text", kernel="table"),
    "noise.limit": dose_key("The dose that no protected point may exceed.", required=True),
    "noise.sound_power_db": level_key("The drone's sound power level, re 1 pW.", required=True),
    "noise.floor_db": Key(
        "A background level above which alone sound counts. Left out, all sound counts.", "dB",
        low=-300, high=200, kernel="acoustic",
    ),
    "noise.limit_db": level_key("The sound exposure level since the last reset that no point may exceed."),
    "noise.margin_db": Key(
        "Added to the source for reflections and tones, in the filter and in every report.", "dB",
        default=AcousticKernel.margin_db, low=0, high=50, kernel="acoustic",
    ),
    "noise.absorption_db_per_km": Key(
        "Absorption by the air.", "dB/km",
        default=AcousticKernel.absorption_db_per_km, low=0, high=1000, kernel="acoustic",
    ),
    "noise.time_zone": Key(
        "IANA name of the zone of the rules' hours, such as Europe/Paris. UTC when left out.", kind="text"
    ),
}  # fmt: skip
