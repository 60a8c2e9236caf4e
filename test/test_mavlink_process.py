"""`noise-cbf fly` as a real process over UDP on loopback, and each kind of endpoint."""

import os
import select
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

pytest.importorskip("pymavlink")

from flights import run
from mavlink_rig import FIRMWARES, ProcessRig, free_port, setpoint, true_share, write_site

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.mavlink.endpoints import open_endpoint
from noise_cbf_ros.mavlink.firmwares import firmware_of
from noise_cbf_ros.mavlink.protocol import Parser, Sender, mav

COMPILING = 600  # s that the first filter may take on a busy machine


def heartbeat(kind=2, autopilot=3, component=1):
    return Sender(1, component).pack(mav.MAVLink_heartbeat_message(kind, autopilot, 0, 0, 4, 3))


def test_arm_take_off_fly_at_a_wall_lose_the_link_and_land(tmp_path_factory):
    """The flights are in real time, so they are flown side by side."""
    with ThreadPoolExecutor() as pool:
        list(pool.map(whole_flight, [tmp_path_factory.mktemp(name) for name in FIRMWARES], FIRMWARES))


def whole_flight(folder, firmware):
    state, recording = folder / "dose", folder / "flight.tlog"
    arguments = "--state-file", state, "--record", recording
    with closing(ProcessRig(folder, firmware, (-45, 0, 0), *arguments, zero=(-300, 80, 0))) as rig:
        rig.until(lambda: rig.of_kind("HEARTBEAT"), "the filter", COMPILING)
        rig.take_off(2)
        start = len(rig.drone.track)
        rig.streaming = setpoint(velocity=(8, 0, 0))
        rig.until(lambda: rig.drone.velocity[0] > 2, "the run")
        rig.until(lambda: rig.drone.velocity[0] < 0.3, "the filter to stop the run")
        rig.linked = False
        rig.until(lambda: "stale" in rig.texts(), "word of the lost link")
        rig.linked = True
        rig.until(lambda: "cleared" in rig.texts(), "the link's return")
        flown = rig.drone.track[start:]
        assert rig.command("NAV_LAND")
        rig.until(lambda: not rig.drone.armed, "the landing")
        assert -35 < max(x for _, x, _, _ in rig.drone.track) < -0.4
        assert 0.02 < true_share(flown) <= 1
        assert rig.of_kind("NAMED_VALUE_FLOAT")[-1].value >= true_share(flown)

        rig.process.send_signal(signal.SIGTERM)
        assert rig.process.wait(30) == 128 + signal.SIGTERM and "internal error" not in rig.log
    assert state.stat().st_size and b"\xfd" in recording.read_bytes()[8:9]


def arrivals(endpoint, count=1, meanwhile=lambda: None):
    found, end = [], time.monotonic() + 10
    while len(found) < count:
        assert time.monotonic() < end, f"only {found} came"
        meanwhile()
        select.select(endpoint.files(), [], [], 0.02)
        found += endpoint.read()
    return found


@pytest.mark.parametrize(
    ("server", "client"),
    [
        ("udpin:127.0.0.1:{}", "udpout:127.0.0.1:{}"),
        ("udp://:{}", "udpout://:{}"),
        ("tcpin:{}", "tcp:localhost:{}"),
    ],
)
def test_a_client_finds_a_server_that_starts_later(server, client):
    port = free_port(socket.SOCK_STREAM if "tcp" in server else socket.SOCK_DGRAM)
    with closing(open_endpoint(client.format(port), "--connect")) as caller:
        caller.write(heartbeat())
        with closing(open_endpoint(server.format(port), "--listen")) as listener:
            assert listener.files()[0].getsockname() == ("127.0.0.1", port)
            assert arrivals(listener, meanwhile=lambda: (caller.read(), caller.write(heartbeat())))
            listener.write(heartbeat(kind=13))
            assert arrivals(caller)[0].type == 13
            with pytest.raises(InputError, match="has that port"):
                open_endpoint(server.format(port), "--listen")


def test_split_frames_are_joined_and_a_cut_off_one_costs_no_other():
    port, frame = free_port(), heartbeat()
    with (
        closing(open_endpoint(f"udpin:{port}", "--listen")) as listener,
        socket.socket(type=socket.SOCK_DGRAM) as peer,
    ):
        for data in (frame[:7], frame[7:], b"\xfd\xff junk", heartbeat(kind=13)):
            peer.sendto(data, ("127.0.0.1", port))
        assert [message.type for message in arrivals(listener, 2)] == [2, 13]


def test_a_serial_port():
    pytest.importorskip("serial")
    far, near = os.openpty()
    with closing(open_endpoint(f"serial:{os.ttyname(near)}:115200", "--connect")) as port:
        assert port.read() == [] and port.files()
        os.write(far, b"noise" + heartbeat())
        assert arrivals(port)[0].get_type() == "HEARTBEAT"
        port.write(heartbeat())
        assert os.read(far, 99) == heartbeat()
        os.close(far)
        assert port.read() == [] and not port.files()
    os.close(near)


def test_only_a_multicopter_s_autopilot_is_taken():
    def found(**fields):
        return firmware_of(Parser().feed(heartbeat(**fields))[0])

    assert found(autopilot=12).name == "px4" and found(kind=6, autopilot=8) is None
    with pytest.raises(InputError, match="FIXED_WING"):
        found(kind=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--connect", "http://drone"], "udpin:HOST:PORT"),
        (["--connect", "udpin:127.0.0.1:70000"], "65535"),
        (["--connect", "serial:/dev/no_such_port:57600"], "--connect serial:/dev/no_such_port"),
        (["--connect", "x", "--frame-offset", "1"], "X Y"),
        (["--connect", "x", "--pose-timeout", "nan"], "--pose-timeout"),
        (["--connect", "x", "--system", "300"], "255"),
    ],
)
def test_bad_arguments_are_named(tmp_path, capsys, arguments, cause):
    assert run("fly", write_site(tmp_path, "px4"), *arguments) == 2
    error = capsys.readouterr().err
    assert cause in error or "pyserial" in error
