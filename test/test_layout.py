"""Imports point up the layout, ROS stays in ros/, and the manifests name what is imported."""

import ast
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from shared_files import ROOT

PACKAGE = ROOT / "noise_cbf_ros"
ORDER = "core reading maps config logs fleet planning sim analysis runtime mavlink ros cli".split()  # noqa: SIM905
LAYERS = [layer for layer in ORDER if (PACKAGE / layer).is_dir()]
ROS = {"rclpy", "launch", "launch_ros", "ament_index_python", "tf_transformations"}
NO_ROSDEP_KEY = {"osqp", "daqp", "psycopg"}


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
    assert not [(file, name) for file, name in imports_of("core") if name[0] in banned]


def test_package_xml_names_everything_that_is_imported():
    declared = {element.text for element in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    modules = {key.removeprefix("python3-").removesuffix("-pip") for key in declared}
    imported = {name[0] for layer in LAYERS for _, name in imports_of(layer)}
    brought_along = {
        "markupsafe",
        "mpl_toolkits",
        "backports",
        "compression",
    }  # by jinja2, matplotlib, rosbags
    assert imported - sys.stdlib_module_names - modules - brought_along - {PACKAGE.name} <= NO_ROSDEP_KEY


def run_without_ros(code, folder):
    hide = "import sys; sys.modules.update(dict.fromkeys(['rclpy', 'geometry_msgs', 'nav_msgs', 'std_msgs']))"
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
    result = run_without_ros(f"from noise_cbf_ros import *\nimport {', '.join(modules)}", tmp_path)
    assert result.returncode == 0, result.stderr


def test_demo_without_ros_says_what_to_install(tmp_path):
    result = run_without_ros("from noise_cbf_ros.cli.main import main; sys.exit(main(['demo']))", tmp_path)
    assert result.returncode == 2
    assert "noise_cbf_ros[ros]" in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())
