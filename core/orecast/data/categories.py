"""A column of names or codes, such as rock types, as whole-number codes with one name each."""

import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.missing import CODES
from orecast.errors import InputError, counted, quoted

UNLOGGED, UNKNOWN = -1, -2
#: More kinds than this are measurements or free text, not categories.
MOST_CATEGORIES = 200
# Realizations hold codes in single precision.
_LARGEST_CODE = 2**24
_BLANKS = frozenset({"", "na", "n/a", "nan", "null", "none"})

#: What spellings of one name share: its value if it is a number, else its folded text.
Key = float | str


@dataclass(frozen=True)
class Categories:
    """The code of each row (UNLOGGED where it has none), and the name of each code."""

    codes: np.ndarray
    names: dict[int, str]
    #: The names and numbers that mean no category.
    blanks: frozenset[Key]

    def match(self, column: np.ndarray) -> np.ndarray:
        """The codes of another column with the same names: UNLOGGED for a blank, UNKNOWN for any other name."""
        known = dict.fromkeys(self.blanks, UNLOGGED) | {name_key(name): code for code, name in self.names.items()}
        cells, place = distinct_cells(column)
        return np.array([known.get(name_key(cell), UNKNOWN) for cell in cells], np.int64)[place]


def name_key(cell: object) -> Key:
    """A key that is equal for names that differ only in case, spaces or Unicode form, and for 3, 3.0 and '03'."""
    text = "".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", str(cell)).casefold()).split())
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    # In text, 1E2 and 1_0 are names, and "1 2" is not twelve.
    digits = str(cell).strip().removeprefix("-").removeprefix("+").replace(".", "", 1)
    if isinstance(cell, str) and not (digits.isascii() and digits.isdigit()):
        return text
    number = float(text)
    if not abs(number) < 1e30:
        return ""
    # VTK files and rasters hold codes such as 1.1 and -999.9 in single precision.
    return number + 0.0 if number.is_integer() else float(f"{number:.7g}")


def read_categories(column: np.ndarray, name: str, missing: str, job: Job) -> Categories:
    """Read a column. Whole numbers from 0 up are their own codes; other names are sorted and numbered from 1."""
    cells, place = distinct_cells(column)
    spellings: dict[Key, Counter[str]] = {}
    keys = [name_key(cell) for cell in cells]
    for cell, key, count in zip(cells, keys, np.bincount(place, minlength=len(cells)).tolist(), strict=True):
        spellings.setdefault(key, Counter())[str(cell)] += count
    blanks = _blanks(missing, set(spellings), name, job)
    unlogged = {key: spellings.pop(key).total() for key in sorted(blanks & spellings.keys(), key=str)}
    _check(spellings, name, len(column))
    if unlogged:
        shown = (f"{n:,} {f'marked {_shown(key)}' if key != '' else 'blank'}" for key, n in unlogged.items())
        job.caution(
            f"{sum(unlogged.values()):,} of {len(column):,} rows have no {name}: {', '.join(shown)}.",
            "rows-without-category",
            name,
        )

    order = sorted(spellings, key=lambda key: (isinstance(key, str), key))
    if all(isinstance(key, float) and key.is_integer() and 0 <= key <= _LARGEST_CODE for key in order):
        codes = {key: int(key) for key in order}
    else:
        codes = {key: code for code, key in enumerate(order, 1)}
    names = {codes[key]: _name(key, spellings[key]) for key in order}
    merged = [key for key in order if len(spellings[key]) > 1]
    if merged:
        groups = "; ".join(
            f"{', '.join(map(quoted, sorted(spellings[key])[:4]))} as {quoted(names[codes[key]])}" for key in merged[:8]
        )
        more = "; ..." if len(merged) > 8 else ""
        job.caution(
            f"Names in {name} that differ only in case, spaces or spelling were merged: {groups}{more}.",
            "names-merged",
            name,
        )
    return Categories(np.array([codes.get(key, UNLOGGED) for key in keys], np.int64)[place], names, blanks)


def distinct_cells(column: np.ndarray) -> tuple[list[object], np.ndarray]:
    """The distinct cells, and the place among them of each row's."""
    column = np.asarray(column)
    if column.dtype.kind in "biuf":
        numbers = column.astype(np.float64)
        cells, place = np.unique(np.where(np.isfinite(numbers), numbers, np.inf), return_inverse=True)
        return list(cells.tolist()), place
    seen: dict[object, int] = {}
    place = np.array([seen.setdefault(str(cell), len(seen)) for cell in column.tolist()], np.int64)
    return list(seen), place


def _blanks(missing: str, present: set[Key], name: str, job: Job) -> frozenset[Key]:
    rule = missing.strip().casefold()
    if rule == "none":
        return frozenset({""})
    usual = _BLANKS | {name_key(code) for code in CODES}
    if rule in ("", "auto"):
        return usual
    # A name may hold spaces, and a list of numbers needs no commas.
    given = {name_key(part) for part in (missing, *missing.split(","))}
    given |= {key for key in map(name_key, missing.replace(",", " ").split()) if isinstance(key, float)}
    if not (given - {""}) & present:
        job.caution(f"The missing-value codes given are unused: none occurs in {name}.", "missing-codes-unused", name)
    return (usual if "auto" in rule.replace(",", " ").split() else _BLANKS) | given


def _check(spellings: dict[Key, Counter[str]], name: str, rows: int) -> None:
    if not spellings:
        raise InputError(
            f"The column {quoted(name)} has no name or code in any of its {counted(rows, 'row')}; "
            "choose a column that holds rock types or domains."
        )
    fractions = sum(isinstance(key, float) and not key.is_integer() for key in spellings)
    logged = sum(counts.total() for counts in spellings.values())
    if len(spellings) > MOST_CATEGORIES or fractions > 20 or (fractions > 4 and len(spellings) > logged / 3):
        raise InputError(
            f"The column {quoted(name)} has {len(spellings):,} different values, so it does not look like categories; "
            "choose a column of rock types or domains, or group its values into a few."
        )


def _shown(key: Key) -> str:
    return f"{key:.15g}" if isinstance(key, float) else quoted(key)


def _name(key: Key, spellings: Counter[str]) -> str:
    """The commonest spelling, tidied; a number in its shortest form."""
    if isinstance(key, float):
        return np.format_float_positional(key, trim="-")
    tidy: Counter[str] = Counter()
    for spelling, count in spellings.items():
        tidy[" ".join(unicodedata.normalize("NFC", spelling).split())] += count
    return min(tidy, key=lambda spelling: (-tidy[spelling], spelling))
