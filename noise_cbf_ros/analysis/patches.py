"""Rectangles on walls and roofs, and lines on receivers, with samples on each."""

from dataclasses import dataclass

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Ints


def count_within(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, return each member's group and its rank in that group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


@dataclass(frozen=True, eq=False)
class Patches:
    """The points corner + u sides[0] + v sides[1], with u and v from 0 to 1. A side may be zero."""

    owner: Ints  # shape (n,)
    corner: Floats  # m, shape (n, 3)
    sides: Floats  # m, shape (n, 2, 3); a wall's first runs along it and its second upwards

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, rows: np.ndarray | slice) -> "Patches":
        return Patches(self.owner[rows], self.corner[rows], self.sides[rows])

    @staticmethod
    def join(parts: "list[Patches]") -> "Patches":
        """Put at least one set of patches end to end."""
        columns = zip(*((part.owner, part.corner, part.sides) for part in parts), strict=True)
        return Patches(*map(np.concatenate, columns))

    @staticmethod
    def lines(owner: Ints, start: Floats, end: Floats) -> "Patches":
        """Return patches with no second side."""
        return Patches(owner, start, np.stack([end - start, np.zeros_like(start)], axis=1))

    @property
    def is_roof(self) -> np.ndarray:
        """Which patches lie on a roof. They may stick out beyond its edge."""
        return np.asarray(self.sides[:, 1, 1] != 0)

    @property
    def lengths(self) -> Floats:
        """Of both sides, m, shape (n, 2)."""
        return np.asarray(np.sqrt(np.einsum("nkd,nkd->nk", self.sides, self.sides)))

    @property
    def centre(self) -> Floats:
        """The middle of each, m."""
        return self.corner + (self.sides[:, 0] + self.sides[:, 1]) / 2

    def samples(self, steps: Ints) -> tuple[Floats, Ints]:
        """Return the points that cut the sides into so many steps, ends included, and the patch of each."""
        return self._lattice(steps + 1, self.sides / np.maximum(steps, 1)[:, :, None])

    def split(self, parts: Ints) -> "Patches":
        """Cut the sides into so many parts, shape (n, 2)."""
        sides = self.sides / parts[:, :, None]
        corner, patch = self._lattice(parts, sides)
        return Patches(self.owner[patch], corner, sides[patch])

    def _lattice(self, counts: Ints, strides: Floats) -> tuple[Floats, Ints]:
        patch, rank = count_within(counts[:, 0] * counts[:, 1])
        i, j = np.divmod(rank, counts[patch, 1])
        return self.corner[patch] + i[:, None] * strides[patch, 0] + j[:, None] * strides[patch, 1], patch
