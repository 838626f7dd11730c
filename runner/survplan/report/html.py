"""The report as one HTML file that needs nothing else."""

import base64
import re
import traceback
from collections.abc import Sized
from importlib import resources
from typing import Any

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from survplan.errors import Location, Problem, SurvplanError, suggest
from survplan.report.document import Document
from survplan.report.text_metrics import word_parts
from survplan.report.time_limit import OvertimeError, time_limit

_OURS = "survplan/"
_SHIPPED = ("report.html.j2", "displays.html.j2", "report.css", "screen.css", "page.css.j2")
_POLICY = (
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
    "font-src data:; style-src 'unsafe-inline'; form-action 'none'; base-uri 'none'\">"
)


_BASE_SECONDS, _SECONDS_A_DISPLAY = 20, 2
_LARGEST_RESULT = 1_000_000


class _Sandbox(ImmutableSandboxedEnvironment):
    """One huge power or repetition would run on in C, where the time limit cannot reach."""

    intercepted_binops = frozenset(["*", "**"])

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        sizes = [len(operand) if isinstance(operand, Sized) else 0 for operand in (left, right)]
        whole = [operand for operand in (left, right) if isinstance(operand, int)]
        size = max(sizes) * max(whole, default=0) + sum(operand.bit_length() for operand in whole)
        if operator == "**" and len(whole) == 2:
            size = left.bit_length() * right
        if size > _LARGEST_RESULT:
            raise OverflowError(f"the result of {operator} is too large")
        return super().call_binop(context, operator, left, right)


def seconds_allowed(document: Document) -> float | None:
    """For the HTML, and again for the PDF. Our own templates need no limit."""
    limit = _BASE_SECONDS + _SECONDS_A_DISPLAY * len(document.displays)
    return limit if document.look.templates else None


def _breakable(text: str) -> Markup:
    """A table's column is as wide as its longest word, unless the word says where it may break."""
    words = re.split(r"(\s+)", text)
    return Markup().join(Markup("<wbr>").join(word_parts(word)) for word in words)


def template_bytes(name: str) -> bytes:
    return resources.files("survplan.templates").joinpath(name).read_bytes()


def data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def render_html(document: Document) -> str:
    own = document.look.templates

    def source(name: str) -> tuple[str, str, None] | None:
        shipped = name.removeprefix(_OURS)
        if name in own:
            return own[name], name, None
        return (
            (template_bytes(shipped).decode(), _OURS + shipped, None)
            if shipped in _SHIPPED
            else None
        )

    environment = _Sandbox(
        loader=jinja2.FunctionLoader(source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_url": data_url, "breakable": _breakable}
    house_css = Markup(own.get("style.css", "").replace("</", "<\\/"))
    try:
        with time_limit(seconds_allowed(document)):
            template = environment.get_template("report.html.j2")
            if "report.html.j2" in own:
                _check_blocks(environment, template, document)
            html = template.render(document=document, house_css=house_css)
    except OvertimeError as error:
        raise SurvplanError(_template_problem(error, document)) from None
    except Exception as error:
        if isinstance(error, SurvplanError) or not any(name.endswith(".j2") for name in own):
            raise
        raise SurvplanError(_template_problem(error, document)) from error
    # Added here, so that no template can leave it out: the page can neither run nor fetch anything.
    start = re.match(
        r'\s*(<!DOCTYPE html>\s*)?(<html lang="\w+">\s*<head>\s*<meta charset="utf-8">\n)?', html
    )
    cut = start.end() if start else 0
    return f"{html[:cut]}{_POLICY}\n{html[cut:]}\n"


def _check_blocks(
    environment: jinja2.Environment, template: jinja2.Template, document: Document
) -> None:
    """Jinja ignores a block whose name the parent lacks."""
    text, known = (
        document.look.templates.get("report.html.j2", ""),
        environment.get_template(_OURS + "report.html.j2").blocks,
    )
    for name in (block for block in template.blocks if block not in known and "extends" in text):
        line = text.count("\n", 0, max(text.find(f"block {name}"), 0)) + 1
        place = Location(f"{document.look.style.templates}/report.html.j2", line, 1)
        raise SurvplanError(
            Problem(f"there is no block {name}: {suggest(name, known, 'blocks')}", place)
        )


def _template_problem(error: BaseException, document: Document) -> Problem:
    own = document.look.templates
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
    name, line = (frames[-1].filename, frames[-1].lineno or 1) if frames else (min(own), 1)
    message = f"the template fails: {getattr(error, 'message', None) or error}"
    if isinstance(error, jinja2.TemplateNotFound):
        message = f"there is no template {error.name}"
    elif isinstance(error, OvertimeError):
        line = 1  # Jinja finds a template's own line only for an Exception
        message = f"the template is still running after its limit of {seconds_allowed(document)} s"
    elif isinstance(error, RecursionError):
        message = f'the template uses itself; ours is "{_OURS}{name}"'
    return Problem(message, Location(f"{document.look.style.templates}/{name}", line, 1))
