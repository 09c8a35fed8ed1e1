"""Which values of a column are usable: the rules for blanks, missing-value codes and detection limits."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Note, as_note
from orecast.data.codes import CODES as CODES
from orecast.data.codes import meanings
from orecast.data.samples import Samples
from orecast.data.units import Units
from orecast.errors import InputError, counted, quoted

#: To lose more than this share of the assays, of their length or of their metal is worth a warning.
MUCH_LOST = 0.03
_LIMITS = ("dl", "ld", "lod", "ldl", "ldm", "mdl", "lor")
_ONLY_AFTER_A_MARK = ("lq", "loq", "lld", "rl", "lc", "nwg", "bg")


def _spellings(*abbreviations: str) -> set[str]:
    """bdl, b.d.l and b.d.l."""
    return {word for each in abbreviations for word in (each, ".".join(each), ".".join(each) + ".")}


#: The words for a value below an unstated detection limit, in lower case.
LOW_WORDS = frozenset(
    _spellings("bdl", "bd", "bld", "nd", *_LIMITS)
    | {mark + word for mark in ("<", "< ") for word in _spellings(*_LIMITS, *_ONLY_AFTER_A_MARK)}
    | {"n/d", "n.n.", "nil", "tr", "tr.", "trc", "trace", "traces", "traza", "trazas", "traço", "traços", "spuren"}
    | {"below detection", "below detection limit", "below limit", "not detected", "no detectado", "não detectado"}
)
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
#: The same for a column whose numbers can be read in two ways. It is refused only where it is used.
IN_DOUBT = "column-in-doubt"
#: What to do about a word among numbers. To blank the low values would raise the mean.
WORD_CURE = "if it means a low value, write that as in <0.01"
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


def with_low_words(limits: np.ndarray, sides: np.ndarray, low: np.ndarray, variable: str) -> Note:
    """Give the rows that hold a word such as BDL the column's lowest value as their limit, in place."""
    positive = limits[limits > 0]
    limits[low], sides[low] = positive.min() if len(positive) else 0.0, -1
    return Note(
        f"{variable} has a word such as BDL, ND or TR in {counted(np.count_nonzero(low), 'row')}, which is read as "
        f"below a limit of {limits[low][0]:g}, the lowest in the column.",
        "words-for-low",
        "caution",
        variable,
    )


def usable_values(samples: Samples, variable: str, missing: str, job: Job) -> np.ndarray:
    """The column as numbers, with NaN in each row that is left out."""
    values = numbers(samples[variable], variable, job, (*samples.notes, *samples.lineage.cautions))
    blank = np.isnan(values)
    values, coded = _decoded(values, variable, missing, job, samples.lineage.units, samples.holes)
    causes = {"blank": blank, **coded}
    dropped = np.logical_or.reduce(list(causes.values()))
    causes["without coordinates"] = unplaced = ~samples.located & ~dropped
    if (dropped | unplaced).all():
        raise InputError(
            f"The column {quoted(variable)} has no valid value ({_detail(causes) or 'there are no rows'}); "
            "choose a column that holds assays."
        )
    if (dropped | unplaced).any():
        count = np.count_nonzero(dropped | unplaced)
        text = f"{count:,} left out of {len(values):,} rows of {variable}: {_detail(causes)}."
        sizes = np.abs(values[~dropped])
        lost = max(unplaced[~dropped].mean(), sizes[unplaced[~dropped]].sum() / (sizes.sum() or 1.0))
        if lost > MUCH_LOST:
            text += f" The first without coordinates is in {samples._where(int(unplaced.argmax()))}."
        # Blanks are usual. To take a number for a code, or to drop a real assay, is worth a look.
        tell = job.warn if lost > MUCH_LOST else job.caution if count > np.count_nonzero(blank) else job.note
        tell(text, "rows-left-out", variable)
    return np.where(dropped | unplaced, np.nan, values)


def without_codes(
    values: np.ndarray,
    variable: str,
    missing: str,
    job: Job,
    units: Units | None = None,
    holes: np.ndarray | None = None,
) -> np.ndarray:
    """The numbers, with NaN in place of missing-value codes, and half the limit in place of a negative one."""
    values, causes = _decoded(values, variable, missing, job, units or Units(), holes)
    coded = np.logical_or.reduce(list(causes.values()))
    if coded.any():
        job.caution(f"Read as blank in {variable}: {_detail(causes)}.", "missing-codes", variable)
    return np.where(coded, np.nan, values)


def numbers(column: np.ndarray, variable: str, job: Job | None = None, notes: Sequence[str] = ()) -> np.ndarray:
    """A column of text as numbers. Values such as <0.01 and BDL are read only if there is a job to note them."""
    if column.dtype != object:
        return column
    # A table's reader has noted the line, and knows the option that settles it.
    known = {
        note.code: str(note) for note in map(as_note, [*(job.notes if job else ()), *notes]) if note.subject == variable
    }
    if IN_DOUBT in known:
        raise InputError(known[IN_DOUBT])
    values, sides, low = np.full(len(column), np.nan), np.zeros(len(column), np.int8), np.zeros(len(column), bool)
    for row, text in enumerate(column):
        if job and text.strip().casefold() in LOW_WORDS:
            low[row] = True
        elif text.strip().casefold() not in BLANKS:
            sides[row], number = censored(text.strip()) if job else (0, text)
            try:
                values[row] = float(number.replace("_", "?"))  # Python would read 1_0 as 10
            except ValueError:
                raise InputError(
                    known.get(READ_AS_TEXT)
                    or f"The column {quoted(variable)} holds the text {quoted(text)} in data row {row + 1}; choose a "
                    f"numeric column, or if it means 'not assayed', leave it blank, and {WORD_CURE}."
                ) from None
    if job and low.any() and not np.isnan(values).all():
        job.add([with_low_words(values, sides, low, variable)])
    if job and sides.any():
        job.add([censored_note({variable: sides})])
    return uncensored(values, sides)


def _decoded(
    values: np.ndarray, variable: str, missing: str, job: Job, units: Units, holes: np.ndarray | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The values with half of each negative limit, and the rows that hold no real number, by cause."""
    real = np.abs(values) < 1e30
    causes = {"infinite or beyond 1e30": ~real & ~np.isnan(values)}
    found = meanings(values[real], variable, missing, job, units, None if holes is None else holes[real])
    for code in sorted(found.codes):
        causes[f"with the missing-value code {code:.7g}"] = values == code
    return np.where(np.isin(values, found.limits), values / -2, values) if found.limits else values, causes


def _detail(causes: Mapping[str, np.ndarray]) -> str:
    return ", ".join(f"{np.count_nonzero(rows):,} {cause}" for cause, rows in causes.items() if rows.any())
