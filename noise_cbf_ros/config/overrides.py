"""Apply settings of the form "section.key=value" to a parsed file, before it is checked."""

from collections.abc import Sequence
from typing import Any

from noise_cbf_ros.config.schema import KEYS, SECTIONS, keys_in
from noise_cbf_ros.config.sections import suggest
from noise_cbf_ros.config.yaml_tree import parse_yaml
from noise_cbf_ros.reading.report import Report, shown


def apply_overrides(tree: Any, overrides: Sequence[str], report: Report) -> Any:
    """Return the tree with each override set, in order. The value `null` takes a key out."""
    if not isinstance(tree, dict):
        return tree
    changes = [_split(override, report) for override in overrides]
    tree = _without_old_kernel(tree, dict(changes).get("noise.kernel"))
    for key, value in changes:
        tree = _with(tree, key.split("."), value)
    return tree


def _split(override: str, report: Report) -> tuple[str, Any]:
    key, equals, text = override.partition("=")
    key = key.strip()
    if not equals:
        raise report.error(f"the override {shown(override)}", "has no value; write section.key=value")
    report.overridden.append(key)
    if "[" in key or any(key.startswith(f"{name}.") for name in KEYS if KEYS[name].kind == "list"):
        raise report.error(key, "lies inside a list; edit the file, or set the whole list")
    if key not in KEYS and key not in SECTIONS:
        section, _, name = key.rpartition(".")
        if section and section not in SECTIONS:
            section, name = "", key
        raise report.error(key, f"is unknown; {suggest(name, section)}")
    kind = KEYS[key].kind if key in KEYS else None
    if kind in ("text", "secret") and text != "null" and not text.startswith(("'", '"')):
        return key, text  # a path may hold # or a colon
    source = f"{report.path}: {key} (overridden)"
    value = parse_yaml(text, source) if text.strip() else ""
    # A ROS parameter is a flat array at most: of entries as text, or of a table's numbers row by row.
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        if kind == "list":
            value = [parse_yaml(item, source) for item in value]
        elif kind == "table":
            value = [value[start : start + 2] for start in range(0, len(value), 2)]
    return key, value


def _without_old_kernel(tree: dict[str, Any], kernel: Any) -> dict[str, Any]:
    """Drop the file's values for a kernel that an override replaces; they could only be errors.

    The limits of single buildings stay, to be refused: dropping one could loosen it unseen.
    """
    noise = tree.get("noise")
    if not isinstance(kernel, str) or not isinstance(noise, dict) or noise.get("kernel") == kernel:
        return tree
    stale = [name for name, key in keys_in("noise").items() if key and not key.goes_with(kernel.lower())]
    return tree | {"noise": {name: value for name, value in noise.items() if name not in stale}}


def _with(node: Any, names: list[str], value: Any) -> Any:
    """Return a copy with one value changed, since aliases may share the original."""
    if not names:
        return value
    if not isinstance(node, dict):
        if node or value is None:
            return node  # nothing to take out, or a fault that the check of the file will name
        node = {}
    return node | {names[0]: _with(node.get(names[0]), names[1:], value)}
