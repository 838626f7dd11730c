"""Compute SHA-256 hashes of bytes, of JSON trees and of the package's own files."""

import functools
import hashlib
import json
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def tree_hash(tree: object) -> str:
    """Return the hash of a tree's JSON text, written with sorted keys, no spaces and only ASCII."""
    return sha256(json.dumps(tree, sort_keys=True, separators=(",", ":")).encode())


def _files(
    folder: Traversable, suffixes: tuple[str, ...], prefix: str = ""
) -> Iterator[tuple[str, bytes]]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name not in ("__pycache__", "templates"):
            yield from _files(entry, suffixes, f"{prefix}{entry.name}/")
        elif entry.name.endswith(suffixes):
            yield prefix + entry.name, entry.read_bytes()


@functools.cache
def template_hashes() -> dict[str, str]:
    files = _files(resources.files("survplan.templates"), (".j2", ".css", ".ttf"))
    return {name: sha256(content) for name, content in files}


@functools.cache
def code_hash() -> str:
    """Return a hash of the package's source, which tells two builds of one version apart."""
    files = _files(resources.files("survplan"), (".py",))
    return tree_hash({name: sha256(content) for name, content in files})
