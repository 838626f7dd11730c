"""Define the base of every plan model, which refuses unknown keys and explains mistakes plainly."""

import ast
import functools
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterable
from typing import Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, ErrorDetails, InitErrorDetails, PydanticCustomError

from survplan.errors import closest, suggest
from survplan.plan.source.located_tree import KeyPath

# Errors of these types are already in our words. The first two point at a key, not its value.
KEY_ERROR, MISSING_ERROR, VALUE_ERROR = "plan_key", "plan_missing", "plan_value"

_WANTED = {
    "bool": "true or false",
    "dict": "a map of keys and values",
    "finite": "a finite number",
    "float": "a number",
    "int": "a whole number",
    "list": "a list in [ ]",
    "model": "a map of keys and values",
    "string": "text",
    "tuple": "a list in [ ]",
    "union": "a single value",
}


class ImpliesValues:
    """A base for models in which a key that is left blank stands for some value."""

    def implied_values(self, *, is_weighted: bool) -> dict[str, object]:
        """Return what the blank keys stand for. Writing one out does not amend a lock."""
        return {}


class PlanModel(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        """Describe each key by its docstring. Pydantic's option would read them all at import."""
        schema = handler(core)
        keys = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            texts = (
                _docstrings(base).get(name) for base in cls.__mro__ if issubclass(base, PlanModel)
            )
            if (key := field.alias or name) in keys and (text := next(filter(None, texts), None)):
                keys[key].setdefault("description", text)
        return schema

    @model_validator(mode="wrap")
    @classmethod
    def _explain_errors(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return handler(data)
        except ValidationError as error:
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            raise _restated(error.errors(), keys) from None


@functools.cache
def _docstrings(model: type) -> dict[str, str]:
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(model))).body
    except (OSError, TypeError):  # The class has no source file.
        return {}
    return {
        ast.unparse(field.target): inspect.cleandoc(str(after.value.value))
        for field, after in itertools.pairwise(getattr(definition, "body", ()))
        if isinstance(field, ast.AnnAssign)
        and isinstance(after, ast.Expr)
        and isinstance(after.value, ast.Constant)
    }


def mistake(message: str, *path: str | int, offset: int = 0) -> ValidationError:
    """Return an error for a validator to raise, about the value at `path` below its own."""
    return _as_error([_detail(VALUE_ERROR, message, path, offset)])


def _detail(kind: str, message: str, path: KeyPath, offset: int = 0) -> InitErrorDetails:
    # The message comes last, so that braces in it are not filled in.
    error = PydanticCustomError(kind, "{message}", {"offset": offset, "message": message})
    return InitErrorDetails(type=error, loc=path, input=None)


def _as_error(details: Iterable[InitErrorDetails]) -> ValidationError:
    return ValidationError.from_exception_data("plan", list(details))


def _restated(errors: list[ErrorDetails], keys: list[str]) -> ValidationError:
    unknown = [str(error["loc"][-1]) for error in errors if error["type"] == "extra_forbidden"]
    misspelt = {closest(key, keys) for key in unknown}
    details = []
    for error in errors:
        kind, path = error["type"], error["loc"]
        if kind in (KEY_ERROR, MISSING_ERROR, VALUE_ERROR):
            details.append(_detail(kind, error["msg"], path, error["ctx"]["offset"]))
        elif kind == "extra_forbidden":
            details.append(_detail(KEY_ERROR, _unknown_key(error, keys), path))
        elif kind != "missing":
            details.append(_detail(VALUE_ERROR, _bad_value(error), path))
        elif isinstance(path[-1], int):
            details.append(_detail(VALUE_ERROR, "the list is too short", path[:-1]))
        elif path[-1] not in misspelt:
            details.append(_detail(MISSING_ERROR, f"the key {path[-1]} is required here", path))
    return _as_error(details)


def _unknown_key(error: ErrorDetails, keys: list[str]) -> str:
    key = str(error["loc"][-1])
    if error["input"] is None and ":" in key:
        return f"unknown key {key}: put a space after the colon"
    if error["input"] is None and not closest(key, keys):
        return f"unknown key {key}: inside {{ }}, quote text that holds a comma"
    return f"unknown key {key}: {suggest(key, keys, 'keys here')}"


def _bad_value(error: ErrorDetails) -> str:
    kind, value = error["type"], error["input"]
    found = _describe(value)
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return f"{found} is not a choice: {suggest(str(value), choices)}"
    if kind in ("too_short", "string_too_short") and not value:
        return "this must not be empty"
    if kind in ("too_long", "string_too_long"):
        what = "characters" if isinstance(value, str) else "items"
        return f"it has {len(value):,} {what}, and the limit is {error['ctx']['max_length']:,}"
    if kind == "float_parsing" and (share := re.fullmatch(r"(\d+(\.\d+)?) ?%", found)):
        return f"expected a number, but found {found}: did you mean {float(share[1]) / 100:g}?"
    if wanted := _WANTED.get(kind.split("_")[0]):
        return f"expected {wanted}, but found {found}"
    return re.sub(r"^\w+ should", "it should", error["msg"]) + f", but found {found}"


def _describe(value: object) -> str:
    if value is None or value == "":
        return "nothing"
    if isinstance(value, dict | list):
        return "a map" if isinstance(value, dict) else "a list"
    return str(value)
