"""Imports point up the layout, ROS stays in ros/, and the manifests name what is imported."""

import ast
import re
import runpy
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import patch
from xml.etree import ElementTree

import pytest
from shared_files import ROOT

PACKAGE = ROOT / "noise_cbf_ros"
ORDER = "core reading maps config logs fleet planning sim analysis runtime mavlink ros cli".split()  # noqa: SIM905
LAYERS = [layer for layer in ORDER if (PACKAGE / layer).is_dir()]
ROS = {"rclpy", "launch", "launch_ros", "ament_index_python", "tf_transformations"}
NO_ROSDEP_KEY = {"osqp", "contourpy"}
BROUGHT_ALONG = {"backports", "compression"}  # zstd: by rosbags, and by Python from 3.14
MODULES = {"PyYAML": "yaml", "python-dateutil": "dateutil", "pyserial": "serial"}


def is_ros(name):
    return name in ROS or name.endswith(("_msgs", "_srvs", "_interfaces"))


def imports(path):
    """Yield the dotted name of all that a file imports, in functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            yield from (".".join(filter(None, [*above, node.module, alias.name])) for alias in node.names)


def imports_of(layer):
    found = [
        (path.name, name.split(".")) for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)
    ]
    assert found
    return found


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_the_layout(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    wrong = [(file, n) for file, n in imports_of(layer) if n[0] == PACKAGE.name and set(n[1:2]) & set(later)]
    assert not wrong


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer != "ros"])
def test_only_the_ros_layer_imports_ros(layer):
    assert not [(file, name) for file, name in imports_of(layer) if is_ros(name[0])]


def test_the_core_has_no_clock_files_or_processes():
    banned = {"time", "os", "io", "shutil", "socket", "subprocess", "tempfile", "yaml", "json"}
    found = {file for file, name in imports_of("core") if name[0] in banned}
    assert found == {"cache.py"}  # which keeps the machine code, and takes no part in a step


def packaging():
    """Return what setup.py says."""
    said = {}
    with patch.dict(sys.modules, setuptools=SimpleNamespace(setup=said.update, find_packages=dict)):
        runpy.run_path(ROOT / "setup.py")
    return said


def modules_of(requirements):
    names = [re.match(r"[\w.-]+", requirement)[0] for requirement in requirements]
    return {MODULES.get(name, name.replace("-", "_")) for name in names}


def optional_modules():
    extras = packaging()["extras_require"]
    return modules_of(r for name in ("daqp", "logs", "gis", "mavlink", "fleet", "view") for r in extras[name])


def libraries():
    imported = {name[0] for layer in LAYERS for _, name in imports_of(layer)}
    return imported - sys.stdlib_module_names - BROUGHT_ALONG - {PACKAGE.name}


def test_package_xml_names_everything_that_is_imported():
    declared = {element.text for element in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    modules = {key.removeprefix("python3-").removesuffix("-pip") for key in declared}
    assert libraries() - modules - optional_modules() <= NO_ROSDEP_KEY


def test_setup_py_names_everything_that_is_imported():
    rest = libraries() - modules_of(packaging()["install_requires"]) - optional_modules()
    assert not [name for name in rest if not is_ros(name)]


def test_every_asset_is_packaged():
    packaged = {path for each in packaging()["package_data"][PACKAGE.name] for path in PACKAGE.glob(each)}
    files = {path for path in PACKAGE.rglob("[!.]*") if path.is_file() and "__pycache__" not in path.parts}
    assert {path for path in files if path.suffix != ".py"} == packaged


def run_without_ros(code, folder, also=()):
    hidden = ["rclpy", "geometry_msgs", "nav_msgs", "std_msgs", *also]
    hide = f"import sys; sys.modules.update(dict.fromkeys({hidden}))"
    return subprocess.run(
        [sys.executable, "-c", f"{hide}\n{code}"], cwd=folder, capture_output=True, text=True, check=False
    )


def test_all_but_the_ros_layer_imports_without_ros(tmp_path):
    modules = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for layer in LAYERS
        for path in (PACKAGE / layer).rglob("[!_]*.py")
        if layer != "ros"
    ]
    code = f"""from noise_cbf_ros import *
for module in {modules}:
    try:
        __import__(module)
    except ImportError as error:
        if error.name.partition(".")[0] not in {optional_modules()}:
            raise"""
    result = run_without_ros(code, tmp_path)
    assert result.returncode == 0, result.stderr


def test_a_flight_is_flown_and_judged_without_any_extra(tmp_path):
    code = f"from noise_cbf_ros.cli.main import main; sys.exit(main(['sim', '{ROOT}/config/paper.yaml']))"
    result = run_without_ros(code, tmp_path, optional_modules())
    assert result.returncode == 0, result.stderr


def test_demo_without_ros_says_what_to_install(tmp_path):
    result = run_without_ros("from noise_cbf_ros.cli.main import main; sys.exit(main(['demo']))", tmp_path)
    assert result.returncode == 2
    assert "noise_cbf_ros[ros]" in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())
