"""Stands in for the members of SafetyFilter that the core is about to gain."""

from typing import Any

import numpy as np

from noise_cbf_ros.core import filter as core

SafetyFilter: Any = core.SafetyFilter

if not hasattr(SafetyFilter, "observe"):

    class Interim(core.SafetyFilter):
        reason, breaches = None, ()

        def __init__(self, config: Any, start_time: Any = None) -> None:
            super().__init__(config)
            vars(self.ledger).setdefault("worst_rule", lambda: "limit")

        def observe(self, time: float, position: Any, velocity: Any = None, *, pose_age: float = 0.0) -> None:
            self.step(time, position, (0, 0, 0), velocity, pose_age=pose_age)
            self.hold(time)

        def set_date(self, moment: Any) -> None: ...

        def has_backup(self, position: Any) -> bool:
            return True

        def backup_path(self) -> Any:
            return np.empty((0, 3))

        def sync(self) -> bool:
            return True

    SafetyFilter = Interim
