"""A signal ends the work even where Python drops the exception, and never the tidying after it."""

import signal
import subprocess
import sys

import pytest
from shared_files import ROOT

PROGRAM = """
import ctypes, os, signal, sys, time
from noise_cbf_ros.runtime.signals import Stopped
from noise_cbf_ros.runtime.signals import asked_to_stop
from noise_cbf_ros.runtime.signals import cut_short
from noise_cbf_ros.runtime.signals import listening

def send():
    signal.raise_signal({number})

class Finaliser:
    def __del__(self):
        send()

def swallowed():
    try:
        send()
    except BaseException:
        pass

def disguised():
    try:
        send()
    except BaseException:
        raise ImportError from None

def work():
    for _ in range(2000):
        time.sleep(0.01)
    print("flew on")

try:
    with listening():
        {before}
        with cut_short():
            try:
                {during}
                work()
            finally:
                send()
                time.sleep(0.2)
                print("tidied")
except Stopped as stop:
    send()
    sys.exit(128 + stop.number)
"""


def ending(during="pass", before="pass", number=signal.SIGINT):
    program = PROGRAM.format(during=during, before=before, number=int(number))
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=False
    )
    return done.returncode, done.stdout.splitlines(), done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    "where", ["send()", "ctypes.CFUNCTYPE(None)(send)()", "Finaliser()", "swallowed()", "disguised()"]
)
def test_a_signal_stops_the_work_and_a_second_spares_the_tidying(where, number):
    assert ending(where, number=number) == (128 + number, ["tidied"], "")


def test_elsewhere_a_signal_is_only_noted_and_long_work_does_not_begin():
    assert ending(before="send(); print(asked_to_stop())") == (130, ["True"], "")


def test_llvm_is_left_to_finish_its_call():
    call = (
        "import llvmlite.binding.ffi as ffi; "
        "ffi.register_lock_callback(lambda: (send(), print('finished')), lambda: None); "
        "ffi.lib.LLVMPY_GetVersionInfo()"
    )
    assert ending(call) == (130, ["finished", "tidied"], "")
