"""Excel workbooks, as lines of tab-separated text, so that sheets are read just as text files are."""

import io
import re
import warnings
import zipfile

from model.errors import Cancelled, InputError, Progress

MAX_CELLS = 10_000_000
MAX_RATIO = 200
"""Sheets of numbers pack about tenfold; a far higher ratio marks an archive made to exhaust memory."""


def sheets_of(name: str, content: bytes, most_bytes: int, progress: Progress) -> dict[str, list[str]]:
    _require_workbook(name, content, most_bytes)
    from openpyxl import load_workbook

    sheets: dict[str, list[str]] = {}
    cells = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                # The stated size is often wrong, and would cut the table or pad it.
                sheet.reset_dimensions()
                lines = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    cells += len(row) + 1
                    if cells > MAX_CELLS:
                        raise InputError(
                            name, f"it has more than {MAX_CELLS:,} cells. Save the measurement by itself."
                        )
                    if len(lines) % 2000 == 0:
                        progress(min(10 * cells / len(content), 1))
                    lines.append("\t".join(map(_text, row)))
    except (InputError, Cancelled):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(name, f"the workbook is damaged ({error}).") from None
    return {title: _padded(lines) for title, lines in sheets.items()}


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return re.sub(r"\s+", " ", cell).replace("−", "-")
    return "" if cell is None else str(cell)


def _padded(lines: list[str]) -> list[str]:
    """A sheet does not store the empty cells that end a row, and their lack is no sign of a cut file."""
    tabs = max((line.count("\t") for line in lines), default=0)
    return (
        [line + "\t" * (tabs - line.count("\t")) for line in lines]
        if tabs * len(lines) < MAX_CELLS
        else lines
    )


def _require_workbook(name: str, content: bytes, most_bytes: int) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(name, "it is a workbook or zip archive that is damaged or cut short.") from None
    if not any(
        member.filename.startswith("xl/") and member.filename.endswith("workbook.xml") for member in members
    ):
        raise InputError(
            name, "it is a zip archive but no xlsx workbook. Unpack it, or save it as xlsx or CSV."
        )
    size = sum(member.file_size for member in members)
    if size > min(most_bytes, MAX_RATIO * len(content) + 1e6):
        raise InputError(
            name, f"it unpacks to {size / 1e6:.0f} MB, which is too large for a workbook of its size."
        )
