"""The package's nodes as child processes, which end with their parent. Needs no rclpy."""

import json
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from noise_cbf_ros.ros.executables import GRACE

LAST_LINES = 12


class NodeFailure(Exception):
    """A node ended or fell silent. The message names it and gives its last words."""


def parameter_arguments(config: Path, overrides: Sequence[str]) -> list[str]:
    """Return the ROS arguments that give a node this file and these overrides, "section.key=value"."""
    values = {"config": str(config)}
    for override in overrides:
        key, _, text = override.partition("=")
        values.pop(key.strip(), None)  # the last of a key counts, in its place among the others
        values[key.strip()] = text
    # Each as a quoted string for the node to read, since a ROS parameter cannot hold a polygon.
    rules = [f"{key}:={json.dumps(text, ensure_ascii=False)}" for key, text in values.items()]
    return [word for rule in rules for word in ("-p", rule)]


class NodeGroup:
    """Nodes with the same ROS arguments, in one environment. What they print is kept in `folder`."""

    def __init__(self, arguments: Sequence[str], environment: Mapping[str, str], folder: Path) -> None:
        self._arguments, self._environment, self._folder = arguments, environment, folder
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, *own_arguments: str) -> None:
        """Start a node. It watches its standard input, so it ends even if this process is killed."""
        arguments = ["--ros-args", "--disable-external-lib-logs", *self._arguments, *own_arguments]
        with (self._folder / f"{name}.log").open("wb") as log:
            self._processes[name] = subprocess.Popen(
                [sys.executable, "-m", "noise_cbf_ros.ros.executables", name, *arguments],
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # Ctrl-C is for the parent, which then stops them in order
            )

    def check(self) -> None:
        """Raise NodeFailure if a node has ended."""
        for name, process in self._processes.items():
            if (status := process.poll()) is not None:
                how = f"with status {status}" if status >= 0 else f"by a signal ({signal.strsignal(-status)})"
                raise self.failure(name, f"ended {how}")

    def failure(self, name: str, what: str) -> NodeFailure:
        """Return the error for a node that did `what`."""
        lines = self._output(name).splitlines()[-LAST_LINES:]
        return NodeFailure("\n  ".join([f"the node {name} {what}", *lines]))

    def transcript(self) -> str:
        """Return all that the nodes have printed."""
        return "".join(f"== {name}\n{self._output(name)}" for name in self._processes)

    def close(self) -> None:
        """End every node, by force if need be."""
        for process in self._processes.values():
            assert process.stdin
            process.stdin.close()
        for process in self._processes.values():
            try:
                process.wait(GRACE)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def _output(self, name: str) -> str:
        return (self._folder / f"{name}.log").read_text(encoding="utf-8", errors="replace")
