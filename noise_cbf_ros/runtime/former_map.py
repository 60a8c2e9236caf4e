"""Carries the dose in a state file of format 1 over to a map whose buildings are read differently today.

Format 1 took the grounds of a school for a building, and left `roof:height` out of a building's height.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.site.panels import WALL
from noise_cbf_ros.core.site.tree import GEOMETRY, millimetres
from noise_cbf_ros.runtime.state_file import Cells


def former_ledger(config: Config) -> DoseLedger | None:
    """Return an empty ledger of the site as format 1 knew it, if that differs."""
    buildings = getattr(config.site, "former_buildings", None)
    return DoseLedger(replace(config, site=replace(config.site, buildings=buildings))) if buildings else None


def carry_over(cells: Cells, former: DoseLedger, ledger: DoseLedger) -> Cells:
    """Give each cell the largest dose of the former cells that it overlaps or, if it is new, lies above."""
    old, new = former.book.tree.panels, ledger.book.tree.panels
    if ((cells.ids < 0) | (cells.ids >= former.cell_count)).any():
        raise ValueError(f"a cell id lies outside this site's {former.cell_count} cells")
    plans, in_plan = _plans(former), defaultdict(list)
    for index, plan in enumerate(_plans(ledger)):
        in_plan[plan].append(new[index])
    doses: dict[int, float] = defaultdict(float)
    sources = np.searchsorted(old["first_cell"], cells.ids, "right") - 1
    for cell, dose, index in zip(cells.ids.tolist(), cells.doses.tolist(), sources, strict=True):
        source = old[index]
        column, row = divmod(cell - source.first_cell, source.rows)
        for panel in in_plan[plans[index]]:
            first, end = row, row + 1
            if panel.kind == WALL and panel.top > panel.bottom:
                scale = (source.top - source.bottom) / source.rows * panel.rows / (panel.top - panel.bottom)
                first = math.floor(row * scale + 1e-9)
                end = panel.rows if end == source.rows else math.ceil(end * scale - 1e-9)
            for each in range(first, min(end, panel.rows)):
                target = int(panel.first_cell + column * panel.rows + each)
                doses[target] = max(dose, doses[target])
    return Cells(np.array(list(doses), np.int64), np.array(list(doses.values())))


def _plans(ledger: DoseLedger) -> list[tuple[int, ...]]:
    """Return for each panel what does not depend on heights."""
    panels = ledger.book.tree.panels
    shape = [millimetres(panels[name]) for name in GEOMETRY if name not in ("bottom", "top")]
    return list(map(tuple, np.column_stack([panels["kind"], panels["columns"], *shape]).tolist()))
