"""The dose of a site under all its limits."""

import hashlib
import math
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.budget import upkeep
from noise_cbf_ros.core.budget.book import MOST_ACCOUNTS, PEAK, Book, Entry, Tally
from noise_cbf_ros.core.budget.calendar import Calendar
from noise_cbf_ros.core.budget.charging import charge
from noise_cbf_ros.core.budget.lots import cut_lots
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.records import Records, records
from noise_cbf_ros.core.site.panels import cut_panels
from noise_cbf_ros.core.site.tree import GEOMETRY, UNSPLIT, Growth, Node, Tree, millimetres, pack_tree
from noise_cbf_ros.core.tuning import endurance, finest_cell, plans_ramps

# Room for new nodes is set aside as address space, which takes no memory until it is written.
ROOM = 2**21
FAINT = 1e-3  # where all sound counts, a smaller share of a limit is not called heard


class HeardCells(NamedTuple):
    """The parts of the site that have any dose."""

    owner: Ints  # see Site.owner, shape (n,)
    corners: Floats  # m, shape (n, 4, 3)
    share: Floats  # the largest of any limit, shape (n,)


class DoseLedger:
    """Keeps a bound on the dose of every point of the site. Peak limits hold no dose."""

    def __init__(self, config: Config, date: float = 0.0) -> None:
        """`date` is the Unix time of now; by default it is unknown."""
        panels, self.cell_count = cut_panels(config)
        packed = pack_tree(panels)
        self.packed = len(packed)
        nodes = records(Node, self.packed + ROOM)
        nodes[: self.packed] = packed
        growth = records(Growth, used=self.packed, finest=finest_cell(config))
        self._used = growth["used"]
        self._has_heights = config.site.dimensions == 3
        tree = Tree(panels, nodes, growth, np.zeros(len(panels), np.int64))
        self.lots = cut_lots(config, tree, self.cell_count)
        self.open_accounts(config, tree, 0.0, date)

    def open_accounts(self, config: Config, tree: Tree, now: float, date: float) -> None:
        """Begin with no dose, in one account for each shape of rule in the configuration."""
        shapes = shapes_of(config)
        self.calendar = Calendar(shapes, config.time_zone, endurance(config), self._forget)
        self.book = Book(
            tree=tree,
            kernel=config.kernel.pack(),
            tally=records(Tally, scale=config.earshot, adaptive=plans_ramps(config)),
            accounts=self.calendar.accounts,
            entries=records(Entry, (len(tree.nodes), len(shapes))),
            buckets=np.zeros((len(tree.nodes), self.calendar.columns)),
        )
        self.calendar.now = now
        self.calendar.set_date(date, first=True)
        self.set_limits(config)

    def set_limits(self, config: Config) -> None:
        """Take the levels of a configuration whose rules have the shapes of the accounts."""
        self._config, places = config, config.site.places
        columns = {shape: index for index, shape in enumerate(self.calendar.shapes)}
        rows: dict[tuple[Rule, ...] | None, Floats] = {}
        for own in {place.rules for place in places}:
            rows[own] = row = np.full(len(columns), math.inf)
            for rule in config.rules if own is None else own:
                row[columns[rule.shape]] = min(row[columns[rule.shape]], rule.limit)
        self.limits = np.array([rows[place.rules] for place in places])  # by owner and account
        self.limits[:, 0] = [place.limit for place in places]
        self.lot_limits = self.limits[self.lots.owners]
        self.set_shares(np.ones(1))

    def set_shares(self, shares: Floats) -> None:
        """Keep to these shares of the limits, by lot and account, as a drone in a fleet does."""
        self.shares = shares
        upkeep.set_limits(self.book, self.lots.of_node, self.lot_limits * np.maximum(shares, 1e-30))

    def rule_text(self, owner: int, account: int) -> str:
        """Name the limit that a building or receiver has in an account."""
        shape, limit = self.calendar.shapes[account], self.limits[owner, account]
        if shape is not None:
            return str(min((r for r in self._config.rules_of(owner) if r.shape == shape), key=_level))
        acoustic = hasattr(self._config.kernel, "sound_power_db")
        return f"exposure level {10 * math.log10(limit):.4g} dB" if acoustic else f"dose {limit:g}"

    @property
    def max_dose(self) -> float:
        """The largest J-bar since the last reset."""
        return float(self.book.entries[0, 0].peak)

    def worst(self) -> tuple[int | None, float]:
        """Return the owner of the place nearest a limit, and its share of that limit."""
        share, owner, _ = self._fullest()
        return (owner if share else None), share

    def worst_rule(self) -> str:
        """Name the limit of `worst`; empty while nothing is heard."""
        share, owner, account = self._fullest()
        return self.rule_text(owner, account) if share else ""

    def used(self) -> Floats:
        """Return the largest share of `limits` that any point has had, by owner and account."""
        used = np.zeros_like(self.limits)
        np.maximum.at(used, self.lots.owners, self.used_by_lot())
        return used

    def used_by_lot(self) -> Floats:
        """The same by lot and account."""
        used = np.zeros_like(self.lot_limits)
        upkeep.gather(self._bounds(len(self.lots.of_node)), self.lots.of_node, used)
        return used / self.lot_limits

    def heard(self) -> HeardCells:
        """Return the smallest parts of the site that have any dose, as quadrilaterals."""
        tree, count = self.book.tree, int(self._used[0])
        nodes, bounds = tree.nodes[:count], self._bounds(count)
        owner = tree.panels["owner"][nodes["panel"]].astype(np.int64)
        energy = self.book.accounts["kind"] != PEAK
        share = (bounds / self.limits[owner])[:, energy].max(axis=1)
        faint = FAINT if math.isinf(self._config.kernel.reach) else 0.0
        chosen = (nodes["children"] == UNSPLIT) & nodes["hears"] & (share > faint)
        cells = cast(Any, nodes[chosen])[:, None]
        length, width = cells["half_length"] * [-1, 1, 1, -1], cells["half_width"] * [-1, -1, 1, 1]
        x = cells["x"] + length * cells["cos"] - width * cells["sin"]
        y = cells["y"] + length * cells["sin"] + width * cells["cos"]
        z = np.where([False, False, True, True], cells["top"], cells["bottom"])
        return HeardCells(owner[chosen], np.stack([x, y, z], axis=-1), share[chosen])

    def charge(
        self, start: ArrayLike, end: ArrayLike, seconds: float, error: float = 0.0, capped: bool = False
    ) -> None:
        """Charge a straight, even flight that has just ended, known to within `error`. Shapes (3,)."""
        self.make_room()
        self.calendar.advance(self.calendar.now - seconds, self.calendar.now)
        charge(self.book, self._in_site(start), self._in_site(end), float(seconds), float(error), capped)

    def compile(self, nowhere: Vector) -> None:
        """Run once all that a flight may need, on a ledger that holds no dose yet."""
        self.charge(nowhere, nowhere, 0.0)
        self.reset()
        self.worst()
        self._bounds(1)
        upkeep.find_nodes(self.book, np.zeros(0, np.int64), np.zeros(0, np.int64))
        upkeep.update_peaks(self.book)

    def reset(self) -> None:
        """Forget all dose."""
        for account in range(len(self.book.accounts)):
            self._forget(account, -1)

    def make_room(self) -> None:
        """Double the room for nodes once half of what was set aside is used."""
        book, used = self.book, self._used[0]
        if len(book.tree.nodes) - used < ROOM // 2:
            tree = book.tree._replace(nodes=_doubled(book.tree.nodes, used))
            entries, buckets = _doubled(book.entries, used), _doubled(book.buckets, used)
            self.book = book._replace(tree=tree, entries=entries, buckets=buckets)

    @cached_property
    def fingerprint(self) -> str:
        """Names the geometry, the cells and the kernel; not the limits, which dose outlives."""
        panels, kernel, digest = self.book.tree.panels, self.book.kernel[0], hashlib.sha256()
        for name in GEOMETRY:
            digest.update(millimetres(panels[name]).tobytes())
        for name in ("kind", "columns", "rows"):
            digest.update(panels[name].astype("<i8").tobytes())
        numbers = [
            kernel.kind,
            kernel.gain,
            kernel.loss,
            kernel.decay,
            *kernel.table[: kernel.rows, :2].ravel(),
        ]
        digest.update(" ".join(f"{number:.9g}" for number in numbers).encode())
        return digest.hexdigest()

    def _bounds(self, count: int) -> Floats:
        """Return the largest J-bar beneath each of the first nodes, by account."""
        above = np.zeros((count, len(self.book.accounts)))
        upkeep.add_up(self.book, count, above)
        return np.asarray(above + self.book.entries["peak"][:count])

    def _fullest(self) -> tuple[float, int, int]:
        share, tally, tree = upkeep.fullest(self.book), self.book.tally[0], self.book.tree
        return float(share), int(tree.panels[tree.nodes[tally.node].panel].owner), int(tally.account)

    def _forget(self, account: int, bucket: int) -> None:
        upkeep.forget(self.book, account, bucket)

    def _in_site(self, position: ArrayLike) -> Vector:
        x, y, z = np.asarray(position, float).tolist()
        return x, y, z if self._has_heights else 0.0


def shapes_of(config: Config) -> list[Rule | None]:
    """Return the shape of each account. The first, None, is the dose since the last reset."""
    own = dict.fromkeys(place.rules or () for place in config.site.places)
    shapes = dict.fromkeys(rule.shape for rules in (config.rules, *own) for rule in rules)
    if len(shapes) >= MOST_ACCOUNTS:
        raise InputError(
            f"{config.path}: the limits have {len(shapes)} different sets of metric, hours and window; "
            f"keep to {MOST_ACCOUNTS - 1}. Levels may differ freely"
        )
    return [None, *shapes]


def _level(rule: Rule) -> float:
    return rule.level_db


def _doubled(array: Records[Any] | Floats, used: int) -> Any:
    old = cast(Any, array)
    new = np.zeros((2 * len(old), *old.shape[1:]), old.dtype)
    new[:used] = old[:used]
    return new
