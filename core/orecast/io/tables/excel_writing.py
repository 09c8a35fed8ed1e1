"""Tables as the sheets of an Excel workbook, with a sheet of the run's notes."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from orecast.compute.notes import by_level
from orecast.data.record import recorded_cautions, recorded_files, recorded_notes
from orecast.errors import InputError
from orecast.io.atomic import replacing, shown_path
from orecast.validation.rounding import decimals_of

_MOST_ROWS = 2**20 - 1  # Excel's own, less the heading
_MOST_LETTERS = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Columns = Mapping[str, np.ndarray]


def check(path: Path) -> None:
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        raise InputError(
            f'{shown_path(path.name)} is a workbook, which needs openpyxl; run pip install "orecast[excel]" '
            "(in ParaView or QGIS, Orecast's set-up step), or save the table as CSV."
        ) from None


def write_tables(tables: Mapping[str, Columns], record: Mapping[str, Any], path: Path) -> None:
    """A sheet for each table. The notes come last, or first if there is a warning."""
    from openpyxl import Workbook

    sheets = {name.replace("_", " ").capitalize(): columns for name, columns in tables.items()}
    if any(len(values) > _MOST_ROWS for columns in tables.values() for values in columns.values()):
        raise InputError(f"{shown_path(path)} cannot hold over {_MOST_ROWS:,} rows; save the table as CSV.")
    notes = _notes(record)
    sheets = {"Warnings": notes, **sheets} if "Warning" in notes["Topic"][:1] else {**sheets, "Notes": notes}
    book = Workbook(write_only=True)
    for title, columns in sheets.items():
        _fill(book.create_sheet(title), columns)
    with replacing(path) as file:
        book.save(file)


def _notes(record: Mapping[str, Any]) -> dict[str, np.ndarray]:
    levels = by_level([*recorded_notes(record), *recorded_cautions(record)])
    rows: list[tuple[str, str]] = [("Warning", note) for note in levels["warning"]]
    rows += [("Made by", f"{record['tool']}, Orecast {record['version']}"), *record["choices"].items()]
    rows += [("Caution", note) for note in levels["caution"]] + [("Note", note) for note in levels["info"]]
    rows += [("Input", f"{file.name}, SHA-256 {file.sha256}") for file in recorded_files(record)]
    topics, texts = np.array([(topic, str(text)) for topic, text in rows], object).T
    return {"Topic": topics, "Text": texts}


def _fill(sheet: Any, columns: Columns) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    bold, wrapped, right = Font(bold=True), Alignment(wrap_text=True, vertical="top"), Alignment(horizontal="right")

    def text(value: object) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", str(value))[:_MOST_LETTERS])
        # Else text such as =1+1 would be a formula, now or once the cell is edited.
        cell.data_type, cell.quotePrefix, cell.alignment = "s", True, wrapped
        return cell

    def cells(values: np.ndarray) -> Iterable[Any]:
        if values.dtype.kind not in "biuf":
            yield from map(text, values.tolist())
            return
        places = decimals_of(values.astype(np.float64), 6)
        for value in values.tolist():
            cell = WriteOnlyCell(sheet, value if np.isfinite(value) else None)
            if places < 6:
                cell.number_format = "#,##0" + ("." + "0" * places) * bool(places)
            yield cell

    headings = list(map(text, columns))
    for place, (heading, values) in enumerate(zip(headings, columns.values(), strict=True), 1):
        is_text = values.dtype.kind not in "biuf"
        longest = max((len(str(each)) for each in values), default=0) if is_text else 12
        sheet.column_dimensions[get_column_letter(place)].width = min(max(longest, len(heading.value)) + 3, 110)
        heading.font, heading.alignment = bold, wrapped if is_text else right
    sheet.freeze_panes = "A2"
    sheet.append(headings)
    for row in zip(*map(cells, columns.values()), strict=True):
        sheet.append(row)
