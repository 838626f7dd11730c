"""Find how a plan's settings differ from stored ones, which an earlier release may have written."""

import json
import re
from collections.abc import Iterator
from typing import Any

_ABSENT = "(not set)"
_WHOLE_NUMBER = re.compile(r"^(-?\d+)\.0+(?=$|: | [a-z]+$)")


def changed_settings(
    stored: Any, current: Any, non_default: Any, path: str = ""
) -> Iterator[tuple[str, str, str]]:
    """Yield each changed path, such as `steps.cox.ties`, with its old and its new value.

    Every stored value must still hold. `chosen` is `current` without its defaults: a default that
    was not stored belongs to an option that a later release added, and is no change.
    """
    if _is_named_list(stored) and _is_named_list(current):
        old, new, given = map(_by_id, (stored, current, non_default or []))
        if list(old) != list(new):
            yield path, ", ".join(old), ", ".join(new)
        kept = {name: value for name, value in old.items() if name in new}
        yield from changed_settings(kept, new, given, path)
    elif isinstance(stored or {}, dict) and isinstance(current or {}, dict) and (stored or current):
        old, new, given = (
            tree if isinstance(tree, dict) else {} for tree in (stored, current, non_default)
        )
        for key in (key for key in {**old, **new} if key in old or key in given):
            inner = f"{path}.{key}" if path else key
            found = list(changed_settings(old.get(key), new.get(key), given.get(key), inner))
            yield from found or _switched_on_or_off(inner, old.get(key), new.get(key))
    elif not _is_same(stored, current, non_default):
        yield path, _shown(stored), _shown(current)


def _switched_on_or_off(path: str, old: Any, new: Any) -> list[tuple[str, str, str]]:
    """Report options that were switched on or off: even all defaults differ from none or false."""
    is_switched = isinstance(old, dict) != isinstance(new, dict)
    return [(path, _shown(old), _shown(new))] if is_switched and (old or new) else []


def _is_named_list(tree: Any) -> bool:
    is_list = isinstance(tree, list) and bool(tree)
    return is_list and all(isinstance(item, dict) and "id" in item for item in tree)


def _by_id(items: list[dict[str, Any]]) -> dict[str, Any]:
    return {item["id"]: {key: item[key] for key in item if key != "id"} for item in items}


def _is_same(stored: Any, current: Any, non_default: Any) -> bool:
    if isinstance(stored, list) and isinstance(current, list):
        given = non_default if isinstance(non_default, list) else [None] * len(current)
        triples = zip(stored, current, given, strict=False)
        return len(stored) == len(current) and not any(
            any(changed_settings(*triple)) for triple in triples
        )
    if isinstance(stored, str) and isinstance(current, str):  # A code of 1.0 is the code 1.
        return _WHOLE_NUMBER.sub(r"\1", stored) == _WHOLE_NUMBER.sub(r"\1", current)
    return bool(stored == current)


def _shown(value: Any) -> str:
    if value is None:
        return _ABSENT
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
