"""Real node processes in a private DDS domain, and a node of the test's own to talk to them.

    from ros_harness import ros_fixture  # noqa: F401

    def test_it_publishes(ros):
        commands = ros.listen(TwistStamped, "cmd_vel")
        node = ros.start("safety_filter", config=path)
        ros.wait_for(lambda: commands, "a command")
        assert node.stop() == 0

Importing this module skips the importing test module where rclpy is missing.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from unittest.mock import patch

import pytest

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.executors import SingleThreadedExecutor  # noqa: E402

from noise_cbf_ros.ros.demo.isolation import isolated_environment  # noqa: E402

DEADLINE = 120.0  # s; long enough for a cold compilation on a busy machine


class Process:
    """A child process and everything that it has printed."""

    def __init__(self, command, env):
        self.popen = subprocess.Popen(
            command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        )
        self.expected_to_run = True
        self._lines = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.popen.stdout as lines:
            for line in lines:
                self._lines.append(line)

    @property
    def output(self):
        return "".join(self._lines)

    def wait(self, timeout=DEADLINE):
        """Wait for the process to end, and return its exit status."""
        self.expected_to_run = False
        status = self.popen.wait(timeout)
        self._reader.join(5)
        return status

    def stop(self, number=signal.SIGINT, timeout=DEADLINE):
        """Send a signal, Ctrl-C by default, and return the exit status."""
        self.expected_to_run = False
        self.popen.send_signal(number)
        return self.wait(timeout)


class Stream:
    """Publishes `message` over and over. Set it to another message, a function that makes one, or None."""

    def __init__(self, publisher, message):
        self.publisher = publisher
        self.message = message

    def send(self):
        message = self.message
        message = message() if callable(message) else message
        if message is not None:
            self.publisher.publish(message)


def _take_turns(lock, owner, *methods):
    def locked(method):
        def call(*arguments, **options):
            with lock:
                return method(*arguments, **options)

        return call

    for name in methods:
        setattr(owner, name, locked(getattr(owner, name)))


class Ros:
    """One domain. Its `node` spins in a background thread."""

    def __init__(self, env):
        self.env = env
        self.processes = []
        self._context = rclpy.Context()
        with patch.dict(os.environ, env, clear=True):
            rclpy.init(args=[], context=self._context)
            self.node = rclpy.create_node("tester", context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        # A declared message is decoded in Python under DDS's lock, which a new endpoint waits for with
        # the GIL in hand. So the two take turns.
        turn = threading.RLock()
        _take_turns(turn, self._executor, "_take_subscription")
        _take_turns(turn, self.node, "create_publisher", "create_subscription", "create_client")
        _take_turns(turn, self.node, "create_service", "destroy_publisher", "destroy_subscription")
        self._closing = False
        self._failure = None
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self):
        try:
            while not self._closing:
                self._executor.spin_once()
        except Exception as error:
            self._failure = error

    def run(self, command, env=None):
        """Start any command in this domain."""
        self.processes.append(Process([str(word) for word in command], self.env | (env or {})))
        return self.processes[-1]

    def start(self, name, parameters=None, *, remap=None, env=None, **more_parameters):
        """Start one of the package's nodes by name, or a script given as a Path."""
        program = ["-m", f"noise_cbf_ros.ros.nodes.{name}"] if isinstance(name, str) else [name]
        arguments = ["--ros-args"]
        for key, value in ((parameters or {}) | more_parameters).items():
            text = value if isinstance(value, str | os.PathLike) else json.dumps(value)
            arguments += ["-p", f"{key}:={text}"]
        for old, new in (remap or {}).items():
            arguments += ["-r", f"{old}:={new}"]
        return self.run([sys.executable, *program, *arguments], env)

    def listen(self, kind, topic, qos=100):
        """Return a list that grows by each message on the topic."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def repeat(self, kind, topic, message, period=0.02, qos=10):
        """Publish on a timer. See Stream."""
        stream = Stream(self.node.create_publisher(kind, topic, qos), message)
        self.node.create_timer(period, stream.send)
        return stream

    def call(self, kind, service, request=None):
        """Call a service and return its response."""
        client = self.node.create_client(kind, service)
        self.wait_for(client.service_is_ready, f"the service {service}")
        future = client.call_async(request or kind.Request())
        self.wait_for(future.done, f"an answer from {service}")
        return future.result()

    def wait_for(self, condition, what, timeout=DEADLINE):
        """Return the condition's first true value. Fail at the deadline, or as soon as a node dies."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            if self._failure:
                raise self._failure
            ended = [p for p in self.processes if p.expected_to_run and p.popen.poll() is not None]
            if ended or time.monotonic() > deadline:
                why = f"a process ended with status {ended[0].wait()}" if ended else f"{timeout:g} s passed"
                output = "\n".join(process.output for process in self.processes)
                pytest.fail(f"{why} while waiting for {what}\n{output}")
            time.sleep(0.01)
        return value

    def close(self):
        # A killed DDS participant would leave its shared memory behind, so ask first.
        for process in self.processes:
            try:
                process.stop(timeout=10)
            except subprocess.TimeoutExpired:
                process.stop(signal.SIGKILL)
        self._closing = True
        self._executor.create_task(lambda: None)
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()


@contextmanager
def private_ros():
    """Give a Ros, and end all that it started."""
    with isolated_environment() as env:
        ros = Ros(env)
        try:
            yield ros
        finally:
            ros.close()


@pytest.fixture(name="ros")
def ros_fixture():
    with private_ros() as ros:
        yield ros
