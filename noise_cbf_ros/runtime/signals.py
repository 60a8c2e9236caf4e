"""Ending on Ctrl-C, SIGTERM or a lost terminal, for the nodes and the command line. Needs no rclpy.

Python drops an exception that a handler raises within a finaliser or a callback from C, and numba
and matplotlib run many of those. So a signal is remembered, and raised again until the work stops.
"""

import _thread
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

REPEAT = 0.02  # s

_heard = 0  # the first signal
_cutting_short = False


class Stopped(BaseException):
    """A signal asked the process to end."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


def asked_to_stop() -> bool:
    """Tell whether a signal has come since `listening` began."""
    return bool(_heard)


@contextmanager
def listening() -> Iterator[None]:
    """Note the signals instead of dying of them. After one, the process should end, and ignores more."""
    global _heard
    _heard = 0
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    handlers = {number: signal.signal(number, _hear) for number in numbers}
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if _heard else report(lost)
    try:
        yield
    finally:
        if not _heard:
            sys.unraisablehook = report
        for number, handler in handlers.items():
            # A terminal and `ros2 launch` each send a signal; the second must not cut the ending short.
            signal.signal(number, signal.SIG_IGN if _heard else handler)


@contextmanager
def cut_short() -> Iterator[None]:
    """Within `listening`, let a signal end this block at once, with `Stopped`."""
    global _cutting_short
    try:
        try:
            _cutting_short = True
            if _heard:
                raise Stopped(_heard)
            yield
        finally:
            _cutting_short = False
    except BaseException:
        if not _heard:  # else it is ours, though compiled code and imports turn it into errors of their own
            raise
    if _heard:
        raise Stopped(_heard)


def _hear(number: int, frame: FrameType | None) -> None:
    global _heard
    first, _heard = not _heard, _heard or number
    if not _cutting_short:
        return
    if first:
        _thread.start_new_thread(_repeat, ())  # `threading` takes locks that the interrupted code may hold
    tidying_up = not first and sys.exc_info()[1] is not None
    if not (tidying_up or _within_llvm(frame)):
        raise Stopped(_heard)


def _within_llvm(frame: FrameType | None) -> bool:
    """An exception there leaves objects half freed, and the process can crash on them."""
    while frame and not frame.f_globals.get("__name__", "").startswith("llvmlite.binding"):
        frame = frame.f_back
    return frame is not None


def _repeat() -> None:
    while _cutting_short:
        time.sleep(REPEAT)
        _thread.interrupt_main(signal.Signals(_heard))
