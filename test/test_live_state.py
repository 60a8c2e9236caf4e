"""The dose across restarts of a live flight, in simulated time."""

import time
from datetime import datetime, timezone

import pytest
from live_rig import NEAR, ZERO, Bench, write_block, write_site

from noise_cbf_ros.runtime import state_keeper
from noise_cbf_ros.runtime.state_file import read_state

NOON = datetime(2027, 1, 15, 12, tzinfo=timezone.utc).timestamp()
DAY = 86_400


def stop(bench):
    bench.flight.close(bench)


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(("later", "kept"), [(3600, True), (DAY, False)])
def test_on_a_computer_whose_clock_stood_still_the_autopilots_date_brings_the_budget_back(
    tmp_path, later, kept
):
    site = write_block(tmp_path, noise={"limit_db": 120, "limits": [{"laeq_db": 40}]})
    parameters = {"state_file": str(tmp_path / "dose")}

    def day_share(bench, date):
        bench.situation.see_date(datetime.fromtimestamp(date, timezone.utc))
        bench.run(0.1)
        return bench.flight.safety.ledger.used()[0, 1]

    first = Bench(site, parameters, pose=(25, 0, 10), reference=ZERO, start=NOON)
    day_share(first, NOON)
    first.run(2)
    first.pose = (-200, 0, 10)
    first.run(1)
    stop(first)
    spent = first.flight.safety.ledger.used()[0, 1]

    second = Bench(site, parameters, pose=(-200, 0, 10), reference=ZERO, start=NOON + 10)
    second.run(0.1)
    assert spent > 0
    assert day_share(second, NOON + later) == pytest.approx(spent * kept)
    stop(second)


def test_the_file_rests_with_the_motors_and_hears_at_once_of_a_start_or_a_spurt(tmp_path, monkeypatch):
    path = tmp_path / "dose"
    monkeypatch.setattr(state_keeper, "INTERVAL", 0.01)
    bench = Bench(write_site(tmp_path), {"state_file": str(path)}, pose=(NEAR, 0), reference=ZERO)
    bench.situation.motors_on = False
    bench.run(3)
    wait_for(lambda: path.exists() and read_state(path).position is None)
    parked = path.read_bytes()
    bench.run(1)
    monkeypatch.setattr(state_keeper, "INTERVAL", 600)
    time.sleep(0.1)
    assert path.read_bytes() == parked

    bench.situation.motors_on = True
    bench.run(0.1)
    wait_for(lambda: read_state(path).position == (NEAR, 0, 0))
    bench.reference = (-2, 0)
    bench.run(0.1)
    wait_for(lambda: read_state(path).pace == 2)
    stop(bench)
