"""A spreadsheet as comma-separated text, so that one reader serves both."""

import io
import zipfile
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import IO, Any

from daq.core.errors import suggest
from daq.tables.numbers import has_two_readings
from daq.tables.problems import refusal, shown

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_BYTES = 2**30


def sheet_as_text(stream: IO[bytes], file: str, name: str | None) -> bytes:
    """The named sheet, or the first visible one that holds a table. Its row numbers become line numbers."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_size(stream, file)
        book = CalamineWorkbook.from_filelike(stream)  # type: ignore[arg-type, unused-ignore]
        if name is not None and name not in book.sheet_names:
            hint = suggest(name, book.sheet_names) or f"; the sheets are {', '.join(map(shown, book.sheet_names))}"
            raise refusal(file, 0, f"no sheet {shown(name)}{hint}")
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        names = [name] if name is not None else visible or book.sheet_names
        load = partial(book.get_sheet_by_name, load_merged_cells=False)
        sheet = next((each for each in map(load, names) if min(each.height, each.width) > 1), None) or load(names[0])
        text = io.BytesIO()
        for row in sheet.iter_rows() if sheet.height else ():
            text.write(",".join(map(_cell, row)).encode() + b"\n")
        return text.getvalue()
    except (CalamineError, IndexError) as error:
        raise refusal(file, 0, f"not a spreadsheet that can be read ({error}); save it again as xlsx or CSV") from None


def _check_size(stream: IO[bytes], file: str) -> None:
    # The older format is no archive, and a damaged one is reported when it is opened.
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise refusal(file, 0, "the spreadsheet unpacks to more than the limit of 1 GiB; save it as CSV")
    stream.seek(0)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A true number must not be mistaken for one with grouped thousands.
        return text + "0" if has_two_readings(text) else text
    if isinstance(value, timedelta):
        hours, rest = divmod(round(value.total_seconds()), 3600)
        return f"{hours:02}:{rest // 60:02}:{rest % 60:02}"
    if isinstance(value, str) and value:
        return '"' + " ".join(value.splitlines()).replace('"', '""') + '"'
    return str(value)
