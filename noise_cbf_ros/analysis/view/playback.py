"""Replay a result in the viewer, with a slider for the time."""

import time
from typing import Any

import numpy as np

from noise_cbf_ros.analysis.view.panel import DroneState
from noise_cbf_ros.analysis.view.scene_file import Flown, Scene
from noise_cbf_ros.analysis.view.viewer import Viewer

PERIOD = 0.1  # s between pictures
SPEEDS = (1, 2, 5, 10, 50, 500)
LONGEST = 60.0  # s that a replay takes at its first speed, if one is fast enough
TRAIL_POINTS = 500


class Playback:
    """Opens on the end of the flight, whose colours are the verdict. Play starts it again."""

    def __init__(self, scene: Scene, title: str, host: str, port: int) -> None:
        lines = ["trail", *["unfiltered"] * (len(scene.unfiltered) > 1)]
        if any(np.isfinite(flight.table[:, 7]).any() for flight in scene.flights):
            lines += ["reference", "command"]
        self._scene, self.viewer = scene, Viewer(scene.scenery, title, lines, host, port)
        if len(scene.unfiltered) > 1:
            self.viewer.path("/unfiltered", scene.unfiltered, "unfiltered")
        gui, self._first = self.viewer.server.gui, float(scene.budgets.times[0])
        self._length = length = max(float(np.ceil(10 * np.ptp(scene.budgets.times))) / 10, 0.1)
        speed = next((speed for speed in SPEEDS if length / speed <= LONGEST), SPEEDS[-1])
        self.slider: Any = gui.add_slider("Time, s", 0.0, length, 0.1, length, order=1)
        self.playing: Any = gui.add_checkbox("Play", False, order=2)
        self._speed = gui.add_dropdown(
            "Speed", [f"{each}x" for each in SPEEDS], initial_value=f"{speed}x", order=3
        )
        self._shown: float | None = None
        self._before = time.monotonic()

    def run(self) -> None:
        """Serve until interrupted."""
        while True:
            self.step()
            time.sleep(PERIOD)

    def step(self) -> None:
        """Move on if playing, and draw if the time has changed."""
        passed, self._before = time.monotonic() - self._before, time.monotonic()
        if self.playing.value:
            start = 0.0 if self.slider.value >= self._length else self.slider.value
            self.slider.value = min(round(start + passed * int(self._speed.value[:-1]), 2), self._length)
            self.playing.value = self.slider.value < self._length
        if self.slider.value != self._shown:
            self._shown = self.slider.value
            now, flights = self._first + self._shown, self._scene.flights
            drones = {
                f"flight {number}" if len(flights) > 1 else "drone": _state(flight, now)
                for number, flight in enumerate(flights, 1)
                if flight.table[0, 0] <= now
            }
            self.viewer.show(self._scene.budgets.at(now), drones)


def _state(flight: Flown, now: float) -> DroneState:
    row = int(np.searchsorted(flight.table[:, 0], now, "right")) - 1
    position, *velocities = flight.table[row, 1:].reshape(3, 3)
    reference, command = (velocity if np.isfinite(velocity).all() else None for velocity in velocities)
    trail = np.vstack([flight.table[: row : 1 + len(flight.table) // TRAIL_POINTS, 1:4], position])
    status = "at its end" if row == len(flight.table) - 1 else str(flight.status[row])
    return DroneState(position, reference, command, trail, None, status)
