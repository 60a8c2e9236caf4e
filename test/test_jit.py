"""The compile cache, and compiled code as plain Python."""

import ast
import os
import subprocess
import sys

import pytest
from shared_files import ROOT

from noise_cbf_ros.core.numeric.jit import source_hash
from noise_cbf_ros.core.numeric.vectors import norm


def test_an_edit_in_a_subfolder_renames_the_cache(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "cells.py").write_text("a = 1")
    before = source_hash(tmp_path)
    (tmp_path / "site" / "cells.py").write_text("a = 2")
    assert source_hash(tmp_path) != before


def test_an_inner_function_can_be_called_from_python():
    assert norm((3.0, 4.0, 0.0)) == 5


FLIGHT = """
from noise_cbf_ros import SafetyFilter, load_config
safety, position = SafetyFilter(load_config({path!r}), datetime(2026, 6, 1, 23)), np.array({start})
for step in range(25):
    command = safety.step(0.1 * step, position, {reference}, np.zeros(len(position)) if not step else None)
    position = position + 0.1 * command.velocity
result = [*position.tolist(), safety.doses()[0].share, str(command.status)]
"""


@pytest.mark.parametrize(
    ("name", "start", "reference"), [("paper", [0.4, 3.0], [0, -3]), ("delivery", [90.0, 40, 25], [0, -9, 0])]
)
def test_a_flight_is_the_same_without_the_compiler(name, start, reference):
    code = "from datetime import datetime\nimport numpy as np" + FLIGHT.format(
        path=str(ROOT / "config" / f"{name}.yaml"), start=start, reference=reference
    )
    exec(code, compiled := {})
    plain = subprocess.run(
        [sys.executable, "-c", f"{code}print(result)"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert plain.returncode == 0, plain.stderr
    assert ast.literal_eval(plain.stdout) == pytest.approx(compiled["result"])
