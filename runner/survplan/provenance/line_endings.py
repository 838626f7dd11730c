"""Undo what git does to line endings when it checks out a text file on another system."""

from collections.abc import Collection

from survplan.provenance.hashing import sha256


def with_original_line_endings(content: bytes, hashes: Collection[str]) -> bytes:
    """Return the content with the line endings that give one of these hashes, or else unchanged."""
    if sha256(content) in hashes:
        return content
    unix = content.replace(b"\r\n", b"\n")
    converted = (unix, unix.replace(b"\n", b"\r\n"))
    return next((candidate for candidate in converted if sha256(candidate) in hashes), content)


def has_hash(content: bytes, expected: str) -> bool:
    """Return whether the content has this hash, with either Unix or Windows line endings."""
    return sha256(with_original_line_endings(content, [expected])) == expected
