"""The safety filter: a reference velocity in, the nearest safe one out."""

import math
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.assumptions import ALARM, Assumptions
from noise_cbf_ros.core.budget.calendar import EARLIEST, LATEST
from noise_cbf_ros.core.budget.ledger import DoseLedger, shapes_of
from noise_cbf_ros.core.budget.meter import CLOCK_JUMP, LONGEST_HOLD, Meter
from noise_cbf_ros.core.budget.recount import LatestFlight
from noise_cbf_ros.core.budget.snapshot import restore, take_snapshot
from noise_cbf_ros.core.command import Breach, Command, Dose, Reason, Status
from noise_cbf_ros.core.controller import NOWHERE, Controller
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.vectors import ZERO, at_most, level
from noise_cbf_ros.core.phases import FLYING, LIFT_SPEED, LIFTING, STANDING, Phases
from noise_cbf_ros.core.reasons import find_reason, list_doses
from noise_cbf_ros.core.site.ground import pack_ground
from noise_cbf_ros.core.tuning import SHORTEST_HORIZON, endurance, plans_ramps, top_speed
from noise_cbf_ros.core.vehicle.motion import towards

FARTHEST = 1e8  # m; a position beyond this is no position
FASTEST = 150.0  # m/s; no drone that this is for measures more, or climbs so in 2-D
UNKNOWN = (math.nan, math.nan, math.nan)
OLDEST_POSE = 1.5  # s; the ramp model's backups steer by the pose, and an older one is none
GRACE = 1.0  # s by which a flight may outlast its endurance unremarked


