"""The time that the autopilot's clock has lost, which would otherwise pass for a delay on the link."""

import math

from noise_cbf_ros.mavlink.protocol import Message, mav

STALL = 0.1  # s lost between two answers; no crystal is that far off


class Timesync:
    """The autopilot read its clock between the request and the answer. That bounds the clocks' offset."""

    def __init__(self) -> None:
        self.lost = 0.0  # s, at least; a slow link adds nothing to it
        self.stalls = False  # as a simulator's does on a busy computer
        self._asked = 0  # ns
        self._reading, self._offset = 0.0, math.inf  # the offset is an upper bound, less `lost`

    def request(self, now: float) -> Message:
        self._asked = round(now * 1e9)
        return mav.MAVLink_timesync_message(0, self._asked)

    def claim(self, message: Message, now: float) -> bool:
        """Take in a message from the autopilot, and return whether it was the answer."""
        if message.get_type() != "TIMESYNC" or not message.tc1 or message.ts1 != self._asked:
            return False
        before, self._reading = self._reading, message.tc1 / 1e9
        if self._reading < before:  # it has restarted
            self._offset = math.inf
        more = max(self._asked / 1e9 - self._reading - self.lost - self._offset, 0.0)
        self.lost, self.stalls = self.lost + more, more > STALL
        self._offset = min(self._offset, now - self._reading - self.lost)
        return True
