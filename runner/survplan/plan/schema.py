"""Build the plan's JSON Schema, for editors."""

from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import models_json_schema

from survplan.plan.models import Plan
from survplan.plan.step_options import StepOptions


def plan_schema(steps: Mapping[str, type[StepOptions]]) -> dict[str, Any]:
    models: list[type[Plan | StepOptions]] = [Plan, *steps.values()]
    references, schema = models_json_schema([(model, "validation") for model in models])
    definitions = schema["$defs"]

    def definition(model: type[Plan | StepOptions]) -> dict[str, Any]:
        return dict(definitions[references[model, "validation"]["$ref"].rpartition("/")[2]])

    # Choosing by name, not by trying each, lets an editor point at the faulty option.
    definitions["StepOptions"] = {
        "type": "object",
        "required": ["step"],
        "properties": {"step": {"enum": list(steps)}},
        "allOf": [
            {
                "if": {"properties": {"step": {"const": name}}, "required": ["step"]},
                "then": references[model, "validation"],
            }
            for name, model in steps.items()
        ],
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **definition(Plan),
        "title": "survplan plan",
        "$defs": {name: part for name, part in definitions.items() if name != "Plan"},
    }
