"""A length, speed, time or level may carry its unit, wherever it is given."""

import math

import pytest
from test_config_files import SITE, load_text, refusal

from noise_cbf_ros.config.schema import KEYS
from noise_cbf_ros.config.values import read_value
from noise_cbf_ros.reading.units import in_unit


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("400 ft", "m", 121.92), ("400FT", "m", 121.92), ("\u22125 cm", "m", -0.05), ("1e3mm", "m", 1),
        ("36 km/h", "m/s", 10), ("10\xa0kt", "m/s", 5.144444), ("500 ft / min", "m/s", 2.54),
        ("25 mph", "m/s", 11.176), ("250 cm/s/s", "m/s^2", 2.5), ("3 m/s²", "m/s^2", 3),
        ("5 m/s^3", "m/s^3", 5), ("50 ms", "s", 0.05), ("1 h 30 min", "s", 5400), ("55 dB (A)", "dB", 55),
        ("0.5 dB/100 m", "dB/km", 5), ("48.7°", "degrees", 48.7), ("2 /s", "1/s", 2),
    ],
)  # fmt: skip
def test_unit_is_converted(text, unit, number):
    assert in_unit(text, unit) == pytest.approx(number)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("5 m/s", "m"), ("5 ms", "m/s"), ("20 m", "s"), ("1 h 30", "s"), ("20:00", "s"), ("55 dB(C)", "dB"),
        ("1,200 ft", "m"), ("100-120 m", "m"), ("400 ft MSL", "m"), ("ft", "m"), ("5 m", ""), ("21/s", "m"),
    ],
)  # fmt: skip
def test_other_or_doubtful_unit_is_no_number(text, unit):
    assert math.isnan(in_unit(text, unit))


def test_every_number_may_carry_its_own_unit():
    for name, key in KEYS.items():
        if key.kind in ("number", "height") and key.unit:
            number = min(max(1.0, key.low), key.high)
            assert read_value(f"{number} {key.unit}", key) == number, name


def test_units_in_a_file(tmp_path):
    config = load_text(
        tmp_path,
        SITE,
        *("map.dimensions=3", "drone.max_altitude=400 ft", "drone.max_climb_speed=500 fpm"),
        *("flight.start=[3, 0.1 km, 100 ft]", "noise.kernel=table", "noise.table=[[0, 1], [10 ft, 0]]"),
    )
    assert (config.drone.max_altitude, config.drone.max_climb_speed) == (121.92, 2.54)
    assert (config.flight.start, config.kernel.reach) == ((3, 100, 30.48), 3.048)


def test_value_out_of_range_is_given_in_both_units(tmp_path):
    assert "is '1 min', which is 60 s" in refusal(load_text, tmp_path, SITE, "drone.latency=1 min")
