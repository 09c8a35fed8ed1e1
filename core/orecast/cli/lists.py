"""Lists on the command line. Their items may have spaces, commas or semicolons between them."""

import os
import re
from argparse import ArgumentTypeError
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from orecast.compute.notes import Note
from orecast.errors import quoted
from orecast.framework.parameters import Parameter


def is_list(parameter: Parameter) -> bool:
    return parameter.kind in ("numbers", "columns") or bool(parameter.list_separator)


def number(text: str) -> float:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise ArgumentTypeError(f"{quoted(text)} is not a number such as 2 or 0.5")


def list_value(parameter: Parameter, words: list[str], notes: list[Note]) -> Any:
    """The parameter's value. The tool splits a single word; each of several words is one item, and may hold commas."""
    if parameter.kind == "numbers":
        return _numbers(parameter.name, " ".join(words), notes)
    if len(words) == 1:
        return words[0]
    items = [item for word in words if (item := word.strip(",;"))]
    mark = parameter.list_separator
    # A lone item needs the semicolon too, or a comma in it would split it.
    return f"{mark} ".join(items) + ";" * (mark == ";" and len(items) == 1) if mark else items


def _numbers(name: str, text: str, notes: list[Note]) -> list[float]:
    found = [number(item) for item in re.findall(r"[^\s,;]+", text) or [text]]
    if re.search(r"\d,\d", text) and not re.search(r"\.\d+,\d|\d,\d+\.", text):  # beside a point, a comma parts numbers
        if re.search(r"[\d.],?[\s;]+[-+.\d]", text):
            raise ArgumentTypeError(
                f"the commas in {quoted(text)} may be decimal marks; write decimals with a point, and separate the "
                "numbers with spaces"
            )
        if len(found) == 2:
            note = f"The parameter {name} is read as two numbers, {found[0]} and {found[1]}; a point marks decimals."
            notes.append(Note(note, "comma-in-numbers", "caution", name))
    return found


def taken_file(lists: Iterable[list[str]]) -> Path | None:
    """Remove the input file from the list that it follows, as in `--variables CU NI collars.csv`."""

    def likeness(words: list[str]) -> tuple[bool, bool]:
        # A workbook's sheet is named after a #.
        exists = any(map(os.path.exists, (words[-1], words[-1].rpartition("#")[0])))
        return exists, bool(re.search(r"\.[A-Za-z]\w*(#.*)?$", words[-1]))

    words = max((each for each in lists if len(each) > 1), key=likeness, default=None)
    return Path(words.pop()) if words and any(likeness(words)) else None
