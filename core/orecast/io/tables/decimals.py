"""Whether the point or the comma is the decimal mark. A column with two readings is refused where it is used."""

from collections.abc import Callable, Mapping

import numpy as np

from orecast.errors import quoted
from orecast.io.tables.numerals import Form, Numerals
from orecast.io.tables.options import setting
from orecast.io.tables.source import TableSource

_SURE = {"point": (Form.POINT, Form.POINT_WITH_THOUSANDS), "comma": (Form.COMMA, Form.COMMA_WITH_THOUSANDS)}
_DOUBTFUL = {"point": Form.POINT_OR_THOUSANDS, "comma": Form.COMMA_OR_THOUSANDS}
_OTHER = {"point": "comma", "comma": "point"}


def settle_decimals(
    source: TableSource, columns: Mapping[str, Numerals], separator: str, cell: Callable[[str, int], str]
) -> dict[str, str]:
    """Multiply the values that have a thousands separator, and turn those with the wrong mark into text.

    `cell` describes a column's cell in a row, for messages. Gives the refusal of each column that is in doubt.
    """
    forms = {name: column.forms_found for name, column in columns.items()}
    forms = {name: found for name, found in forms.items() if Form.TEXT not in found}
    own = {name: {mark for mark, sure in _SURE.items() if found.intersection(sure)} for name, found in forms.items()}
    given = {source.options.decimal} - {"auto"}
    # A command's option serves all its files, and is not meant for a plain CSV or GSLIB file among them.
    commas = {*_SURE["comma"], _DOUBTFUL["comma"]}
    if given == {"comma"} and separator in (",", " ") and not any(found & commas for found in forms.values()):
        given = set()
    in_file = set().union(*own.values())
    said: dict[str, str] = {}
    doubts: dict[str, str] = {}
    for name, found in forms.items():
        column = columns[name]
        if len(own[name]) == 2 and not given:
            earlier, later = sorted(column.first(*sure) for sure in _SURE.values())
            doubts[name] = (
                f"{cell(name, later)}, where another line has {quoted(column.cells.text(earlier))}; "
                f"use one decimal mark throughout, or set {setting('decimal')}."
            )
            continue
        marks = given or own[name] or in_file
        mark = next(iter(marks)) if len(marks) == 1 else "point"
        other = _OTHER[mark]
        if other in own[name]:
            column.forms[np.isin(column.forms, _SURE[other])] = Form.TEXT
            continue
        if len(marks) == 2 and Form.POINT_OR_THOUSANDS in found and separator != ",":
            doubts[name] = _doubt(cell(name, column.first(Form.POINT_OR_THOUSANDS)))
            continue
        if _DOUBTFUL[other] in found:
            # A spreadsheet that writes commas between cells writes them in numbers only between thousands.
            if not (given or _SURE[mark][1] in found or (marks == {"point"} and separator == ",")):
                doubts[name] = _doubt(cell(name, column.first(_DOUBTFUL[other])))
                continue
            grouped = column.forms == _DOUBTFUL[other]
            column.values[grouped] = np.round(column.values[grouped] * 1000)
            said.setdefault(f"a {other} between thousands", cell(name, column.first(_DOUBTFUL[other])))
        elif not given and mark == "comma" and found & {Form.COMMA, Form.COMMA_OR_THOUSANDS}:
            said.setdefault("a decimal comma", cell(name, column.first(Form.COMMA, Form.COMMA_OR_THOUSANDS)))
        elif not marks and separator == ";" and Form.POINT_OR_THOUSANDS in found:
            said.setdefault("a decimal point", cell(name, column.first(Form.POINT_OR_THOUSANDS)))
    for reading, where in said.items():
        source.note(f"{where}; such numbers are read with {reading}.", "decimal-mark", "caution", reading)
    return doubts


def _doubt(where: str) -> str:
    return f"{where}, which can be read as two numbers; set {setting('decimal')} to point or comma."
