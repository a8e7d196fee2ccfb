"""Workbooks, as the CSV text that their sheets would be saved as."""

import csv
import datetime
import io
from pathlib import Path
from typing import Any

from .errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def sheet_texts(path: Path, raw: bytes) -> dict[str, str]:
    """By name, each sheet that holds anything; hidden ones last. A formula gives the value last saved."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        listed = sorted(book.sheets_metadata, key=lambda each: each.visible != SheetVisibleEnum.Visible)
        sheets = {
            each.name: book.get_sheet_by_name(each.name).to_python(skip_empty_area=False) for each in listed
        }
    except CalamineError as error:
        raise InputError(f"{path}: is an archive, or a workbook that is damaged or locked: {error}") from None
    texts = {name: _as_csv(rows) for name, rows in sheets.items()}
    return {name: text for name, text in texts.items() if text.strip(',\n"')}


def _as_csv(rows: list[list[Any]]) -> str:
    first = min((next((k for k, cell in enumerate(row) if cell != ""), len(row)) for row in rows), default=0)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(each) for each in row[first:]] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # Three decimals alone could be taken for a group of thousands.
        text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    return " ".join(str(value).splitlines())
