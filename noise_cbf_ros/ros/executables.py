"""The nodes' entry points, which answer Ctrl-C before they import anything slow.

`python -m noise_cbf_ros.ros.executables NODE` runs one that also ends when its standard input
closes. The demo starts its nodes so: however it ends, they do not outlive it.
"""

import os
import signal
import sys
import threading
import time
from functools import partial
from importlib import import_module

GRACE = 5.0  # s that a node may take to end by itself


def start(node: str) -> int:
    """Run the node of this name and return its exit status."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))  # nothing to tidy until the node takes over
    return import_module(f"noise_cbf_ros.ros.nodes.{node}").main()


safety_filter = partial(start, "safety_filter")
quadrotor_sim = partial(start, "quadrotor_sim")
goal_planner = partial(start, "goal_planner")
noise_markers = partial(start, "noise_markers")


def _end_with_standard_input() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_standard_input, daemon=True).start()
    sys.exit(start(sys.argv.pop(1)))