class SafetyFilter:
    """Keeps a drone's noise within the limits, and its rotors off the walls.

    Call `step` once every `filter.period` and send every command that it returns: the filter
    counts on them having been sent. One instance serves one drone. Without a `start_time`, the date is
    unknown, and every rule applies at all hours.
    """

    def __init__(self, config: Config, start_time: datetime | None = None) -> None:
        if config.filter.form != "sampled" and (
            len(shapes_of(config)) > 1 or config.kernel.reach == math.inf
        ):
            raise InputError(
                f"{config.path}: filter.form {config.filter.form} is the paper's, which knows one limit and "
                "needs noise.floor_db; use sampled"
            )
        self.ledger = DoseLedger(config)
        self.pace = 0.0  # m/s; the faster of the last reference and command
        self._config, self._drone, self._has_heights = config, config.drone, config.site.dimensions == 3
        self._meter, self._ground = Meter(config, self.ledger), pack_ground(config.site.terrain)
        self._controller = Controller(config, self._ground)
        self._motion = motion = self._controller.work.motion[0]
        self._phases = Phases(config, motion)
        self._assumptions = Assumptions(config, self._controller.work)
        self._is_watched = bool(self._controller.work.watch[0].is_on)
        self._ramps, self._endurance = plans_ramps(config), endurance(config)
        self._oldest = OLDEST_POSE if self._ramps else math.inf
        self._foresight = float(self._controller.work.bounds[0].foresight)
        self._due = self._took_off = math.inf  # when the next step must come, and when the flight began
        self._last: tuple[Status, Vector, Vector, Vector] = Status.FREE, ZERO, ZERO, ZERO
        self._sent = ZERO  # the last command, with the vertical part that passes through in 2-D
        self._flight: LatestFlight | None = None
        self._rehearsal = Controller(config, self._ground)
        self.ledger.compile(NOWHERE)
        self._rehearsal.compile(self.ledger.book)
        if start_time is not None:
            self.set_date(start_time)

    @property
    def charging(self) -> bool:
        """Whether dose is charged. Turn it off only while the motors are."""
        return self._meter.charging

    @charging.setter
    def charging(self, value: bool) -> None:
        self._meter.charging = value
        if not value:
            self._meter.paused, self._due, self._took_off = True, math.inf, math.inf
            self._phases.stop_motors()
            self._assumptions.relax(self._meter.now, landed=True)

    @property
    def on_ground(self) -> bool | None:
        """What the autopilot says. None leaves it to the poses."""
        return self._phases.on_ground

    @on_ground.setter
    def on_ground(self, value: bool | None) -> None:
        self._phases.on_ground = None if value is None else bool(value)

    @property
    def landing(self) -> bool:
        """Whether the drone may go below its altitude band, down to the ground."""
        return self._phases.landing

    @landing.setter
    def landing(self, value: bool) -> None:
        self._phases.landing = bool(value)

    @property
    def reason(self) -> Reason | None:
        """Why the last command differs from its reference."""
        status, asked, wanted, command = self._last
        if status is Status.FREE or (asked == command and status is not Status.UNPROTECTED):
            return None
        return find_reason(self._config, self.ledger, self._controller.work, asked, wanted, command)

    @property
    def breaches(self) -> tuple[Breach, ...]:
        """The assumptions that have lately been broken."""
        return self._assumptions.breaches(self._meter.now)

    def step(
        self,
        time: float,
        position: ArrayLike,
        reference: ArrayLike,
        velocity: ArrayLike | None = None,
        yaw: float = 0.0,
        *,
        pose_age: float = 0.0,
    ) -> Command:
        """Charge the dose since the last step, and return the safe command nearest `reference`.

        Vectors are in the map frame, with three components or, on a 2-D map, two. `time` is in
        seconds on any clock, and `pose_age` says how long before it the position was measured.
        A reference that is not finite counts as zero; a position that is not, as `hold`.
        """
        place, measured = self._pose(position, velocity, pose_age)
        asked, size = self._vector(reference, "reference")
        if place is None or self._is_frozen(place, time - pose_age):
            self.hold(time)
            return Command(np.zeros(size), Status.UNPROTECTED)
        meter, controller, phases = self._meter, self._controller, self._phases
        hold = self._tick(time, pose_age)
        place, age = meter.arrive(place, float(pose_age))
        wanted, climb = self._contain(asked)
        wanted = phases.advance(place, measured, wanted, climb, meter.charging)
        self._keep_time(hold)
        if self.ledger.calendar.is_revised:
            self.ledger.calendar.is_revised = False
            self._review_plan()
        heading = float(yaw) if math.isfinite(yaw) else 0.0
        if phases.phase == STANDING or (phases.phase == LIFTING and not self._motion.sent):
            measured = measured if math.hypot(*measured) < FASTEST else ZERO
        timing = meter.now, age, hold
        status, command, breach = controller.command(
            self.ledger.book, timing, place, heading, measured, wanted
        )
        if phases.phase != FLYING:
            status, command = controller.keep_upright(status, command, phases)
            status = Status.LIMITING if phases.phase == STANDING and not meter.charging else status
        if breach:
            self._assumptions.note_motion(breach, meter.now)
        meter.velocity_range = controller.send(meter.now, command)
        self.pace = max(math.hypot(*wanted), math.hypot(*command))

        self._sent = command if self._has_heights else (command[0], command[1], self._passed_climb(climb))
        if meter.now <= self._assumptions.void_until:
            status = Status.UNPROTECTED
        elif status is Status.LIMITING and self._sent[:size] == asked[:size]:
            status = Status.FREE
        self._last = status, asked, wanted, self._sent
        return Command(np.array(self._sent[:size]), status)

    def hold(self, time: float) -> None:
        """Take a step without a pose: charge the dose at the last one, and count on a zero being sent."""
        self._tick(time, 0.0)
        self._meter.wait()
        self._controller.drop_plan()
        self._sent, self._due = (
            self._slewed(ZERO),
            math.inf,
        )  # an autopilot brakes no harder for a sudden zero
        self._motion.watched_from = self._meter.now
        command = self._sent if self._has_heights else level(self._sent)
        self._meter.velocity_range = self._controller.send(self._meter.now, command)

    def observe(
        self, time: float, position: ArrayLike, velocity: ArrayLike | None = None, *, pose_age: float = 0.0
    ) -> None:
        """Take a step while somebody else flies the drone: charge the dose, and send nothing."""
        place, measured = self._pose(position, velocity, pose_age)
        self._tick(time, pose_age if place else 0.0)
        if place is None:
            self._meter.wait()
        else:
            place, _ = self._meter.arrive(place, float(pose_age))
            self._phases.advance(place, measured, ZERO, 0.0, self.charging)
        self._controller.drop_plan()
        self._due, flies = math.inf, self._phases.phase != STANDING
        self._keep_time(math.inf)
        fastest, drone = top_speed(self._config), self._drone
        self._meter.velocity_range = 2 * fastest * flies
        self.pace = math.hypot(*measured) if math.hypot(*measured) < FASTEST else fastest * flies
        # The next step starts afresh, behind commands of another's that are still on their way.
        unseen = min(2 * fastest, drone.max_acceleration * drone.delay) if drone.delay else 0.0
        self._motion.sent, self._motion.first_spread, self._sent = 0, min(unseen, fastest) * flies, ZERO
        self._assumptions.forget_pose()

    def set_date(self, moment: datetime) -> None:
        """Take the date of the last step or, before any, of the first. One before 2024 counts as unset."""
        date = (moment if moment.tzinfo else moment.replace(tzinfo=self._config.time_zone)).timestamp()
        if EARLIEST < date < LATEST:
            calendar = self.ledger.calendar
            was_wrong = abs(date - calendar.date) > CLOCK_JUMP
            calendar.set_date(date - self._config.filter.period * (not self._meter.now))
            if was_wrong and self._flight:
                self._flight.recount()
        else:
            self._meter.lose_date()

    def set_limits(self, config: Config) -> None:
        """Take the limits of another configuration of the same site, and keep the dose."""
        ledger, calendar = self.ledger, self.ledger.calendar
        if plans_ramps(config) != self._ramps:
            raise InputError(
                f"{config.path}: taking up the first rule, or dropping the last, needs a restart"
            )
        if config.kernel != self._config.kernel or DoseLedger(config).fingerprint != ledger.fingerprint:
            raise InputError(
                f"{config.path}: only the limits can change in flight, not the map or the kernel"
            )
        if shapes_of(config) == calendar.shapes and config.time_zone == calendar.zone:
            ledger.set_limits(config)
        else:
            snapshot = take_snapshot(ledger)
            ledger.open_accounts(config, ledger.book.tree, calendar.now, calendar.date * calendar.known)
            restore(ledger, snapshot)
            self._flight = None
            if not calendar.known:
                self._meter.lose_date()
        self._config = config
        self._review_plan()

    def try_shares(self, shares: Floats) -> bool:
        """Keep to these shares of the limits, by lot and account, if the kept backup still fits in them."""
        before = self.ledger.shares
        self.ledger.set_shares(shares)
        if self._controller.can_pay_for_plan(self.ledger.book, self._meter.charged_until):
            return True
        self.ledger.set_shares(before)
        return False

    def needed_shares(self) -> Floats:
        """Bound the shares that the dose so far and the kept backup need, by lot and account."""
        ledger, doses = self.ledger, np.zeros_like(self.ledger.lot_limits)
        self._controller.add_plan_costs(ledger.book, self._meter.charged_until, ledger.lots.of_node, doses)
        return np.maximum(doses / ledger.lot_limits, ledger.used_by_lot())

    def doses(self) -> list[Dose]:
        """Return what each building and receiver has had under each rule on energy, the fullest first."""
        return list_doses(self._config, self.ledger)

    def backup_path(self) -> Floats:
        """Return points along the kept backup, shape (n, 3); none while there is none."""
        return self._controller.backup_path(self.ledger.book)

    def has_backup(self, position: ArrayLike) -> bool:
        """Tell whether a drone at rest there would be protected; on the ground, whether a take-off is."""
        place, _ = self._pose(position, None, 0.0)
        if place is None:
            return False
        rehearsal = self._rehearsal
        rehearsal.begin_again(self._meter.now + self._endurance)
        phases = Phases(self._config, rehearsal.work.motion[0])
        phases.on_ground = self.on_ground if self._has_heights else False
        phases.stop_motors()
        phases.advance(place, ZERO, ZERO, 0.0, True)
        climb = min(LIFT_SPEED, self._drone.max_climb_speed) * (phases.phase == STANDING)
        wanted = phases.advance(place, ZERO, (0.0, 0.0, climb), climb, True)
        timing = self._meter.now, 0.0, self._meter.shortest_hold
        status, command, _ = rehearsal.command(self.ledger.book, timing, place, 0.0, ZERO, wanted)
        if phases.phase != FLYING:
            status, _ = rehearsal.keep_upright(status, command, phases)
        return status is not Status.UNPROTECTED

    def _tick(self, time: float, age: float) -> float:
        """Begin any kind of step, and return for how long its command may stay in force."""
        self.ledger.make_room()
        meter, begins = self._meter, self._meter.paused or not self._flight
        hold = meter.tick(float(time), float(age))
        if meter.charging and begins:
            self._flight = LatestFlight(self.ledger, meter.now)
        elif meter.charging and self._flight:
            self._flight.ended = meter.now
        return hold

    def _review_plan(self) -> None:
        """Drop the kept plan if it passed under other limits or another date, and no longer would."""
        if not self._controller.can_pay_for_plan(self.ledger.book, self._meter.charged_until):
            self._controller.drop_plan()

    def _keep_time(self, hold: float) -> None:
        """Watch the time since the last step and since take-off, and set the backups' horizon."""
        now, assumptions, stands = self._meter.now, self._assumptions, self._phases.phase == STANDING
        if now > self._due and not stands:
            text = f"a step came {self._meter.elapsed:.2g} s after the last, later than the guarantee allows"
            assumptions.note("filter.period", text, now + ALARM, now if self._is_watched else -math.inf)
            if self._meter.elapsed > LONGEST_HOLD and self._is_watched:
                # The autopilot has timed out, or the clock has jumped: neither is the drone's fault.
                assumptions.void_until = self._motion.watched_from = now + ALARM
        self._due = now + max(hold, self._foresight) * (1 + 1e-3)
        if assumptions.standing:
            assumptions.relax(now, landed=False)
        if not self._ramps:
            return
        self._took_off = now if stands or self._drone.endurance == math.inf else min(self._took_off, now)
        ends = self._took_off + self._endurance
        self._motion.horizon = max(ends, now + min(SHORTEST_HORIZON, self._endurance))
        if now > ends + GRACE:
            text = f"the flight has outlasted drone.endurance, {self._endurance:g} s; land"
            assumptions.note("drone.endurance", text, now + ALARM, now)

    def _is_frozen(self, place: Vector, measured_at: float) -> bool:
        if not self._is_watched:
            return False
        moving = math.hypot(*(self._sent if self._has_heights else self._sent[:2]))
        flies = self._phases.phase == FLYING and self.charging and not self._motion.near_ground
        if frozen := self._assumptions.is_frozen(place, measured_at, moving * flies):
            text = "the pose is frozen: it has not changed, though the drone was told to move"
            self._assumptions.note("drone.position_error", text, self._meter.now + ALARM)
        return frozen

    def _pose(
        self, position: ArrayLike, velocity: ArrayLike | None, age: float
    ) -> tuple[Vector | None, Vector]:
        """Return the position, or None for a bad one, and the velocity, or UNKNOWN."""
        place, _ = self._vector(position, "position")
        measured = UNKNOWN if velocity is None else self._vector(velocity, "velocity")[0]
        if not self._has_heights:
            place, measured = (place[0], place[1], 0.0), (measured[0], measured[1], 0.0)
        is_good = math.hypot(*place) < FARTHEST and 0 <= age < self._oldest
        return place if is_good else None, measured if math.hypot(*measured) < FASTEST else UNKNOWN

    def _vector(self, values: ArrayLike, name: str) -> tuple[Vector, int]:
        array = np.asarray(values, float)
        if array.shape == (3,):
            x, y, z = array.tolist()
            return (x, y, z), 3
        if array.shape == (2,) and not self._has_heights:
            x, y = array.tolist()
            return (x, y, 0.0), 2
        expected = "three components on a 3-D map" if self._has_heights else "two or three components"
        raise ValueError(f"{name} has shape {array.shape}; give {expected}")

    def _contain(self, velocity: Vector) -> tuple[Vector, float]:
        """Return a velocity cut to the drone's limits, in the map's dimensions, and its vertical part."""
        x, y, z = velocity
        if not (math.hypot(x, y) < math.inf and abs(z) < math.inf):
            return ZERO, 0.0
        x, y, z = self._drone.cut(velocity)
        if self._assumptions.speed_share < 1:
            x, y, _ = at_most(self._assumptions.speed_share * self._drone.max_speed, (x, y, 0.0))
        return (x, y, z if self._has_heights else 0.0), z if abs(z) < FASTEST else 0.0

    def _passed_climb(self, climb: float) -> float:
        """Return the vertical command on a 2-D map, which is the reference's as far as the drone follows."""
        return self._slewed((0.0, 0.0, climb))[2] if self._ramps else climb

    def _slewed(self, target: Vector) -> Vector:
        seconds = min(self._meter.elapsed, SHORTEST_HORIZON) + 1e-12
        across, upright = self._drone.max_acceleration, self._drone.max_vertical_acceleration
        return towards(self._sent, target, across * seconds, upright * seconds)
