"""Which values of a column are usable: the rules for blanks, missing-value codes and detection limits."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Note, as_note
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted

# The last is SGeMS's.
CODES = (-9.0, -99.0, -999.0, -999.25, -999.9, -999.99, -9999.0, -99999.0, -999999.0, -9966699.0)
#: The words for no value, in lower case. Those with a # are spreadsheets' errors.
BLANKS = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "<na>",
        "nan",
        "-nan",
        "null",
        "none",
        "\\n",
        "-",
        "--",
        "---",
        "\u2013",
        "\u2014",
        ".",
        "?",
    }
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
#: The share of its limit that a value such as <0.01 becomes under each rule, and the rule in words.
BELOW_DETECTION = {
    "half": (0.5, "half the limit"),
    "limit": (1.0, "the limit"),
    "zero": (0.0, "zero"),
    "blank": (np.nan, "blank"),
}
#: The code of a reader's note on a column that holds both numbers and text. Its subject is the column.
READ_AS_TEXT = "column-read-as-text"
_CENSORED = re.compile(r"(?:([<≤])|[>≥])=? *(?=[0-9.,])")


def censored(text: str) -> tuple[int, str]:
    """-1 for '<0.01', 1 for '>10' and otherwise 0, and the text of the number."""
    mark = _CENSORED.match(text)
    return (-1 if mark[1] else 1, text[mark.end() :]) if mark else (0, text.replace("\u2212", "-"))


def uncensored(limits: np.ndarray, sides: np.ndarray, rule: str = "half") -> np.ndarray:
    """Values below their limit follow the rule, and those above it become the limit."""
    values = limits.copy()
    with np.errstate(invalid="ignore"):
        values[sides < 0] *= BELOW_DETECTION[rule][0]
    return values


def censored_note(sides: Mapping[str, np.ndarray], rule: str = "half") -> Note:
    """What `uncensored` did to these columns."""
    sentences = []
    for side, what, becomes in (
        (-1, "below a detection limit (<)", BELOW_DETECTION[rule][1]),
        (1, "above an upper limit (>)", "the limit"),
    ):
        counts = {name: count for name, each in sides.items() if (count := np.count_nonzero(each == side))}
        if counts:
            where = ", ".join(f"{count:,} in {name}" for name, count in counts.items())
            sentences.append(f"Read {counted(sum(counts.values()), 'value')} {what} as {becomes}: {where}.")
    return Note(" ".join(sentences), "detection-limits", "caution", ", ".join(sides))


def usable_values(samples: Samples, variable: str, missing: str, job: Job) -> np.ndarray:
    """The column as numbers, with NaN in each row that is left out."""
    values = numbers(samples[variable], variable, job)
    causes = {"blank": np.isnan(values), **_coded(values, variable, missing, job)}
    dropped = np.logical_or.reduce(list(causes.values()))
    causes["without coordinates"] = ~samples.located & ~dropped
    dropped |= ~samples.located
    if dropped.all():
        raise InputError(
            f"The column {quoted(variable)} has no valid value ({_detail(causes) or 'there are no rows'}); "
            "choose a column that holds assays."
        )
    if dropped.any():
        text = f"{np.count_nonzero(dropped):,} left out of {len(values):,} rows of {variable}: {_detail(causes)}."
        # Blanks are usual. To take a number for a code, or to drop a real assay, is worth a look.
        (job.caution if (dropped & ~causes["blank"]).any() else job.note)(text, "rows-left-out", variable)
    return np.where(dropped, np.nan, values)


def without_codes(values: np.ndarray, variable: str, missing: str, job: Job) -> np.ndarray:
    """The numbers, with NaN in place of missing-value codes."""
    causes = _coded(values, variable, missing, job)
    coded = np.logical_or.reduce(list(causes.values()))
    if coded.any():
        job.caution(f"Read as blank in {variable}: {_detail(causes)}.", "missing-codes", variable)
    return np.where(coded, np.nan, values)


def numbers(column: np.ndarray, variable: str, job: Job | None = None, notes: Sequence[str] = ()) -> np.ndarray:
    """A column of text as numbers. Values such as <0.01 are read only if there is a job to note them."""
    if column.dtype != object:
        return column
    values, sides = np.full(len(column), np.nan), np.zeros(len(column), np.int8)
    for row, text in enumerate(column):
        if text.strip().casefold() not in BLANKS:
            sides[row], number = censored(text.strip()) if job else (0, text)
            try:
                values[row] = float(number.replace("_", "?"))  # Python would read 1_0 as 10
            except ValueError:
                # A table's reader has noted the line, and knows the option that settles it.
                known = map(as_note, job.notes if job else notes)
                raise InputError(
                    next((str(note) for note in known if (note.code, note.subject) == (READ_AS_TEXT, variable)), None)
                    or f"The column {quoted(variable)} holds the text {quoted(text)} in data row {row + 1}; "
                    "replace it with a number or a blank, or choose a numeric column."
                ) from None
    if job and sides.any():
        job.add([censored_note({variable: sides})])
    return uncensored(values, sides)


def _coded(values: np.ndarray, variable: str, missing: str, job: Job) -> dict[str, np.ndarray]:
    """The rows that hold no real number, by cause."""
    real = np.abs(values) < 1e30
    causes = {"infinite or beyond 1e30": ~real & ~np.isnan(values)}
    for code in _codes(values[real], variable, missing, job):
        causes[f"with the missing-value code {code:.7g}"] = values == code
    return causes


def _detail(causes: Mapping[str, np.ndarray]) -> str:
    return ", ".join(f"{np.count_nonzero(rows):,} {cause}" for cause, rows in causes.items() if rows.any())


def _codes(values: np.ndarray, variable: str, missing: str, job: Job) -> list[float]:
    rule = missing.strip().casefold()
    if rule == "none":
        return []
    if rule not in ("", "auto"):
        try:
            codes = sorted({float(word) for word in rule.replace(",", " ").split()})
        except ValueError:
            raise InputError(f"Cannot read missing={quoted(missing)}; give auto, none or a list of numbers.") from None
        if not np.isin(codes, values).any():
            text = f"The missing-value codes given are unused: none occurs in {variable}."
            job.caution(text, "missing-codes-unused", variable)
        return codes
    # VTK files and rasters hold codes such as -999.9 in single precision.
    coded = np.isin(values.astype(np.float32), np.array(CODES, np.float32))
    others = values[~coded]
    lowest = others.min(initial=0.0)
    codes = []
    for code in np.unique(values[coded]).tolist():
        # A code stands well apart from the real values; -9 and -99 are likelier to be real than -999.
        if lowest > code / (10 if code > -100 else 2):
            codes.append(code)
        else:
            # Far below all other values, it is likely to be a code after all.
            (job.warn if code < 2 * lowest else job.caution)(
                f"{variable} holds {code:.7g}, which was kept as a real value because others are as low as "
                f"{lowest:g}; if it means missing, set the parameter missing to {code:.7g}.",
                "missing-code-kept",
                variable,
            )
    negative = others[others < 0]
    if 0 < len(negative) < 0.1 * len(others) or (len(negative) > 1 and np.ptp(negative) == 0):
        job.caution(
            f"{variable} has negative values, which were kept ({len(negative):,}, down to {lowest:g}); if they mean "
            "missing or below detection, list them in the parameter missing or replace them.",
            "negative-values",
            variable,
        )
    return codes
