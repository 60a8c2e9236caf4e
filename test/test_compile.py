"""`noise-cbf compile` leaves nothing to compile in flight, and a damaged cache heals."""

import os
import subprocess
import sys

from shared_files import ROOT

# Whatever the cache holds: code that a process has not yet loaded would have had to be compiled.
FLY = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from noise_cbf_ros.cli.main import main
def loaded():
    return {(each.__name__, kinds) for each in gc.get_objects() if isinstance(each, Dispatcher)
            for kinds in map(str, each.signatures) if each.__module__.startswith("noise_cbf_ros")}
assert main(["compile"]) == 0
before = loaded()
from pathlib import Path
from live_rig import Bench, load_config, write_block
folder = Path(sys.argv[1])
for preset, rules in (None, {}), ("px4", {"limits": [{"laeq_db": 50, "window": 60}]}):
    site, state = write_block(folder, preset, noise=rules), {"state_file": f"{folder}/{preset}"}
    for _ in range(2):
        bench = Bench(site, state, pose=lambda time: (20 + time, 0, 10), reference=(1, 0, 0))
        bench.run(1)
        bench.flight.set_limits(load_config(site, ["noise.limit_db=40"]))
        bench.run(1)
        bench.flight.safety.ledger.heard(), bench.flight.safety.backup_path(), bench.flight.reset_dose()
        bench.flight.close(bench)
flight = "flight={start: [30, 50, 10], goal: [45, 70, 10], duration: 5, planner: route}"
assert main(["sim", str(site), "--set", flight, "--out", f"{folder}/out"]) == 0
assert loaded() == before, loaded() - before
"""
LOOPS = """
import logging
from noise_cbf_ros.analysis.compiled import compiled as of_the_judge
from noise_cbf_ros.planning.compiled import compiled as of_the_planner
logging.basicConfig(level=logging.INFO)
def double(x): return 2 * x
def triple(x): return 3 * x
assert (of_the_judge(double)(1), of_the_planner(triple)(1)) == (2, 3)
"""


def compiles(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return "compiling" in done.stderr


def test_after_it_flights_restarts_and_reports_compile_nothing(tmp_path):
    compiles("-c", FLY, tmp_path, PYTHONPATH=os.pathsep.join(map(str, [ROOT, ROOT / "test"])))


def test_where_no_usual_folder_can_be_written_a_private_one_is_used(tmp_path):
    (script := tmp_path / "loops.py").write_text(LOOPS)
    (blocked := tmp_path / "__pycache__").write_text("a file, in which not even root can write")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert compiles(script, TMPDIR=str(tmp_path), **places)
    assert not compiles(script, TMPDIR=str(tmp_path), **places)


def test_the_judge_and_the_planner_heal_an_emptied_cache(tmp_path):
    (script := tmp_path / "loops.py").write_text(LOOPS)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert compiles(script, **cache)
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(b"")
    assert compiles(script, **cache)
    assert not compiles(script, **cache)
