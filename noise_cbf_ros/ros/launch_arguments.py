"""Turn launch arguments and a parameter file into a node's parameters. Needs neither launch nor rclpy."""

import difflib
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

import yaml

from noise_cbf_ros.config.schema import KEYS, SECTIONS
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.text import read_text
from noise_cbf_ros.runtime.parameters import PARAMETERS, is_config_key, refuse_misspelt

FILTER = "safety_filter"
_LAUNCHS_OWN = ("launch-prefix", "launch-prefix-filter", "sigterm_timeout", "sigkill_timeout", "emulate_tty")
_NEAR = 0.87  # of difflib's likeness; a parent's argument this like one of ours was meant for us


def is_override(name: str, value: Any) -> bool:
    """Whether a parameter changes the configuration. Nav2's `map`, a path, is not our section `map`."""
    if name in SECTIONS:
        return isinstance(value, str) and (value.lstrip().startswith("{") or value == "null")
    return is_config_key(name)


def select(
    seen: Mapping[str, str], passed: Collection[str], known: Collection[str], warn: Callable[[str], None]
) -> dict[str, str]:
    """Return the arguments that are ours, of all that a launch file sees.

    Those `passed` to it are checked strictly. The rest are a parent's, and may be meant for others.
    """
    ours = {}
    for name, text in seen.items():
        if not isinstance(text, str) or not text or name in _LAUNCHS_OWN:
            continue
        meant = name in passed or name in SECTIONS or difflib.get_close_matches(name, KEYS, 1, _NEAR)
        if name in known or (is_override(name, text) and meant):
            ours[name] = text
        elif name in passed:
            refuse_misspelt([name], list(known))
            warn(f"the argument {name} means nothing to this launch file; --show-args lists those that do")
        elif close := difflib.get_close_matches(name, [*known, *KEYS], 1, _NEAR):
            warn(f"the argument {name} is not used; did you mean {close[0]}?")
    return ours


def read_params_file(path: str, namespace: str) -> dict[str, str]:
    """Return, as text, what a ROS parameter file has for the filter in a namespace.

    ROS would skip a section `safety_filter` once the node has a namespace, and let that section overrule
    a launch argument. Here it holds in any namespace, and the more exact a section, the more it counts.
    """
    try:
        tree = yaml.load(read_text(os.path.expanduser(path), limits.CONFIG_BYTES), yaml.BaseLoader)
        entries = list(_flattened(tree, ()))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: this is no ROS parameter file ({' '.join(str(error).split())})") from None
    node, found = "/".join(filter(None, [*namespace.split("/"), FILTER])), []
    for keys, value in entries:
        if "ros__parameters" in keys[:-1]:
            split = keys.index("ros__parameters")
            section = "/".join(filter(None, "/".join(keys[:split]).split("/")))
            pattern = re.escape(f"/{section}").replace(r"/\*\*", "(/[^/]+)*").replace(r"\*", "[^/]+")
            if section == FILTER or re.fullmatch(pattern, f"/{node}"):
                text = f"[{', '.join(map(str, value))}]" if isinstance(value, list) else value
                found.append((len(section.replace("*", "").strip("/")), ".".join(keys[split + 1 :]), text))
    return {name: text for _, name, text in sorted(found, key=lambda entry: entry[0]) if text}


def _flattened(tree: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(tree, dict):
        for key, value in tree.items():
            yield from _flattened(value, (*keys, key))
    else:
        yield keys, tree


def typed(name: str, text: str) -> Any:
    """Read an argument as a ROS parameter. What cannot be read stays text, for the node to explain."""
    is_text = name in PARAMETERS and isinstance(PARAMETERS[name].default, str)
    if not (is_text or name == "config" or is_config_key(name)):  # the configuration reads text itself
        for read in (int, float, _flag_or_numbers):
            with suppress(ValueError, TypeError, yaml.YAMLError):
                return read(text)
    return text


def _flag_or_numbers(text: str) -> bool | float | list[float]:
    value = yaml.safe_load(text)
    if isinstance(value, list) and value:
        return [float(number) for number in value]  # a ROS array cannot mix 1 and 2.5
    return value if isinstance(value, bool) else float(value)
