"""Check a parsed file against the schema: no unknown key, none missing, and every value in range."""

import difflib
from typing import Any

from noise_cbf_ros.config.schema import KEYS, SECTIONS, keys_in
from noise_cbf_ros.config.values import BadValue, read_value
from noise_cbf_ros.reading.report import Report, shown

Section = dict[str, Any]

_REQUIRED_SECTIONS = ("map", "noise", "drone")


def read_sections(tree: Any, report: Report) -> Section:
    """Return the tree with its values converted and its defaults filled in."""
    if isinstance(tree, dict) and any(isinstance(n, dict) and "ros__parameters" in n for n in tree.values()):
        raise report.error("ros__parameters", "does not belong in this file; start with map, noise and drone")
    noise = tree.get("noise") if isinstance(tree, dict) else None
    kernel = str(noise.get("kernel")).strip().lower() if isinstance(noise, dict) else ""
    sections = _Reader(report, kernel).section(tree, "", "")
    for name in _REQUIRED_SECTIONS:
        if name not in sections:
            needed = [
                key for key, spec in keys_in(name).items() if spec and spec.required and not spec.kernel
            ]
            raise report.error(
                name, f"is missing; add that section, with {' and '.join(needed) or 'buildings'}"
            )
    sections.setdefault("filter", _Reader(report, kernel).section({}, "filter", "filter"))
    return sections


def suggest(name: str, section: str) -> str:
    """Return the mend for an unknown key in a section: the nearest known one, and its neighbours."""
    if name.isdigit():
        return "write decimals with a point, since a comma starts a new key"
    siblings, word = list(keys_in(section)), name.lower()[:60]
    dotted = f"{section}.{word}".lstrip(".")
    elsewhere = [key for key in (*KEYS, *SECTIONS) if word in (key, key.rpartition(".")[2])]
    near = difflib.get_close_matches(word, list(KEYS), 1, 0.8) if "." in word else []
    near = near or difflib.get_close_matches(word, siblings, 1, 0.75) or elsewhere
    near = near or [key for key in siblings if word and (word in key or key in word)]
    near = near or difflib.get_close_matches(word, siblings, 1, 0.5)
    near = near or difflib.get_close_matches(dotted, list(KEYS), 1, 0.8)
    if name in KEYS:
        return f"write it as `{name.rpartition('.')[2]}:`, indented under `{name.split('.')[-2]}:`"
    known = f"the keys {f'of {section}' if section else 'at the top'} are {', '.join(siblings)}"
    if not near:
        return known
    best = min(near, key=len) if near is elsewhere else near[0]
    best = f"{section}.{best}".lstrip(".") if best in siblings else best
    return f"did you mean {best}? T{known[1:]}"


class _Reader:
    def __init__(self, report: Report, kernel: str) -> None:
        self.report = report
        self.kernel = kernel if kernel in KEYS["noise.kernel"].choices else None

    def section(self, node: Any, section: str, label: str) -> Section:
        """Read one mapping. `section` is its name in the schema, and `label` the one in messages."""
        keys, prefix = keys_in(section), f"{label}." if label else ""
        if not isinstance(node, dict):
            mend = f"write it as lines of `key: value`, from the keys {', '.join(keys)}"
            raise self.report.error(label or "the file", f"is {shown(node)}; {mend}")
        for name in node:
            if name not in keys and section == "fleet" and not (node[name] and name.isidentifier()):
                # It may be the rest of a password that a comma cut in two.
                raise self.report.error("fleet", "has an unknown key; write ledger, in quotes, and drone")
            if name not in keys:
                raise self.report.error(
                    prefix + shown(name).strip("'"), f"is unknown; {suggest(name, section)}"
                )
        values: Section = {}
        for name, value in node.items():
            key, dotted = keys[name], f"{section}.{name}".lstrip(".")
            if value is None or (key is None and value in ("", {})):
                continue
            if key is None:
                values[name] = self.section(value, dotted, prefix + name)
                continue
            if self.kernel and not key.goes_with(self.kernel):
                raise self.report.error(prefix + name, self._other_kernel(section, key.kernel))
            try:
                values[name] = read_value(value, key)
            except BadValue as problem:
                raise self.report.error(prefix + name, str(problem)) from None
            if key.kind == "list":
                values[name] = [
                    self.section(entry, key.entries or f"{dotted}[]", f"{prefix}{name}[{index}]")
                    for index, entry in enumerate(values[name])
                ]
        self._fill(values, section, prefix)
        return values

    def _fill(self, values: Section, section: str, prefix: str) -> None:
        for name, key in keys_in(section).items():
            if key is None or name in values or not key.goes_with(self.kernel):
                continue
            if key.required:
                takes = f"{key.allowed} {key.unit}".rstrip()
                raise self.report.error(prefix + name, f"is missing; add it ({takes}). {key.description}")
            if key.default is not None:
                values[name] = key.default

    def _other_kernel(self, section: str, other: str | None) -> str:
        own = [n for n, key in keys_in(section).items() if key and key.kernel and key.goes_with(self.kernel)]
        return (
            f"goes with the {other} kernel, but noise.kernel is {self.kernel}; "
            f"use {', '.join(own)} here, or change the kernel"
        )
