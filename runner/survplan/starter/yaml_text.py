"""Write commented YAML and expressions that keep any name or value exactly as it is."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import yaml

from survplan.plan.expressions import Constant, Name, canonical
from survplan.plan.fields import as_number

Value = str | Sequence["Value"] | Mapping[str, "Value"]

_WIDTH = 98
_PLAIN_NUMBER = r"0|[1-9][0-9]{0,14}"
_PLAIN_TEXT = r"""[^\W\d][\w .=()"/+-]*(?<! )"""


@dataclass(frozen=True)
class Key:
    """Holds a key and the comment above it. Without a value, it is a commented-out example."""

    name: str
    value: Value | None
    comment: str = ""
    example: Value = ""

    def lines(self, depth: int) -> list[str]:
        indent = "  " * depth
        setting = f"{scalar(self.name)}: {flow(self.value or self.example)}"
        if not self.value:
            setting = f"# {setting}"
        return [*comment(self.comment, depth), indent + setting]


def scalar(text: str) -> str:
    """Quote text unless every YAML reader would keep it as written, so NO and 010 get quotes."""
    if re.fullmatch(_PLAIN_NUMBER, text):
        return text
    if re.fullmatch(_PLAIN_TEXT, text) and yaml.safe_load(text) == text:
        return text
    quoted = yaml.safe_dump(text, default_style='"', allow_unicode=True, width=float("inf"))
    return quoted.removesuffix("\n")


def flow(value: Value) -> str:
    """Return a value in YAML's one-line flow style."""
    if isinstance(value, str):
        return scalar(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{scalar(key)}: {flow(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(flow, value)) + "]"


def printable(text: str) -> str:
    """Escape unprintable characters, since a line break in a name would end a comment."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def comment(text: str, depth: int = 0, mark: str = "# ") -> list[str]:
    start = "  " * depth + mark
    lines = textwrap.wrap(printable(text), _WIDTH - len(start), break_on_hyphens=False)
    return [start + line for line in lines]


def block(name: str, keys: Iterable[Key], depth: int) -> list[str]:
    head = f"{'  ' * depth}{scalar(name)}:"
    return [head, *(line for key in keys for line in key.lines(depth + 1))]


def equality(name: str, value: str, *, is_number: bool = False) -> str | None:
    """Return `name == value`, or None if it cannot be written, since quotes have no escapes."""
    if "`" in name or ('"' in value and "'" in value):
        return None
    number = as_number(value) if is_number else None
    return f"{canonical(Name(name))} == {canonical(Constant(value if number is None else number))}"
