"""Draw a site and its drones with viser, which serves the page and all that it needs."""

import contextlib
import io
import socket
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import viser
from matplotlib.colors import to_rgb

from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.analysis.plots.colours import COLOURS, scale_for
from noise_cbf_ros.analysis.view import meshes
from noise_cbf_ros.analysis.view.panel import LINES, DroneState, legend_html, state_html
from noise_cbf_ros.analysis.view.scenery import Scenery
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

LISTED = 5  # places nearest their limits, which are numbered in the picture

_TILE = 400.0  # m; a change of colour sends the browser only the buildings of one tile
_ARROW, _DRONE = 0.15, 0.012  # of the view's span: an arrow at full speed, and the drone's arms
_ARMS = np.array([[[1, 1, 0], [-1, -1, 0]], [[1, -1, 0], [-1, 1, 0]]])


class _Server(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Refuse what any page may ask of viser: a tunnel that would put the flight on the internet."""


class Viewer:
    """One page, the same for all who open it. Lines have a width in pixels, so they show at any scale."""

    def __init__(self, scenery: Scenery, title: str, lines: Sequence[str], host: str, port: int) -> None:
        _check_address(host)
        with contextlib.redirect_stdout(io.StringIO()):  # its banner
            self.server = server = _Server(host, port, label=title, verbose=False)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{server.get_port()}"
        self._scenery, self._lines = scenery, lines
        self._prisms = [meshes.prism(scenery, building) for building in range(len(scenery.levels))]
        self._tops = np.reshape([[*v[:, :2].mean(axis=0), v[-1, 2]] for v, _ in self._prisms], (-1, 3))
        self._tiles = np.unique(self._tops[:, :2] // _TILE, axis=0, return_inverse=True)[1].ravel()
        self._steps: Ints = np.full(len(scenery.owners), -1)
        self._drawn: dict[str, Any] = {}
        self._sent: dict[str, Floats] = {}
        self._set_stage()

    def _set_stage(self) -> None:
        scene, gui, scenery = self.server.scene, self.server.gui, self._scenery
        gui.configure_theme(show_logo=False, show_share_button=False)
        gui.main_panel.dock_right()
        scene.configure_default_lights(enabled=False, cast_shadow=False)
        scene.configure_environment_map(None)
        scene.add_light_ambient("/sky", intensity=1.7)
        scene.add_light_directional("/sun", intensity=1.6, position=(-0.7, -0.35, 0.9))
        vertices, faces = meshes.sheet(scenery.ground)
        scene.add_mesh_simple("/ground", vertices - (0, 0, scenery.span / 2000), faces, color=_rgb("#b9c4ad"))
        camera, middle = self.server.initial_camera, scenery.focus.mean(axis=0)
        camera.look_at, camera.position = middle, middle + scenery.span * np.array([0.05, -0.55, 0.45])
        camera.near, camera.far = scenery.span / 200, scenery.span * 100
        self._follow = gui.add_checkbox("Follow", False, hint="Keep the camera on the first drone", order=10)
        self._text = gui.add_html("", order=11)
        gui.add_html(legend_html(scenery.acoustic, self._lines), order=12)

    def show(self, shares: Floats, drones: Mapping[str, DroneState]) -> None:
        """Show each place's share of its limit, and these drones."""
        scenery, kept = self._scenery, set()
        worst = [place for place in np.argsort(-shares, kind="stable")[:LISTED].tolist() if shares[place] > 0]
        with self.server.atomic():
            self._colour(scale_for(scenery.acoustic).step(shares))
            for rank, place in enumerate(worst, 1):
                on_line = scenery.lines[scenery.line_places == place]
                kept.add(
                    self._label(
                        f"/now/{rank}", str(rank), on_line[0, 0] if len(on_line) else self._tops[place]
                    )
                )
            for number, (name, drone) in enumerate(drones.items()):
                kept |= self._drone(f"/now/drone{number}", name, drone)
            for name in [name for name in self._drawn if name.startswith("/now/") and name not in kept]:
                self._remove(name)
            listed = [(str(scenery.names[place]), float(shares[place])) for place in worst]
            self._text.content = state_html(drones, listed, scenery.acoustic)
        here = next((drone.position for drone in drones.values() if drone.position is not None), None)
        if self._follow.value and here is not None:
            for client in self.server.get_clients().values():  # the camera keeps its direction
                client.camera.position = client.camera.position + self._flat(here) - client.camera.look_at

    def path(self, name: str, points: Floats, kind: str, pixels: float = 2) -> str:
        """Draw a line through points, in the colour that the legend has for its kind."""
        return self._segments(
            name, self._flat(np.stack([points[:-1], points[1:]], 1)), LINES[kind][0], pixels
        )

    def close(self) -> None:
        """Stop serving."""
        with contextlib.redirect_stdout(io.StringIO()):
            self.server.stop()

    def _colour(self, steps: Ints) -> None:
        scenery, count, before = self._scenery, len(self._prisms), self._steps
        self._steps, changed = steps, np.flatnonzero(steps[:count] != before[:count])
        for tile, step in {(self._tiles[b], s) for b in changed for s in (before[b], steps[b]) if s >= 0}:
            name, members = (
                f"/tile{tile}_{step}",
                np.flatnonzero((self._tiles == tile) & (steps[:count] == step)),
            )
            if not len(members):
                self._remove(name)
                continue
            self._drawn[name] = self.server.scene.add_mesh_simple(
                name, *meshes.joined([self._prisms[member] for member in members]),
                color=_rgb(COLOURS[step]), flat_shading=True, side="double",
            )  # fmt: skip
        if (steps[count:] != before[count:]).any():
            lines = scenery.lines.copy()
            lines[(lines[:, 0] == lines[:, 1]).all(axis=1), 1, 2] += (
                _DRONE * scenery.span
            )  # a point is a post
            colours = np.array([_rgb(COLOURS[step]) for step in steps[scenery.line_places]], np.uint8)
            self.server.scene.add_line_segments(
                "/receivers", lines, np.stack([colours] * 2, 1), thickness=7, thickness_units="screen"
            )

    def _drone(self, node: str, name: str, drone: DroneState) -> set[str]:
        if drone.position is None:
            return set()
        here, span, ground = (
            self._flat(drone.position),
            self._scenery.span,
            self._scenery.ground.reshape(-1, 3),
        )
        below = ground[np.square(ground[:, :2] - here[:2]).sum(axis=1).argmin(), 2]
        drawn = {
            self._label(f"{node}_name", name, here + np.array([0, 0, _DRONE * span])),
            self._segments(f"{node}_arms", here + _DRONE * span * _ARMS, style.INK, 4),
            self._segments(f"{node}_height", np.array([[here, [*here[:2], below]]]), style.FAINT, 1),
        }
        for kind, points in ("trail", drone.trail), ("backup", drone.backup):
            if points is not None and len(points) > 1:
                drawn.add(self.path(f"{node}_{kind}", points, kind))
        # The reference is the wider, so that it shows round a command that equals it.
        for kind, velocity, pixels in ("reference", drone.reference, 7), ("command", drone.command, 3):
            if velocity is not None:
                arrow = _arrow(
                    here, velocity * (1, 1, self._scenery.solid) * _ARROW * span / self._scenery.max_speed
                )
                arrow[..., 2] += (kind == "command") * span / 1000
                drawn.add(self._segments(f"{node}_{kind}", arrow, LINES[kind][0], pixels))
        return drawn

    def _flat(self, points: Floats) -> Floats:
        """On a 2-D map, put the flight halfway up the buildings."""
        if self._scenery.solid:
            return points
        return np.asarray(points * (1, 1, 0) + np.array([0, 0, self._scenery.levels.max(initial=0) / 2]))

    def _segments(self, name: str, segments: Floats, colour: str, pixels: float) -> str:
        if name not in self._drawn:
            self._drawn[name] = self.server.scene.add_line_segments(
                name, segments, _rgb(colour), thickness=pixels, thickness_units="screen"
            )
        elif not np.array_equal(segments, self._sent[name]):
            self._drawn[name].points = segments.astype(np.float32)
        self._sent[name] = segments
        return name

    def _label(self, name: str, text: str, position: Floats) -> str:
        """Names from the map stay in the panel: for a letter that it lacks, viser would fetch a font."""
        if name not in self._drawn:
            self._drawn[name] = self.server.scene.add_label(name, text, anchor="bottom-center")
        self._drawn[name].text, self._drawn[name].position = text, position
        return name

    def _remove(self, name: str) -> None:
        self._drawn.pop(name).remove()
        self._sent.pop(name, None)


def _arrow(start: Floats, vector: Floats) -> Floats:
    across = np.cross(vector, (0, 0, 1) if vector[:2].any() else (0, 1, 0))
    across *= np.linalg.norm(vector) / max(float(np.linalg.norm(across)), 1e-12)
    tip, neck = start + vector, start + 0.8 * vector
    return np.array([[start, tip], [neck + 0.1 * across, tip], [neck - 0.1 * across, tip]])


def _rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = (round(255 * part) for part in to_rgb(colour))
    return red, green, blue


def _check_address(host: str) -> None:
    """viser would try a thousand ports on an address that is not this machine's, and then wait for ever."""
    try:
        socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, TypeError, UnicodeError) as error:
        raise InputError(
            f"--host {host}: cannot serve there ({error}); give an address of this machine"
        ) from None
