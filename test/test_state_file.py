"""The state file's format, without ROS."""

import random
from pathlib import Path

import numpy as np
import pytest

from noise_cbf_ros.config import load_config
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.runtime.state_file import SavedState, UnusableState, read_state, write_state

# Written by the first release. Never make it anew: users have files like it.
FORMAT_1 = Path(__file__).parent / "data" / "state_format_1"
SITE = """
map:
  buildings:
    - {name: school, polygon: [[0, 0], [12, 0], [12, 8], [0, 8]]}
    - {name: shed, polygon: [[20, 0], [23, 1], [21, 4]]}
noise: {kernel: parabolic, peak: 1, sigma: 0.04, limit: 4}
drone: {rotor_radius: 0.1, max_speed: 3}
"""


def test_a_file_of_format_1_still_opens_and_its_dose_lands_on_the_same_wall(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    ledger, fresh = (DoseLedger(load_config(tmp_path / "site.yaml")) for _ in range(2))
    state = read_state(FORMAT_1)
    assert (state.time, state.position, state.clean) == (1800000000.0, (6.0, -3.0, 0.0), True)
    assert state.fingerprint == ledger.fingerprint
    ledger.restore(state.cell_ids, state.doses)
    assert ledger.worst() == (0, pytest.approx(2 * (1 - 0.04 * 3**2) / 4))
    fresh.charge(state.position, state.position, 2.0)
    for restored, heard in zip(ledger.export(), fresh.export(), strict=True):
        assert np.sort(restored) == pytest.approx(np.sort(heard))


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_what_is_written_is_read_back_exactly(tmp_path, count):
    rng = np.random.default_rng(count)
    state = SavedState("abc", rng.integers(0, 2**62, count), rng.random(count), 12.5, None, False)
    write_state(tmp_path / "dose", state)
    np.testing.assert_equal(tuple(read_state(tmp_path / "dose")), tuple(state))
    assert [path.name for path in tmp_path.iterdir()] == ["dose"]


def test_any_cut_or_changed_byte_is_noticed(tmp_path):
    whole, rng, path = FORMAT_1.read_bytes(), random.Random(1), tmp_path / "dose"
    for at in range(len(whole)):
        changed = whole[:at] + bytes([whole[at] ^ rng.randrange(1, 256)]) + whole[at + 1 :]
        for content in (whole[:at], changed):
            path.write_bytes(content)
            with pytest.raises(UnusableState):
                read_state(path)


def test_a_later_format_is_named(tmp_path):
    (tmp_path / "dose").write_bytes(FORMAT_1.read_bytes().replace(b"dose 1\n", b"dose 2\n", 1))
    with pytest.raises(UnusableState, match="has format 2"):
        read_state(tmp_path / "dose")
