"""Convert a drawn sheet to each format that a report asks for."""

from survplan.report.document import PictureFormat
from survplan.report.drawing.sheet import Sheet
from survplan.report.drawing.svg import as_svg


class SheetPicture:
    """Implements Picture for a sheet, rendering each format once."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.width, self.height = sheet, sheet.width, sheet.height
        self._files: dict[PictureFormat, bytes] = {"svg": as_svg(sheet)}

    def content(self, kind: PictureFormat) -> bytes:
        if kind not in self._files:
            from survplan.report.drawing.canvas import as_file  # matplotlib is slow to import.

            self._files[kind] = as_file(self.sheet, kind)
        return self._files[kind]
