"""Read YAML, keeping every scalar as text and recording where it was written.

YAML's own typing reads NO as false, 010 as 8 and 14.10 as 14.1, so the plan's models convert the
text instead.
"""

import copy
import functools
import operator
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import yaml

from survplan.errors import Location, Problem, SurvplanError
from survplan.plan.source.encodings import evident_encoding
from survplan.plan.source.yaml_nodes import compose

KeyPath = tuple[str | int, ...]
"""The keys and list indices that lead from the top of a plan to one value."""
Fault = tuple[KeyPath, str]
"""A mistake in a plan: the path to the value at fault, and the message."""

MAX_BYTES = 2 << 20

_PROSE_KEYS = ("title", "label", "footnotes", "sap", "sponsor", "header", "footer")
_YAML_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {"map", "seq", "str", "int", "float", "bool", "null", "timestamp", "value", "merge"}


@dataclass(frozen=True)
class _NodeInFile:
    """A key or a value, with the file in which it was written."""

    file: str
    node: yaml.Node

    def location(self, offset: int = 0) -> Location:
        """Return the node's location, moved `offset` characters into a scalar of one line."""
        node, start = self.node, self.node.start_mark
        if offset and isinstance(node, yaml.ScalarNode) and start.line == node.end_mark.line:
            offset += bool(node.style)  # A quoted scalar starts one character later.
        else:
            offset = 0
        return Location(self.file, start.line + 1, start.column + 1 + offset)


@dataclass
class PlanSource:
    """A plan's file as nested dicts, lists, text and None, with the location of each part."""

    file: str
    content: bytes
    text: str = ""
    encoding: str = ""
    warnings: list[str] = field(default_factory=list)
    tree: object = None
    problems: list[Problem] = field(default_factory=list)
    _values: dict[KeyPath, _NodeInFile] = field(default_factory=dict)
    _keys: dict[KeyPath, _NodeInFile] = field(default_factory=dict)

    def locate(self, path: KeyPath, *, key: bool = False, offset: int = 0) -> Location:
        """Return the location of the value at `path`, or with `key` that of its key.

        If the plan does not have that path, return the location of its nearest parent's key.
        `offset` counts characters into a scalar.
        """
        while path and path not in self._values:
            path, offset, key = path[:-1], 0, True
        written = self._keys[path] if key and path in self._keys else self._values.get(path)
        return written.location(offset) if written else Location(self.file, 1, 1)

    def graft(self, path: KeyPath, other: "PlanSource", other_path: KeyPath) -> None:
        """Copy a part of this or another file's tree to `path`, in place of what is there.

        The copy keeps its locations, so an error in it points at the text that was written.
        `path` must be a key of a map that the tree has.
        """
        parent = functools.reduce(operator.getitem, path[:-1], cast(Any, self.tree))
        part = functools.reduce(operator.getitem, other_path, cast(Any, other.tree))
        parent[path[-1]], depth = copy.deepcopy(part), len(other_path)
        for own, others in ((self._values, other._values), (self._keys, other._keys)):
            copied = {
                (*path, *below[depth:]): written
                for below, written in others.items()
                if below[:depth] == other_path
            }
            for below in [below for below in own if below[: len(path)] == path]:
                del own[below]
            own.update(copied)

    def _location_of(self, node: yaml.Node) -> Location:
        return _NodeInFile(self.file, node).location()

    def _convert(self, node: yaml.Node, path: KeyPath) -> object:
        """Return a node as plain Python values, and record the location of each part."""
        self._values[path] = _NodeInFile(self.file, node)
        if node.tag.removeprefix(_YAML_TAG) not in _PLAIN_TAGS:
            message = f"a plan takes no YAML tags such as {node.tag}; quote text that starts with !"
            self.problems.append(Problem(message, self._location_of(node)))
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*path, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            entries = self._entries(node)
            self._keys.update(
                {(*path, name): _NodeInFile(self.file, key) for name, (key, _) in entries.items()}
            )
            return {name: self._convert(item, (*path, name)) for name, (_, item) in entries.items()}
        assert isinstance(node, yaml.ScalarNode)
        self._check_text(node, path)
        return None if node.tag == _YAML_TAG + "null" else node.value

    def _check_text(self, node: yaml.ScalarNode, path: KeyPath) -> None:
        key = next((part for part in reversed(path) if isinstance(part, str)), "")
        is_prose = key in _PROSE_KEYS or "estimand" in path
        if not node.style and not is_prose and node.value.startswith(tuple("“”‘’„«")):
            message = f'{node.value[0]} is a curly quote; type a straight one, "'
            self.problems.append(Problem(message, self._location_of(node)))
        elif re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", node.value):
            message = "\\ makes a control character here; in a path use /, or use single quotes"
            self.problems.append(Problem(message, self._location_of(node)))

    def _entries(self, node: yaml.Node) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """Return a mapping's key and value nodes by name. Its own override any merged by `<<`."""
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                self.problems.append(Problem("a key must be plain text", self._location_of(key)))
            elif key.tag == _YAML_TAG + "merge":
                for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if isinstance(parent, yaml.MappingNode):
                        merged = self._entries(parent) | merged
                    else:
                        self.problems.append(Problem("<< merges only maps", self._location_of(key)))
            elif not key.value.strip():
                self.problems.append(
                    Problem("this key is blank; give it a name", self._location_of(key))
                )
            elif key.value in own:
                first = own[key.value][0].start_mark.line + 1
                message = f"repeated key {key.value}: it is also on line {first}; keep one"
                self.problems.append(Problem(message, self._location_of(key)))
            else:
                self._check_text(key, ())
                own[key.value] = key, value
        return merged | own


