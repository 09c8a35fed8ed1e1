"""Delimited text to named columns. What can be read in two ways is refused, with its line."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from orecast.errors import InputError, counted, quoted
from orecast.io.atomic import shown_path
from orecast.spatial.headers import is_hole_name

BLANKS = frozenset({"", "na", "n/a", "#n/a", "null", "nan"})

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ",;\t|"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_WITH_COMMAS = re.compile(r"[+-]?[0-9][0-9.\s]*(?:,[0-9][0-9.]*)+(?:[eE][+-]?[0-9]+)?")
_SUMMARY = re.compile(r"(grand |sub-?)?totals?:?|sum|mean|average", re.IGNORECASE)


def as_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """The cells as float64 with NaN for blanks, or None if any is other text."""
    joined = "".join(cells)
    if "\u2212" in joined:
        return as_numbers([cell.replace("\u2212", "-") for cell in cells])
    # Python alone would read the name 12_3 as 123.
    if "_" in joined or not joined.isascii():
        return None
    for attempt in (cells, ("nan" if cell.lower() in BLANKS else cell for cell in cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, attempt), np.float64, len(cells))
    return None


@dataclass
class Table(Mapping[str, np.ndarray]):
    """The cells of a file as text, by column, and the line on which each row starts."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> np.ndarray:
        return np.array(self.columns[name], dtype=object) if is_hole_name(name) else self.column(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def numbers(self, name: str) -> np.ndarray:
        """A column that must hold numbers."""
        values = self.column(name, keep_codes=False)
        if values.dtype == object:
            row = next(self._text_rows(name))
            raise InputError(f"{self._cell(name, row)}, which is not a number; correct it or delete that line.")
        return values

    def column(self, name: str, keep_codes: bool = True) -> np.ndarray:
        """A column as numbers if it holds nothing else, or as text."""
        cells = self.columns[name]
        if keep_codes and _are_codes(cells):
            return np.array(cells, dtype=object)
        numbers = as_numbers(cells)
        if numbers is not None:
            return numbers
        # Judge each distinct cell once: a column of names has few.
        kinds = {cell: as_numbers([cell]) for cell in set(cells)}
        texts = [cell for cell, number in kinds.items() if number is None]
        if all(_WITH_COMMAS.fullmatch(cell) for cell in texts):
            raise InputError(
                f"{self._cell(name, next(self._text_rows(name)))}, which can be read as more than one number; "
                "save the file with decimal points and no thousands separators."
            )
        if any(number is not None and not np.isnan(number[0]) for number in kinds.values()):
            self.notes.append(f"{self._cell(name, next(self._text_rows(name)))}, so that column is read as text.")
        return np.array(cells, dtype=object)

    def _text_rows(self, name: str) -> Iterator[int]:
        return (row for row, cell in enumerate(self.columns[name]) if as_numbers([cell]) is None)

    def _cell(self, name: str, row: int) -> str:
        return f"{_line(self.path, self.lines[row])} has {quoted(self.columns[name][row])} in column {quoted(name)}"


def _are_codes(cells: list[str]) -> bool:
    """Whether these are all digits, and names such as 007 that would change as numbers."""
    return all(cell.isdigit() for cell in cells if cell) and any(
        len(cell) > 15 or (len(cell) > 1 and cell[0] == "0") for cell in cells
    )


def _line(path: Path, number: int) -> str:
    return f"Line {number} of {shown_path(path.name)}"


def read_table(path: Path) -> Table:
    """Read a header and rows, in any Unicode encoding and with any common separator."""
    text, separator = _separated(_decoded(path))
    notes: list[str] = []
    found = _rows(path, text, separator, notes)
    header_line, header = next(found, (0, []))
    lines, rows = [], []
    for line, row in found:
        lines.append(line)
        rows.append(tuple(row))  # which, unlike lists, the garbage collector soon stops visiting
    if not rows:
        raise InputError(f"{shown_path(path)} holds no rows of data; give a table with a header and a row per point.")
    _check_widths(path, header_line, header, lines, rows)
    first_cell = next(cell for cell in map(str.strip, rows[-1]) if cell)
    if _SUMMARY.fullmatch(first_cell) and not any(first_cell in row for row in rows[:-1]):
        raise InputError(f"{_line(path, lines[-1])} is a {quoted(first_cell)} row, not a point; delete that line.")
    columns: dict[str, list[str]] = {}
    for place, title in enumerate(header[: len(rows[0])]):
        cells = [row[place].strip() for row in rows]
        name = " ".join(title.split())
        if name in columns:
            raise InputError(f"{_line(path, header_line)} names two columns {quoted(name)}; rename one of them.")
        if name or any(cells):
            columns[name or f"column {place + 1}"] = cells
    return Table(path, columns, lines, notes)


def _decoded(path: Path) -> str:
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").rstrip("\0")
    if "\0" in text:
        raise InputError(f"{shown_path(path)} is not a text file; save the table as CSV.")
    try:
        data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(re.split("\r\n|\r|\n", data[: error.start].decode(encoding, errors="replace")))
        raise InputError(
            f"{_line(path, line)} has a character that depends on the code page; save the file as 'CSV UTF-8'."
        ) from None
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _separated(text: str) -> tuple[str, str]:
    """The text, ready for the csv module, and its separator."""
    declared = re.match(r'"?sep=([^\n])"?[,;\t ]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text, separator = text[declared.end() :], declared[1]
    else:
        start = re.sub(r'"[^"]*"', "q", text[:1_000_000])
        lines = list(islice((line for line in start.split("\n") if line.strip(_SEPARATORS + " ")), 20))

        def evidence(separator: str) -> tuple[bool, bool, bool, int]:
            counts = [line.count(separator) for line in lines] or [0]
            # Commas also occur inside names and numbers, so another separator in every line outranks them.
            return all(counts), counts[0] > 0 and len(set(counts)) == 1, separator != "," and all(counts), sum(counts)

        separator = max(_SEPARATORS, key=evidence)
        if not evidence(separator)[0] and lines and separator not in lines[0] and all(" " in line for line in lines):
            separator = " "
    if separator == " ":
        return "\n".join(line.strip() for line in text.split("\n")), separator
    return re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text), separator


def _rows(path: Path, text: str, separator: str, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with its first line."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line > 1 and not notes:
                notes.append(f"{_line(path, line)} has a quoted cell that runs on to line {reader.line_num}.")
            if any(map(str.strip, row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{_line(path, line)} has a stray quotation mark or an endless cell; correct that line."
        ) from None


def _check_widths(
    path: Path, header_line: int, header: list[str], lines: list[int], rows: Sequence[Sequence[str]]
) -> None:
    """Refuse a row of another length, whose values may lie under the wrong names."""
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    # A separator at the end of every row, or of the header alone, is harmless.
    trailing = not any(cell.strip() for cell in header[usual:]) and not any(
        cell.strip() for row in rows if len(row) == usual for cell in row[len(header) :]
    )
    width = usual if trailing else len(header)
    for line, row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise InputError(
                f"{_line(path, line)} has {counted(len(row), 'cell')} but the header on line {header_line} has "
                f"{len(header)}; give a plain table, with no title, no decimal commas and a cell for every column."
            )
