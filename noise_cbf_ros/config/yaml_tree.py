"""Parse YAML into mappings, lists and strings, within limits on nesting and aliases.

The tree is built from the parser's events, without recursion, so no depth can crash it. Scalars
stay text until the schema says what they are: YAML 1.1 would make text of `5e-2`, eight of `010`,
and False of a building called `No`.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import shown

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("~", "null", "Null", "NULL")
_MERGE = "<<"
# Text pasted from a web page is often indented with no-break spaces.
_PASTED_SPACES = re.compile("^[ \xa0]+|(?<=[:,-])\xa0", re.MULTILINE)


@dataclass
class _Open:
    """A list or mapping whose end has not come yet."""

    value: Any
    anchor: str | None = None
    size: int = 1  # values in it, with aliases written out
    key: str | None = None  # in a mapping, the key that waits for its value
    lines: dict[str, int] = field(default_factory=dict)


def parse_yaml(text: str, source: str) -> Any:
    """Return the one document in `text`. `null` gives None, and a value left blank gives ""."""
    if "\xa0" in text:
        text = _PASTED_SPACES.sub(lambda match: " " * len(match[0]), text)
    builder = _Builder(source)
    try:
        for event in yaml.parse(text, _LOADER):
            builder.take(event)
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: {_explain(error, text)}") from None
    documents = [document for document in builder.stack[0].value if document]
    if len(documents) > 1:
        raise InputError(f"{source}: there are {len(documents)} YAML documents; remove the --- between them")
    return documents[0] if documents else next(iter(builder.stack[0].value), None)


class _Builder:
    def __init__(self, source: str) -> None:
        self.source = source
        self.stack = [_Open([])]
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.written = self.aliased = 0

    def take(self, event: Any) -> None:
        if isinstance(event, yaml.ScalarEvent):
            self._check_tag(event)
            self._add(
                event, None if event.value in _NULLS and not event.style else event.value, 1, event.anchor
            )
        elif isinstance(event, yaml.CollectionStartEvent):
            self._check_tag(event)
            if len(self.stack) > limits.NESTING:
                raise self._error(event, f"is nested deeper than the limit of {limits.NESTING}; flatten it")
            self.stack.append(_Open({} if isinstance(event, yaml.MappingStartEvent) else [], event.anchor))
        elif isinstance(event, yaml.CollectionEndEvent):
            done = self.stack.pop()
            value = self._merged(event, done.value) if _MERGE in done.lines else done.value
            self._add(event, value, done.size, done.anchor)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"uses the alias *{event.anchor}; define &{event.anchor} before it")
            value, size = self.anchors[event.anchor]
            self.aliased += size
            if self.aliased > limits.ALIASED_VALUES:
                problem = f"takes the values that aliases repeat past the limit of {limits.ALIASED_VALUES}"
                raise self._error(event, f"{problem}; use fewer aliases")
            self._add(event, value, size, None)

    def _add(self, event: Any, value: Any, size: int, anchor: str | None) -> None:
        self.written += 1
        if self.written > limits.YAML_VALUES:
            problem = f"takes the file past the limit of {limits.YAML_VALUES} values"
            raise self._error(event, f"{problem}; move the buildings to a GeoJSON map.file")
        if anchor:
            self.anchors[anchor] = value, size
        parent = self.stack[-1]
        parent.size += size
        if isinstance(parent.value, list):
            parent.value.append(value)
        elif parent.key is not None:
            parent.value[parent.key], parent.key = value, None
        elif not isinstance(value, str):
            raise self._error(event, f"has {shown(value)} as a key; write a name before the colon")
        else:
            parent.key = key = value.strip()
            if key in parent.lines:
                raise self._error(event, f"is repeated from line {parent.lines[key]}; keep one of the two")
            parent.lines[key] = event.start_mark.line + 1

    def _merged(self, event: Any, mapping: dict[str, Any]) -> dict[str, Any]:
        bases = mapping.pop(_MERGE)
        merged: dict[str, Any] = {}
        for base in reversed(bases) if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self._error(event, f"merges {shown(base)}; give {_MERGE} the alias of a mapping")
            merged.update(base)
        return merged | mapping

    def _check_tag(self, event: Any) -> None:
        if event.tag and not event.tag.startswith("tag:yaml.org,2002:"):
            raise self._error(
                event, f"has the tag {shown(event.tag)}, which is not supported; write the value"
            )

    def _error(self, event: Any, problem: str) -> InputError:
        key = ""
        for level in self.stack[1:6]:
            if isinstance(level.value, list):
                key += f"[{len(level.value)}]"
            elif level.key:
                key += f".{level.key[:60]}"
        key = key.lstrip(".") or "the file"
        return InputError(f"{self.source}: line {event.start_mark.line + 1}: {key} {problem}")


def _explain(error: Exception, text: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"not valid YAML ({str(error).splitlines()[0]}); remove that character"
    lines = text.rstrip().split("\n")
    number = min(mark.line, len(lines) - 1)
    problem = getattr(error, "problem", "")
    if "nesting" in problem:  # newer parsers stop by themselves, while they look ahead
        mend = f"it is nested deeper than the limit of {limits.NESTING}, so flatten it"
    elif "\t" in lines[number]:
        mend = "indent with spaces, not tabs"
    elif mark.index >= len(text.rstrip()) or mark.line >= len(lines):
        mend = "it seems cut short: close every bracket and quote, or restore the missing end"
    elif "\\" in lines[number]:
        mend = "write a path with / or in single quotes"
    else:
        mend = "check the indentation, brackets and quotes up to there"
    line = re.sub(r"(ledger\W).*", r"\1 ...", lines[number].strip())  # a password may be cut anywhere
    return f"line {number + 1}, {shown(line)}, is not valid YAML ({problem}); {mend}"
