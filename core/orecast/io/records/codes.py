"""Rock types and classes, between the codes that arrays hold and the names that people read."""

import unicodedata
from collections.abc import Mapping

import numpy as np

from orecast.data.classes import CLASS_NAMES
from orecast.errors import InputError, near_names, quoted
from orecast.io.tables.csv_text import cells_of, guarded
from orecast.io.tables.table import as_numbers


def named(codes: np.ndarray, names: Mapping[int, str]) -> np.ndarray:
    """Each code's name. A blank has an empty one, and a code that is not listed its number."""
    found, places = np.unique(codes, return_inverse=True)
    texts = ["" if code != code else names.get(code, f"{code:.15g}") for code in found.tolist()]
    return np.array(texts, object)[places.ravel()]


def coded(texts: np.ndarray) -> tuple[np.ndarray, dict[int, str]]:
    """Text as codes from 1, in alphabetical order, and the names by code. Classes keep their own codes."""
    cells = cells_of(texts)
    found = set(cells) - {""}
    names = dict(CLASS_NAMES) if found and found <= set(CLASS_NAMES.values()) else dict(enumerate(sorted(found), 1))
    codes = {"": np.nan} | {name: code for code, name in names.items()}
    return np.fromiter(map(codes.__getitem__, cells), np.float64, len(cells)), names


def survive_a_table(names: Mapping[int, str]) -> bool:
    """Whether these names can be told from blanks and from each other once a table of them is read."""
    keys = [_key(name) for name in names.values()]
    plain = all(any(map(str.isalnum, name)) and name.strip()[:1] not in "<>" for name in names.values())
    return plain and "" not in keys and len(set(keys)) == len(keys)


def codes_of(cells: np.ndarray, names: Mapping[int, str], column: str) -> np.ndarray:
    """A column of names as their codes. Names such as 10 may have been read as numbers."""
    codes = {"": np.nan} | {_key(text): code for code, name in names.items() for text in (name, guarded(name))}
    listed = cells.tolist() if cells.dtype == object else named(cells, {}).tolist()
    try:
        found = {cell: codes[_key(cell)] for cell in set(listed)}
    except KeyError as error:
        raise InputError(
            f"The column {quoted(column)} holds {quoted(error.args[0])}, which its record does not list; "
            f"use one of {near_names(str(error.args[0]), names.values())}, or save the result again."
        ) from None
    return np.fromiter(map(found.__getitem__, listed), np.float32, len(listed))


def _key(name: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", name).split())
    number = as_numbers([text])
    return text if number is None else "" if np.isnan(number[0]) else f"{number[0]:.15g}"
