"""Which values of a column are usable: the rule for blanks and missing-value codes."""

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, quoted
from orecast.spatial.samples import Samples

CODES = (-9.0, -99.0, -999.0, -999.25, -999.9, -999.99, -9999.0, -99999.0, -999999.0)
#: The share of its limit that a value such as <0.01 becomes under each rule.
BELOW_DETECTION = {"half": 0.5, "limit": 1.0, "zero": 0.0, "blank": np.nan}
_BLANKS = {"", "na", "n/a", "nan", "null", "none"}


def usable_values(samples: Samples, variable: str, missing: str, job: Job) -> np.ndarray:
    """The column as numbers, with NaN in each row that is left out."""
    values = numbers(samples[variable], variable)
    real = np.abs(values) < 1e30
    causes = {"blank": np.isnan(values), "infinite or beyond 1e30": ~real & ~np.isnan(values)}
    for code in _codes(values[real], variable, missing, job):
        causes[f"with the missing-value code {code:g}"] = values == code
    dropped = np.logical_or.reduce(list(causes.values()))
    causes["without coordinates"] = ~samples.located & ~dropped
    dropped |= ~samples.located
    detail = ", ".join(f"{np.count_nonzero(rows):,} {cause}" for cause, rows in causes.items() if rows.any())
    if dropped.all():
        raise InputError(
            f"The column {quoted(variable)} has no valid value ({detail or 'there are no rows'}); "
            "choose a column that holds assays."
        )
    if dropped.any():
        job.note(f"{np.count_nonzero(dropped):,} left out of {len(values):,} rows of {variable}: {detail}.")
    return np.where(dropped, np.nan, values)


def numbers(column: np.ndarray, variable: str) -> np.ndarray:
    if column.dtype != object:
        return column
    values = np.full(len(column), np.nan)
    for row, text in enumerate(column):
        if text.strip().casefold() not in _BLANKS:
            try:
                values[row] = float(text.replace("_", "?"))  # Python would read 1_0 as 10
            except ValueError:
                raise InputError(
                    f"The column {quoted(variable)} holds the text {quoted(text)} in data row {row + 1}; "
                    "replace it with a number or a blank, or choose a numeric column."
                ) from None
    return values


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
            job.note(f"The missing-value codes given are unused: none occurs in {variable}.")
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
            job.note(
                f"{variable} holds {code:g}, which was kept as a real value because others are as low as "
                f"{lowest:g}; if it means missing, set the parameter missing to {code:g}."
            )
    negative = others[others < 0]
    if 0 < len(negative) < 0.1 * len(others) or (len(negative) > 1 and np.ptp(negative) == 0):
        job.note(
            f"{variable} has negative values, which were kept ({len(negative):,}, down to {lowest:g}); if they mean "
            "missing or below detection, list them in the parameter missing or replace them."
        )
    return codes
