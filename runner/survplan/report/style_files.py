"""Read the logo and templates that a plan names, from its own folder and nowhere else."""

import io
import warnings
from pathlib import Path

from survplan.errors import SurvplanError, first_few
from survplan.plan.loader import PlanFile
from survplan.report.house_style import Logo, ResolvedHouseStyle

TEMPLATE_NAMES = ("report.html.j2", "displays.html.j2", "style.css")

_MAX_BYTES = 5 << 20
_MAX_PIXELS = 25_000_000
_LOGO_WIDTH, _LOGO_HEIGHT = 180, 50


class _StyleFileError(Exception):
    pass


def read_house_style(plan_file: PlanFile) -> tuple[ResolvedHouseStyle, dict[str, bytes]]:
    """Return the house style, and the content of its files by their paths relative to the plan."""
    style, folder = plan_file.plan.report, plan_file.path.parent.resolve()
    files: dict[str, bytes] = {}
    logo, templates, key = None, {}, "logo"
    try:
        if style.logo:
            files[style.logo] = _read(folder, style.logo)
            logo = _logo(files[style.logo], style.logo)
        key = "templates"
        for name in _template_names(folder, style.templates) if style.templates else ():
            path = f"{str(style.templates).rstrip('/')}/{name}"
            files[path] = plan_file.restore(path, _read(folder, path))
            templates[name] = _text(files[path], path)
    except _StyleFileError as error:
        raise SurvplanError(plan_file.problem(("report", key), f"{key}: {error}")) from None
    return ResolvedHouseStyle(style, logo, templates), files


def _resolve_inside(folder: Path, name: str) -> Path:
    try:
        path = (folder / name).resolve(strict=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise _StyleFileError(f"{name} is not a usable path") from error
    if not path.is_relative_to(folder):
        raise _StyleFileError(f"{name} leads outside the plan's folder; copy it there")
    return path


def _read(folder: Path, name: str) -> bytes:
    path = _resolve_inside(folder, name)
    try:
        if not path.is_file():
            raise _StyleFileError(f"there is no file {name}, relative to the plan")
        if path.stat().st_size > _MAX_BYTES:
            raise _StyleFileError(f"{name} is over the limit of {_MAX_BYTES >> 20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise _StyleFileError(f"cannot read {name}: {error.strerror}") from error


def _template_names(folder: Path, name: str) -> list[str]:
    try:
        found = sorted(entry.name for entry in _resolve_inside(folder, name).iterdir())
    except OSError as error:
        raise _StyleFileError(f"cannot list the folder {name}: {error.strerror}") from error
    names = [
        file_name
        for file_name in found
        if file_name.endswith((".j2", ".css", ".html")) and file_name[0] != "."
    ]
    choices = ", ".join(TEMPLATE_NAMES)
    if unknown := [name for name in names if name not in TEMPLATE_NAMES]:
        raise _StyleFileError(f"{first_few(unknown)} would have no effect; the names are {choices}")
    if not names:
        raise _StyleFileError(f"{name} has none of {choices}")
    return names


def _text(content: bytes, name: str) -> str:
    try:
        return content.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeError as error:
        raise _StyleFileError(f"{name} is not UTF-8") from error


def _logo(content: bytes, name: str) -> Logo:
    from PIL import Image

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(content), formats=["PNG", "JPEG"]) as image,
        ):
            if image.width * image.height > _MAX_PIXELS or image.mode == "CMYK":
                raise _StyleFileError(f"{name} must be in RGB, with at most {_MAX_PIXELS:,} pixels")
            image.load()
            scale = min(_LOGO_WIDTH / image.width, _LOGO_HEIGHT / image.height)
            kind = "png" if image.format == "PNG" else "jpeg"
            return Logo(content, kind, image.width * scale, image.height * scale)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise _StyleFileError(f"{name} is not a PNG or JPEG picture") from error
