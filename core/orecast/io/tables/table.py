"""Rows of cells to named columns of numbers or text."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from orecast.data.grid import FilledGrid
from orecast.data.headers import is_hole_name
from orecast.data.lineage import Lineage
from orecast.data.missing import READ_AS_TEXT, censored_note, uncensored
from orecast.data.units import Units
from orecast.errors import InputError, counted, quoted
from orecast.io.tables.cells import CellRows, Cells
from orecast.io.tables.decimals import settle_decimals
from orecast.io.tables.numerals import Form, Numerals, spelled
from orecast.io.tables.options import setting
from orecast.io.tables.source import TableSource


def as_numbers(cells: Sequence[str]) -> np.ndarray | None:
    """The cells as float64 with NaN for blanks, or None unless all are plain numbers with decimal points."""
    found = [spelled(cell) for cell in cells]
    plain = (Form.EMPTY, Form.WHOLE, Form.POINT, Form.POINT_OR_THOUSANDS)
    return np.array([value for value, _, _ in found]) if all(f in plain and not side for _, f, side in found) else None


class FileTable(Mapping[str, np.ndarray]):
    """The columns of a file by name: float64 with NaN for blanks, or str objects.

    `lines` has the line on which each row starts, and `notes` say how the file was read. For each column with values
    such as <0.01 or >10, `censored` has -1 in the rows below a limit, 1 in those above, and 0 in the others.
    """

    #: Set by a format whose rows may be the blocks of a grid, without coordinates.
    to_grid: "Callable[[FileTable], FilledGrid] | None" = None

    def __init__(self, source: TableSource, names: Sequence[str], body: CellRows, separator: str = "") -> None:
        self.path, self.lines, self.notes = source.path, body.lines, source.notes
        self.censored: dict[str, np.ndarray] = {}
        self._source, self._body = source, body
        self._places = self._named(names)
        stated = ((name, source.units[place]) for name, place in self._places.items() if place in source.units)
        self.lineage = Lineage(units=Units("", tuple(sorted(stated))))
        blanks = {word.strip().casefold() for word in source.options.blanks.split(",")}
        self._numerals = {name: Numerals.of(self._cells(name), blanks) for name in self if not is_hole_name(name)}
        settle_decimals(source, self._numerals, separator, self._cell)
        self._columns = {name: self._column(name) for name in self}
        self._note_blank_words()
        if self.censored:
            self.notes.append(censored_note(self.censored, source.options.below_detection))

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"<Table: {counted(len(self.lines), 'row')}, columns {list(self)}>"

    def texts(self, name: str) -> np.ndarray:
        """A column as it was written."""
        return self[name] if self[name].dtype == object else self._cells(name).texts()

    def numbers(self, name: str) -> np.ndarray:
        """A column that must hold numbers."""
        column = self._numerals.get(name) or Numerals.of(self._cells(name))
        wrong = (column.forms == Form.TEXT) | (column.sides != 0)
        if name not in self._numerals:
            wrong |= column.forms > Form.WHOLE
        if wrong.any():
            raise InputError(
                f"{self._cell(name, int(wrong.argmax()))}, which is not a number; correct it or delete that line."
            )
        return column.values

    def _named(self, names: Sequence[str]) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, title in enumerate(names):
            name = " ".join(title.split())
            if name in places:
                raise InputError(f"The header of {self._source.name} names two columns {quoted(name)}; rename one.")
            if name or self._body.column(place).lengths.any():
                places[name or f"column {place + 1}"] = place
        return places

    def _cells(self, name: str) -> Cells:
        return self._body.column(self._places[name])

    def _cell(self, name: str, row: int) -> str:
        text = self._body[row : row + 1].column(self._places[name]).text(0)
        return f"{self._source.line(self.lines[row])} has {quoted(text)} in column {quoted(name)}"

    def _column(self, name: str) -> np.ndarray:
        column = self._numerals.get(name)
        if column is None:
            return self._cells(name).texts()
        if (column.forms == int(Form.TEXT)).any():
            if (column.forms > int(Form.TEXT)).any():
                self._source.note(
                    f"{self._cell(name, column.first(Form.TEXT))}, so that column is read as text; "
                    f"if it means no value, list it in {setting('blanks')}.",
                    READ_AS_TEXT,
                    "caution",
                    name,
                )
            return column.cells.texts()
        if _are_codes(column):
            return column.cells.texts()
        if column.sides.any():
            self.censored[name] = column.sides
            return uncensored(column.values, column.sides, self._source.options.below_detection)
        return column.values

    def _note_blank_words(self) -> None:
        numeric = (column for name, column in self._numerals.items() if self[name].dtype != object)
        found = [column.cells[column.forms == int(Form.BLANK_WORD)] for column in numeric]
        if count := sum(map(len, found)):
            words = sorted({word for cells in found if len(cells) for word in cells.texts()})
            self._source.note(
                f"Read as blank in {self._source.name}: {counted(count, 'cell')} with {', '.join(map(quoted, words))}.",
                "blank-words",
            )


def _are_codes(column: Numerals) -> bool:
    """Whether these are all digits, and names such as 007 that would change as numbers."""
    if column.forms.max() != Form.WHOLE:
        return False
    cells = column.cells[column.forms == int(Form.WHOLE)]
    initials = cells.initials()
    if not ((cells.lengths > 15) | ((cells.lengths > 1) & ((initials == ord("0")) | (initials == ord("="))))).any():
        return False
    return all(map(str.isdigit, cells.texts()))
