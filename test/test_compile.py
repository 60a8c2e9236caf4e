"""`noise-cbf compile` leaves nothing to compile in flight, and a damaged cache heals."""

import os
import subprocess
import sys

from flights import run
from shared_files import ROOT

FLY = """
import logging, sys
from noise_cbf_ros import load_config
from noise_cbf_ros.sim.loop import fly_together, make_sortie
logging.basicConfig(level=logging.INFO)
fly_together([make_sortie(load_config(path, ["flight.duration=15"])) for path in sys.argv[1:]])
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


def test_flights_after_it_compile_nothing():
    assert run("compile") == 0
    assert not compiles("-c", FLY, ROOT / "config" / "paper.yaml", ROOT / "config" / "delivery.yaml")


def test_the_judge_and_the_planner_heal_an_emptied_cache(tmp_path):
    (script := tmp_path / "loops.py").write_text(LOOPS)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert compiles(script, **cache)
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(b"")
    assert compiles(script, **cache)
    assert not compiles(script, **cache)