Restore = Callable[[str, bytes], bytes]
"""A function that takes an input file's name and content, and returns the content to use."""


def unchanged(_: str, content: bytes) -> bytes:
    """Return the content unchanged. This is the default Restore."""
    return content


def read_source(path: Path, restore: Restore = unchanged) -> PlanSource:
    try:
        with path.open("rb") as file:
            source = PlanSource(str(path), restore(path.name, file.read(MAX_BYTES + 1)))
    except (OSError, ValueError) as error:
        raise SurvplanError(
            f"cannot read the plan {path}: {getattr(error, 'strerror', error)}"
        ) from error
    start = Location(source.file, 1, 1)
    if len(source.content) > MAX_BYTES:
        raise SurvplanError(
            Problem(f"a plan may have {MAX_BYTES >> 20} MiB at most; is this a data file?", start)
        )
    _decode(source)
    root = compose(source.text, source.file)
    if not isinstance(root, yaml.MappingNode):
        raise SurvplanError(Problem("a plan is a map of keys, starting with format: 1", start))
    source.tree = source._convert(root, ())
    return source


def _decode(source: PlanSource) -> None:
    """Set the source's text and encoding, falling back to Windows-1252 with a warning."""
    evident = evident_encoding(source.content)
    source.encoding = evident or "utf-8"
    try:
        text = source.content.decode(source.encoding)
    except UnicodeDecodeError as error:
        before = source.content[: error.start].split(b"\n")
        location = Location(source.file, len(before), len(before[-1]) + 1)
        text = source.content.decode("cp1252", errors="replace")
        # Western words have few accents in a row; other alphabets would be garbled.
        if evident or re.search(r"\ufffd|[À-ÿ]{4}", text):
            message = f"this is not {source.encoding}; save the plan as UTF-8"
            raise SurvplanError(Problem(message, location)) from error
        source.encoding = "cp1252"
        word = next(word for word in text.split() if not word.isascii())
        source.warnings.append(
            f"The plan is not UTF-8, and was read as Windows-1252, as in {word[:40]}. If that is "
            "wrong, save it as UTF-8."
        )
    source.text = unicodedata.normalize("NFC", text.lstrip("\ufeff").removesuffix("\x1a"))
