"""The compile cache, and compiled code as plain Python."""

from noise_cbf_ros.core.numeric.jit import source_hash


def test_an_edit_in_a_subfolder_renames_the_cache(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "cells.py").write_text("a = 1")
    before = source_hash(tmp_path)
    (tmp_path / "site" / "cells.py").write_text("a = 2")
    assert source_hash(tmp_path) != before
