"""The dose bound J-bar of every cell of a site."""

import hashlib
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.budget.charging import add_by_id, charge
from noise_cbf_ros.core.kernels.rates import pack_kernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.jit import Records, record
from noise_cbf_ros.core.site.cells import TALLY, Surfaces
from noise_cbf_ros.core.site.panels import BOX, PATCH_CELLS, cut_panels
from noise_cbf_ros.core.site.tree import build_tree

# Room for new cells is set aside as address space, which takes no memory until it is written.
ROOM = 2**21


class HeardCells(NamedTuple):
    """The cells that have any dose."""

    owner: Ints  # see Site.owner, shape (n,)
    corners: Floats  # m, shape (n, 4, 3)
    share: Floats  # of the limit, shape (n,)


class DoseLedger:
    """Keeps, for each cell that has been in earshot, a bound on the dose of its every point."""

    def __init__(self, config: Config) -> None:
        boxes, panels, self._cell_count, patch_count = cut_panels(config)
        self._kernel = config.kernel
        self._has_heights = config.site.dimensions == 3
        self._most = len(boxes) + self._cell_count + patch_count + PATCH_CELLS + 1
        room = np.zeros(min(self._most, len(boxes) + ROOM), BOX)
        room[: len(boxes)] = boxes
        self.surfaces = Surfaces(
            kernel=pack_kernel(config.kernel),
            tally=record(TALLY, used=len(boxes)),
            boxes=room,
            panels=panels,
            nodes=build_tree(boxes),
            patches=np.zeros(patch_count, np.int64),
            near_panels=np.zeros(len(panels), np.int64),
            near=np.zeros(len(room), np.int64),
        )
        self._tally = self.surfaces.tally[0]
        self._used = self.surfaces.tally["used"]

    @property
    def max_dose(self) -> float:
        """The largest J-bar."""
        return float(self._tally["max_dose"])

    def worst(self) -> tuple[int | None, float]:
        """Return the owner of the cell nearest its limit, and its share of that limit."""
        if not self._tally["worst"]:
            return None, 0.0
        cell = self.surfaces.boxes[self._tally["worst"]]
        return int(self.surfaces.panels[cell["panel"]]["owner"]), float(cell["dose"] / cell["limit"])

    def charge(self, start: ArrayLike, end: ArrayLike, seconds: float, error: float = 0.0) -> None:
        """Charge a straight, even flight that is known to within `error`. Shapes (3,)."""
        self.make_room()
        charge(self.surfaces, self._in_site(start), self._in_site(end), float(seconds), float(error))

    def make_room(self) -> None:
        """Double the room for cells once half of what was set aside is used."""
        boxes = self.surfaces.boxes
        if len(boxes) < self._most and len(boxes) - self._used[0] < ROOM // 2:
            room = np.zeros(min(self._most, 2 * len(boxes)), BOX)
            room[: self._used[0]] = boxes[: self._used[0]]
            self.surfaces = self.surfaces._replace(boxes=room, near=np.zeros(len(room), np.int64))

    def reset(self) -> None:
        """Forget all dose."""
        self.surfaces.boxes["dose"][: self._used[0]] = 0
        self._tally["max_dose"] = self._tally["worst"] = 0

    @cached_property
    def fingerprint(self) -> str:
        """Names the geometry, the cells and the kernel; not the limits, which dose outlives."""
        panels = self.surfaces.panels
        boxes = self.surfaces.boxes[: len(panels)]
        digest = hashlib.sha256()
        for name in ("x", "y", "cos", "sin", "half_length", "half_width", "bottom", "top"):
            # To the millimetre, with the steps set off from the round figures that people type.
            digest.update(np.floor(boxes[name] * 1000 + 0.3183).astype("<i8").tobytes())
        for name in ("kind", "columns", "rows"):
            digest.update(panels[name].astype("<i8").tobytes())
        kernel = self.surfaces.kernel[0]
        digest.update(
            " ".join(f"{kernel[name]:.9g}" for name in ("acoustic", "gain", "loss", "decay")).encode()
        )
        return digest.hexdigest()

    def export(self) -> tuple[Ints, Floats]:
        """Return the ids and doses of all cells that have any dose."""
        cells = self._heard_cells()
        return cells["id"].copy(), cells["dose"].copy()

    def forecast(self, position: Vector, error: float, speed: float, seconds: float) -> tuple[Ints, Floats]:
        """Like `export`, with the most that a drone near `position` can add in `seconds` at `speed`.

        The filter keeps a drone that obeys within the limit, so the forecast passes a limit only
        by what a drone that stays where it is would add.
        """
        span = error + speed * seconds
        charge(self.surfaces, position, position, 0.0, span)  # makes the cells
        boxes = self._made()
        nearby = np.hypot(boxes["x"] - position[0], boxes["y"] - position[1])
        nearby -= boxes["half_length"] + boxes["half_width"]
        cells = boxes[(boxes["id"] >= 0) & ((boxes["dose"] > 0) | (nearby < self._kernel.reach + span))]
        distance = _distances(cells, position) - error
        closing = sum(
            self._kernel.rate(np.maximum(0, distance - speed * seconds * k / 4)) for k in (1, 2, 3, 4)
        )
        staying = self._kernel.rate(np.maximum(0, distance)) * seconds
        dose = cells["dose"] + np.maximum(
            staying, np.minimum(closing * seconds / 4, cells["limit"] - cells["dose"])
        )
        return cells["id"][dose > 0], dose[dose > 0]

    def restore(self, cell_ids: ArrayLike, doses: ArrayLike) -> None:
        """Add doses that `export` or `forecast` gave, on a site with the same fingerprint."""
        ids, amounts = np.array(cell_ids, np.int64), np.array(doses, float)
        if ids.ndim != 1 or ids.shape != amounts.shape:
            raise ValueError("there must be one dose for each cell id")
        if ((ids < 0) | (ids >= self._cell_count)).any():
            raise ValueError(f"a cell id lies outside this site's {self._cell_count} cells")
        if not (np.isfinite(amounts) & (amounts >= 0)).all():
            raise ValueError("a dose is negative or not a number")
        panels = np.searchsorted(self.surfaces.panels["first_cell"], ids, "right") - 1
        batch = ROOM // 2 // (PATCH_CELLS + 1)
        for at in range(0, len(ids), batch):
            self.make_room()
            add_by_id(self.surfaces, panels[at : at + batch], ids[at : at + batch], amounts[at : at + batch])

    def heard(self) -> HeardCells:
        """Return the cells that have any dose, as quadrilaterals."""
        cells = self._heard_cells()[:, None]
        length = cells["half_length"] * [-1, 1, 1, -1]
        width = cells["half_width"] * [-1, -1, 1, 1]
        x = cells["x"] + length * cells["cos"] - width * cells["sin"]
        y = cells["y"] + length * cells["sin"] + width * cells["cos"]
        z = np.where([False, False, True, True], cells["top"], cells["bottom"])
        owner = self.surfaces.panels["owner"][cells["panel"][:, 0]].astype(np.int64)
        return HeardCells(owner, np.stack([x, y, z], axis=-1), (cells["dose"] / cells["limit"])[:, 0])

    def _made(self) -> Records:
        return self.surfaces.boxes[len(self.surfaces.panels) : self._used[0]]

    def _heard_cells(self) -> Records:
        boxes = self._made()
        return boxes[(boxes["id"] >= 0) & (boxes["dose"] > 0)]

    def _in_site(self, position: ArrayLike) -> Vector:
        x, y, z = np.asarray(position, float).tolist()
        return x, y, z if self._has_heights else 0.0


def _distances(boxes: Records, point: Vector) -> Floats:
    x, y = point[0] - boxes["x"], point[1] - boxes["y"]
    length = np.abs(x * boxes["cos"] + y * boxes["sin"]) - boxes["half_length"]
    width = np.abs(y * boxes["cos"] - x * boxes["sin"]) - boxes["half_width"]
    height = np.maximum(boxes["bottom"] - point[2], point[2] - boxes["top"])
    return np.linalg.norm(np.maximum(0, [length, width, height]), axis=0)
