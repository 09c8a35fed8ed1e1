"""Columns to CSV text, a short chunk at a time, so that Ctrl-C is heard and memory stays flat."""

import re
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

import numpy as np

from orecast.io.table import as_numbers

_CELLS_PER_CHUNK = 200_000
# A spreadsheet set to another separator starts new cells inside ours, so guard those places too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_columns(columns: Mapping[str, np.ndarray], path: Path, rows: np.ndarray | None = None) -> None:
    """Write these rows (default: all) under one line of names. Numbers keep every digit, and NaN is blank."""
    arrays = list(columns.values())
    rows = np.arange(len(arrays[0])) if rows is None else rows
    texts = [*columns, *(str(cell) for array in arrays if not _is_numeric(array) for cell in array)]
    # Excel needs the mark to show accents, and some older programs trip over it.
    encoding = "utf-8" if "".join(texts).isascii() else "utf-8-sig"
    runs = [list(run) for _, run in groupby(((array, _format(array)) for array in arrays), lambda item: not item[1])]
    step = max(_CELLS_PER_CHUNK // len(arrays), 1)
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        file.write(",".join(map(_text, columns)) + "\n")
        for start in range(0, len(rows), step):
            parts = [part for run in runs for part in _parts(run, rows[start : start + step])]
            file.write("\n".join(map(",".join, zip(*parts, strict=True))) + "\n")


def _is_numeric(array: np.ndarray) -> bool:
    return array.dtype.kind in "biuf"


def _format(array: np.ndarray) -> str:
    """A format that reads back to the same number, or nothing for text."""
    if not _is_numeric(array):
        return ""
    if array.dtype == np.float32:
        return "%.9g"
    whole = np.isnan(array) | ((np.abs(array) < 1e15) & (np.floor(array) == array))
    return "%.0f" if whole.all() else "%r"


def _parts(run: list[tuple[np.ndarray, str]], rows: np.ndarray) -> Iterator[list[str]]:
    """Text per row for a run of neighbouring columns. Formatting all its numbers at once is twice as quick."""
    if run[0][1]:
        template = ",".join(form for _, form in run) + "\n"
        numbers = np.array([array[rows] for array, _ in run], dtype=np.float64).T.ravel().tolist()
        yield (template * len(rows) % tuple(numbers)).replace("nan", "").splitlines()
    else:
        for array, _ in run:
            yield [_text(cell) for cell in array[rows]]


def _text(cell: object) -> str:
    text = "" if cell is None or cell != cell else str(cell)
    if _FORMULA.search(text) and as_numbers([text]) is None:
        text = _FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
