"""The steps' reference, generated from their models."""

import inspect
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python

from survplan.plan.base import PlanModel
from survplan.plan.conventions import CONVENTIONS
from survplan.plan.step_options import CONVENTION_KEY
from survplan.steps.contract import Step
from survplan.steps.shared.wording import listed

_COMMON_KEYS = ("step", "id", "title", "strata")
_STRATA = {"stratifies": "stratifies", "pools": "pools over strata", "refuses": "cannot stratify"}
_TYPES = {"string": "text", "boolean": "true, false", "integer": "whole number", "object": "map"}


@dataclass(frozen=True)
class OptionDescription:
    name: str
    values: str
    default: str
    meaning: str


@dataclass(frozen=True)
class StepDescription:
    name: str
    summary: str
    abilities: str
    options: list[OptionDescription]
    tables: Mapping[str, str]


def describe(step: type[Step[Any]]) -> StepDescription:
    traits = step.options_model.traits
    abilities = [
        _STRATA[traits.strata],
        *([f"honours {listed(traits.honours)}"] if traits.honours else []),
    ]
    if traits.group == "compares":
        abilities.insert(0, "needs two groups" if traits.two_groups else "needs a group")
    if traits.needs != "endpoint":
        abilities.insert(0, "needs no endpoint" if traits.needs == "dataset" else "needs no data")
    options = [
        option for option in describe_keys(step.options_model) if option.name not in _COMMON_KEYS
    ]
    summary = " ".join((inspect.getdoc(step) or step.title).split())
    return StepDescription(step.name, summary, ". It ".join(abilities), options, step.tables)


def describe_keys(model: type[PlanModel]) -> Iterator[OptionDescription]:
    """A model's keys, each followed by the keys of its long form."""
    schema = model.model_json_schema()
    defaults = {
        field.alias or name: to_jsonable_python(field.default)
        for name, field in model.model_fields.items()
        if not field.is_required() and field.default_factory is None
    }
    for name, part in schema["properties"].items():
        yield from _describe_key(
            name, {**part, "default": defaults.get(name)}, schema.get("$defs", {})
        )


def _describe_key(name: str, part: Any, definitions: Any) -> Iterator[OptionDescription]:
    forms = list(_forms(part, definitions))
    default = (
        "" if part.get("default") in (None, []) else json.dumps(part["default"]).replace('"', "")
    )
    if setting := part.get(CONVENTION_KEY):
        default = ", ".join(
            f"{key}: {getattr(convention, setting)}" for key, convention in CONVENTIONS.items()
        )
    elif isinstance(part.get("default"), dict):
        default = ""
    values = ", ".join(dict.fromkeys(_values(form) for form in forms))
    yield OptionDescription(name, values, default, " ".join(part.get("description", "").split()))
    for form in {form.get("title"): form for form in forms if "properties" in form}.values():
        for key, inner in form["properties"].items():
            yield from _describe_key(f"{name}.{key}", inner, definitions)


def _forms(part: Any, definitions: Any) -> Iterator[Any]:
    """The alternatives that a schema allows, with references followed."""
    if "$ref" in part:
        yield definitions[part["$ref"].rpartition("/")[2]]
    elif alternatives := part.get("anyOf") or part.get("oneOf"):
        for alternative in alternatives:
            yield from _forms(alternative, definitions)
    elif part.get("type") != "null":
        yield part


def _values(form: Any) -> str:
    if choices := form.get("enum") or ("const" in form and [form["const"]]):
        return ", ".join(map(str, choices))
    kind = form.get("type", "string")
    return (
        "text" if isinstance(kind, list) else _TYPES.get(kind, "list" if kind == "array" else kind)
    )
